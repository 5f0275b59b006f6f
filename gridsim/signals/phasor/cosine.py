"""Filters that use only the cosine sum C, which passes far less decaying DC than the sine sum."""

import math
from numbers import Real

import numpy as np

from gridsim.arrays import Complexes
from gridsim.errors import SignalError
from gridsim.signals.phasor.fourier import full_cycle
from gridsim.signals.phasor.sampling import Sampling
from gridsim.signals.phasor.taps import with_unit_gain


def cosine(sampling: Sampling, *, kernel_offset: float = 0) -> Complexes:
    """Schweitzer and Hou (1993): X = C[k] + j C[k - N/4].

    C = (2/N) sum x[m] cos(d (m + kernel_offset)). Where N/4 is not whole, the nearest delay is
    used with the equation of `modified_cosine`.
    """
    quarter_cycle = max(1, round(math.pi / 2 / sampling.step_rad))
    return _from_two_cosine_sums(sampling, quarter_cycle, kernel_offset)


def modified_cosine(sampling: Sampling, *, kernel_offset: float = 0) -> Complexes:
    """Hart, Novosel and Smith (2000): X = C[k] + j (C[k-1] - C[k] cos d) / sin d."""
    return _from_two_cosine_sums(sampling, 1, kernel_offset)


def _from_two_cosine_sums(sampling: Sampling, delay: int, kernel_offset: float) -> Complexes:
    if not isinstance(kernel_offset, Real) or not math.isfinite(kernel_offset):
        raise SignalError(f"kernel_offset must be a number of samples, not {kernel_offset!r}.")
    step = sampling.step_rad
    cosine_sum = (full_cycle(sampling) * np.exp(1j * step * (1 - float(kernel_offset)))).real
    now, before = np.pad(cosine_sum, (delay, 0)), np.pad(cosine_sum, (0, delay))
    quadrature = (before - now * math.cos(delay * step)) / math.sin(delay * step)
    return with_unit_gain(now + 1j * quadrature, sampling)
