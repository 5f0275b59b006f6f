"""Frequency from the time between zero crossings."""

import math

import numpy as np

from gridsim.arrays import Floats, Integers
from gridsim.jit import compiled
from gridsim.signals.frequency.base import FrequencyEstimator


class ZeroCrossing(FrequencyEstimator):
    """Sorrentino and Carvalho (2010), on phase A:  f = 1 / (2 (t[i] - t[i-1])).

    Each crossing t[i] is interpolated linearly, and the value is held until the next. A crossing
    within a quarter cycle of the last is noise around the same zero, and is ignored.
    """

    def __init__(self, sample_rate_hz: float, frequency_hz: float) -> None:
        super().__init__(sample_rate_hz, frequency_hz)
        self.window_samples = math.ceil(self.samples_per_cycle / 4)
        self._state = np.zeros(3)

    @property
    def history_samples(self) -> int:
        """Waiting for two crossings can take more than a cycle when the frequency is low."""
        return super().history_samples + 2 * self.window_samples

    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        hz = np.empty(len(age))
        _time_crossings(v_abc[0], age, self.sample_rate_hz, self.window_samples, self._state, hz)
        return hz


@compiled
def _time_crossings(
    v: Floats, age: Integers, rate_hz: float, lockout: int, state: Floats, hz: Floats
) -> None:
    previous, since_crossing, held = state[0], state[1], state[2]
    for k in range(len(v)):
        since_crossing += 1
        if age[k] < 2:
            since_crossing = held = np.nan
        elif (v[k] < 0) != (previous < 0) and not since_crossing < lockout:
            overrun = v[k] / (v[k] - previous)
            held = rate_hz / (2 * (since_crossing - overrun))
            since_crossing = overrun
        hz[k] = held
        previous = v[k]
    state[0], state[1], state[2] = previous, since_crossing, held
