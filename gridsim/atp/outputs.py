"""The cards after the sources: initial conditions, and requests for node voltages."""

import math

from gridsim.atp.cards import BUSES, TYPE, Card, fields
from gridsim.atp.netlist import Mode, Netlist, Output, between, branch_name
from gridsim.atp.reader import Reader
from gridsim.atp.sources import known_node
from gridsim.solver.circuit import EARTH

_NAMES = fields("node " * 13, 3, 6, "name")
_NODE_VOLTAGE = (TYPE, BUSES[0], *fields("voltage imaginary frequency", 9, 15))
_BRANCH_STATE = (TYPE, *BUSES[:2], *fields("current voltage third fourth", 15, 15))
_ALL_NODES, _PAIRS, _BY_BRANCH_NAME = 1, -5, -1


def read_output(reader: Reader, card: Card) -> None:
    if card.code == _ALL_NODES:
        card.read((TYPE,))
        request_every_node(reader.net)
    elif card.code == 2:
        _read_node_voltage(reader, card)
    elif card.code == 3:
        _read_branch_state(reader, card)
    elif card.code == 4:
        reader.refuse("initial conditions of a nonlinear branch", card)
    elif card.code == _BY_BRANCH_NAME:
        reader.warn("Currents asked for by branch name are not stored: use column 80", card)
    elif card.code in (0, _PAIRS) or (card.is_free and card.code is None):
        _read_names(reader, card)
    else:
        raise card.error(
            "node names start in column 3 here. Is the card shifted, or a blank card extra?"
        )


def request_every_node(net: Netlist) -> None:
    if not net.outputs_every_node:
        net.outputs += [_voltage(name, node) for name, node in net.nodes.items()]
    net.outputs_every_node = True


def _voltage(name: str, node: int) -> Output:
    return Output(f"v:{name.strip()}", 1, between(node))


def _read_names(reader: Reader, card: Card) -> None:
    net = reader.net
    names = card.read(_NAMES) if card.code is None else card.read((TYPE, *_NAMES))[1:]
    for name, at in zip(names, _NAMES, strict=True):
        if name not in net.nodes and name.strip() in net.nodes:
            raise card.error(f"{card.quote(name)} should start in column {at.first}.", at)
        if name and name not in net.nodes:
            problem = f"There is no node {card.quote(name)} to output, in column {at.first}"
            reader.warn(problem, card)
    nodes = {name: net.nodes.get(name, EARTH) for name in names if not name or name in net.nodes}
    net.mentions.update(names)
    if card.code != _PAIRS:
        net.outputs += [_voltage(name, nodes[name]) for name in names if name in net.nodes]
        return
    for pair in zip(names[::2], names[1::2], strict=False):
        if any(pair) and all(name in nodes for name in pair):
            row = between(*(nodes[name] for name in pair))
            net.outputs.append(Output(f"v:{branch_name(pair)}", 0, row))


def _read_node_voltage(reader: Reader, card: Card) -> None:
    _, name, volts, *phasor = card.read(_NODE_VOLTAGE)
    if not name and not volts:
        return
    net, node = reader.net, known_node(reader, card, name, BUSES[0])
    lines = (each.row + each.far for each in net.elements if isinstance(each, Mode))
    if any(phasor) or any(node in dict(row) for row in lines):
        reader.refuse("initial conditions of a distributed line", card)
    net.initial_volts[node] = volts


def _read_branch_state(reader: Reader, card: Card) -> None:
    _, *names, amperes, volts, _, _ = card.read(_BRANCH_STATE)
    net, key = reader.net, (names[0], names[1])
    if key not in net.series:
        return reader.refuse("initial conditions of anything but a series R-L-C branch", card)
    elements, capacitor = net.series[key]
    net.initial_amperes.update(dict.fromkeys(elements, amperes))
    if capacitor:
        top, bottom = (net.initial_volts.get(node, 0.0) for node in capacitor)
        if len(elements) > 1:
            net.initial_volts[capacitor[0]] = bottom + volts
        elif not math.isclose(top - bottom, volts, rel_tol=1e-4):
            raise card.error(
                "this capacitor's voltage is not that between its nodes. Give theirs on type-2 "
                "cards before this one.",
                30,
            )
    return None
