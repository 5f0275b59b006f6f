"""The arguments of $INCLUDE, put in where a module's KARD, KARG, KBEG, KEND and KTEX cards say."""

from itertools import takewhile

from gridsim.atp.cards import WIDTH, Card, Field, fields

_TABLES = ("KARD", "KARG", "KBEG", "KEND", "KTEX")


class Dummies:
    """Names for the inner nodes of modules, which are new at each use."""

    def __init__(self) -> None:
        self._count = 0

    def new(self) -> str:
        self._count += 1
        return f"~{self._count:05X}"


def _entries(card: Card) -> list[int]:
    count = -(-(len(card.text) - 4) // 3)
    return card.read((Field("the table", 1, 4, "name"), *fields("entry " * count, 5, 3, "whole")))[
        1:
    ]


def fill_module(
    cards: list[Card], arguments: list[str], call: Card, dummies: Dummies
) -> list[Card]:
    head = list(takewhile(lambda card: card.text[:4] in _TABLES, cards))
    body = cards[len(head) :]
    tables = [
        [n for card in head if card.text[:4] == key for n in _entries(card)] for key in _TABLES
    ]
    if len(set(map(len, tables))) > 1:
        raise head[0].error(f"the tables {', '.join(_TABLES)} should have the same length.")
    if (wanted := max([0, *tables[1]])) != len(arguments):
        raise call.error(
            f"the included file takes {wanted} arguments by its KARG cards, and this card gives "
            f"{len(arguments)}.",
            len(call.text.partition(",")[0]) + 1,
        )
    inner = {number: dummies.new() for number in dict.fromkeys(tables[1]) if number < 0}
    for index, number, first, last, is_text in zip(*tables, strict=True):
        if not (index or number):
            continue
        if not (number and 0 < index <= len(body) and 0 < first <= last <= WIDTH):
            raise head[0].error(f"the tables point outside the module, at its card {index}.")
        value, width = inner.get(number) or arguments[number - 1], last - first + 1
        if len(value) > width:
            raise call.error(
                f"argument {number}, {call.quote(value)}, is longer than its {width} columns.",
                max(call.text.find(value), 0) + 1,
            )
        value = (value.ljust(width) if is_text else value.rjust(width)).replace("#", " ")
        text = body[index - 1].text.ljust(last)
        filled = (text[: first - 1] + value + text[last:]).rstrip()
        body[index - 1] = body[index - 1]._replace(text=filled)
    return body
