"""Sorting a case's cards into ATP's classes, by / cards and by the blank cards that end each."""

import re
from collections import defaultdict
from collections.abc import Iterable

from gridsim.atp.cards import Card
from gridsim.atp.reader import Reader
from gridsim.errors import suggest

IN_ORDER = ("BRANCH", "SWITCH", "SOURCE", "OUTPUT", "PLOT")
_OTHERS = ("REQUEST", "INITIAL", "STATISTICS", "TACS", "MODELS", "LOAD FLOW")
_END_OF_CLASS = re.compile(r"BLANK.*\b(BRANCH|SWITCH|SOURCE)")
_END_OF_CONTROLS = re.compile(r"BLANK (CARD )?(ENDING |ENDS )?(ALL )?(TACS|MODELS)")
_MACHINES = (19, *range(50, 60))


class _Machines:
    """A machine's own blank cards do not end the sources."""

    def __init__(self) -> None:
        self._open = False

    def owns(self, card: Card) -> bool:
        if card.code in _MACHINES:
            self._open = True
        elif card.words == "FINISH" or _END_OF_CLASS.match(card.text):
            self._open = False
        return self._open


class Sections:
    def __init__(self, cards: Iterable[Card], reader: Reader) -> None:
        self._reader = reader
        self._sorted: dict[str, list[Card]] = defaultdict(list)
        self._cards = list(cards)
        self.empty_line: Card | None = None
        """The first empty line that ended a class, which its author may not have meant."""
        unsorted = self._take_out_sorted(self._without_controls())
        self.opening = self._sorted["REQUEST"] + unsorted
        """The requests and miscellaneous cards, and after them whatever no / card claims."""

    def _without_controls(self) -> Iterable[Card]:
        """TACS and MODELS have languages of their own, and are refused whole."""
        inside, controls = "", False
        for card in self._cards:
            if not inside and (match := re.match(r"/?(TACS|MODELS$)", card.text)):
                inside, controls = match[1], True
            elif inside == "TACS" and (card.is_blank or re.match(r"/(?!TACS)[A-Z]", card.text)):
                inside = ""
                if card.is_blank:
                    continue
            elif inside == "MODELS" and card.text[1:] in IN_ORDER and card.text[0] == "/":
                inside = ""
            if inside and not card.text.startswith("/"):
                self._reader.refuse(inside, card)
                inside = "" if card.words == "ENDMODELS" else inside
            elif not inside and not (controls and _END_OF_CONTROLS.match(card.words)):
                yield card

    def _take_out_sorted(self, cards: Iterable[Card]) -> list[Card]:
        unsorted: list[Card] = []
        current, machines = "", _Machines()
        for card in cards:
            if card.text.startswith("/"):
                known = (*IN_ORDER, *_OTHERS)
                current = next((name for name in known if card.text[1:].startswith(name)), "")
                if not current:
                    hint = suggest("" if card.included else card.text[1:30], known)
                    raise card.error(f"this is no class of cards. {hint}", 2)
            elif (current == "SOURCE" and machines.owns(card)) or (current and not card.is_blank):
                self._sorted[current].append(card)
            elif card.text or not current:
                current = ""
                unsorted.append(card)
        return unsorted

    def classes(self, rest: Iterable[Card]) -> dict[str, list[Card]]:
        """Every class, given the unsorted cards that follow the miscellaneous ones."""
        classes = defaultdict(list, self._sorted)
        position, machines = 0, _Machines()
        for card in rest:
            name = (*IN_ORDER, "STATISTICS")[min(position, len(IN_ORDER))]
            if (name == "SOURCE" and machines.owns(card)) or not card.is_blank:
                classes[name].append(card)
            else:
                position += 1
                if not card.text and not self.empty_line and position < len(IN_ORDER):
                    self.empty_line = card
        if position < IN_ORDER.index("OUTPUT") and not self._reader.refused:
            raise self._cards[-1].error(
                f"the case ends before the blank card that ends its {IN_ORDER[position].lower()} "
                "cards. Is the file cut short?"
            )
        serial = {id(card): number for number, card in enumerate(self._cards)}
        for cards in classes.values():
            cards.sort(key=lambda card: serial[id(card)])
        return classes
