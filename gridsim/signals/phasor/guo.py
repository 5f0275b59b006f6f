"""The Fourier transform corrected by partial sums."""

import math

import numpy as np

from gridsim.arrays import Complexes
from gridsim.signals.phasor.fourier import full_cycle
from gridsim.signals.phasor.sampling import Sampling
from gridsim.signals.phasor.taps import harmonic_orders, nearest_with_gains, padded


def guo(sampling: Sampling) -> Complexes:
    """Guo, Kezunovic and Chen (2003): S += (2/N) cot(pi/N) (sum of odd x[m] - sum of even x[m]).

    That factor is the one that cancels a ramp in S. It is found so here, which holds at any rate.
    """
    length = 2 * math.ceil(sampling.samples_per_cycle / 2)
    to_oldest_sample = np.exp(1j * sampling.step_rad)
    fourier = padded(full_cycle(sampling), length) * to_oldest_sample
    ramp = np.arange(length)
    odd_less_even = np.where(ramp % 2, 1.0, -1.0)
    # Just above an even N the first pass leaves so little that its rounding errors matter.
    for _ in range(2):
        odd_less_even = nearest_with_gains(
            odd_less_even, sampling, harmonic_orders(sampling), 0
        ).real
    factor = (fourier.imag @ ramp) / (odd_less_even @ ramp)
    return (fourier - 1j * factor * odd_less_even) / to_oldest_sample
