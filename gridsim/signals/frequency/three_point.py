"""Frequency from three consecutive samples."""

import math

import numpy as np

from gridsim.arrays import Floats, Integers
from gridsim.jit import compiled
from gridsim.signals.frequency.base import FrequencyEstimator

# The divisor counts as zero below this share of its neighbours.
SMALLEST_DIVISOR = 0.01


class ThreePoint(FrequencyEstimator):
    """Sorrentino and Carvalho (2010), on phase A:  cos(wT) = (v[k] + v[k-2]) / (2 v[k-1]).

    The last value is held where the divisor vanishes or the quotient is no cosine.
    """

    window_samples = 3

    def __init__(self, sample_rate_hz: float, frequency_hz: float) -> None:
        super().__init__(sample_rate_hz, frequency_hz)
        self._state = np.zeros(3)

    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        hz = np.empty(len(age))
        _solve_triples(v_abc[0], age, self.sample_rate_hz, self._state, hz)
        return hz


@compiled
def _solve_triples(v: Floats, age: Integers, rate_hz: float, state: Floats, hz: Floats) -> None:
    oldest, middle, held = state[0], state[1], state[2]
    for k in range(len(v)):
        if age[k] < 3:
            held = np.nan
        elif abs(middle) > SMALLEST_DIVISOR * (abs(oldest) + abs(v[k])):
            cosine = (v[k] + oldest) / (2 * middle)
            if abs(cosine) < 1:
                held = math.acos(cosine) * rate_hz / (2 * math.pi)
        hz[k] = held
        oldest, middle = middle, v[k]
    state[0], state[1], state[2] = oldest, middle, held
