"""The file that a run writes: its lock, what an earlier run left there, and its final name."""

import itertools
import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import h5py
import numpy as np

from gridsim.errors import ResourceError, ScenarioError
from gridsim.formats.hdf5_heaps import CheckedFile
from gridsim.formats.hdf5_writer import UNFINISHED
from gridsim.formats.journal import JournaledFile, journal_of
from gridsim.formats.output import check_room
from gridsim.scenario.tables import dotted
from gridsim.version import __version__


class Earlier(NamedTuple):
    """What a run has stored so far."""

    scenario: str
    version: str
    finished: bool
    pending: np.ndarray
    failed: int
    first_failure: tuple[int, str] | None

    @property
    def stored(self) -> int:
        return len(self.pending) - int(np.count_nonzero(self.pending))


class Destination:
    """A run grows at `path`; if a file is already there, beside it as NAME.partial.h5."""

    def __init__(self, path: Path, scenario_toml: str, resume: bool) -> None:
        self.path = self.working = path
        self.earlier: Earlier | None = None
        beside = path.with_stem(f"{path.stem}.partial")
        for candidate in (beside, path):
            if not candidate.exists():
                continue
            found = _read_earlier(candidate)
            if resume:
                _check_same(candidate, found, scenario_toml)
                self.working, self.earlier = candidate, found
                return
            if not found or (found.finished and candidate == path):
                self.working = beside
                if candidate == beside:
                    raise ResourceError(f"{beside}: the run needs this name. Move that file.")
            elif found.stored:
                raise ResourceError(
                    f"{candidate}: it holds {found.stored:,} of the {len(found.pending):,} cases "
                    "of an unfinished run. Pass --resume to go on, or delete it to start again."
                )
            else:
                candidate.unlink()

    def finish(self, keep_earlier: bool) -> Path | None:
        """Gives the new name of the file that stood at `path`, if that is kept."""
        kept = None
        if self.working != self.path:
            if keep_earlier and self.path.exists():
                stems = (f"{self.path.stem}.previous{n or ''}" for n in itertools.count())
                unused = next(new for new in map(self.path.with_stem, stems) if not new.exists())
                kept = self.path.rename(unused)
            self.working.replace(self.path)
        return kept


@contextmanager
def claim(path: Path) -> Iterator[None]:
    """Holds a lock that the system drops if this process dies, and words any failure to write."""
    check_room(path, 0, "")
    lock_path = Path(f"{path.resolve()}.lock")
    lock = filelock.FileLock(lock_path, timeout=0)
    try:
        with lock:
            try:
                yield
            finally:
                with suppress(OSError):  # Windows refuses, and removes it on release
                    lock_path.unlink()
    except filelock.Timeout:
        raise ResourceError(
            f"{path}: another run is writing it. Wait for that one, or choose another output."
        ) from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise ResourceError(
            f"{path}: cannot be written: {cause}. Stored cases are kept: --resume goes on."
        ) from None


def _read_earlier(path: Path) -> Earlier | None:
    if journal_of(path).exists():
        JournaledFile(path).close()
    try:
        with CheckedFile(path) as stream, h5py.File(stream, "r") as file:
            status = file["cases/status"][:]
            failed = np.flatnonzero(status == b"failed")
            return Earlier(
                file.attrs["scenario"],
                file.attrs["gridsim_version"],
                UNFINISHED not in file,
                status == b"pending",
                len(failed),
                next(((int(k), file["cases/error"].asstr()[k]) for k in failed), None),
            )
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError):
        return None


def _check_same(path: Path, found: Earlier | None, scenario_toml: str) -> None:
    if found is None:
        raise ResourceError(f"{path}: this is no run of gridsim, so it cannot be resumed.")
    if found.version != __version__:
        raise ResourceError(
            f"{path}: gridsim {found.version} began it, and {__version__} may give other numbers. "
            "Resume with that version, or start again."
        )
    old, new = _keys(found.scenario), _keys(scenario_toml)
    changes = [
        f"{key} was {old.get(key, 'not set')} and is now {new.get(key, 'not set')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    # The order of sweeps, mixes and sources has a meaning.
    if changes or _tables(old) != _tables(new):
        raise ScenarioError(
            f"{path} cannot be resumed, since the scenario has changed: "
            f"{changes[0] if changes else 'its tables are in another order'}. "
            "Undo the change, or choose another output."
        )


def _keys(scenario_toml: str) -> dict[str, Any]:
    try:
        return dotted(tomllib.loads(scenario_toml))
    except (ValueError, TypeError, RecursionError):
        return {}


def _tables(keys: dict[str, Any]) -> list[str]:
    tables = dict.fromkeys(key.rpartition(".")[0] for key in keys if not key.startswith("preset."))
    return sorted(tables, key=lambda table: table.partition(".")[0])
