"""Cuts the stretches around triggers out of a stream, in bounded memory."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Flags, Floats


class Stretch(NamedTuple):
    first: int
    trigger: int
    analog: Floats
    flags: Flags


def high_runs(signal: Flags) -> Iterator[tuple[int, int]]:
    """The first sample of each run of true values, and the one after its last."""
    # On a short block, searching bytes takes a fraction of the time of one NumPy call.
    levels, fall = signal.tobytes() + b"\0", 0
    while (rise := levels.find(1, fall)) >= 0:
        fall = levels.find(0, rise)
        yield rise, fall


class Capture:
    """All lengths are in samples. What is cut does not depend on how the stream is divided."""

    def __init__(self, margin: int, join: int, longest: int) -> None:
        self._margin, self._gap, self._longest = margin, max(join, 2 * margin, 1), longest
        self._blocks: deque[tuple[int, Floats, Flags]] = deque()
        self._start = self._trigger = self._last_high = -1
        self._end = 0
        self.stretches: list[Stretch] = []

    def add(self, first: int, analog: Floats, flags: Flags, high: Flags) -> None:
        self._blocks.append((first, analog, flags))
        self._end = first + len(high)
        for rise, fall in high_runs(high):
            self._cut_if_over(first + rise)
            if self._trigger < 0:
                self._start, self._trigger = max(first + rise - self._margin, 0), first + rise
            self._last_high = first + fall - 1
        self._cut_if_over(self._end)
        oldest = self._start if self._trigger >= 0 else self._end - self._margin
        while len(self._blocks) > 1 and self._blocks[1][0] <= oldest:
            self._blocks.popleft()

    def finish(self) -> list[Stretch]:
        self._cut_if_over(self._end + self._gap + 1)
        return self.stretches

    def _cut_if_over(self, now: int) -> None:
        if self._trigger < 0:
            return
        end = min(self._last_high + self._margin + 1, self._end)
        while end - self._start > self._longest:
            self._cut(self._start + self._longest)
        if now - self._last_high > self._gap:
            self._cut(end)
            self._trigger = -1

    def _cut(self, end: int) -> None:
        analog, flags = [], []
        for first, block, its_flags in self._blocks:
            span = slice(max(self._start - first, 0), max(end - first, 0))
            analog.append(block[:, span])
            flags.append(its_flags[:, span])
        parts = np.concatenate(analog, axis=1), np.concatenate(flags, axis=1)
        self.stretches.append(Stretch(self._start, max(self._trigger, self._start), *parts))
        self._start = end
