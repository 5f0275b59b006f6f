"""Type-59 machines as constant voltages behind their subtransient reactance."""

import math
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats
from gridsim.atp.cards import BUSES, Card, Field, fields
from gridsim.atp.coupling import add_coupled_impedance
from gridsim.atp.netlist import Netlist, Output, between
from gridsim.atp.phasors import solve_phasors, steady_drives
from gridsim.atp.reader import Reader
from gridsim.atp.sources import SOURCE, known_node
from gridsim.atp.waveforms import COSINE, Waveform

TYPES = (58, 59)
_RATING = (
    Field("the counts of masses and poles", 1, 10, "name"),
    *fields("SMOUTP SMOUTQ RMVA RKV AGLINE S1 S2", 11, 10),
)
_REACTANCES = fields("RA XL XD XQ XD' XQ' XD'' XQ''", 1, 10)
_EARTHING = fields("TDO' TQO' TDO'' TQO'' XO RN XN XCAN", 1, 10)
_ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))


class Machine(NamedTuple):
    card: Card
    nodes: list[int]
    terminal: Waveform
    """Phase A's voltage in the steady state."""
    positive_ohms: complex
    zero_ohms: complex


def read_machine(reader: Reader, card: Card, as_source: bool) -> Machine | None:
    cards = [card]
    while not cards[-1].words.startswith("FINISH"):
        cards.append(reader.take(card, "the machine's data, down to FINISH,"))
    options = [each.words for each in cards if each.text[:1].isalpha() and not each.is_blank]
    name = f"type-{card.code} machine"
    if not as_source:
        reader.refuse(f"{name} (--machines-as-sources puts a source in its place)", card)
    elif not any(option.startswith("PARAMETER FITTING") for option in options):
        reader.refuse(f"{name} without PARAMETER FITTING", card)
    elif cards[-1].words != "FINISH" or any("DELTA" in option for option in options):
        reader.refuse(f"{name} in delta, or sharing its bus with another", card)
    else:
        reader.warn(
            "Machines run as constant sources behind their subtransient reactance, without their "
            "rotors, controls and outputs",
            card,
        )
        return _equivalent(reader, cards)
    return None


def _equivalent(reader: Reader, cards: list[Card]) -> Machine:
    card = cards[0]
    data = [each for each in cards[3:] if each.is_blank or not each.text[:1].isalpha()]
    if len(data) < 5:
        raise card.error("this machine lacks its rating or its reactances.")
    phases = [each.read(SOURCE) for each in cards[:3]]
    nodes = [known_node(reader, cards[k], phases[k][1], BUSES[0]) for k in range(3)]
    if any(phases[1][3:] + phases[2][3:]):
        reader.refuse("a machine with unbalanced terminal voltages", card)
    volts, frequency_hz, angle_deg = phases[0][3:6]
    mva, kv = data[0].read(_RATING)[-5:-3]
    resistance, *_, direct, quadrature = data[2].read(_REACTANCES)
    zero, neutral_r, neutral_x = data[3].read(_EARTHING)[4:7]
    if min(frequency_hz, mva, kv, direct) <= 0:
        raise card.error("a machine needs a positive frequency, RMVA, RKV and XD''.")
    base, reactance = kv**2 / mva, (direct + (quadrature or direct)) / 2
    return Machine(
        card,
        nodes,
        Waveform(COSINE, volts, frequency_hz, angle_deg, start_s=-1.0),
        base * complex(resistance, reactance),
        base * complex(resistance + 3 * neutral_r, (zero or reactance) + 3 * neutral_x),
    )


def add_machines(net: Netlist, machines: list[Machine]) -> None:
    """Find the inner voltages that give the terminals the positive sequence on the cards."""
    omega, inner = machines[0].terminal.omega, []
    terminals: list[int] = []
    for machine in machines:
        if machine.terminal.omega != omega or set(machine.nodes) & {*net.drives, *terminals}:
            raise machine.card.error("machines need one frequency, and a bus each to themselves.")
        nodes = [net.new_node() for _ in range(3)]
        rows = [net.path(*pair) for pair in zip(nodes, machine.nodes, strict=True)]
        ohms = (machine.zero_ohms - machine.positive_ohms) / 3 + machine.positive_ohms * np.eye(3)
        add_coupled_impedance(net, rows, ohms.real, ohms.imag / omega, machine.card)
        net.drives.update({node: [] for node in nodes})
        inner.append(nodes)
        terminals += machine.nodes
    outputs = [Output("", 0, between(node)) for node in terminals]
    drives = np.zeros((net.node_count, 1 + len(machines)), complex)
    drives[:, 0] = steady_drives(net, omega)
    for k, nodes in enumerate(inner, 1):
        drives[nodes, k] = _ROTATION
    omegas: Floats = np.array([omega])
    volts = solve_phasors(net, omegas, drives, outputs)[0].reshape(len(machines), 3, -1)
    positive = np.einsum("p,mpk->mk", _ROTATION.conj() / 3, volts)
    wanted = np.array([machine.terminal.phasor for machine in machines])
    emfs = np.linalg.lstsq(positive[:, 1:], wanted - positive[:, 0])[0]
    for machine, nodes, emf in zip(machines, inner, emfs, strict=True):
        for node, phasor in zip(nodes, emf * _ROTATION, strict=True):
            angle_deg = math.degrees(np.angle(phasor))
            net.drive(node, machine.terminal._replace(amplitude=abs(phasor), time0=angle_deg))
