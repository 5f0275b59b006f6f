"""The state of reading one case: the cards to come, the units in force, and what was found."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from gridsim.atp import limits
from gridsim.atp.cards import BUSES, OUTPUT, Card, DeckError, Field
from gridsim.atp.netlist import Netlist, Output, between, branch_name
from gridsim.solver.circuit import Row

_PRINTING_ONLY = re.compile(
    r"\$(DUMMY|LIST|WIDTH|COMMENT|ERASE|PUNCH|BLANK DATA|OPEN|CLOSE|DEBUG|MONITOR|NEW EPSILN"
    r"|(BEGIN|END) PL4 COMMENTS|WATCH)"
)
_CURRENT, _VOLTAGE, _POWER = 1, 2, 4


class Ends(NamedTuple):
    """A branch's two nodes."""

    card: Card
    names: tuple[str, str]
    first: int
    second: int

    @property
    def name(self) -> str:
        return branch_name(self.names)

    @property
    def row(self) -> Row:
        return between(self.first, self.second)


class Reader:
    def __init__(self) -> None:
        self.net = Netlist()
        self.cards: deque[Card] = deque()
        self.wide = False
        """Whether $VINTAGE, 1 is in force."""
        self.inverse = (False, False)
        """Whether USE AR was in force before the last USE card, and whether it is now."""
        self.deck_units = self.units = (0.0, 0.0)
        """XOPT and COPT."""
        self.references: dict[tuple[str, ...], Any] = {}
        self.refused: dict[str, list[Card]] = {}
        self._warnings: dict[str, list[Card]] = {}

    def peek(self) -> Card | None:
        """The next data card, after obeying the $ cards before it."""
        while self.cards and self.cards[0].text.startswith("$"):
            self._obey(self.cards.popleft())
        return self.cards[0] if self.cards else None

    def take(self, after: Card, wanted: str) -> Card:
        if self.peek() is None:
            raise after.error(f"{wanted} should follow this card.")
        return self.cards.popleft()

    def read_all(self, cards: Iterable[Card], read_one: Callable[["Reader", Card], None]) -> None:
        self.cards = deque(cards)
        while self.peek():
            try:
                read_one(self, card := self.cards.popleft())
                if self.net.terms > limits.MAX_TERMS:
                    self.cards.clear()
                    raise card.error(f"the limit is {limits.MAX_TERMS:,} coupled pairs of nodes.")
            except DeckError:
                # The cards that continue a refused one are not ours to judge.
                if not self.refused:
                    raise

    def _obey(self, card: Card) -> None:
        if card.text.startswith("$VINTAGE"):
            if (values := card.arguments()[:1]) not in ([0], [1], [-1]):
                raise card.error("write $VINTAGE, 1 or $VINTAGE, 0.", 9)
            self.wide = values == [1]
        elif card.text.startswith("$UNITS"):
            if len(values := card.arguments()) < 2:
                raise card.error("write $UNITS, XOPT, COPT.", 7)
            xopt, copt = (
                new if new >= 0 else old for new, old in zip(values, self.deck_units, strict=False)
            )
            self.units = xopt, copt
        elif not _PRINTING_ONLY.match(card.text):
            self.refuse("$ card" if card.included else card.words.partition(",")[0][:30], card)

    def henries(self, value: float) -> float:
        return value / (2 * math.pi * self.units[0]) if self.units[0] else value * 1e-3

    def farads(self, value: float) -> float:
        return value * 1e-6 / (2 * math.pi * self.units[1] if self.units[1] else 1)

    def values(self, card: Card, layout: Sequence[Field]) -> list[Any]:
        """As `Card.read`, for cards whose narrow fields once implied two decimals."""
        values = card.read(layout)
        for field, value in zip(layout, values, strict=True):
            narrow = field.kind == "real" and field.last - field.first == 5 and not card.is_free
            if narrow and value and "." not in card.columns(field.first, field.last):
                self.warn("A branch value without a decimal point was read as it stands", card)
        return values

    def ends(self, card: Card, names: Sequence[str]) -> Ends:
        first, second = (self.net.node(names[k], card, BUSES[k]) for k in range(2))
        return Ends(card, (names[0], names[1]), first, second)

    def reference(self, card: Card, kind: str, *names: str) -> Any:
        """The data of the earlier branch that BUS3 and BUS4 name."""
        if (kind, *names) not in self.references:
            raise card.error(
                f"columns 15-26 name a branch to copy, {card.quote(' '.join(names))}, and no "
                f"earlier {kind} has those nodes. Is the card shifted by a column?",
                BUSES[2],
            )
        return self.references[kind, *names]

    def request(
        self, ends: Ends, code: int, current: Row, is_switch: bool = False, imaginary: Row = ()
    ) -> None:
        """Obey column 80."""
        if not 0 <= code <= _POWER:
            raise ends.card.error("the output request should be 0 to 4.", OUTPUT)
        if code == _POWER:
            self.warn("Voltage and current are stored in place of power and energy", ends.card)
        if code >= _VOLTAGE:
            self.net.outputs.append(Output(f"v:{ends.name}", 0, nodes=ends.row))
        if code >= _CURRENT and code != _VOLTAGE:
            self.net.outputs.append(Output(f"i:{ends.name}", 3 - is_switch, (), current, imaginary))

    def refuse(self, what: str, card: Card) -> None:
        self.refused.setdefault(what, []).append(card)

    def warn(self, what: str, card: Card) -> None:
        self._warnings.setdefault(what, []).append(card)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{what} ({places(cards[:12])}{' and others' * (len(cards) > 12)})."
            for what, cards in self._warnings.items()
        ]


def places(cards: Sequence[Card]) -> str:
    """As `a.atp, lines 3-5, 9; b.lib, line 2`."""
    parts = []
    for file in dict.fromkeys(card.file for card in cards):
        lines = sorted({card.line for card in cards if card.file == file})
        runs = [[n for _, n in run] for _, run in groupby(enumerate(lines), lambda p: p[1] - p[0])]
        spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
        parts.append(f"{file}, line{'s' * (len(lines) > 1)} {', '.join(spans)}")
    return "; ".join(parts)
