"""Smoothing of a frequency estimate. Each filter starts afresh after an invalid value."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import SignalError
from gridsim.jit import compiled


class PostFilter(Protocol):
    history_samples: int

    def process(self, hz: Floats) -> Floats: ...


class MovingMean:
    """The mean of the last `samples` values; a fraction of a sample weights the oldest."""

    def __init__(self, samples: float) -> None:
        self.history_samples = math.ceil(samples)
        self._samples = float(samples)
        self._ring = np.zeros(int(samples))
        self._state = np.zeros(4)

    def process(self, hz: Floats) -> Floats:
        mean = np.empty(len(hz))
        _slide_mean(hz, self._samples, self._ring, self._state, mean)
        return mean


@compiled
def _slide_mean(hz: Floats, samples: float, ring: Floats, state: Floats, mean: Floats) -> None:
    total, since_wrap, place, count = state[0], state[1], int(state[2]), state[3]
    for k in range(len(hz)):
        if not math.isfinite(hz[k]):
            total, since_wrap, place, count, mean[k] = 0.0, 0.0, 0, 0.0, np.nan
            continue
        leaving = ring[place] if count >= len(ring) else 0.0
        ring[place] = hz[k]
        total += hz[k] - leaving
        since_wrap += hz[k]
        count += 1
        place += 1
        if place == len(ring):  # a sum without subtractions takes over, so rounding cannot build up
            total, since_wrap, place = since_wrap, 0.0, 0
        mean[k] = (
            (total + (samples - len(ring)) * leaving) / samples if count >= samples else np.nan
        )
    state[0], state[1], state[2], state[3] = total, since_wrap, place, count


class Butterworth:
    """A fourth-order low pass at 25 Hz, started as if its first value had always held."""

    CUTOFF_HZ = 25.0
    SETTLING_S = 0.2  # its slowest poles decay by e^-12 in this time

    def __init__(self, sample_rate_hz: float) -> None:
        if sample_rate_hz <= 2 * self.CUTOFF_HZ:
            raise SignalError(
                f"The butterworth post-filter needs a rate above {2 * self.CUTOFF_HZ:g} Hz."
            )
        self.history_samples = math.ceil(self.SETTLING_S * sample_rate_hz)
        self._sections = _butterworth_sections(sample_rate_hz)
        self._delays = np.zeros((len(self._sections), 2))
        self._first_hz = np.full(1, np.nan)

    def process(self, hz: Floats) -> Floats:
        smooth = np.empty(len(hz))
        _filter_sections(hz, self._sections, self._delays, self._first_hz, smooth)
        return smooth


@lru_cache(maxsize=64)
def _butterworth_sections(sample_rate_hz: float) -> Floats:
    from scipy.signal import butter  # slow to import, and seldom needed

    return butter(4, Butterworth.CUTOFF_HZ, fs=sample_rate_hz, output="sos")


@compiled
def _filter_sections(
    hz: Floats, sections: Floats, delays: Floats, first_hz: Floats, smooth: Floats
) -> None:
    for k in range(len(hz)):
        if not math.isfinite(hz[k]):
            first_hz[0] = smooth[k] = np.nan
            continue
        if math.isnan(first_hz[0]):
            first_hz[0] = hz[k]
            for s in range(len(sections)):
                delays[s, 0] = delays[s, 1] = 0.0
        x = hz[k] - first_hz[0]
        for s in range(len(sections)):
            y = sections[s, 0] * x + delays[s, 0]
            if abs(y) < 1e-200:  # decaying into subnormal numbers would slow every operation
                y = 0.0
            delays[s, 0] = sections[s, 1] * x - sections[s, 4] * y + delays[s, 1]
            delays[s, 1] = sections[s, 2] * x - sections[s, 5] * y
            x = y
        smooth[k] = first_hz[0] + x


POST_FILTERS: dict[str, Callable[[float, float], PostFilter]] = {
    "butterworth": lambda rate_hz, nominal_hz: Butterworth(rate_hz),
    "mean_1_cycle": lambda rate_hz, nominal_hz: MovingMean(rate_hz / nominal_hz),
    "mean_12_cycles": lambda rate_hz, nominal_hz: MovingMean(12 * rate_hz / nominal_hz),
}
