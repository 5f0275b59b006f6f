"""Writing records as a text table, with every digit that tells one value from another."""

import csv
import re
from pathlib import Path

import numpy as np

from gridsim.errors import FileError
from gridsim.formats.clock import clock_at, simulated_start_s
from gridsim.formats.losses import note_dropped
from gridsim.formats.output import replacing
from gridsim.formats.request import listed
from gridsim.formats.table.headings import heading_for
from gridsim.formats.table.terminals import find_terminals
from gridsim.record import Record

_BLOCK_VALUES = 2**16
_NO_PLACE_FOR = (
    *("units", "start time", "trigger time", "time zone", "nominal frequency"),
    *("phases", "circuits", "ratios", "skews", "station and device"),
)


def write_table(records: list[Record], path: Path) -> list[str]:
    """Commas in a .csv and tabs otherwise. Several records go side by side, as S.va .. R.ic."""
    first, several = records[0], len(records) > 1
    names = [f"{record.name}.{name}" if several else name for record in records for name in record]
    if several:
        _check_side_by_side(records, names)
    notes = note_dropped(records, _NO_PLACE_FOR, "A table")
    plain = [re.sub(r"[\x00-\x1f]", " ", name).strip() for name in names]
    if changed := [repr(name) for name, new in zip(names, plain, strict=True) if name != new]:
        notes.append(f"Control codes or outer spaces were replaced in {listed(changed)}.")
    units = [u for record in records for u in (*record.units, *[""] * len(record.digital_channels))]
    headings = ["time_s", *map(heading_for, plain, units)]
    time_s = first.time_s
    if first.start_time is not None:
        time_s = time_s - time_s[0] + (simulated_start_s(first) or 0.0)
    columns = [time_s]
    for record in records:
        columns += [*record.analog, *(record.digital != 0).view(np.uint8)]
    delimiter = "," if path.suffix.lower() == ".csv" else "\t"
    # Excel takes a file for UTF-8 only if it is marked; other programs prefer no mark.
    encoding = "utf-8" if "".join(headings).isascii() else "utf-8-sig"
    with (
        replacing(path) as temporary,
        temporary.open("w", encoding=encoding, errors="replace", newline="") as file,
    ):
        # Where a spreadsheet splits at semicolons, a formula could hide behind one.
        quote_all = re.search(r"[;,]", "".join(headings))
        file.write(f"time_s{delimiter}")
        csv.writer(
            file,
            delimiter=delimiter,
            quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL,
            lineterminator="\n",
        ).writerow(headings[1:])
        step = max(1, _BLOCK_VALUES // len(columns))
        for start in range(0, first.samples, step):
            cells = (map(repr, column[start : start + step].tolist()) for column in columns)
            file.writelines(f"{delimiter.join(row)}\n" for row in zip(*cells, strict=True))
    return notes


def _check_side_by_side(records: list[Record], names: list[str]) -> None:
    starts = {clock_at(record, float(record.time_s[0])) for record in records}
    axes = [record.time_s - record.time_s[0] for record in records]
    if len(starts) > 1 or not all(np.array_equal(axis, axes[0]) for axis in axes):
        problem = "are not sampled at the same instants"
    elif len(find_terminals(names)) != len(records):
        problem = "do not all have a channel va or ia"
    else:
        return
    raise FileError(
        f"the records {listed(record.name for record in records)} {problem}, so they cannot share "
        "a table. Choose one with --recorder."
    )
