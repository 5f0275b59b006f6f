"""The two conventional triggers that Costa (2010) compares his method with."""

from abc import abstractmethod

import numpy as np

from gridsim.analysis.diagnosis.base import (
    FAULT_FLAGS,
    Diagnoser,
    Kind,
    name_fault,
    require_positive,
)
from gridsim.arrays import Flags, Floats
from gridsim.signals.phasor import make_phasor_estimator
from gridsim.signals.wavelet import SlidingEnergy

_BLOCK = 4096
_DEAD_SHARE = 0.05
_LONGEST_CYCLES = 300  # after which the new level is the normal one


class LevelTrigger(Diagnoser):
    """Compares levels with those of two cycles earlier, or with those from before it picked up."""

    history_cycles = 3

    def _start(self, rows: int, pick_up_samples: int) -> None:
        self._past = np.full((rows, 2 * self.cycle), np.nan)
        self._pick_up_samples = pick_up_samples
        self._reference: Floats | None = None
        self._first = 0
        self._deaf_until = 0

    @abstractmethod
    def _measure(self, samples: Floats) -> Floats:
        """[row, sample]"""

    @abstractmethod
    def _compare(self, levels: Floats, reference: Floats) -> Flags:
        """The flags after `disturbance`, as [flag, sample]. Any of them picks the trigger up."""

    @abstractmethod
    def _verdict(self, reference: Floats) -> tuple[Kind, str | None]: ...

    def _observe(self, levels: Floats, picked: Flags) -> None:
        """Take note of a run of samples during which the trigger is up."""

    def _advance(self, samples: Floats, flags: Flags) -> None:
        for first in range(0, samples.shape[1], _BLOCK):
            levels = self._measure(samples[:, first : first + _BLOCK])
            levels[:, : max(0, self.cycle - 1 - self._seen)] = np.nan
            count = levels.shape[1]
            joined = np.concatenate([self._past, levels], axis=1)
            self._past = joined[:, count:].copy()
            column = 0
            while column < count:
                if self._reference is None:
                    length = self._watch(levels[:, column:], joined[:, column:count])
                else:
                    length = self._hold(levels[:, column:], flags[:, first + column :])
                column += length

    def _watch(self, levels: Floats, earlier: Floats) -> int:
        picked = np.logical_or.reduce(self._compare(levels, earlier))
        picked[: max(0, self._deaf_until - self._seen)] = False
        length = int(picked.argmax()) if picked.any() else len(picked)
        self._seen += length
        if picked.any():
            self._reference, self._first = earlier[:, length, np.newaxis].copy(), self._seen
        return length

    def _hold(self, levels: Floats, flags: Flags) -> int:
        assert self._reference is not None
        age = self._seen - self._first
        picked = self._compare(levels, self._reference)
        up = np.logical_or.reduce(picked)
        up[max(0, _LONGEST_CYCLES * self.cycle - age) :] = False
        length = len(up) if up.all() else int(up.argmin())
        flags[0, max(0, self._pick_up_samples - age) : length] = True
        flags[1:, :length] = picked[:, :length]
        if length:
            self._observe(levels[:, :length], picked[:, :length])
        self._seen += length
        if length < len(up):
            self._conclude()
        return length

    def _conclude(self) -> None:
        if self._reference is None:
            return
        kind, fault_type = self._verdict(self._reference)
        detected = self._first + self._pick_up_samples
        if self._seen > detected:
            self._report(kind, self._first, self._seen - 1, fault_type, detected)
            self._deaf_until = self._seen + 2 * self.cycle  # until the reference is clear of it
        self._reference = None


class Overcurrent(LevelTrigger):
    """A phase is faulted while its full-cycle phasor is over `pick_up` times its earlier size.

    Earth is involved while the residual has grown by `pick_up` - 1 times the earlier load.
    The type is the one shown at the largest current.
    """

    flag_names = ("disturbance", *FAULT_FLAGS)

    def __init__(
        self,
        sample_rate_hz: float,
        frequency_hz: float,
        first_sample: int = 0,
        *,
        pick_up: float = 1.2,
        current_floor_a: float = 1e-3,
    ) -> None:
        super().__init__(sample_rate_hz, frequency_hz, first_sample)
        require_positive(pick_up=pick_up, current_floor_a=current_floor_a)
        require_positive(**{"pick_up - 1": pick_up - 1})
        self._pick_up, self._floor = pick_up, current_floor_a
        self._phasors = make_phasor_estimator(
            "full_cycle", sample_rate_hz, frequency_hz, channels=3
        )
        self._largest, self._conductors = 0.0, np.zeros(4, bool)
        self._start(rows=4, pick_up_samples=0)

    def _measure(self, samples: Floats) -> Floats:
        phasors = self._phasors.process(samples[3:])
        return np.abs(np.vstack([phasors, phasors[0] + phasors[1] + phasors[2]]))

    def _compare(self, levels: Floats, reference: Floats) -> Flags:
        load = np.maximum(reference[:3], self._floor)
        earth = levels[3] - reference[3] > (self._pick_up - 1) * load.max(axis=0)
        return np.vstack([levels[:3] > self._pick_up * load, earth])

    def _observe(self, levels: Floats, picked: Flags) -> None:
        currents = levels[:3].max(axis=0)
        if currents.max() > self._largest:
            self._largest, self._conductors = currents.max(), picked[:, currents.argmax()].copy()

    def _verdict(self, reference: Floats) -> tuple[Kind, str | None]:
        self._largest = 0.0
        fault_type = name_fault(*self._conductors)
        return "fault" if fault_type else "switching", fault_type


class RmsSag(LevelTrigger):
    """A voltage's one-cycle RMS value stays under `threshold` of its earlier for half a cycle."""

    flag_names = ("disturbance", "sag_a", "sag_b", "sag_c")

    def __init__(
        self,
        sample_rate_hz: float,
        frequency_hz: float,
        first_sample: int = 0,
        *,
        threshold: float = 0.9,
        voltage_floor_v: float = 1e-3,
    ) -> None:
        super().__init__(sample_rate_hz, frequency_hz, first_sample)
        require_positive(threshold=threshold, voltage_floor_v=voltage_floor_v)
        require_positive(**{"1 - threshold": 1 - threshold})
        self._threshold, self._floor = threshold, voltage_floor_v
        self._squares = SlidingEnergy(3, self.cycle)
        self._latest = np.zeros(3)
        self._start(rows=3, pick_up_samples=self.cycle // 2)

    def _measure(self, samples: Floats) -> Floats:
        return np.sqrt(self._squares.process(samples[:3]) / self.cycle)

    def _compare(self, levels: Floats, reference: Floats) -> Flags:
        return (levels < self._threshold * reference) & (reference > self._floor)

    def _observe(self, levels: Floats, picked: Flags) -> None:
        self._latest = levels[:, -1].copy()

    def _verdict(self, reference: Floats) -> tuple[Kind, str | None]:
        is_dead = self._latest.max() < _DEAD_SHARE * reference.max()
        return "de_energisation" if is_dead else "sag", None
