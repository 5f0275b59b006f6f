"""One card: its place in a file, and its fields by column or between commas."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from gridsim.atp.limits import LARGEST_NUMBER
from gridsim.errors import FileError

WIDTH = 80
_REAL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ED]([-+ ]?\d+)|([-+]\d+))?", re.ASCII)
_WHOLE = re.compile(r"[-+]?\d{1,9}\.?", re.ASCII)
_SHIFTED = "Is the card shifted by a column?"


class DeckError(FileError):
    """A deck cannot be read, or holds cards that gridsim does not run."""


class Field(NamedTuple):
    """Columns count from 1 and include both ends, as in the Rule Book."""

    label: str
    first: int
    last: int
    kind: Literal["real", "whole", "name"] = "real"


def fields(labels: str, first: int, width: int, kind: Any = "real") -> tuple[Field, ...]:
    """Neighbouring fields of one width."""
    return tuple(
        Field(label, first + k * width, first + (k + 1) * width - 1, kind)
        for k, label in enumerate(labels.split())
    )


TYPE = Field("the type", 1, 2, "whole")
BUSES = fields("BUS1 BUS2 BUS3 BUS4", 3, 6, "name")
OUTPUT = Field("the output request", WIDTH, WIDTH, "whole")


def parse_real(text: str) -> float | None:
    """A number as Fortran reads it: 1.E3, 1.D3 and 1.+3 are the same."""
    if not (match := _REAL.fullmatch(text)):
        return None
    value = float(f"{match[1]}E{(match[2] or match[3] or '0').strip()}")
    if abs(value) > LARGEST_NUMBER:
        return None
    return value if abs(value) > 1 / LARGEST_NUMBER else 0.0


class Card(NamedTuple):
    text: str
    """In capitals, without comments or trailing blanks."""
    file: str
    line: int
    included: bool = False
    serial: int = 0
    """Its place in the case, with the includes expanded."""

    @property
    def is_blank(self) -> bool:
        return not self.text or self.text.startswith("BLANK")

    @property
    def is_free(self) -> bool:
        return "," in self.text

    @property
    def words(self) -> str:
        return " ".join(self.text.split())

    @property
    def code(self) -> int | None:
        """The type in columns 1-2; None if they hold no number."""
        text = (self.text.partition(",")[0] if self.is_free else self.text[:2]).strip()
        return int(text.rstrip(".")) if _WHOLE.fullmatch(text) else None if text else 0

    def columns(self, first: int, last: int) -> str:
        return self.text[first - 1 : last].strip()

    def place(self, column: int = 1) -> str:
        return f"{self.file}, line {self.line}, column {column}"

    def error(self, problem: str, at: Field | int = 1) -> DeckError:
        return DeckError(f"{self.place(at if isinstance(at, int) else at.first)}: {problem}")

    def quote(self, text: str) -> str:
        """An included file may be anything, so its text is never repeated."""
        return "the text there" if self.included else repr(text.strip()[:30])

    def read(self, layout: Sequence[Field]) -> list[Any]:
        """Each field's value. Text that lies in no field is an error, for it would be lost."""
        if (tab := self.text.find("\t")) >= 0 and not self.is_free:
            raise self.error("a tab hides which column comes next. Use blanks.", tab + 1)
        pieces = self._between_commas(layout) if self.is_free else self._by_column(layout)
        return [self._value(field, *piece) for field, piece in zip(layout, pieces, strict=True)]

    def _by_column(self, layout: Sequence[Field]) -> list[tuple[str, int]]:
        text, end = self.text.ljust(WIDTH + 1), 0
        for first, last in [*[field[1:3] for field in layout], (WIDTH + 2, 0)]:
            if stray := text[end : first - 1].lstrip():
                problem = f"{self.quote(stray)} lies outside the fields of this card. {_SHIFTED}"
                raise self.error(problem, first - len(stray))
            end = last
        pieces = [text[field.first - 1 : field.last] for field in layout]
        for (left, before), (right, after) in pairwise(zip(layout, pieces, strict=True)):
            touching = left.last + 1 == right.first and before[-1] != " " and after[0] not in " -+"
            cut = after[-1] == " " and not ("." in before and "." in after)
            if touching and cut and left.kind == right.kind == "real":
                raise self.error(
                    f"a number runs from {left.label} (columns {left.first}-{left.last}) into "
                    f"{right.label}. {_SHIFTED}",
                    right,
                )
        return [(piece, field.first) for field, piece in zip(layout, pieces, strict=True)]

    def _between_commas(self, layout: Sequence[Field]) -> list[tuple[str, int]]:
        text, request = self.text, []
        if len(text) == WIDTH and re.search(r"[ ,] \d$", text) and layout[-1] == OUTPUT:
            text, request = text[:-1], [(text[-1], WIDTH)]
        pieces = [(m[1].strip(), m.start(1) + 1) for m in re.finditer(r"([^,]*),", f"{text},")]
        count = len(layout) - len(request)
        for piece, column in pieces[count:]:
            if piece and parse_real(piece) != 0:
                raise self.error(f"this card has only {len(layout)} fields.", column)
        return (pieces + [("", 1)] * count)[:count] + request

    def _value(self, field: Field, piece: str, column: int) -> Any:
        text = piece.strip()
        if field.kind == "name":
            if len(text) > field.last - field.first + 1 or not text.isprintable():
                raise self.error(
                    f"{self.quote(text)} is too long or odd for {field.label}.", column
                )
            return piece.rstrip()
        if not text:
            return 0 if field.kind == "whole" else 0.0
        if field.kind == "whole" and _WHOLE.fullmatch(text):
            if len(piece) == 8 and piece.endswith(" "):
                problem = f"{field.label} should end in column {field.last}. {_SHIFTED}"
                raise self.error(problem, column + piece.index(text))
            return int(text.rstrip("."))
        if field.kind == "real" and (value := parse_real(text)) is not None:
            return value
        where, hint = f" (columns {field.first}-{field.last})", _SHIFTED
        if self.is_free:
            where, hint = "", "Commas part the fields of this card; decimals take a point."
        raise self.error(
            f"{field.label}{where} should be a {'whole ' * (field.kind == 'whole')}number, "
            f"not {self.quote(text)}. {hint}",
            column + len(piece) - len(piece.lstrip()),
        )

    def arguments(self) -> list[float]:
        """The numbers after the first comma, as in `$UNITS, 60., 60.`."""
        found = re.finditer(r",([^,]*)", self.text)
        return [self._value(Field("each value", 1, WIDTH), m[1], m.start(1) + 1) for m in found]
