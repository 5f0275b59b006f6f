"""Nonlinear resistors (types 92 and 99) and inductors (93 and 98)."""

import math
from typing import Any, NamedTuple

import numpy as np

from gridsim.atp.cards import OUTPUT, Card, Field, fields
from gridsim.atp.curves import Points, exponential_curve, odd_curve, read_table
from gridsim.atp.lumped import HEAD
from gridsim.atp.netlist import Characteristic, Contact, Gap, between
from gridsim.atp.reader import Ends, Reader
from gridsim.solver.circuit import Row

_PIECEWISE, _EXPONENTIAL = 4444.0, 5555.0
_ARRESTER = (*fields("VREF VFLASH VZERO", 1, 25), Field("COL", 76, 80))


class _Resistor(NamedTuple):
    points: Points
    flash_v: float = 0.0
    hold_s: float = 0.0
    seal_v: float = 0.0
    once: bool = False
    before_flash: Points = ()


def _head(reader: Reader, card: Card) -> tuple[Ends, list[str], list[Any], int]:
    numbers = fields("value " * 4, 27, 12 if reader.wide else 6)
    values = reader.values(card, (*HEAD, *numbers, OUTPUT))
    return reader.ends(card, values[1:3]), values[3:5], values[5:9], values[9]


def saturable(row: Row, points: Points, amperes: float, flux: float) -> Characteristic:
    """`amperes` and `flux` are the card's point for phasor solutions."""
    return Characteristic(row, points, True, flux / amperes if amperes else 0.0)


def read_inductor(reader: Reader, card: Card) -> None:
    ends, copy, values, request = _head(reader, card)
    if any(copy):
        data = reader.reference(card, "nonlinear inductor", *copy)
    else:
        data = odd_curve(read_table(reader, card, "current flux", 16)[0], card), *values[:2]
    if values[2]:
        reader.refuse("a nonlinear inductor with residual flux", card)
    reader.references.setdefault(("nonlinear inductor", *ends.names), data)
    row = reader.net.path(ends.first, ends.second) if data[0][0][1] else ends.row
    reader.request(ends, request, ((reader.net.add(saturable(row, *data)), 1.0),))


def read_resistor(reader: Reader, card: Card) -> None:
    if card.code == 92 and ("TACS" in card.text[14:] or "7878" in card.text[26:]):
        return reader.refuse("type-92 branch controlled by TACS", card)
    ends, copy, values, request = _head(reader, card)
    kind = f"type-{card.code} resistor"
    if any(copy):
        data = reader.reference(card, kind, *copy)
        if card.code == 99:
            data = data._replace(flash_v=values[0], hold_s=values[1], seal_v=values[3])
    elif card.code == 99:
        table, last = read_table(reader, card, "current voltage", 16)
        once = "SINGLE FLASH" in last.words
        data = _Resistor(odd_curve(table, card), values[0], values[1], values[3], once)
    elif values[2] == _EXPONENTIAL:
        data = _read_arrester(reader, card)
    elif values[2] == _PIECEWISE:
        series_ohms, flash_v, _, _ = reader.take(card, "RLIN and VFLASH").read(_ARRESTER)
        points = odd_curve(read_table(reader, card, "current voltage", 25)[0], card, series_ohms)
        # NFLASH: 1 flashes once and clears, -1 flashes and stays on.
        data = _Resistor(points, flash_v, math.inf if values[0] < 0 else 0.0, once=values[0] > 0)
    else:
        raise card.error("type 92 needs 4444. (points) or 5555. (exponential) here.", 39)
    reader.references.setdefault((kind, *ends.names), data)
    reader.request(ends, request, _add_resistor(reader, ends, data))


def _read_arrester(reader: Reader, card: Card) -> _Resistor:
    head = reader.take(card, "VREF and VFLASH")
    reference_v, flash_pu, _, columns = head.read(_ARRESTER)
    if reference_v <= 0 or columns < 0:
        raise head.error("VREF and COL should be positive.")

    def law() -> Points:
        table = read_table(reader, card, "COEF EXPON VMIN", 25)[0]
        return exponential_curve(table, card, reference_v, columns or 1.0)

    first = law()
    if flash_pu <= 0:
        return _Resistor(first)
    return _Resistor(law(), flash_pu * reference_v, before_flash=first)


def _add_resistor(reader: Reader, ends: Ends, data: _Resistor) -> Row:
    net = reader.net
    if data.flash_v <= 0:
        return ((net.add(Characteristic(ends.row, data.points, False)), 1.0),)

    def behind_contact(points: Points, closed: bool) -> tuple[int, int]:
        middle = net.new_node()
        contact = net.add(Contact(between(ends.first, middle), closed))
        return contact, net.add(Characteristic(between(middle, ends.second), points, False))

    contact, resistor = behind_contact(data.points, False)
    current: Row = ((resistor, 1.0),)
    displaced = None
    if data.before_flash:
        displaced, resistor = behind_contact(data.before_flash, True)
        current += ((resistor, 1.0),)
    seal_v = data.seal_v if data.seal_v <= data.flash_v else 0.0
    margin_a = float(np.interp(seal_v, *np.array([(0.0, 0.0), *data.points]).T))
    gap = Gap(ends.name, contact, ends.row, data.flash_v, 0.0, data.hold_s, margin_a, data.once)
    net.gaps.append(gap._replace(displaces=displaced))
    return current
