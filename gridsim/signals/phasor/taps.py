"""Tools for designing taps, which run from the oldest sample to the newest."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsim.arrays import Complexes
from gridsim.signals.phasor.sampling import Sampling

# Power-quality standards stop here, and the cost of a design grows with the square of this.
HIGHEST_REJECTED = 50
# cos(wt) is half exp(jwt), and its RMS value is 1/sqrt(2).
RMS_GAIN = math.sqrt(2)


def rotations(sampling: Sampling, orders: ArrayLike, length: int) -> Complexes:
    """[order, sample]: exp(j order w t) over a window whose newest sample is at t = 0."""
    cycles = np.arange(1 - length, 1) / sampling.samples_per_cycle
    return np.exp(2j * np.pi * np.multiply.outer(orders, cycles))


def harmonic_orders(sampling: Sampling) -> list[int]:
    """Zero, and the positive and negative harmonics below half the sample rate."""
    highest = min(math.ceil(sampling.samples_per_cycle / 2) - 1, HIGHEST_REJECTED)
    return sorted({*range(-highest, highest + 1), sampling.harmonic, -sampling.harmonic})


def nearest_with_gains(
    taps: NDArray[Any], sampling: Sampling, orders: Sequence[int], gains: ArrayLike
) -> Complexes:
    """The least change to `taps` that gives them these gains at these harmonics.

    A published filter has them already when a cycle is a whole number of samples, and so stays as
    it is. This is how each is carried over to other rates.
    """
    waves = rotations(sampling, orders, len(taps))
    return taps + np.linalg.lstsq(waves, np.asarray(gains) - waves @ taps)[0]


def with_unit_gain(taps: NDArray[Any], sampling: Sampling) -> Complexes:
    """Scaled and turned so that a steady sinusoid gives its own phasor."""
    return taps * (RMS_GAIN / (rotations(sampling, sampling.harmonic, len(taps)) @ taps))


def padded(taps: NDArray[Any], length: int) -> NDArray[Any]:
    """The same filter in a longer window."""
    return np.pad(taps, (length - len(taps), 0))
