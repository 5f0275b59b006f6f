"""A corpus file, opened once in each process that reads it."""

import os
import threading
import weakref
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gridsim.errors import FileError, suggest
from gridsim.formats.hdf5_chunks import MISSING_INT16
from gridsim.formats.hdf5_heaps import CheckedFile
from gridsim.formats.hdf5_writer import FORMAT_VERSION
from gridsim.formats.limits import check_record_size
from gridsim.scenario.variation import MAX_CASES

_DAMAGE = (OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, OverflowError)
_TEXT_BLOCK = 2**16
_opening = threading.Lock()


class CorpusFile:
    """It pickles as its path, and a forked or spawned process opens a handle of its own."""

    def __init__(self, path: Path) -> None:
        self.path, self._pid = path.absolute(), 0
        self._datasets: dict[str, Any] = {}
        self._columns: dict[str, np.ndarray] = {}
        try:
            self._inode = self.path.stat().st_ino
            self._describe()
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or error
            if "file signature not found" in str(cause):
                cause = "it is not an HDF5 file. Give the .h5 file that `gridsim run` wrote"
            raise FileError(f"{path}: cannot be read as a corpus: {cause}.") from None
        except FileError as error:
            raise FileError(f"{path}: {error}") from None

    def _describe(self) -> None:
        file = self._file()
        if file.attrs.get("format") != "gridsim":
            raise FileError("this HDF5 file was not written by gridsim.")
        if file.attrs["format_version"] > FORMAT_VERSION:
            raise FileError("a later gridsim wrote it. Upgrade gridsim.")
        self.scenario_toml = str(file.attrs["scenario"])
        self.deck = str(file.attrs.get("deck", ""))
        """An ATP deck's text. A file with neither this nor a scenario holds converted records."""
        self.deck_options = str(file.attrs.get("deck_options", ""))
        self.version = str(file.attrs["gridsim_version"])
        paths = _own_datasets(file)
        self.cases = len(file["cases/status"])
        if self.cases > MAX_CASES:
            raise FileError(f"it claims {self.cases:,} cases.")
        self.column_paths = {
            path.partition("/")[2].replace("/", "."): path
            for path in paths
            if path.startswith(("cases/", "results/")) and file[path].shape == (self.cases,)
        }
        order = [*file["records"].attrs.get("order", ()), *file["records"]]
        self.records = {
            name: dict(file[path].attrs) | {"samples": file[path].shape[2]}
            for name in order
            if (path := f"records/{name}/analog") in paths
        }
        """By name, the attributes of its waveforms."""
        for record in self.records.values():
            check_record_size(record["samples"], len(record["channels"]), 0)

    def require_scenario(self, lacking: str) -> None:
        if not self.scenario_toml.strip():
            held = "the shots of an ATP deck" if self.deck else "converted records"
            raise FileError(f"{self.path}: it holds {held}, and no {lacking}.")

    def _file(self) -> h5py.File:
        with _opening:
            if self._pid != os.getpid():
                stream = CheckedFile(self.path)
                if os.fstat(stream.fileno()).st_ino != self._inode:
                    stream.close()
                    raise FileError(f"{self.path}: it was replaced since it was opened.")
                self._handle = h5py.File(stream, "r", rdcc_nbytes=0)
                self._close = weakref.finalize(self, _close, self._handle, stream)
                self._pid, self._datasets = os.getpid(), {}
        return self._handle

    def dataset(self, path: str) -> Any:
        if self._pid != os.getpid() or path not in self._datasets:
            dataset = self._file()[path]
            self._datasets[path] = dataset
        return self._datasets[path]

    def read(self, path: str, place: Any) -> Any:
        try:
            return self.dataset(path)[place]
        except _DAMAGE as error:
            raise FileError(f"{self.path}: /{path} is damaged: {error}.") from None

    def column(self, name: str) -> np.ndarray:
        """For every case. Equal texts share one object, so that millions of cases fit in memory."""
        if name not in self._columns:
            if name not in self.column_paths:
                raise FileError(
                    f"{self.path}: it has no label {name}. {suggest(name, self.column_paths)}"
                )
            path = self.column_paths[name]
            if self.dataset(path).dtype.kind in "OS":
                values = np.empty(self.cases, object)
                for first in range(0, self.cases, _TEXT_BLOCK):
                    block = self.read(path, rows := slice(first, first + _TEXT_BLOCK)).tolist()
                    texts = {each: each.decode(errors="replace") for each in set(block)}
                    values[rows] = [texts[each] for each in block]
            else:
                values = self.read(path, slice(None))
            self._columns[name] = values
        return self._columns[name]

    def waveforms(self, name: str, case: int, samples: slice = slice(None)) -> np.ndarray:
        """float32 [channel, sample] in volts and amperes, however they are stored."""
        values: np.ndarray = self.read(f"records/{name}/analog", case)[:, samples]
        if values.dtype.kind == "f":
            return np.ascontiguousarray(values, np.float32)
        scaled = values * self.read(f"records/{name}/scale", case)[:, None]
        return np.where(values == MISSING_INT16, np.float32("nan"), scaled)

    def close(self) -> None:
        if self._pid:
            self._close()
            self._pid = 0

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if key not in ("_handle", "_close")}
        return kept | {"_pid": 0, "_datasets": {}, "_columns": {}}


def _close(file: h5py.File, stream: CheckedFile) -> None:
    file.close()
    stream.close()


def _own_datasets(file: h5py.File) -> list[str]:
    """A link or a virtual dataset could reach any file that the user can read."""
    links: dict[str, Any] = {}
    file.visititems_links(lambda path, link: links.update({path: link}))
    if linked := [path for path, link in links.items() if not isinstance(link, h5py.HardLink)]:
        raise FileError(f"/{linked[0]} is a link, and links are not followed.")
    paths = [path for path in links if isinstance(file[path], h5py.Dataset)]
    if outside := [path for path in paths if file[path].is_virtual or file[path].external]:
        raise FileError(f"/{outside[0]} keeps its data in other files, which are not followed.")
    return paths
