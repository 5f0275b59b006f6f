"""Frequency from the peak of a three-cycle DFT of phase A, interpolated between bins.

X0 is the largest bin near the nominal frequency, Xm and Xp are its neighbours, and M is the
window's length, which need not be whole. Each method gives an offset in bins:
f = (peak + offset) / (M T).
"""

import math
from abc import abstractmethod

import numpy as np

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.jit import compiled, kernel_step
from gridsim.signals.frequency.base import FrequencyEstimator
from gridsim.signals.frequency.sliding_dft import SlidingDft

BINS = (1, 2, 3, 4, 5)  # the nominal frequency lies in bin 3
FERREIRA_EXPONENT = 1 / 1.37


class InterpolatedDft(FrequencyEstimator):
    def __init__(self, sample_rate_hz: float, frequency_hz: float) -> None:
        super().__init__(sample_rate_hz, frequency_hz)
        length = self.length = 3 * self.sample_rate_hz / self.frequency_hz
        self.window_samples = math.ceil(length)
        self._dft = SlidingDft(length, tuple(2 * math.pi * b / length for b in BINS))

    @abstractmethod
    def locate_peak(self, bins: Complexes, position: Floats) -> None:
        """Fill `position`, in bins, from the spectra [sample, BINS]."""

    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        position = np.empty(len(age))
        self.locate_peak(self._dft.process(v_abc[0], age), position)
        return position * (self.sample_rate_hz / self.length)


class Jacobsen(InterpolatedDft):
    """Jacobsen and Kootsookos (2007):  offset = Re((Xm - Xp) / (2 X0 - Xm - Xp))."""

    def locate_peak(self, bins: Complexes, position: Floats) -> None:
        _jacobsen(bins, 1.0, position)


class Candan(InterpolatedDft):
    """Candan (2011):  Jacobsen's offset times tan(pi / M) / (pi / M)."""

    def locate_peak(self, bins: Complexes, position: Floats) -> None:
        half_bin = math.pi / self.length
        _jacobsen(bins, math.tan(half_bin) / half_bin, position)


class Macleod(InterpolatedDft):
    """Macleod (1998):  offset = (sqrt(1 + 8 g^2) - 1) / (4 g), where

    g = Re((Xm - Xp) conj X0) / Re((2 X0 + Xm + Xp) conj X0).
    """

    def locate_peak(self, bins: Complexes, position: Floats) -> None:
        _macleod(bins, position)


class Ferreira(InterpolatedDft):
    """Ferreira (1999), with a sine window and bins shifted up by a half:

    offset = (3 / pi) atan(sqrt 3 / (1 + 2 |Xm / Xp|^(1 / 1.37))).
    """

    def locate_peak(self, bins: Complexes, position: Floats) -> None:
        angle = math.pi / self.length
        _ferreira(bins, complex(math.cos(angle), -math.sin(angle)), position)


@kernel_step
def _power(x: complex) -> float:
    return x.real**2 + x.imag**2


@kernel_step
def _around_peak(bins: Complexes, k: int) -> tuple[int, complex, complex, complex]:
    peak = 1
    for column in range(2, len(BINS) - 1):
        if _power(bins[k, column]) > _power(bins[k, peak]):
            peak = column
    return BINS[0] + peak, bins[k, peak - 1], bins[k, peak], bins[k, peak + 1]


@compiled
def _jacobsen(bins: Complexes, correction: float, position: Floats) -> None:
    for k in range(len(bins)):
        peak, xm, x0, xp = _around_peak(bins, k)
        divisor = 2 * x0 - xm - xp
        position[k] = peak + correction * ((xm - xp) * divisor.conjugate()).real / _power(divisor)


@compiled
def _macleod(bins: Complexes, position: Floats) -> None:
    for k in range(len(bins)):
        peak, xm, x0, xp = _around_peak(bins, k)
        g = ((xm - xp) * x0.conjugate()).real / ((2 * x0 + xm + xp) * x0.conjugate()).real
        position[k] = peak + 2 * g / (math.sqrt(1 + 8 * g * g) + 1)  # the same, but defined at 0


@compiled
def _ferreira(bins: Complexes, twiddle: complex, position: Floats) -> None:
    for k in range(len(bins)):
        # The sine window makes each shifted bin the difference of the two plain ones beside it.
        power1 = _power(bins[k, 0] - twiddle * bins[k, 1])
        power2 = _power(bins[k, 1] - twiddle * bins[k, 2])
        power3 = _power(bins[k, 2] - twiddle * bins[k, 3])
        power4 = _power(bins[k, 3] - twiddle * bins[k, 4])
        peak, ratio = (2, power1 / power3) if power2 > power3 else (3, power2 / power4)
        tangent = math.sqrt(3) / (1 + 2 * ratio ** (FERREIRA_EXPONENT / 2))
        position[k] = peak + 3 / math.pi * math.atan(tangent)
