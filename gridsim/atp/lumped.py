"""Series R-L-C branches, coupled pi sections (types 1, 2, ...) and coupled R-L (51, 52, ...)."""

from collections.abc import Sequence

import numpy as np

from gridsim.arrays import Floats
from gridsim.atp import limits
from gridsim.atp.cards import BUSES, OUTPUT, TYPE, Card, Field, fields
from gridsim.atp.coupling import add_capacitances, add_coupled_impedance, add_inverse_inductance
from gridsim.atp.netlist import Capacitance, Impedance, SeriesBranch
from gridsim.atp.reader import Ends, Reader

HEAD = (TYPE, *BUSES)
_RLC = fields("R L C " * 3, 27, 6)
_WIDE_RLC = fields("R L C", 27, 16)
_RL = tuple(
    field for k in (27, 45, 63) for field in (Field("R", k, k + 5), Field("L", k + 6, k + 17))
)


def read_series(reader: Reader, card: Card) -> None:
    layout = _RLC if card.is_free else _WIDE_RLC if reader.wide else _RLC[:3]
    _, *names, ohms, inductance, capacitance = (
        values := reader.values(card, (*HEAD, *layout, OUTPUT))
    )[:8]
    if any(values[8:-1]):
        raise card.error("a series branch has only R, L and C.", len(card.text))
    data = ohms, reader.henries(inductance), reader.farads(capacitance)
    if any(names[2:]):
        data = reader.reference(card, "series branch", *names[2:])
    if not any(data):
        raise card.error("R, L and C are all zero. Join two nodes by a MEASURING switch.", 27)
    if names[0] == names[1]:
        raise card.error("both ends of this branch are the same node.", BUSES[1])
    reader.references.setdefault(("series branch", *names[:2]), data)
    ends, net, (ohms, henries, farads) = reader.ends(card, names), reader.net, data
    elements, middle = [], ends.first
    if ohms or henries:
        middle = net.new_node() if farads else ends.second
        elements.append(net.add(Impedance(net.path(ends.first, middle), ohms, henries)))
    if farads:
        elements.append(net.add(Capacitance(net.path(middle, ends.second), farads)))
    capacitor = (middle, ends.second) if farads else None
    net.series.setdefault(ends.names, SeriesBranch(tuple(elements), capacitor))
    reader.request(ends, values[-1], ((elements[0], 1.0),))


def read_coupled(reader: Reader, card: Card) -> None:
    base = 50 if card.code == 51 else 0
    phases: list[tuple[Ends, int]] = []
    rows: list[Floats] = []
    copied = None
    while True:
        layout = _layout(reader, card, base, len(phases) + 1)
        _, *names = (values := reader.values(card, layout))[:5]
        if not phases and any(names[2:]):
            copied = reader.reference(card, "coupled branch", *names[2:])
        request = values.pop() if layout[-1] == OUTPUT else 0
        phases.append((reader.ends(card, names), request))
        if copied is None:
            rows.append(_read_row(reader, card, values[5:], base, len(phases)))
        following = reader.peek()
        if following is None or following.code != base + len(phases) + 1:
            break
        if len(phases) == min(limits.MAX_PHASES, 40 if base else 50):
            raise card.error(f"a group has at most {len(phases)} coupled branches.")
        card = reader.cards.popleft()
    first = phases[0][0]
    matrices, inverse = copied or (_matrices(rows, base), reader.inverse[1])
    if len(matrices[0]) != len(phases):
        raise card.error(f"the branch that is copied has {len(matrices[0])} phases.")
    reader.references.setdefault(("coupled branch", *first.names), (matrices, inverse))
    _add(reader, phases, matrices, inverse)


def _layout(reader: Reader, card: Card, base: int, entries: int) -> tuple[Field, ...]:
    """The fields of a card that has up to `entries` of a row still to give."""
    if reader.wide and not card.is_free:
        return (*HEAD, *_WIDE_RLC[: 2 if base else 3], OUTPUT)
    if entries < 3 and not card.is_free:
        return (*HEAD, *(_RL[: 2 * entries] if base else _RLC[: 3 * entries]), OUTPUT)
    # A copy's third card has no data to fill column 80.
    if not card.is_free and not card.columns(27, 79):
        return (*HEAD, *(_RL[:-1] if base else _RLC[:-1]), OUTPUT)
    return (*HEAD, *(_RL if base else _RLC))


def _read_row(reader: Reader, card: Card, values: list[float], base: int, count: int) -> Floats:
    """[entry, (ohms, henries, farads)] of one row of the lower triangle."""
    size = 2 if base else 3
    if base and count in (2, 3) and reader.wide and _is_by_sequence(reader, count, values):
        values = values + [0.0] * (size * count)
    values = values + [0.0] * (-len(values) % size)
    while len(values) < size * count:
        card = reader.take(card, f"the rest of row {count}")
        layout = _layout(reader, card, base, 3)
        if card.is_free:
            layout = layout[len(HEAD) :]
        elif card.columns(1, 26):
            raise card.error(f"row {count} of the matrices should go on here, from column 27.")
        read = zip(layout, reader.values(card, layout), strict=True)
        values += [value for field, value in read if field.kind == "real"]
        values += [0.0] * (-len(values) % size)
    if any(values[size * count :]):
        raise card.error(f"row {count} of the matrices has only {count} entries.", len(card.text))
    table = np.zeros((count, 3))
    table[:, :size] = np.reshape(values[: size * count], (count, size))
    # USE AR gives the inverse of L, in 1/H whatever XOPT is, and then ohms.
    return table * (1.0, 1.0 if reader.inverse[1] else reader.henries(1.0), reader.farads(1.0))


def _is_by_sequence(reader: Reader, count: int, values: Sequence[float]) -> bool:
    following = reader.peek()
    return not any(values) if count == 3 else following is not None and following.code == 53


def _matrices(rows: list[Floats], base: int) -> Floats:
    """[R, L or C; phase; phase]"""
    if base and len(rows) == 3 and not rows[2].any():
        zero, positive = rows[0][0, :, None, None], rows[1][0, :, None, None]
        return (zero - positive) / 3 + positive * np.eye(3)
    matrices = np.zeros((3, len(rows), len(rows)))
    for k, row in enumerate(rows):
        matrices[:, k, : k + 1] = matrices[:, : k + 1, k] = row.T
    return matrices


def _add(reader: Reader, phases: list[tuple[Ends, int]], matrices: Floats, inverse: bool) -> None:
    net, all_ends = reader.net, [ends for ends, _ in phases]
    rows = [net.path(ends.first, ends.second) for ends in all_ends]
    add_series = add_inverse_inductance if inverse else add_coupled_impedance
    series, farads = add_series(net, rows, matrices[0], matrices[1], all_ends[0].card), matrices[2]
    shunt = add_capacitances(net, [ends.first for ends in all_ends], farads / 2)
    add_capacitances(net, [ends.second for ends in all_ends], farads / 2)
    for (ends, request), through, aside in zip(phases, series, shunt, strict=True):
        reader.request(ends, request, through + aside)
