"""The rows of a data (.dat) file, as stored: nothing is scaled yet."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsim.arrays import Flags, Floats
from gridsim.errors import FileError
from gridsim.formats.comtrade.config import BINARY_TYPES, Config
from gridsim.formats.limits import check_line_count, check_record_size
from gridsim.text import decode_text, unicode_encoding

NO_STAMP = 0xFFFFFFFF
_BLOCK_BYTES = 2**19  # transposing is several times faster while a block stays in the cache
_PADDING = b"\x1a\0 \t\r\n"


class Rows(NamedTuple):
    numbers: NDArray[Any]
    stamps: Floats
    """NaN where a row has none."""
    analog: Floats
    digital: Flags


def row_type(data_type: str, analog: int, digital: int) -> np.dtype[Any]:
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", BINARY_TYPES[data_type], (analog,)),
            ("digital", "u1", (2 * math.ceil(digital / 16),)),
        ]
    )


def read_rows(data: bytes, config: Config, warnings: list[str]) -> Rows:
    is_text = re.fullmatch(rb"[-+.,\deE\s]{40,}", data[:400]) is not None
    if is_text and config.data_type != "ASCII":
        warnings.append(f"The data are text, though declared {config.data_type}.")
        config.data_type = "ASCII"
    return (_ascii_rows if config.data_type == "ASCII" else _binary_rows)(data, config, warnings)


def _rows_to_keep(found: int, config: Config, warnings: list[str]) -> int:
    declared = config.segments[-1].last_sample
    counts = [segment.last_sample for segment in config.segments]
    if found == 0:
        raise FileError("the data file holds no samples.")
    if found != declared and found == sum(counts):
        warnings.append("Each rate gives its count of samples, not its last one; read as such.")
        ends = np.cumsum(counts).tolist()
        config.segments = [
            s._replace(last_sample=n) for s, n in zip(config.segments, ends, strict=True)
        ]
        declared = found
    if declared == 0 and len(counts) == 1:
        warnings.append(f"The configuration gives no number of samples; all {found} were read.")
        declared = found
    if counts != sorted(counts) and declared != sum(counts):
        raise FileError("the last sample numbers of its rates do not rise.")
    if found < declared - 1:
        raise FileError(
            f"the configuration declares {declared:,} samples, and the data hold {found:,}. "
            "The data file is cut short, or belongs to another record."
        )
    if found < declared:
        warnings.append(f"The last of the {declared} declared samples is missing.")
    elif found > declared:
        warnings.append(f"Dropped {found - declared} row(s) beyond the {declared} declared.")
    kept = min(found, declared)
    check_record_size(kept, len(config.analog), len(config.digital))
    return kept


def _binary_rows(data: bytes, config: Config, warnings: list[str]) -> Rows:
    analog_count, digital_count = len(config.analog), len(config.digital)
    layout = row_type(config.data_type, analog_count, digital_count)
    size, declared = layout.itemsize, config.segments[-1].last_sample
    table = np.frombuffer(data, layout, len(data) // size)
    _check_alignment(table["number"][:1000], len(data) == declared * size, config, size)
    # Padding may fill whole rows. A real row has a sample number, so it is never all padding.
    used = len(data.rstrip(b"\x1a\0")) if len(data) != declared * size else len(data)
    if used > len(table) * size and data[len(table) * size :].strip(_PADDING):
        warnings.append("The last row is incomplete, and was dropped.")
    count = _rows_to_keep(min(len(table), math.ceil(used / size)), config, warnings)
    table = table[:count]
    analog, digital = np.empty((analog_count, count)), np.empty((digital_count, count), bool)
    step = max(1, _BLOCK_BYTES // size)
    for start in range(0, count, step):
        block, part = table[start : start + step], slice(start, start + step)
        analog[:, part] = block["analog"].T
        status = np.ascontiguousarray(block["digital"].T)
        for bit in range(min(8, digital_count)):
            target = digital[bit::8, part]
            np.not_equal(status[: len(target)] & (1 << bit), 0, out=target)
    stamps = table["stamp"].astype(float)
    stamps[stamps == NO_STAMP] = np.nan
    return Rows(table["number"].astype(np.int64), stamps, analog, digital)


def _check_alignment(numbers: NDArray[Any], size_fits: bool, config: Config, size: int) -> None:
    """Rows of another length than declared would read as plausible noise."""
    steps = np.diff(numbers[numbers != 0x1A1A1A1A].astype(np.int64))
    steps = steps[: max(0, config.segments[-1].last_sample - 1) or None]
    if size_fits and not steps.any():
        return
    if len(steps) and np.mean(steps == 1) < 0.5 and not (size_fits and np.mean(steps > 0) > 0.95):
        raise FileError(
            f"the data are not {config.data_type} rows of {size} bytes, as the configuration "
            "says: their sample numbers do not count up. Check its data type and channel counts."
        )


def _ascii_rows(data: bytes, config: Config, warnings: list[str]) -> Rows:
    if unicode_encoding(data) != "utf-8":
        data = decode_text(data, None, warnings).encode()
    analog_end = 2 + len(config.analog)
    width = analog_end + len(config.digital)
    body = data.rstrip(_PADDING)
    ends_cleanly = re.search(rb"[\r\n\x1a]", data[len(body) :]) is not None
    check_line_count(max(body.count(b"\n"), body.count(b"\r")))
    if b"," not in body:  # saved again by a spreadsheet
        body = body.replace(b";" if b";" in body else b"\t", b",")
    lines = [line for line in body.splitlines() if line.strip(_PADDING + b",")]
    del body
    if lines and lines[0].count(b",") < width - 1:
        lines = _join_wrapped(lines, width)
    if len(lines) > 1 and _is_partial(lines[-1], lines[-2], width, ends_cleanly):
        warnings.append("The last row is incomplete, and was dropped.")
        lines.pop()
    elif lines and not ends_cleanly and not config.digital:
        warnings.append("The last row has no line end, so its last value may be cut short.")
    count = _rows_to_keep(len(lines), config, warnings)
    # The size of the file bounds what is allocated only if rows are as wide as declared.
    if len(data) < count * (width - 1):
        _parse_line(min(lines[:count], key=len), width, None)
    numbers = np.empty((analog_end, count))
    digital = np.empty((len(config.digital), count), bool)
    step, odd_states = max(1, _BLOCK_BYTES // (8 * width)), 0
    for start in range(0, count, step):
        block = _parse_block(lines[start : min(start + step, count)], width, start).T
        numbers[:, start : start + step] = block[:analog_end]
        digital[:, start : start + step] = np.abs(states := block[analog_end:]) > 0
        odd_states += int(np.count_nonzero((states != 0) & (states != 1)))
    if odd_states:
        warnings.append(
            f"{odd_states} status values are not 0 or 1: blanks read as 0, others as 1."
        )
    return Rows(numbers[0], numbers[1], numbers[2:], digital)


def _is_partial(last: bytes, previous: bytes, width: int, ends_cleanly: bool) -> bool:
    cut_after_comma = last.endswith((b",", b"-")) and not previous.endswith(b",")
    return last.count(b",") < width - 1 or (cut_after_comma and not ends_cleanly)


def _join_wrapped(lines: list[bytes], width: int) -> list[bytes]:
    """Old recorders break long rows. Unless the pieces add up exactly, nothing is joined."""
    rows, pieces, fields = [], [], 0
    for line in lines:
        pieces.append(line.strip().removesuffix(b","))
        fields += pieces[-1].count(b",") + 1
        if fields > width:
            return lines
        if fields == width:
            rows.append(b",".join(pieces))
            pieces, fields = [], 0
    firsts = [row.partition(b",")[0].strip() for row in rows[:2]]
    counts_up = len(firsts) == 2 and all(map(bytes.isdigit, firsts))
    return rows if counts_up and float(firsts[1]) - float(firsts[0]) == 1 else lines


def _parse_block(lines: list[bytes], width: int, before: int) -> Floats:
    for fill_blanks in (False, True):
        texts = [re.sub(rb",[ \t]*(?=,|$)", b",nan", x) for x in lines] if fill_blanks else lines
        try:
            block = np.loadtxt(texts, delimiter=",", comments=None, ndmin=2, encoding="latin-1")
        except ValueError:
            continue
        if block.shape[1] >= width and np.isnan(block[:, width:]).all():
            return block[:, :width]
    return np.array([_parse_line(line, width, n) for n, line in enumerate(lines, before + 1)])


def _parse_line(line: bytes, width: int, row: int | None) -> list[float]:
    place = f"row {row} of the data" if row else "a row of the data"
    fields = line.rstrip(_PADDING).split(b",", width)
    if len(fields) < width or b"".join(fields[width:]).strip(b", \t"):
        raise FileError(
            f"{place} has {line.count(b',') + 1} fields, where the configuration calls for "
            f"{width}: {line[:60].decode('latin-1')!r}."
        )
    values = []
    for field in fields[:width]:
        text = field.decode(errors="replace").strip().strip('"').replace("\u2212", "-")
        try:
            values.append(float(text.replace("_", "?").replace("D", "E") or "nan"))
        except ValueError:
            raise FileError(f"{place} holds {text[:30]!r}, which is not a number.") from None
    return values
