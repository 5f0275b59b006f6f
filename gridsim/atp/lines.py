"""Distributed lines (types -1, -2, ...): transposed (Clarke), K. C. Lee's and J. Marti's."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from gridsim.arrays import Complexes, Floats
from gridsim.atp import limits
from gridsim.atp.cards import OUTPUT, Card, Field, fields
from gridsim.atp.lumped import HEAD
from gridsim.atp.netlist import Fractions, Mode, Wave
from gridsim.atp.reader import Ends, Reader
from gridsim.solver.circuit import combination

_NARROW = (*fields("R A B length", 27, 6), *fields("ILINE IPUNCH IPOSE", 51, 2, "whole"))
_WIDE = (
    *fields("R A B length", 27, 12),
    Field("ILINE", 75, 76, "whole"),
    Field("IPUNCH", 77, 78, "whole"),
    Field("IPOSE", 79, 79, "name"),
)
_ORDER = (Field("the number of poles", 1, 8, "whole"), Field("the value", 9, 40))
_MARTI = -2

Matrix = Floats | Complexes


def read_line(reader: Reader, card: Card) -> None:
    if other := _other_model(reader, card):
        return reader.refuse(other, card)
    phases: list[tuple[Ends, int]] = []
    waves: list[Wave | None] = []
    copied, untransposed, length = None, 0, 0.0
    while True:
        wide = reader.wide and card.columns(51, 54) != str(_MARTI)
        values = reader.values(card, (*HEAD, *(_WIDE if wide else _NARROW), OUTPUT))
        names, data, (form, model, count, request) = values[1:5], values[5:9], values[9:]
        if not phases:
            untransposed, length = _phase_count(card, count), abs(data[3])
            if any(names[2:]):
                copied, untransposed = reader.reference(card, "line", *names[2:]), 0
        phases.append((reader.ends(card, names), request))
        if copied is None and model == _MARTI:
            waves.append(_fitted_wave(reader, card))
        elif copied is None:
            if model:
                return reader.refuse(f"a line with IPUNCH = {model}", card)
            waves.append(_constant_wave(reader, card, data, form, length) if any(data) else None)
        following, number = reader.peek(), len(phases) + 1
        codes = (-number, number) if number > 9 else (-number,)
        if len(phases) == untransposed or following is None or following.code not in codes:
            break
        if len(phases) == limits.MAX_PHASES:
            raise card.error(f"a line has at most {limits.MAX_PHASES} phases.")
        card = reader.cards.popleft()
    if (wanted := len(copied[0]) if copied else untransposed or len(phases)) != len(phases):
        raise card.error(f"this line should have {wanted} phases, and its cards end at this one.")
    modes, matrix = copied or _modes(reader, [ends.card for ends, _ in phases], waves, untransposed)
    reader.references.setdefault(("line", *phases[0][0].names), (modes, matrix))
    _add(reader, phases, modes, matrix)


def _other_model(reader: Reader, card: Card) -> str:
    if "NODA LINE" in card.text:
        return "Noda line"
    semlyen = not (reader.wide or card.is_free) and card.columns(76, 78) and card.columns(63, 74)
    return "Semlyen line" if semlyen else ""


def _phase_count(card: Card, count: int | str) -> int:
    """One column holds 10 as A, and so on."""
    if isinstance(count, str):
        if count and not (count.isascii() and count.isalnum()):
            raise card.error("IPOSE should be the number of untransposed phases.", _WIDE[-1])
        return int(count or "0", 36)
    return abs(count)


def _constant_wave(
    reader: Reader, card: Card, data: Sequence[float], form: int, length: float
) -> Wave:
    ohms, a, b, own_length = data
    if own_length and abs(own_length) != length:
        raise card.error("the modes of a line should have one length.", 45)
    if form not in (0, 1, 2) or min(a, b) <= 0 or ohms < 0 or not (length or form == 2):
        raise card.error(
            "a mode needs a length, ILINE of 0, 1 or 2, and positive A and B: L and C, or the "
            "surge impedance and the speed, or the surge impedance and the travel time.",
            27,
        )
    if form == 0:
        henries, farads = reader.henries(a), reader.farads(b)
        surge_ohms, travel_s = math.sqrt(henries / farads), length * math.sqrt(henries * farads)
    else:
        surge_ohms, travel_s = a, length / b if form == 1 else b
    if ohms * length > surge_ohms:
        reader.warn("A line's resistance passes its surge impedance, too much to lump", card)
    return Wave(card, Fractions(surge_ohms, (), ()), travel_s, ohms * length)


def _numbers(reader: Reader, after: Card, count: int, width: int, what: str) -> tuple[float, ...]:
    values: list[float] = []
    while len(values) < count:
        after = reader.take(after, what)
        on_card = min(78 // width, count - len(values))
        values += after.read(fields("value " * on_card, 1, width))
    return tuple(values)


def _fitted_wave(reader: Reader, card: Card) -> Wave:
    parts = []
    for what in ("the fit of the surge impedance", "the fit of the propagation"):
        head = reader.take(card, what)
        order, value = head.read(_ORDER)
        if not (0 <= order <= limits.MAX_POLES and value > 0):
            raise head.error(f"{what} needs up to {limits.MAX_POLES} poles, and a positive value.")
        residues, poles = (_numbers(reader, head, order, 26, what) for _ in range(2))
        if min(poles, default=1) <= 0:
            raise head.error(f"{what} is unstable: one of its poles is not positive.")
        parts.append(Fractions(value, residues, poles))
    surge, delayed = parts
    return Wave(card, surge, delayed.constant, propagation=delayed._replace(constant=0.0))


def _modes(
    reader: Reader, cards: list[Card], given: list[Wave | None], untransposed: int
) -> tuple[list[Wave], Matrix]:
    """Each mode, and Ti: the phase currents [phase, mode] of unit modal currents."""
    count = len(cards)
    waves: list[Wave] = []
    for k, (card, wave) in enumerate(zip(cards, given, strict=True)):
        if wave is None and (untransposed or k < 2):
            raise card.error("this mode has no data.", 27)
        waves.append(wave or waves[-1])
    if untransposed > 1 or (untransposed and waves[0].propagation):
        rows = [_numbers(reader, cards[-1], count, 12, "the matrix Ti") for _ in range(2 * count)]
        matrix = np.array(rows[::2]) + 1j * np.array(rows[1::2])
        if np.linalg.cond(matrix.real) > 1e6:
            raise cards[-1].error("the matrix Ti that follows this line is singular.")
        return waves, matrix
    differ = [k for k in range(2, count) if waves[k][1:] != waves[k - 1][1:]]
    if count == 6 and differ == [2]:  # two circuits, coupled in the zero sequence only
        common = np.kron([[1, 1], [1, -1]], np.ones((3, 1))) / math.sqrt(6)
        return waves, np.hstack([common, np.kron(np.eye(2), linalg.helmert(3).T)])
    if differ and not waves[0].propagation:
        raise cards[differ[0]].error(
            "a transposed line has one earth mode and one line mode. Leave this card's values "
            "blank, or give the number of untransposed phases and the matrix Ti.",
            27,
        )
    return waves, linalg.helmert(count, full=True).T


def _add(reader: Reader, phases: list[tuple[Ends, int]], waves: list[Wave], matrix: Matrix) -> None:
    net, elements = reader.net, []
    near = [net.path(ends.first) for ends, _ in phases]
    far = [net.path(ends.second) for ends, _ in phases]
    for column, wave in zip(matrix.T, waves, strict=True):
        real, imaginary = (
            (combination(part, near), combination(part, far)) for part in (column.real, column.imag)
        )
        elements.append(net.add(Mode(*real, wave, imaginary)))
    for (ends, request), row in zip(phases, matrix, strict=True):
        current, rest = (
            tuple(zip(elements, part.tolist(), strict=True)) for part in (row.real, row.imag)
        )
        reader.request(ends, request, current, imaginary=rest)
