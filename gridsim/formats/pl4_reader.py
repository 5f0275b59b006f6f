"""ATP's binary plot files, in both layouts: rows of float32, each led by its time."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridsim.atp.netlist import branch_name
from gridsim.errors import FileError
from gridsim.formats.clock import SIMULATION_START, later, time_axis
from gridsim.formats.limits import check_record_size, read_file
from gridsim.formats.request import Request, listed, unique_names
from gridsim.record import Record

MARK = b"\x84"
NODE_VOLTAGE, BRANCH_VOLTAGE, BRANCH_CURRENT = "4", "8", "9"
SCAN_MARK = 2
"""In the word at byte 60."""
_DATE = re.compile(rb"[ \d]\d-[A-Za-z]{3}-[ \d]\d")
_NOT_A_BRANCH = re.compile(r"TACS|MODELS|MACH ?\d+|UM-\d+")


class _Variable(NamedTuple):
    kind: str
    first: str
    second: str


class _Header(NamedTuple):
    variables: list[_Variable]
    start: int
    end: int
    last_time: float = 0.0
    is_scan: bool = False


def read_pl4(path: Path, _: Request) -> list[Record]:
    data = read_file(path)
    if len(data) < 64 or not _DATE.match(data, int(data.startswith(MARK))):
        raise FileError(
            "this is not one of the two binary PL4 layouts that gridsim reads. Have ATP write it "
            "with FMTPL4 blank and NEWPL4 = 0 or 2 in its STARTUP file."
        )
    header = _typed_header(data) if data.startswith(MARK) else _indexed_header(data)
    width, warnings = len(header.variables) + 1, []
    # A run that was stopped leaves the second pointer unset.
    end = header.end if header.start < header.end <= len(data) else len(data)
    samples, spare = divmod(max(end - header.start, 0), 4 * width)
    check_record_size(samples, width, 0)
    table = np.frombuffer(data, "<f4", samples * width, min(header.start, len(data)))
    table = table.reshape(samples, width)
    if samples and table[-1, 0] == -9999:  # ATP's mark for the end of the data
        table = table[:-1]
    if not len(table):
        raise FileError("it holds no samples.")
    axis, analog = table[:, 0].astype(float), table[:, 1:].T.astype(float)
    spacing = (axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    if spare or (end != header.end and not header.last_time < axis[-1] + 1.5 * spacing):
        warnings.append(f"The file is cut short, and ends at {axis[-1]:g}.")
    channels, units = zip(*map(_channel, header.variables), strict=True)
    names = tuple(unique_names(channels, warnings))
    if len(bad := np.flatnonzero(~np.isfinite(analog).all(axis=1))):
        analog[~np.isfinite(analog)] = np.nan
        warnings.append(f"Values are missing, and read as NaN, in {listed(names[k] for k in bad)}.")
    time_s, rate_hz = time_axis(axis, np.spacing(abs(table[:, 0])).astype(float), warnings)
    record = Record(time_s, analog, names, units, rate_hz, warnings=warnings)
    if axis[0] > 0 and (header.is_scan or spacing >= 0.1):
        record.time_s, record.sample_rate_hz = axis, None
        warnings.append("This is a frequency scan: its time axis holds frequencies in hertz.")
    else:
        record.start_time = later(SIMULATION_START, float(f"{axis[0]:.7g}"))
    return [record]


def _count(twice: int, header_end: int, start: int, size: int) -> int:
    if twice <= 0 or twice % 2 or not 0 < header_end <= start <= size:
        raise FileError("its header is damaged or cut short.")
    check_record_size(1, twice // 2, 0)
    return twice // 2


def _name(data: bytes, at: int) -> str:
    return "".join(filter(str.isprintable, data[at : at + 6].decode("latin-1"))).strip()


def _typed_header(data: bytes) -> _Header:
    (words,), (last_time,) = struct.unpack_from("<i", data, 20), struct.unpack_from("<f", data, 36)
    twice, start, end, mark = struct.unpack_from("<4i", data, 48)
    first = 20 + 4 * words
    count = _count(twice, first + 8 * twice if words > 9 else 0, start - 1, len(data))
    variables = [
        _Variable(chr(data[at + 3]), _name(data, at + 4), _name(data, at + 10))
        for at in range(first, first + 16 * count, 16)
    ]
    if not all(variable.kind.isdigit() for variable in variables):
        raise FileError("its list of variables is damaged.")
    return _Header(variables, start - 1, end - 1, last_time, mark == SCAN_MARK)


def _indexed_header(data: bytes) -> _Header:
    """Indices count the nodes from 1, which is earth, and go on into the names stored first."""
    nodes, twice_voltages, twice, others, _, start, end = struct.unpack_from("<7i", data, 19)
    first_node, first_index = 47 + 6 * others, 47 + 6 * (others + nodes)
    sound = min(nodes, others) >= 0 and 0 <= twice_voltages <= twice
    count = _count(twice, first_index + 4 * twice if sound else 0, start - 1, len(data))
    pairs = np.frombuffer(data, "<i4", twice, first_index).reshape(count, 2).tolist()

    def name(index: int) -> str:
        if 0 <= index <= nodes:
            return _name(data, first_node + 6 * (index - 1)) if index else ""
        if nodes < index <= nodes + others:
            return _name(data, 47 + 6 * (index - nodes - 1))
        return f"#{index}"

    variables = []
    for k, (first, second) in enumerate(pairs):
        kind = BRANCH_VOLTAGE if second else NODE_VOLTAGE
        if 2 * k >= twice_voltages:
            kind = BRANCH_CURRENT if 0 <= min(first, second) <= max(first, second) <= nodes else "0"
        variables.append(_Variable(kind, name(first), name(second)))
    return _Header(variables, start - 1, end - 1, np.inf if end - 1 > len(data) else 0.0)


def _channel(variable: _Variable) -> tuple[str, str]:
    kind, first, second = variable
    if kind == NODE_VOLTAGE:
        return f"v:{first}", "V"
    if kind in (BRANCH_VOLTAGE, BRANCH_CURRENT) and not _NOT_A_BRANCH.fullmatch(first):
        name = branch_name((first, second))
        return (f"v:{name}", "V") if kind == BRANCH_VOLTAGE else (f"i:{name}", "A")
    return f"{first}:{second}", ""
