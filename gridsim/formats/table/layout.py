"""Finding the heading and the numbers among a table's lines."""

import re
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import FileError
from gridsim.formats.limits import check_line_count, check_record_size
from gridsim.formats.request import listed
from gridsim.formats.table.cells import (
    DELIMITERS,
    SPREADSHEET_ERROR,
    decimal_mark,
    is_missing,
    is_number,
    split,
    to_number,
)
from gridsim.formats.table.headings import SECONDS, name_and_unit, time_unit
from gridsim.formats.units import to_si

MAX_TITLE_LINES = 200
MAX_LINE_LENGTH = 10**6
_BLOCK_VALUES = 2**16


class Line(NamedTuple):
    number: int
    text: str


class Table(NamedTuple):
    headings: list[str]
    """Empty if there is no heading row."""
    units: list[str]
    """From a row of their own; else all empty."""
    columns: Floats
    first_row: list[str]


def parse_table(text: str, warnings: list[str]) -> Table:
    check_line_count(text.count("\n"))
    lines = [
        Line(number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"\u00a0\x1a\0')
    ]
    if any(len(line.text) > MAX_LINE_LENGTH for line in lines):
        raise FileError(f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters.")
    first, delimiter = _first_data_line(lines)
    rows = [line for line in lines[first:] if not _is_comment(line)]
    if comments := len(lines) - first - len(rows):
        warnings.append(f"Skipped {comments} comment line(s) among the numbers.")
    width = len(split(rows[0].text, delimiter))
    check_record_size(0, width, 0)
    headings, units = _headings(lines[:first], rows[0], delimiter, warnings)
    _drop_ending(rows, delimiter, width, warnings)
    if not text.endswith("\n") and rows[-1] == lines[-1]:
        warnings.append("The last row has no line end, so its last value may be cut short.")
    sample = [_cells(row, delimiter, width) for row in rows[: max(2, _BLOCK_VALUES // 16 // width)]]
    decimal = decimal_mark(cell for cells in sample for cell in cells)
    words = [n for n in range(width) if _holds_words([cells[n] for cells in sample])]
    _note_word_columns(words, headings, sample[0], warnings)
    if len(text) < len(rows) * width:  # rows this short cannot all be as wide as the first
        _cells(min(rows, key=lambda row: len(row.text)), delimiter, width)
    check_record_size(len(rows), width, 0)
    columns, step = np.empty((width, len(rows))), max(1, _BLOCK_VALUES // width)
    for start in range(0, len(rows), step):
        block = rows[start : start + step]
        columns[:, start : start + step] = _parse_block(block, delimiter, decimal, width, words).T
    named = [bool(headings and headings[n]) for n in range(width)]
    kept = [
        n for n in range(width) if n not in words and (named[n] or not np.isnan(columns[n]).all())
    ]
    return Table(
        [headings[n] for n in kept] if headings else [],
        [units[n] for n in kept],
        columns if len(kept) == width else columns[kept],
        [sample[0][n] for n in kept],
    )


def _is_comment(line: Line) -> bool:
    return line.text.startswith(("#", "%", "//")) and not SPREADSHEET_ERROR.match(line.text)


def _is_data(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    words = sum(not is_missing(cell) for cell in cells) - numbers
    if words and any(time_unit(cell) is not None for cell in cells):
        return False
    return len(cells) > 1 and numbers > words


def _first_data_line(lines: list[Line]) -> tuple[int, str]:
    for index, line in enumerate(lines[: MAX_TITLE_LINES + 1]):
        if _is_comment(line):
            continue
        following = lines[min(index + 1, len(lines) - 1)].text
        fits = []
        for delimiter in DELIMITERS:
            if (delimiter in line.text) and _is_data(cells := split(line.text, delimiter)):
                clean = all(is_number(cell) or is_missing(cell) for cell in cells)
                # A title may hold numbers too, but the line below it is of another shape.
                below = split(following, delimiter)
                if (clean and sum(map(is_number, below)) > 0) or (
                    len(below) == len(cells) and _is_data(below)
                ):
                    fits.append((not clean, delimiter))
        if fits:
            return index, min(fits, key=lambda fit: fit[0])[1]
    raise FileError(
        f"no row of numbers was found in its first {MAX_TITLE_LINES} lines. A table has a column "
        "of times in seconds, then a column for each channel."
    )


def _headings(
    above: list[Line], first_row: Line, delimiter: str, warnings: list[str]
) -> tuple[list[str], list[str]]:
    width = len(split(first_row.text, delimiter))
    rows = [_heading_cells(line, delimiter, width) for line in above]
    if delimiter != " " and first_row.text.rstrip(" ").endswith(delimiter):
        rows = [[*cells, ""] if len(cells) == width - 1 else cells for cells in rows]
    for line, cells in zip(above, rows, strict=True):
        if len(cells) == width and is_number(cells[0]) and not _is_comment(line):
            odd = next((cell for cell in cells if not (is_number(cell) or is_missing(cell))), "")
            why = f": {odd[:30]!r} is not a plain number" * bool(odd)
            raise FileError(f"line {line.number} is neither a heading nor a row of numbers{why}.")
    units = [""] * width
    if len(rows) > 1 and len(rows[-1]) == width and _is_unit_row(rows[-1]):
        units = [cell.strip("()[] ") for cell in rows.pop()]
    timed = [n for n, cells in enumerate(rows) if any(time_unit(c) is not None for c in cells)]
    fitting = [n for n, cells in enumerate(rows) if len(cells) == width]
    both = [n for n in fitting if n in timed]
    if not both and (last := len(rows) - 1) in timed:
        raise FileError(
            f"the heading on line {above[last].number} has {len(rows[last])} columns, and line "
            f"{first_row.number} has {width}. Decimal commas need another delimiter, such as ';'."
        )
    chosen = both or [n for n in fitting if n == len(rows) - 1 and sum(map(bool, rows[n])) > 1]
    if skipped := len(rows) - bool(chosen):
        warnings.append(f"Skipped {skipped} line(s) of text above the numbers.")
    return rows[chosen[-1]] if chosen else [], units


def _heading_cells(line: Line, delimiter: str, width: int) -> list[str]:
    text = re.sub(r"^(#|%|//) *", "", line.text)
    cells = split(text, delimiter)
    if delimiter == " " and len(cells) != width:
        cells = re.findall(r"\S+(?: ?[(\[][^\s]*[)\]])?", text)  # keeps "va (kV)" together
        cells = cells if len(cells) == width else re.split(r"\s{2,}|[\t,;]", text.strip())
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def _is_unit_row(cells: list[str]) -> bool:
    units = [cell.strip("()[] ") for cell in cells if cell]
    known = sum(unit.lower() in SECONDS or to_si(unit)[0] in ("V", "A") for unit in units)
    timed = any(unit.lower() in SECONDS for unit in units[:2])
    return known > len(units) / 2 or (timed and all(len(unit) <= 7 for unit in units) and known > 1)


def _drop_ending(rows: list[Line], delimiter: str, width: int, warnings: list[str]) -> None:
    """Totals and remarks below the numbers, and a row that was cut off."""
    for _ in range(MAX_TITLE_LINES):
        cells = split(rows[-1].text, delimiter)
        filled = next(filter(None, cells), "")
        remark = not re.match(r"[-+.,\u2212]*\d", filled) and not (
            len(cells) == width and not is_number(split(rows[0].text, delimiter)[0])
        )
        if len(rows) == 1 or not remark:
            break
        warnings.append(f"Dropped line {rows[-1].number}, below the numbers: {filled[:30]!r}.")
        rows.pop()
    if len(rows) > 1 and len(split(rows[-1].text, delimiter)) < width:
        warnings.append(f"The last row, line {rows.pop().number}, is incomplete, and was dropped.")


def _holds_words(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and not any(map(is_number, filled))


def _note_word_columns(
    words: list[int], headings: list[str], first_row: list[str], warnings: list[str]
) -> None:
    for n in words:
        if (headings and time_unit(headings[n]) is not None) or re.match(r"[-+$]?\d", first_row[n]):
            raise FileError(
                f"column {n + 1} holds {first_row[n][:30]!r}, which is not a plain number. "
                "Give times in seconds, and units in the heading."
            )
    if words:
        names = (name_and_unit(headings[n])[0] if headings else str(n + 1) for n in words)
        warnings.append(f"Dropped the columns of text: {listed(names)}.")


def _cells(row: Line, delimiter: str, width: int) -> list[str]:
    cells = split(row.text, delimiter)
    if len(cells) < width or any(cells[width:]):
        raise FileError(
            f"line {row.number} has {len(cells)} columns, where the first row has {width}."
        )
    return cells[:width]


def _parse_block(
    rows: list[Line], delimiter: str, decimal: str, width: int, words: list[int]
) -> Floats:
    texts = [row.text for row in rows]
    if decimal == "," and delimiter != ",":
        texts = [text.replace(".", "?").replace(",", ".") for text in texts]
    if decimal != delimiter:
        try:
            block = np.loadtxt(
                texts, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2
            )
            if block.shape == (len(rows), width):
                return block
        except ValueError:
            pass  # blanks, quotes or a mistake: go cell by cell
    block = np.full((len(rows), width), np.nan)
    for values, row in zip(block, rows, strict=True):
        for n, cell in enumerate(_cells(row, delimiter, width)):
            if n not in words:
                if (value := to_number(cell, decimal)) is None:
                    raise FileError(
                        f"line {row.number}, column {n + 1}: {cell[:30]!r} is not a number with "
                        f"the decimal mark {decimal!r}."
                    )
                values[n] = value
    return block
