"""Splitting a table's lines into cells, and reading cells as numbers."""

import csv
import math
import re
from collections.abc import Iterable

from gridsim.errors import FileError

DELIMITERS = ("\t", ";", "|", ",", " ")
_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "null", "none", "-"))
SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|div/0!|value!|num!|ref!|name\?|null!)", re.IGNORECASE)
_FLAGS = {"true": 1.0, "false": 0.0, "inf": math.inf, "-inf": -math.inf}
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|\d+)(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:[ed][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ")
_PLAIN |= {code + 0xFEE0: code for code in b"0123456789+-.,"}  # full-width forms


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise FileError(f"the line {line[:40]!r} cannot be split into cells: {error}.") from None
    return [cell.strip() for cell in cells]


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or SPREADSHEET_ERROR.fullmatch(cell) is not None


def to_number(cell: str, decimal: str) -> float | None:
    """NaN for an empty cell or a missing-value word, and None for other text."""
    text = cell.lower().translate(_PLAIN)
    if is_missing(text):
        return math.nan
    if len(text) > 400 or not _NUMBER[decimal].fullmatch(text):
        return _FLAGS.get(text)
    return float(re.sub(rf"[^-+\de{decimal}]", "", text.replace("d", "e")).replace(",", "."))


def is_number(cell: str) -> bool:
    return not is_missing(cell) and any(to_number(cell, mark) is not None for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark of the first cell that can be read one way only. 1,234 alone could be either."""
    doubtful = ""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark in ".," if to_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
            if marks and "," in cell:
                doubtful = cell
    if doubtful:
        raise FileError(
            f"the comma in {doubtful} may mark decimals or thousands. Save it with decimal points."
        )
    return "."
