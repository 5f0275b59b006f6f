"""Writing a record as a PL4 file of the layout that starts with the byte 0x84."""

import re
import struct
import time
import unicodedata
from pathlib import Path

import numpy as np

from gridsim.atp.netlist import EARTH_NAME
from gridsim.errors import FileError
from gridsim.formats.clock import simulated_start_s
from gridsim.formats.losses import note_dropped
from gridsim.formats.output import replacing
from gridsim.formats.pl4_reader import (
    BRANCH_CURRENT,
    BRANCH_VOLTAGE,
    MARK,
    NODE_VOLTAGE,
    SCAN_MARK,
)
from gridsim.formats.request import listed
from gridsim.record import Record

_WORDS = 15
_MONTHS = "JanFebMarAprMayJunJulAugSepOctNovDec"  # in English whatever the locale
_DROPPED = (
    *("start time", "trigger time", "nominal frequency", "phases", "circuits", "ratios", "skews"),
    *("station and device", "time zone"),
)


def write_pl4(records: list[Record], path: Path) -> list[str]:
    if len(records) > 1:
        names = listed(record.name for record in records)
        raise FileError(f"a PL4 file holds one record. Choose one of {names} by name.")
    return write_table_as_pl4(records[0], path, is_scan=False)


def write_table_as_pl4(record: Record, path: Path, is_scan: bool) -> list[str]:
    """The axis of a scan is frequency."""
    units = [*record.units, *[""] * len(record.digital_channels)]
    variables: dict[tuple[str, str, str], int] = {}
    renamed = []
    for k, (channel, unit) in enumerate(zip(record, units, strict=True)):
        if (variable := _as_named(channel)) is None or variable in variables:
            variable = _shortened(channel, unit, variables)
            renamed.append(f"{channel} as {variable[1] if unit in ('V', 'A') else variable[2]}")
        variables[variable] = k
    # Viewers tell voltages from currents by their count, so they come first.
    order = sorted(variables, key=lambda variable: variable[0] == BRANCH_CURRENT)
    start_s = record.time_s[0] if is_scan else simulated_start_s(record) or 0.0
    axis = record.time_s - record.time_s[0] + start_s
    values = np.vstack([record.analog, record.digital])[[variables[each] for each in order]]
    table = np.vstack([axis, values]).T.astype("<f4")
    start = 20 + 4 * _WORDS + 16 * len(order)
    if np.isinf(table).any() or start + table.nbytes >= 2**31 - 1:
        raise FileError("a PL4 file holds up to 2 GB, of values up to 3e38. Write an HDF5 file.")
    voltages = sum(kind != BRANCH_CURRENT for kind, _, _ in order)
    now = time.localtime()
    month = _MONTHS[3 * now.tm_mon - 3 : 3 * now.tm_mon]
    header = MARK + time.strftime(f"%d-{month}-%y  %H:%M:%S", now).encode()
    header += struct.pack(
        "<4i2f9i",
        *(_WORDS, 0, 1, 0, axis[-1], axis[1] - axis[0] if len(axis) > 1 else 0.0),
        *(2 * voltages, 2 * len(order), start + 1, start + table.nbytes + 1),
        *(SCAN_MARK if is_scan else 1, 0, 1, 0, 0),
    )
    header += "".join(f"   {kind}{first:6}{second:6}" for kind, first, second in order).encode()
    with replacing(path) as temporary:
        temporary.write_bytes(header + table.tobytes())
    notes = note_dropped([record], _DROPPED, "PL4")
    if renamed:
        notes.append(f"PL4 names have six letters: {listed(renamed, 12)}.")
    if others := sorted(set(record.units) - {"V", "A", ""}):
        notes.append(f"PL4 has no place for the units {listed(others)}.")
    if not np.array_equal(table[:, 1:].T, values, equal_nan=True):
        notes.append("Values were rounded to 7 significant digits.")
    return notes


def _as_named(channel: str) -> tuple[str, str, str] | None:
    """The type and nodes of a channel that has one of ATP's names."""
    prefix, _, name = channel.partition(":")
    if not (name and channel.isascii() and channel.isprintable()):
        return None
    if prefix in ("TACS", "MODELS") and len(name) <= 6:
        return BRANCH_CURRENT, prefix, name
    if prefix == "v" and len(name) <= 6:
        return NODE_VOLTAGE, name, ""
    # Node names may hold hyphens too; the likeliest cut is the one nearest the middle.
    cuts = [k for k in range(1, 7) if name[k : k + 1] == "-" and 0 < len(name) - k - 1 <= 6]
    if prefix not in ("v", "i") or not cuts:
        return None
    cut = min(cuts, key=lambda k: (abs(name[:k].count("-") - name[k + 1 :].count("-")), -k))
    first, second = ("" if each == EARTH_NAME else each for each in (name[:cut], name[cut + 1 :]))
    return BRANCH_VOLTAGE if prefix == "v" else BRANCH_CURRENT, first, second


def _shortened(
    channel: str, unit: str, taken: dict[tuple[str, str, str], int]
) -> tuple[str, str, str]:
    """Both ends of a name are kept, since either may tell its phase."""
    plain = unicodedata.normalize("NFKD", re.sub(r"^[vi]:", "", channel))
    letters = re.sub(r"[^A-Z0-9]", "", plain.upper())
    name = letters if len(letters) <= 6 else letters[:3] + letters[-3:]
    for each in (name or "X", f"X{len(taken):05}", f"Y{len(taken):05}"):
        variable = {"V": (NODE_VOLTAGE, each, ""), "A": (BRANCH_CURRENT, each, "")}.get(
            unit, (BRANCH_CURRENT, "TACS", each)
        )
        if variable not in taken:
            return variable
    raise FileError(f"channel {channel} has no six-letter name left. Rename it.")
