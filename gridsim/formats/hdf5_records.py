"""Writing records into gridsim's HDF5 layout, as a campaign of one case with no scenario."""

import math
import re
from pathlib import Path

import h5py
import numpy as np

from gridsim.errors import FileError
from gridsim.formats.clock import clock_at, even_rate_hz, simulated_start_s
from gridsim.formats.hdf5_writer import FORMAT_VERSION
from gridsim.formats.output import replacing
from gridsim.formats.request import unique_names
from gridsim.record import Record
from gridsim.version import __version__

_TEXT = h5py.string_dtype()


def write_hdf5(records: list[Record], path: Path) -> list[str]:
    notes: list[str] = []
    names = unique_names((re.sub(r"[/\0]|^\.$", "_", x.name) or "record" for x in records), notes)
    if any(record.name not in ("", name) for record, name in zip(records, names, strict=True)):
        notes.append(f"The records are named {', '.join(names)}.")
    if any(record.analog.dtype.itemsize > 4 and _is_rounded(record) for record in records):
        notes.append("Values were rounded to 7 significant digits.")
    # The later layout lifts the 64 kB limit on attributes, which long lists of channels pass.
    with replacing(path) as temporary, h5py.File(temporary, "w", libver=("v108", "v108")) as file:
        file.attrs.update(
            format="gridsim",
            format_version=FORMAT_VERSION,
            gridsim_version=__version__,
            scenario="",
        )
        file.create_dataset("cases/status", data=["ok"], dtype=_TEXT)
        file.create_group("results")
        for column, kind in (("case", "i8"), ("time_s", "f8"), ("device", _TEXT), ("event", _TEXT)):
            file.create_dataset(f"events/{column}", (0,), kind)
        group = file.create_group("records", track_order=True)
        for name, record in zip(names, records, strict=True):
            _write_record(group.create_group(name), record)
    return notes


def _is_rounded(record: Record) -> bool:
    return not all(np.array_equal(x.astype(np.float32), x, equal_nan=True) for x in record.analog)


def _texts(texts: tuple[str, ...] | list[str]) -> np.ndarray:
    return np.array([text.replace("\0", " ") for text in texts], dtype=_TEXT)


def _write_record(group: h5py.Group, record: Record) -> None:
    values = record.analog.astype(np.float32)
    if (np.isinf(values) & np.isfinite(record.analog)).any():
        raise FileError("its values pass 3e38, the most that this layout holds. Write a .csv.")
    analog = group.create_dataset("analog", data=values[np.newaxis])
    digital = group.create_dataset("digital", data=(record.digital != 0)[np.newaxis], dtype="u1")
    digital.attrs["channels"] = _texts(record.digital_channels)
    first_s, rate_hz = float(record.time_s[0]), even_rate_hz(record)
    if rate_hz is None:
        group.create_dataset("time_s", data=(record.time_s - first_s)[np.newaxis])
    start_s = simulated_start_s(record)
    trigger_s = record.trigger_s
    attributes = {
        "channels": _texts(record.channels),
        "units": _texts(record.units),
        "sample_rate_hz": rate_hz or math.nan,
        "start_s": start_s or 0.0,
        "samples": record.samples,
        "frequency_hz": record.frequency_hz,
        "start_time": str(clock_at(record, first_s)) if start_s is None else None,
        "trigger_s": None if trigger_s is None else trigger_s - first_s + (start_s or 0.0),
        "utc_offset_s": record.utc_offset_s,
        "device": record.device.replace("\0", " "),
        "phases": _texts(record.phases),
        "circuits": _texts(record.circuits),
        "warnings": _texts(record.warnings),
        "ratios": np.array(record.ratios, float),
        "skews_s": np.array(record.skews_s, float),
    }
    analog.attrs.update({key: value for key, value in attributes.items() if value is not None})
