"""Writes cases into gridsim's HDF5 layout, in any order, without keeping them in memory."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridsim.formats.hdf5_chunks import CHUNK_SAMPLES, GZIP_LEVEL, PackedRecord, Storage, pack
from gridsim.formats.journal import JournaledFile, interrupts_deferred, journal_of
from gridsim.formats.output import replacing
from gridsim.record import Event, Record
from gridsim.simulation.result import Value
from gridsim.version import __version__

FORMAT_VERSION = 1
UNFINISHED = "unfinished"
"""Present until every case is stored: the events that wait for those of earlier cases."""

_TEXT = h5py.string_dtype()
_STATUS = h5py.string_dtype("utf-8", 7)
_METADATA_CACHE_BYTES = 2**19  # fixed, or it would grow with the number of cases
_FLOAT32 = Storage()


@dataclass
class StoredCase:
    """What the file keeps of one case."""

    index: int
    columns: dict[str, Value]
    """Varied keys and labels."""
    error: str = ""
    records: Mapping[str, Record | PackedRecord] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    results: dict[str, dict[str, Value]] = field(default_factory=dict)
    exports: dict[str, Record] = field(default_factory=dict)
    """Not for this file: they go to COMTRADE files, if those are asked for."""


class CaseWriter:
    """Datasets appear when the first case needs them. What no case has written reads as missing.

    The file on disk is always that of the last `commit`.
    """

    def __init__(
        self,
        path: Path,
        scenario_toml: str,
        cases: int,
        samples: Mapping[str, int],
        storage: Storage = _FLOAT32,
        resume: bool = False,
    ) -> None:
        self._cases, self._samples, self._storage = cases, samples, storage
        self._datasets: dict[str, h5py.Dataset] = {}
        self._waiting: list[StoredCase] = []
        self._scales: dict[str, dict[int, Any]] = {}
        self.broken = False
        """Whether a write failed, after which nothing more can be committed."""
        if not resume:
            _create(path, scenario_toml, cases, list(samples))
        with interrupts_deferred():
            self._disk = JournaledFile(path)
            self._file = h5py.File(self._disk, "r+", rdcc_nbytes=0)
            cache = self._file.id.get_mdc_config()
            cache.set_initial_size = True
            cache.initial_size = cache.min_size = cache.max_size = _METADATA_CACHE_BYTES
            self._file.id.set_mdc_config(cache)
            early = self._file[UNFINISHED]
            self._next_in_events = int(early.attrs["next_case"])
            lines = early[:].tobytes().splitlines()
        self._early_events = {json.loads(line)[0]: line for line in lines}

    def write(self, cases: Sequence[StoredCase]) -> None:
        with self._changing():
            for case in cases:
                for name, record in case.records.items():
                    self._write_record(name, record, case.index)
                case.records, case.exports = {}, {}
            # Small values are written many at a time: each call into HDF5 costs more than the data.
            self._waiting += cases
            if len(self._waiting) >= 2048:
                self._write_waiting()

    def commit(self, sync: bool = False) -> None:
        with self._changing():
            self._write_waiting()
            self._write_early_events()
            self._file.flush()
            self._disk.commit(sync)

    def close(self, sync: bool = False) -> None:
        try:
            if not self.broken:
                self.commit(sync)
        finally:
            with interrupts_deferred(), self._disk:
                self._file.close()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with interrupts_deferred():
            self.broken = True
            yield
            if self._disk.error:
                raise self._disk.error
            self.broken = False

    def _dataset(self, path: str, shape: tuple[int, ...], dtype: Any, **options: Any) -> Any:
        if path not in self._datasets:
            if path in self._file:
                self._datasets[path] = self._file[path]
            else:
                self._datasets[path] = self._file.create_dataset(path, shape, dtype, **options)
        return self._datasets[path]

    def _write_record(self, name: str, record: Record | PackedRecord, index: int) -> None:
        if isinstance(record, Record):
            record = pack(record, self._samples[name], self._storage)
        if f"records/{name}/analog" not in self._datasets:
            self._open_record(name, record)
        for kind, chunks in (("analog", record.analog), ("digital", record.digital)):
            dataset = self._datasets[f"records/{name}/{kind}"]
            for number, chunk in enumerate(chunks):
                dataset.id.write_direct_chunk((index, 0, number * CHUNK_SAMPLES), chunk)
        if record.scale is not None:
            self._scales.setdefault(f"records/{name}/scale", {})[index] = record.scale

    def _open_record(self, name: str, record: PackedRecord) -> None:
        samples, storage = self._samples[name], self._storage
        for kind, channels, dtype, missing in (
            ("analog", record.channels, storage.dtype, storage.missing),
            ("digital", record.digital_channels, "u1", 0),
        ):
            options: dict[str, Any] = {"fillvalue": missing}
            if channels:
                options["chunks"] = (1, len(channels), min(samples, CHUNK_SAMPLES))
            if channels and storage.gzip:
                options |= {"shuffle": True, "compression": "gzip", "compression_opts": GZIP_LEVEL}
            shape = (self._cases, len(channels), samples)
            dataset = self._dataset(f"records/{name}/{kind}", shape, dtype, **options)
            dataset.attrs["channels"] = np.array(channels, dtype=_TEXT)
        self._datasets[f"records/{name}/analog"].attrs.update(
            units=np.array(record.units, dtype=_TEXT), **record.attributes
        )

    def _write_waiting(self) -> None:
        cases, self._waiting = sorted(self._waiting, key=lambda case: case.index), []
        columns, self._scales = self._scales, {}
        for case in cases:
            status = {"error": case.error, "status": "failed" if case.error else "ok"}
            tables = [(f"results/{device}/", own) for device, own in case.results.items()]
            for group, values in (("cases/", case.columns | status), *tables):
                for key, value in values.items():
                    columns.setdefault(group + key, {})[case.index] = value
        for path, column in columns.items():
            self._write_column(path, column)
        self._write_events(cases)

    def _write_column(self, path: str, column: dict[int, Any]) -> None:
        first = next(iter(column.values()))
        if isinstance(first, str):
            dataset = self._dataset(path, (self._cases,), _TEXT)
        else:
            shape, kind = (self._cases, *np.shape(first)), "f4" if np.ndim(first) else "f8"
            dataset = self._dataset(path, shape, kind, fillvalue=np.nan)
        dtype = dataset.dtype
        if dtype.kind == "f":
            low = min(column)
            block = np.empty((max(column) + 1 - low, *np.shape(first)), dtype)
            places, memory = dataset.id.get_space(), h5py.h5s.create_simple(block.shape)
            places.select_hyperslab((low, 0)[: block.ndim], block.shape)
            if len(block) > len(column):
                dataset.id.read(memory, places, block)
            values = [np.nan if isinstance(each, str) else each for each in column.values()]
            block[np.fromiter(column, np.int64) - low] = values
            dataset.id.write(memory, places, block)
        elif texts := {index: _encoded(text) for index, text in column.items() if text != ""}:
            places = dataset.id.get_space()
            places.select_elements(np.fromiter(texts, np.uint64)[:, None])
            memory = h5py.h5s.create_simple((len(texts),))
            dataset.id.write(memory, places, np.array(list(texts.values()), dtype))

    def _write_events(self, cases: list[StoredCase]) -> None:
        """In order of case, whatever order the cases were finished in."""
        for case in cases:
            self._early_events[case.index] = json.dumps([case.index, case.events]).encode()
        rows: list[tuple[Any, ...]] = []
        while (line := self._early_events.pop(self._next_in_events, None)) is not None:
            rows += [(self._next_in_events, *event) for event in json.loads(line)[1]]
            self._next_in_events += 1
        for name, values in zip(("case", *Event._fields), zip(*rows, strict=True), strict=False):
            dataset = self._file[f"events/{name}"]
            dataset.resize((len(dataset) + len(rows),))
            texts = dataset.dtype.kind == "O"
            dataset[-len(rows) :] = np.array(
                list(map(_encoded, values)) if texts else values, dataset.dtype
            )

    def _write_early_events(self) -> None:
        if self._next_in_events == self._cases:
            self._file.pop(UNFINISHED, None)
            return
        early = self._file[UNFINISHED]
        lines = np.frombuffer(b"\n".join(self._early_events.values()), np.uint8)
        early.resize(lines.shape)
        early[:] = lines
        early.attrs.modify("next_case", self._next_in_events)


def _encoded(text: Any) -> bytes:
    return str(text).replace("\0", " ").encode(errors="replace")


def _create(path: Path, scenario_toml: str, cases: int, records: list[str]) -> None:
    journal_of(path).unlink(missing_ok=True)
    with replacing(path) as temporary:
        temporary.write_bytes(b"")
        with interrupts_deferred(), JournaledFile(temporary) as disk:
            with h5py.File(disk, "w") as file:
                _lay_out(file, scenario_toml, cases, records)
            disk.commit()


def _lay_out(file: h5py.File, scenario_toml: str, cases: int, records: list[str]) -> None:
    file.attrs.update(
        format="gridsim",
        format_version=FORMAT_VERSION,
        gridsim_version=__version__,
        scenario=scenario_toml,
    )
    # Stored first, so that a commit changes it last.
    status = file.create_dataset("cases/status", (cases,), _STATUS, fillvalue=b"pending")
    status[0] = b"pending"
    file.create_group("records").attrs["order"] = np.array(records, dtype=_TEXT)
    file.create_group("results")
    for column, kind in (("case", "i8"), ("time_s", "f8"), ("device", _TEXT), ("event", _TEXT)):
        file.create_dataset(f"events/{column}", (0,), kind, maxshape=(None,), chunks=(1024,))
    early = file.create_dataset(UNFINISHED, (0,), "u1", maxshape=(None,), chunks=(2**14,))
    early.attrs["next_case"] = 0
