"""The saturable transformer: a star of windings about a magnetising branch on winding 1."""

from typing import NamedTuple

from gridsim.atp.cards import BUSES, OUTPUT, Card, Field, fields
from gridsim.atp.curves import Points, odd_curve, read_table
from gridsim.atp.lumped import HEAD
from gridsim.atp.netlist import Impedance
from gridsim.atp.nonlinear import saturable
from gridsim.atp.reader import Ends, Reader
from gridsim.solver.circuit import Row, combination

_STAR = Field("BUSTOP", 39, 44, "name")
_CORE = (
    Field("the request", 1, 14, "name"),
    BUSES[2],
    *fields("current flux", 27, 6),
    _STAR,
    Field("RMAG", 45, 50),
    OUTPUT,
)
_WINDING = (*HEAD, *fields("R L voltage", 27, 6), OUTPUT)


class _Transformer(NamedTuple):
    points: Points
    steady: tuple[float, float]
    core_ohms: float
    windings: list[tuple[float, float, float]]
    """Ohms, henries and rated voltage."""


def read_transformer(reader: Reader, card: Card) -> None:
    if card.columns(15, 26) == "THREE PHASE":
        return reader.refuse("TRANSFORMER THREE PHASE", card)
    _, copy, amperes, flux, star, core_ohms, core_request = reader.values(card, _CORE)
    if not star:
        raise card.error("BUSTOP, the name of the transformer's inner node, is missing.", _STAR)
    if copy:
        data = reader.reference(card, "transformer", copy)
    else:
        table = read_table(reader, card, "current flux", 16)[0]
        data = _Transformer(odd_curve(table, card) if table else (), (amperes, flux), core_ohms, [])
    windings: list[tuple[Ends, int]] = []
    while (following := reader.peek()) and following.code == len(windings) + 1:
        values = reader.values(reader.cards.popleft(), _WINDING)
        windings.append((reader.ends(following, values[1:3]), values[-1]))
        ohms, inductance, volts = values[5:8]
        if not copy:
            if volts <= 0 or not (ohms or inductance):
                raise following.error("a winding needs an impedance and a rated voltage.", 27)
            data.windings.append((ohms, reader.henries(inductance), volts))
    if len(windings) < 2 or len(windings) != len(data.windings):
        count = max(len(data.windings), 2)
        raise (following or card).error(f"the transformer needs winding cards 1 to {count}.")
    reader.references.setdefault(("transformer", star), data)
    primary, top = windings[0][0], reader.net.node(star, card, _STAR)
    reader.net.mentions[star] += 1
    core = Ends(card, (star, primary.names[1]), top, primary.second)
    leakage = Ends(primary.card, (primary.names[0], star), primary.first, top)
    reader.request(core, core_request, _add_core(reader, core, data))
    for k, (ends, request) in enumerate([(leakage, windings[0][1]), *windings[1:]]):
        ohms, henries, volts = data.windings[k]
        row = reader.net.path(ends.first, ends.second)
        if k:
            row = combination((1, -volts / data.windings[0][2]), (row, core.row))
        reader.request(ends, request, ((reader.net.add(Impedance(row, ohms, henries)), 1.0),))


def _add_core(reader: Reader, core: Ends, data: _Transformer) -> Row:
    """Returns the current of the magnetising inductance, or of the resistance if it has none."""
    net = reader.net
    row = net.path(core.first, core.second)
    current: Row = ((net.add(Impedance(row, data.core_ohms)), 1.0),) if data.core_ohms else ()
    if len(data.points) == 1:
        flux, amperes = data.points[0]
        return ((net.add(Impedance(row, 0.0, flux / amperes)), 1.0),)
    return ((net.add(saturable(row, data.points, *data.steady)), 1.0),) if data.points else current
