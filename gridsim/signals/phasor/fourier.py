"""The full-cycle and half-cycle discrete Fourier transforms (Phadke and Thorp, 1990)."""

import math

import numpy as np

from gridsim.arrays import Complexes
from gridsim.errors import SignalError
from gridsim.signals.phasor.sampling import Sampling
from gridsim.signals.phasor.taps import RMS_GAIN, harmonic_orders, nearest_with_gains, rotations


def full_cycle(sampling: Sampling) -> Complexes:
    """X = C - jS = (2/N) sum x[m] exp(-j d m) over one cycle, with d = 2 pi / N."""
    return _correlation(sampling, sampling.samples_per_cycle, harmonic_orders(sampling))


def half_cycle(sampling: Sampling) -> Complexes:
    """X = (4/N) sum x[m] exp(-j d m) over half a cycle. It passes DC and even harmonics."""
    if sampling.harmonic % 2 == 0:
        raise SignalError(
            f"Half a cycle cannot tell harmonic {sampling.harmonic} from the fundamental. "
            "Use a full-cycle method for even harmonics."
        )
    odd_orders = [order for order in harmonic_orders(sampling) if order % 2]
    return _correlation(sampling, sampling.samples_per_cycle / 2, odd_orders)


def _correlation(sampling: Sampling, span: float, orders: list[int]) -> Complexes:
    """Over `span` samples; of `orders`, it passes the wanted harmonic only."""
    weights = np.ones(math.ceil(span))
    weights[0] -= len(weights) - span
    taps = RMS_GAIN / span * weights * rotations(sampling, -sampling.harmonic, len(weights))
    gains = RMS_GAIN * np.equal(orders, sampling.harmonic)
    return nearest_with_gains(taps, sampling, orders, gains)
