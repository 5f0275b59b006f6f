"""Rate of change of frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Floats, Integers
from gridsim.errors import SignalError
from gridsim.jit import compiled
from gridsim.signals.frequency.checks import real_series, require_positive

LONGEST_WINDOW_SAMPLES = 100_000_000


class RateOfChange:
    """The mean slope over a window of W samples, (f[k] - f[k-W]) / (W T).

    It is NaN unless every estimate in the window is valid.
    """

    def __init__(self, sample_rate_hz: float, window_s: float) -> None:
        require_positive(sample_rate_hz=sample_rate_hz, window_s=window_s)
        if not 0.5 < window_s * sample_rate_hz <= LONGEST_WINDOW_SAMPLES:
            raise SignalError(
                f"window_s = {window_s:g} must span from 1 to {LONGEST_WINDOW_SAMPLES:,} samples "
                f"at {sample_rate_hz:g} Hz."
            )
        window = round(window_s * sample_rate_hz)
        self.history_samples = window + 1
        self._per_second = float(sample_rate_hz) / window
        self._ring = np.zeros(window)
        self._counters = np.zeros(2, np.int64)

    def process(self, hz: ArrayLike) -> Floats:
        """Hertz per second for each estimate of the next block."""
        series = real_series(hz, "hz")
        slope = np.empty(len(series))
        _differentiate(series, self._per_second, self._ring, self._counters, slope)
        return slope


@compiled
def _differentiate(
    hz: Floats, per_second: float, ring: Floats, counters: Integers, slope: Floats
) -> None:
    place, valid = counters[0], counters[1]
    for k in range(len(hz)):
        valid = valid + 1 if math.isfinite(hz[k]) else 0
        slope[k] = (hz[k] - ring[place]) * per_second if valid > len(ring) else np.nan
        ring[place] = hz[k]
        place = place + 1 if place + 1 < len(ring) else 0
    counters[0], counters[1] = place, valid
