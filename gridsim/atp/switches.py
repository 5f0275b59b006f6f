"""Switch cards: timed, measuring, statistical, systematic, voltage-controlled, and diodes."""

import math
from typing import Any

from gridsim.atp.cards import BUSES, OUTPUT, TYPE, Card, Field, fields
from gridsim.atp.netlist import Contact, Gap, Scatter, Timed, branch_name
from gridsim.atp.reader import Ends, Reader

_KIND = Field("the kind of switch", 55, 64, "name")
_LAYOUT = (
    TYPE,
    *BUSES[:2],
    *fields("TCLOSE TOPEN IE VFLASH", 15, 10),
    _KIND,
    *fields("BUS5 BUS6", 65, 6, "name"),
    Field("the printout request", 79, 79, "whole"),
    OUTPUT,
)
_DIODE, _UNIFORM, _OPENING = 11, 76, 3333.0
_CONTROLLED = {11: "type-11 valve", 12: "type-12 gap or triac", 13: "type-13 switch"}


def read_switch(reader: Reader, card: Card) -> None:
    if card.code in _CONTROLLED and (card.code != _DIODE or card.columns(65, 76)):
        return reader.refuse(f"{_CONTROLLED[card.code]} controlled by TACS", card)
    if card.columns(55, 64) == "RECLOSE":
        return reader.refuse("RECLOSE switch", card)
    if card.code not in (0, _DIODE, _UNIFORM):
        raise card.error(
            f"{card.quote(card.text[:2])} is no switch type. Is a blank card missing or extra?"
        )
    code, *names, close_s, open_s, margin_a, flash_v, kind, first, second, _, request = card.read(
        _LAYOUT
    )
    if names[0] == "NAME":
        return None
    if names[0] == names[1]:
        raise card.error("both ends of this switch are the same node.", BUSES[1])
    ends, net = reader.ends(card, names), reader.net
    contact, closed = len(net.elements), kind == "CLOSED"
    if code == _DIODE and kind in ("", "CLOSED"):
        if margin_a or flash_v or open_s < 0:
            reader.refuse("a diode with a deionisation time or an arc", card)
        net.gaps.append(Gap(ends.name, contact, ends.row, close_s, margin_a=open_s, one_way=True))
    elif kind == "MEASURING":
        closed = True
    elif kind in ("STATISTICS", "SYSTEMATIC"):
        scatter = _scatter(
            reader, ends, kind, (close_s, open_s, margin_a, flash_v), (first, second)
        )
        closed, margin_a = scatter.opens, margin_a * (kind == "STATISTICS")
        net.timed.append(Timed(ends.name, contact, -1.0, math.inf, margin_a, scatter))
    elif kind:
        raise card.error(
            f"{card.quote(kind)} should be MEASURING, STATISTICS or SYSTEMATIC, from column 55.",
            _KIND,
        )
    elif flash_v:
        net.gaps.append(
            Gap(ends.name, contact, ends.row, abs(flash_v), close_s, abs(open_s), margin_a)
        )
    else:
        closed = close_s < 0
        if open_s < close_s:
            reader.warn(
                "A switch whose TOPEN is before its TCLOSE opens at the first current zero after "
                "it closes. To keep it closed, put TOPEN after the end",
                card,
            )
        net.timed.append(Timed(ends.name, contact, close_s, open_s, margin_a))
    net.add(Contact(ends.row, closed))
    return reader.request(ends, request, ((contact, 1.0),), is_switch=True)


def _scatter(
    reader: Reader, ends: Ends, kind: str, values: tuple[float, ...], master: tuple[str, str]
) -> Scatter:
    card, (mean_s, spread_s, count, flag) = ends.card, values
    follows, is_target = None, master[0] == "TARGET"
    if any(master) and not is_target:
        earlier = [each.name if each.scatter else "" for each in reader.net.timed]
        if branch_name(master) not in earlier:
            raise card.error(f"no earlier {kind} switch has the nodes in columns 65-76.", 65)
        follows = earlier.index(branch_name(master))
    if spread_s < 0 or flag not in (0, _OPENING):
        raise card.error("the spread cannot be negative, and columns 45-54 take only 3333.", 25)
    law: Any = "uniform" if card.code == _UNIFORM else "gaussian"
    if kind == "SYSTEMATIC":
        law = "systematic"
        if follows is None and not (count >= 1 and count.is_integer()):
            raise card.error("NSTEP, the number of closing times, should be 1 or more.", 35)
    return Scatter(card, law, flag == _OPENING, mean_s, spread_s, int(count), follows, is_target)
