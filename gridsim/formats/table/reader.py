"""Reading a text table into one record for each terminal."""

import re
from pathlib import Path

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import FileError
from gridsim.formats.clock import SIMULATION_START, later, time_axis
from gridsim.formats.limits import read_file
from gridsim.formats.request import Request, listed, unique_names
from gridsim.formats.table.headings import SECONDS, name_and_unit, time_unit
from gridsim.formats.table.layout import Table, parse_table
from gridsim.formats.table.terminals import default_names, find_terminals
from gridsim.formats.units import to_si, unit_by_name
from gridsim.record import Record
from gridsim.text import decode_text

_COUNTERS = ("", "#", "n", "no", "no.", "nr", "index", "sample", "row", "id")
_UNIX_EPOCH = np.datetime64(0, "ns")


def read_table(path: Path, request: Request) -> list[Record]:
    warnings: list[str] = []
    table = parse_table(decode_text(read_file(path), request.encoding, warnings), warnings)
    time_column, seconds = _time_column(table, warnings)
    stamps = table.columns[time_column]
    time_s, rate_hz = time_axis(stamps * seconds, _printed_resolution(stamps) * seconds, warnings)
    columns = _channel_columns(table, time_column, warnings)
    names, units = _names_and_units(table, columns, warnings)
    values = table.columns[columns]
    if gaps := [
        name for name, row in zip(names, values, strict=True) if not np.isfinite(row).all()
    ]:
        values[np.isinf(values)] = np.nan
        warnings.append(f"Samples are missing, and read as NaN, in {listed(gaps)}.")
    terminals = find_terminals(names) or {"": {name: n for n, name in enumerate(names)}}
    placed = {n for channels in terminals.values() for n in channels.values()}
    if others := {name: n for n, name in enumerate(names) if n not in placed}:
        warnings.append(f"Columns of no terminal were put with the first: {listed(others)}.")
        first = next(iter(terminals.values()))
        first |= {f"{name}'" if name in first else name: n for name, n in others.items()}
    start_time = _start_time(float(stamps[0] * seconds), len(terminals))
    records = []
    for terminal, channels in terminals.items():
        digital = {
            name: n
            for name, n in channels.items()
            if not units[n] and _is_status(name, table.first_row, columns[n], values[n])
        }
        analog = {name: n for name, n in channels.items() if name not in digital}
        scales = [to_si(units[n] or unit_by_name(name)) for name, n in analog.items()]
        factors = tuple(factor for _, factor in scales)
        records.append(
            Record(
                time_s.copy(),
                values[list(analog.values())] * np.array(factors).reshape(-1, 1),
                tuple(analog),
                tuple(unit for unit, _ in scales),
                rate_hz,
                digital=values[list(digital.values())] != 0,
                digital_channels=tuple(digital),
                name=terminal,
                start_time=start_time,
                warnings=list(warnings),
                to_primary=factors,
            )
        )
    return records


def _counts_rows(values: Floats) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _time_column(table: Table, warnings: list[str]) -> tuple[int, float]:
    """Its index, and the seconds in its unit."""
    if len(table.columns) < 2:
        raise FileError("a table needs a column of times and at least one channel.")
    timed = [n for n, heading in enumerate(table.headings) if time_unit(heading) is not None]
    if timed:
        column = timed[0]
        unit = time_unit(table.headings[column]) or table.units[column].lower()
    else:
        column = 0
        unit = table.units[0].lower() or name_and_unit((table.headings or [""])[0])[1].lower()
        if table.headings and not unit:
            warnings.append(f"The first column, {table.headings[0]!r}, was taken as seconds.")
    if unit not in SECONDS:
        raise FileError(f"the unit of time, {unit!r}, is not s, ms, us or ns.")
    if not unit and _counts_rows(table.columns[column]):
        raise FileError(
            f"column {column + 1} counts rows, and may not be the time. Head the column of times "
            "with its unit, as time_s or time_ms."
        )
    return column, SECONDS[unit]


def _printed_resolution(stamps: Floats) -> Floats:
    """The last printed digit of each time, whether decimals or significant digits were fixed."""
    decade = 10.0 ** np.floor(np.log10(np.maximum(np.abs(stamps), 1e-30)))
    resolution = 4 * np.spacing(np.abs(stamps))
    for scale in (np.ones_like(stamps), decade):
        for digits in range(11):
            unit = scale * 10.0**-digits
            if all(
                np.abs((ratio := stamps[part] / unit[part]) - np.rint(ratio)).max() < 1e-4
                for part in (slice(-100, None), slice(None))
            ):
                resolution = np.maximum(resolution, unit)
                break
    return resolution


def _channel_columns(table: Table, time_column: int, warnings: list[str]) -> list[int]:
    counters = [
        n
        for n in range(time_column)
        if table.headings[n].lower() in _COUNTERS and _counts_rows(table.columns[n])
    ]
    if counters:
        warnings.append("Dropped a column that only numbers the rows.")
    columns = [n for n in range(len(table.columns)) if n != time_column and n not in counters]
    if not columns:
        raise FileError("it has times but no channel.")
    return columns


def _names_and_units(
    table: Table, columns: list[int], warnings: list[str]
) -> tuple[list[str], list[str]]:
    if not table.headings:
        names = default_names(len(columns)) or [f"column_{n + 1}" for n in columns]
        warnings.append(f"With no heading, the columns were taken as seconds, {listed(names, 18)}.")
        return names, [table.units[n] for n in columns]
    phases = any(heading.upper().endswith("(B)") for heading in table.headings)
    parsed = [name_and_unit(table.headings[n], phases) for n in columns]
    units = [unit or table.units[n] for (_, unit), n in zip(parsed, columns, strict=True)]
    return unique_names((name for name, _ in parsed), warnings), units


def _is_status(name: str, first_row: list[str], column: int, values: Floats) -> bool:
    """Only 0 and 1, and not named like a voltage or current that happens to be dead."""
    # A program that writes 0.0 elsewhere means something by a bare 0, whatever the name.
    keeps_points = any(cell.endswith(".0") for cell in first_row)
    electrical = re.fullmatch(r"3?[vui](\w{0,2}|[:_ ].*)|column_\d+", name.lower())
    if unit_by_name(name) or not ((values == 0) | (values == 1)).all():
        return False
    if first_row[column].lower() in ("0", "1", "true", "false"):
        return not electrical or keeps_points
    return not electrical and values.min() < values.max()  # pandas writes a signal as 0.0 and 1.0


def _start_time(first_s: float, terminals: int) -> np.datetime64 | None:
    if first_s > 1e9:
        return later(_UNIX_EPOCH, first_s)
    return later(SIMULATION_START, first_s) if first_s or terminals > 1 else None
