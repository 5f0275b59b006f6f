"""Labelled windows cut from a corpus's records."""

import math
import operator
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from gridsim.campaign.corpus_file import CorpusFile
from gridsim.errors import SignalError, suggest


class Windows:
    """A map-style data set. The labels follow the first record's clock."""

    def __init__(
        self, file: CorpusFile, cases: np.ndarray, samples: int, stride: int, records: Sequence[str]
    ) -> None:
        file.require_scenario("labels for windows")
        for name in records or [""]:
            if name not in file.records:
                raise SignalError(f"There is no record {name}. {suggest(name, file.records)}")
        if len({file.records[name]["sample_rate_hz"] for name in records}) > 1:
            raise SignalError(f"{' and '.join(records)} differ in sample rate. Choose one.")
        longest = file.records[records[0]]["samples"]
        whole = isinstance(samples, Integral) and isinstance(stride, Integral)
        if not (whole and 0 < samples <= longest and stride > 0):
            raise SignalError(
                f"A window takes 1 to {longest} samples, and a stride at least 1: whole numbers."
            )
        self._file, self._cases, self._records = file, cases, list(records)
        self._samples, self._stride = samples, stride
        lengths = np.min([file.column(f"samples.{name}")[cases] for name in records], axis=0)
        counts = np.maximum((np.nan_to_num(lengths).astype(int) - samples) // stride + 1, 0)
        self._firsts = np.concatenate([[0], np.cumsum(counts)])

    def __len__(self) -> int:
        return int(self._firsts[-1])

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, position: int) -> dict[str, Any]:
        position = range(len(self))[operator.index(position)]
        place = int(np.searchsorted(self._firsts, position, side="right")) - 1
        case, start = int(self._cases[place]), (position - int(self._firsts[place])) * self._stride
        window = slice(start, start + self._samples)
        x = np.concatenate([self._file.waveforms(name, case, window) for name in self._records])
        return {"x": x, "case": case, "start": start} | self._labels(case, window)

    def _labels(self, case: int, window: slice) -> dict[str, Any]:
        file, record = self._file, self._records[0]
        faulted, fault_type = np.zeros(self._samples, bool), ""
        for span in file.column(f"faulted_samples.{record}")[case].split():
            name, first, end = span.split(":")
            if int(first) < window.stop and window.start < int(end):
                faulted[max(int(first) - window.start, 0) : int(end) - window.start] = True
                fault_type = name
        onset = file.column(f"inception_sample.{record}").item(case) - window.start
        kind = file.column("kind")[case]
        if not onset < self._samples:
            kind = "quiet"
        elif file.column("fault_type")[case] and not fault_type:
            kind = "after_fault"
        return {
            "kind": kind,
            "faulted": bool(fault_type),
            "faulted_samples": int(faulted.sum()),
            "fault_type": fault_type,
            "onset": onset if 0 <= onset < self._samples else math.nan,
        }
