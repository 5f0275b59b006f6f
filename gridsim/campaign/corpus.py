"""Reading a campaign's file as a labelled data set."""

import contextlib
import json
import math
import operator
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from gridsim.campaign.corpus_file import CorpusFile
from gridsim.campaign.datasheet import datasheet
from gridsim.campaign.draws import case_mix, case_values, with_draws
from gridsim.campaign.export import write_comtrade_files
from gridsim.campaign.label_table import Condition, meeting, to_pandas, write_labels
from gridsim.campaign.plan import column_name
from gridsim.campaign.shares import SPLIT_SHARES, split_share
from gridsim.campaign.windows import Windows
from gridsim.errors import FileError, ScenarioError, SignalError
from gridsim.formats.registry import read
from gridsim.formats.request import Request
from gridsim.protection.python_relays import import_relay
from gridsim.record import Record
from gridsim.scenario.scenario import Scenario
from gridsim.scenario.variation import REMOVED
from gridsim.simulation.loop import simulate
from gridsim.simulation.result import Result


def open_corpus(path: str | os.PathLike[str]) -> "Corpus":
    """The stored cases of a run's HDF5 file. Waveforms are read only when they are asked for."""
    file = CorpusFile(Path(path))
    return Corpus(file, np.flatnonzero(file.column("status") == "ok"))


class Corpus:
    """Cases with status "ok", or a part of them. It is a map-style data set for a DataLoader."""

    def __init__(self, file: CorpusFile, cases: np.ndarray) -> None:
        self._file = file
        self.cases = cases
        """Their numbers in the file."""

    def __len__(self) -> int:
        return len(self.cases)

    def __getitem__(self, position: int) -> dict[str, Any]:
        """`case`, its number; `records`, float32 [channel, sample] by name; and `labels`."""
        case, file = int(self.cases[operator.index(position)]), self._file
        return {
            "case": case,
            "records": {name: file.waveforms(name, case) for name in file.records},
            "labels": {name: file.column(name).item(case) for name in self._label_names},
        }

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self.__getitem__, range(len(self)))

    @property
    def _label_names(self) -> list[str]:
        return [name for name in self._file.column_paths if name not in ("status", "error")]

    def labels(self) -> dict[str, np.ndarray]:
        """A column for each label, draw and result, with NaN or "" where one does not apply."""
        columns = {name: self._file.column(name)[self.cases] for name in self._label_names}
        return {"case": self.cases} | columns

    def to_pandas(self) -> Any:
        """The labels as a DataFrame, indexed by case."""
        return to_pandas(self.labels())

    def write_labels(self, path: str | os.PathLike[str]) -> None:
        """As .csv or .parquet."""
        write_labels(self.labels(), Path(path))

    def datasheet(self) -> str:
        """A description of the file and of these cases, in Markdown."""
        return datasheet(self._file, self.labels())

    def select(self, conditions: Mapping[str, Condition]) -> "Corpus":
        """The cases that meet every condition, as {"kind": "fault", "inception_s": (0, 0.1)}."""
        return Corpus(self._file, self.cases[self._meeting(conditions)])

    def _meeting(self, conditions: Mapping[str, Condition]) -> np.ndarray:
        met = np.ones(len(self), bool)
        for name, condition in conditions.items():
            column = np.arange(self._file.cases) if name == "case" else self._file.column(name)
            met &= meeting(name, column, condition)[self.cases]
        return met

    def split(
        self,
        shares: Sequence[float] = tuple(SPLIT_SHARES.values()),
        *,
        shift: Mapping[str, Condition] | None = None,
    ) -> dict[str, "Corpus"]:
        """train, validation and test. A case's part depends only on the seed and its number.

        The cases that meet `shift` are taken out of all three, and make a fourth part, shifted.
        """
        if len(shares) != 3 or min(shares) < 0 or not math.isclose(sum(shares), 1):
            raise SignalError(f"shares = {shares} must be three shares that add up to 1.")
        seed = self._tables().get("simulation", {}).get("seed", 0)
        drawn = split_share(seed, self.cases.astype(np.uint64))
        places = np.searchsorted(np.cumsum(shares)[:2], drawn, side="right")
        names = list(SPLIT_SHARES)
        if shift is not None:
            shifted = self._meeting(shift)
            if shifted.all() or not shifted.any():
                raise SignalError(f"shift = {shift} must hold for some cases, and not for all.")
            places[shifted] = 3
            names.append("shifted")
        return {name: Corpus(self._file, self.cases[places == k]) for k, name in enumerate(names)}

    def windows(
        self, samples: int, stride: int | None = None, records: str | Sequence[str] | None = None
    ) -> Windows:
        """Labelled stretches of `samples` samples, of the first record unless others are named."""
        names = [records] if isinstance(records, str) else records or list(self._file.records)[:1]
        return Windows(
            self._file, self.cases, samples, samples if stride is None else stride, names
        )

    def records(self, case: int) -> dict[str, Record]:
        """The stored records of the case with this number, digital channels included."""
        return {each.name: each for each in read(self._file.path, Request(case=int(case)))}

    def write_comtrade(self, case: int, folder: str | os.PathLike[str]) -> list[Path]:
        """A .cfg and a .dat for each of its records. It warns of what they cannot keep."""
        stem, cases = self._file.path.stem, self._file.cases
        return write_comtrade_files(self.records(case), Path(folder), stem, case, cases)

    def scenario(self, case: int, *, allow_python: bool = False) -> Scenario:
        """That case as a scenario of its own. `allow_python` runs its Python relays."""
        file, case = self._file, int(case)
        file.require_scenario("scenario")
        if not 0 <= case < file.cases:
            raise ScenarioError(f"there is no case {case}: cases are 0 to {file.cases - 1}.")
        whole = Scenario.from_dict(self._tables()).from_file(file.path.name)
        mix = case_mix(whole, case)
        vary = whole.campaign.variations(mix) if whole.campaign else {}
        known = {
            key: _as_given(file.column(column_name(key, variation)).item(case))
            for key, variation in vary.items()
            if variation.function and file.column("status")[case] != "pending"
        }
        scenario = with_draws(whole, case, mix, case_values(whole, case, known))
        classes = {
            f"relay.{name}.python": import_relay(relay.python, file.path.parent)
            for name, relay in scenario.relays.items()
            if allow_python and isinstance(relay.python, str)
        }
        return scenario.with_values(classes)

    def rerun(self, case: int, *, allow_python: bool = False) -> Result:
        return simulate(self.scenario(case, allow_python=allow_python))

    def _tables(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self._file.scenario_toml)
        except (ValueError, RecursionError):
            raise FileError(f"{self._file.path}: its scenario is not valid TOML.") from None

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Corpus({self._file.path.name}, {len(self):,} of {self._file.cases:,} cases)"


def _as_given(stored: str | float) -> Any:
    """A function's value, from its column."""
    if not isinstance(stored, str):
        return REMOVED if math.isnan(stored) else stored
    with contextlib.suppress(ValueError):
        return json.loads(stored)
    return stored
