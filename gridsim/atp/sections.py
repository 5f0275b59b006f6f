"""Sorting a case's cards into ATP's classes, by / cards and by the blank cards that end each."""

import re
from collections import defaultdict
from collections.abc import Iterable

from gridsim.atp.cards import Card
from gridsim.atp.reader import Reader
from gridsim.errors import suggest

IN_ORDER = ("BRANCH", "SWITCH", "SOURCE", "OUTPUT", "PLOT")
_CLASSES = (*IN_ORDER, "REQUEST", "INITIAL", "STATISTICS", "TACS", "MODELS", "LOAD FLOW")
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
        self._cards = [card._replace(serial=k) for k, card in enumerate(cards)]
        self.empty_line: Card | None = None
        """The first empty line that ended a class, which its author may not have meant."""
        unsorted = self._take_out_sorted(self._without_controls())
        self.opening = self._sorted["REQUEST"] + unsorted
        """The requests and miscellaneous cards, and after them whatever no / card claims."""

    def _without_controls(self) -> Iterable[Card]:
        """TACS and MODELS have languages of their own, and are refused whole, unless empty."""
        inside, is_sorted, has_controls = "", False, False
        for card in self._cards:
            ends_class = card.is_blank and bool(card.text or not is_sorted)
            if match := re.match(r"/(TACS|MODELS)" if inside else r"/?(TACS|MODELS$)", card.text):
                inside, is_sorted, has_controls = match[1], card.text[0] == "/", True
            elif inside and (card.text[:1] == "/" and card.text[1:].startswith(_CLASSES)):
                inside = ""
                yield card
            elif (inside == "TACS" and ends_class) or (inside and card.words == "ENDMODELS"):
                inside = ""
            elif inside and not card.text.startswith("TACS "):
                self._reader.refuse(inside, card)
            elif not inside and not (has_controls and _END_OF_CONTROLS.match(card.words)):
                yield card

    def _take_out_sorted(self, cards: Iterable[Card]) -> list[Card]:
        unsorted: list[Card] = []
        current, machines = "", _Machines()
        for card in cards:
            if card.text.startswith("/"):
                current = next((name for name in _CLASSES if card.text[1:].startswith(name)), "")
                if not current:
                    hint = suggest("" if card.included else card.text[1:30], _CLASSES)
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
        for cards in classes.values():
            cards.sort(key=lambda card: card.serial)
        return classes
