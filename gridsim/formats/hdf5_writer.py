"""Writes cases into gridsim's HDF5 layout, in any order, without keeping them in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridsim.record import Event, Record
from gridsim.simulation.result import Value
from gridsim.version import __version__

FORMAT_VERSION = 1
_TEXT = h5py.string_dtype()
_STATUS = h5py.string_dtype("utf-8", 7)


@dataclass
class StoredCase:
    """What the file keeps of one case."""

    index: int
    columns: dict[str, Value]
    """Varied keys and labels."""
    error: str = ""
    records: dict[str, Record] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    results: dict[str, dict[str, Value]] = field(default_factory=dict)
    captures: dict[str, list[Record]] = field(default_factory=dict)
    """Not for this file: they go to COMTRADE files, if those are asked for."""


class CaseWriter:
    """Datasets appear when the first case needs them. What no case has written reads as missing."""

    def __init__(
        self, path: Path, scenario_toml: str, cases: int, samples: Mapping[str, int]
    ) -> None:
        self._file = file = h5py.File(path, "w")
        self._cases, self._samples = cases, samples
        self._datasets: dict[str, h5py.Dataset] = {}
        self._waiting: list[StoredCase] = []
        self._early_events: dict[int, list[Event]] = {}
        self._next_in_events = 0
        file.attrs.update(
            format="gridsim",
            format_version=FORMAT_VERSION,
            gridsim_version=__version__,
            scenario=scenario_toml,
        )
        for group in ("cases", "records", "results"):
            file.create_group(group)
        file.create_dataset("cases/status", (cases,), _STATUS, fillvalue=b"pending")
        for column, kind in (("case", "i8"), ("time_s", "f8"), ("device", _TEXT), ("event", _TEXT)):
            file.create_dataset(f"events/{column}", (0,), kind, maxshape=(None,), chunks=(1024,))

    def write(self, cases: Sequence[StoredCase]) -> None:
        for case in cases:
            for name, record in case.records.items():
                self._write_record(name, record, case.index)
            case.records, case.captures = {}, {}
        # Small values are written many at a time: each call into HDF5 costs more than the data.
        self._waiting += cases
        if len(self._waiting) >= 1024:
            self._write_waiting()

    def close(self) -> None:
        try:
            self._write_waiting()
        finally:
            self._file.close()

    def _write_record(self, name: str, record: Record, index: int) -> None:
        if f"records/{name}/analog" not in self._datasets:
            self._create_record(name, record)
        for kind, values in (("analog", record.analog), ("digital", record.digital)):
            if values.size:
                _write_row(self._datasets[f"records/{name}/{kind}"], index, values)

    def _create_record(self, name: str, record: Record) -> None:
        samples = self._samples[name]
        for kind, channels, dtype, missing in (
            ("analog", record.channels, np.float32, np.nan),
            ("digital", record.digital_channels, np.uint8, 0),
        ):
            path, shape = f"records/{name}/{kind}", (self._cases, len(channels), samples)
            chunks = (1, len(channels), min(samples, 2**20)) if channels else None
            self._datasets[path] = dataset = self._file.create_dataset(
                path, shape, dtype, chunks=chunks, fillvalue=missing, rdcc_nbytes=1
            )
            dataset.attrs["channels"] = np.array(channels, dtype=_TEXT)
        self._datasets[f"records/{name}/analog"].attrs.update(
            units=np.array(record.units, dtype=_TEXT),
            sample_rate_hz=record.sample_rate_hz,
            frequency_hz=record.frequency_hz,
            start_s=float(record.time_s[0]),
        )

    def _write_waiting(self) -> None:
        cases, self._waiting = sorted(self._waiting, key=lambda case: case.index), []
        columns: dict[str, dict[int, Value]] = {}
        for case in cases:
            values = {f"cases/{key}": value for key, value in case.columns.items()}
            for device, results in case.results.items():
                values |= {f"results/{device}/{key}": value for key, value in results.items()}
            values["cases/error"] = case.error
            values["cases/status"] = "failed" if case.error else "ok"
            for path, value in values.items():
                columns.setdefault(path, {})[case.index] = value
            self._early_events[case.index] = case.events
        for path, column in columns.items():
            self._write_column(path, column)
        self._write_events()

    def _write_column(self, path: str, column: dict[int, Value]) -> None:
        values = list(column.values())
        if path not in self._file:
            if isinstance(values[0], str):
                self._file.create_dataset(path, (self._cases,), _TEXT)
            else:
                self._file.create_dataset(path, (self._cases,), "f8", fillvalue=np.nan)
        dataset = self._file[path]
        dataset[np.fromiter(column, np.int64)] = np.array(values, dtype=dataset.dtype)

    def _write_events(self) -> None:
        """In order of case, whatever order the cases were finished in."""
        rows: list[tuple[Any, ...]] = []
        while (events := self._early_events.pop(self._next_in_events, None)) is not None:
            rows += [(self._next_in_events, *event) for event in events]
            self._next_in_events += 1
        for name, values in zip(("case", *Event._fields), zip(*rows, strict=True), strict=False):
            dataset = self._file[f"events/{name}"]
            dataset.resize((len(dataset) + len(rows),))
            dataset[-len(rows) :] = np.array(values, dtype=dataset.dtype)


def _write_row(dataset: h5py.Dataset, index: int, values: np.ndarray) -> None:
    if values.shape == dataset.chunks[1:]:
        dataset.id.write_direct_chunk((index, 0, 0), np.ascontiguousarray(values, dataset.dtype))
    else:
        dataset[index, :, : values.shape[1]] = values
