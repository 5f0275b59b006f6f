"""Frequency from Prony's method on a filtered phase."""

import math
from typing import ClassVar

import numpy as np

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.jit import compiled
from gridsim.signals.frequency.base import FrequencyEstimator
from gridsim.signals.frequency.sliding_dft import SlidingDft

OUTPUTS = 15


class Prony(FrequencyEstimator):
    """Lobos and Rezmer (1997), on phase A. g is the output of a windowed one-cycle cosine filter.

    Over its last 15 values, with u = g[m-1] + g[m+1]:  cos(wT) = sum u^2 / (2 sum g u).
    """

    window_terms: ClassVar[tuple[float, ...]]
    """The window is the sum of c[i] cos(2 pi i n / (N - 1))."""

    def __init__(self, sample_rate_hz: float, frequency_hz: float) -> None:
        super().__init__(sample_rate_hz, frequency_hz)
        length = round(self.samples_per_cycle)
        self.window_samples = length + OUTPUTS - 1
        # A cosine times such a window is a few cosines, each of which can slide.
        orders = range(1 - len(self.window_terms), len(self.window_terms))
        radians = [2 * math.pi * (1 / self.samples_per_cycle + i / (length - 1)) for i in orders]
        self._dft = SlidingDft(length, tuple(radians))
        self._weights = np.array([self.window_terms[abs(i)] / (2 if i else 1) for i in orders])
        self._outputs = np.zeros(OUTPUTS - 1)

    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        hz = np.empty(len(age))
        g = np.empty(len(age) + OUTPUTS - 1)
        g[: OUTPUTS - 1] = self._outputs
        _fit(self._dft.process(v_abc[0], age), self._weights, self.sample_rate_hz, g, hz)
        self._outputs = g[len(age) :]
        return hz


class PronyHamming(Prony):
    window_terms = (0.54, -0.46)


class PronyBlackman(Prony):
    window_terms = (0.42, -0.5, 0.08)


@compiled
def _fit(bins: Complexes, weights: Floats, rate_hz: float, g: Floats, hz: Floats) -> None:
    for k in range(len(hz)):
        output = 0.0
        for b in range(len(weights)):
            output += weights[b] * bins[k, b].real
        g[k + OUTPUTS - 1] = output
    for k in range(len(hz)):
        squares = products = 0.0
        for m in range(OUTPUTS - 2):
            u = g[k + m] + g[k + m + 2]
            squares += u * u
            products += g[k + m + 1] * u
        hz[k] = math.acos(squares / (2 * products)) * rate_hz / (2 * math.pi)
