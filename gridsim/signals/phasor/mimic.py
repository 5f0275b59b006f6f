"""The digital mimic filter, ahead of the Fourier transform."""

import numpy as np

from gridsim.arrays import Complexes
from gridsim.signals.phasor.fourier import full_cycle
from gridsim.signals.phasor.sampling import Sampling, require_positive
from gridsim.signals.phasor.taps import with_unit_gain

DEFAULT_TIME_CONSTANT_CYCLES = 2


def mimic(sampling: Sampling, *, time_constant_s: float | None = None) -> Complexes:
    """Benmouyal (1995): y[k] = K ((1 + T) x[k] - T x[k-1]), with T the line's L/R in samples."""
    if time_constant_s is None:
        time_constant_s = DEFAULT_TIME_CONSTANT_CYCLES / sampling.frequency_hz
    require_positive("time_constant_s", time_constant_s)
    samples = time_constant_s * sampling.sample_rate_hz
    return with_unit_gain(np.convolve([-samples, 1 + samples], full_cycle(sampling)), sampling)
