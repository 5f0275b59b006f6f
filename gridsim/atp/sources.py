"""Source cards: types 11 to 15, and the type 18 that lifts one off earth."""

import math

from gridsim.atp.cards import BUSES, TYPE, Card, Field, fields
from gridsim.atp.netlist import Impedance, between
from gridsim.atp.reader import Reader
from gridsim.atp.waveforms import COSINE, STEP, SURGE, TWO_SLOPES, Waveform
from gridsim.solver.circuit import EARTH, MIN_RESISTANCE_OHM, combination

HEAD = (TYPE, BUSES[0], Field("the current flag", 9, 10, "whole"))
SOURCE = (*HEAD, *fields("amplitude frequency TIME0 A1 TIME1 TSTART TSTOP", 11, 10))
_SECOND_END = (*HEAD, Field("the ratio", 11, 20), *fields("BUSK BUSM BUSX", 21, 6, "name"))
_NORTON_OHMS = 1e15
"""A current source is a voltage behind this, whose leak is lost in rounding."""
_REFUSED: dict[int | None, str] = {
    **{code: f"type-{code} source given point by point" for code in range(1, 11)},
    **{code: f"type-{code} source controlled by TACS" for code in (17, *range(60, 100))},
    **{code: f"type-{code} machine" for code in range(50, 58)},
    16: "type-16 converter source",
    19: "type-19 universal machine",
}


def read_source(reader: Reader, card: Card) -> None:
    if card.code in _REFUSED:
        reader.refuse(_REFUSED[card.code], card)
        if card.code == 19:
            _skip_universal_machine(reader)
        return
    if card.code is None or not STEP <= card.code <= SURGE:
        raise card.error(
            f"{card.quote(card.text[:2])} is no source type that can come here. Is the card "
            "shifted, or a blank card missing or extra?"
        )
    if card.code == SURGE and any(
        word in card.text[10:] for word in ("CIGRE", "STANDLER", "TWO EXP")
    ):
        return reader.refuse("type-15 surge of another form than two exponentials", card)
    code, name, flag, *values = card.read(SOURCE)
    waveform = Waveform._make([code, *values[:-1], values[-1] or math.inf])
    if code == SURGE and (waveform.a1 or max(waveform.frequency, waveform.time0) > 0):
        return reader.refuse("type-15 surge of Heidler's form, or with a rising exponent", card)
    if code == COSINE and waveform.frequency <= 0:
        raise card.error("a type-14 source needs a positive frequency.", SOURCE[4])
    if code == TWO_SLOPES and waveform.time1 <= waveform.time0:
        raise card.error("TIME1 should be after TIME0.", SOURCE[7])
    _connect(reader, known_node(reader, card, name, BUSES[0]), flag < 0, waveform)


def _skip_universal_machine(reader: Reader) -> None:
    """Its coil cards would pass for sources of types 1 to 10."""
    while reader.cards and not 11 <= (reader.cards[0].code or 0) <= 19:
        reader.cards.popleft()


def known_node(reader: Reader, card: Card, name: str, at: Field) -> int:
    if name not in reader.net.nodes:
        raise card.error(
            f"no branch or switch has the node {card.quote(name)}. Check its name and columns.", at
        )
    return reader.net.node(name, card, at)


def _connect(reader: Reader, node: int, is_current: bool, waveform: Waveform) -> None:
    net, other, ratio, winding = reader.net, EARTH, 0.0, between(EARTH)
    if (following := reader.peek()) and following.code == 18:
        _, name, _, ratio, *names = reader.cards.popleft().read(_SECOND_END)
        other = net.node(name, following, BUSES[0])
        first, second = (net.node(names[k], following, _SECOND_END[4 + k]) for k in range(2))
        if first != second and (is_current or not ratio):
            raise following.error("an ideal transformer needs a ratio and a voltage source.", 11)
        winding = net.path(first, second)
    elif not is_current:
        return net.drive(node, waveform)
    inner = net.new_node()
    if is_current:
        row, ohms = between(node, other), _NORTON_OHMS
        waveform = waveform._replace(amplitude=waveform.amplitude * ohms)
        if waveform.kind == TWO_SLOPES:
            waveform = waveform._replace(a1=waveform.a1 * ohms)
    else:
        row = combination((1, -1 / (ratio or 1)), (net.path(node, other), winding))
        ohms = MIN_RESISTANCE_OHM
    net.add(Impedance(combination((1, -1), (row, between(inner))), ohms))
    return net.drive(inner, waveform)
