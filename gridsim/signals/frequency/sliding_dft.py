"""A few Fourier sums over a sliding window, at a cost that does not depend on its length."""

from functools import lru_cache

import numpy as np

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.jit import compiled


class SlidingDft:
    """X = sum of x[n] exp(-j w n) over the last `length` samples, n = 0 being the oldest.

    A fraction in `length` weights one older sample, and moves n = 0 back by as much.
    """

    def __init__(self, length: float, radians_per_sample: tuple[float, ...]) -> None:
        self._rotors = _rotors(length, radians_per_sample)
        self._ring = np.zeros(int(length))
        self._fraction = float(length % 1)
        self._sums = np.zeros((2, len(radians_per_sample)), complex)

    def process(self, x: Floats, age: Integers) -> Complexes:
        """[sample, frequency]"""
        bins = np.empty((len(x), self._sums.shape[1]), complex)
        _slide(x, age, self._rotors, self._fraction, self._ring, self._sums, bins)
        return bins


@lru_cache(maxsize=64)
def _rotors(length: float, radians_per_sample: tuple[float, ...]) -> Complexes:
    return np.exp(1j * np.outer([1, -int(length), -(length % 1)], radians_per_sample))


@compiled
def _slide(
    x: Floats,
    age: Integers,
    rotors: Complexes,
    fraction: float,
    ring: Floats,
    sums: Complexes,
    bins: Complexes,
) -> None:
    length = len(ring)
    place = max(age[0] - 1, 0) % length
    for k in range(len(x)):
        if age[k] <= 1:
            place = 0
        leaving, ring[place] = ring[place], x[k]
        for b in range(sums.shape[1]):
            entering = x[k] * rotors[1, b]
            # A sum begun anew each window takes over when full, so rounding cannot build up.
            renewed = (entering + (sums[1, b] if place else 0j)) * rotors[0, b]
            slid = (sums[0, b] + entering - leaving) * rotors[0, b]
            sums[1, b] = renewed
            sums[0, b] = bins[k, b] = renewed if place == length - 1 else slid
            if fraction:
                bins[k, b] = (bins[k, b] + fraction * leaving * rotors[0, b]) * rotors[2, b]
        place = place + 1 if place + 1 < length else 0
