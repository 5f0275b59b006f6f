"""Runs the taps of any linear method over blocks of samples."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.errors import SignalError
from gridsim.jit import compiled
from gridsim.signals.phasor.convolution import OUTPUTS, convolve

CHUNK_SAMPLES = 1024  # keeps the work in the first-level cache
_FLOAT64 = np.dtype(np.float64)


class Filter(NamedTuple):
    """Taps laid out for the kernel, and shared by every estimator that uses them."""

    parts: Floats
    """[tap, real or imaginary]"""
    turns_per_sample: float
    """Of the reference that the output is referred to."""

    @classmethod
    def from_taps(cls, taps: Complexes, step_rad: float) -> "Filter":
        return cls(np.column_stack([taps.real, taps.imag]).astype(float), step_rad / (2 * math.pi))

    def start(self, channels: int, first_sample: int) -> "LinearEstimator":
        return LinearEstimator(self, channels, first_sample)


class LinearEstimator:
    """Each output is summed afresh and in one order: nothing drifts, and blocks do not matter.

    A window that holds a NaN or an infinity gives NaN. One whose samples are all equal gives 0.
    """

    def __init__(self, design: Filter, channels: int, first_sample: int) -> None:
        self.history_samples = len(design.parts)
        self._design = design
        self._past = np.zeros((channels, self.history_samples))
        self._runs = np.zeros((channels, 2), np.int64)
        self._next_sample = first_sample

    def process(self, samples: ArrayLike) -> Complexes:
        block = real_samples(samples)
        if block.ndim != 2 or len(block) != len(self._past):
            raise SignalError(
                f"This estimator takes [channel, sample] with {len(self._past)} channels, "
                f"not the shape {block.shape}."
            )
        phasors = np.empty(block.shape, np.complex128)
        _filter(*self._design, self._past, self._runs, self._next_sample, block, phasors)
        self._next_sample += block.shape[1]
        return phasors


def real_samples(samples: ArrayLike) -> Floats:
    """As the one array type that the kernel is compiled for. Masked samples become NaN."""
    if type(samples) is np.ndarray and samples.dtype is _FLOAT64 and samples.flags.carray:
        return samples
    try:
        array = np.asarray(samples)
    except ValueError as error:
        raise SignalError("Every channel must have the same number of samples.") from error
    if array.dtype.kind not in "fiu":
        raise SignalError(f"Samples must be real numbers, not {array.dtype.name}.")
    if isinstance(samples, np.ma.MaskedArray):
        array = np.where(samples.mask, np.nan, array)
    array = np.asarray(array, np.float64, order="C")
    return array if array.flags.writeable else array.copy()


@compiled
def _filter(
    parts: Floats,
    turns_per_sample: float,
    past: Floats,
    runs: Integers,
    first_sample: int,
    samples: Floats,
    phasors: Complexes,
) -> None:
    """`runs` counts, per channel, the latest samples that are finite and those that are equal."""
    channels, count = samples.shape
    taps = len(parts)
    chunk = min(count, CHUNK_SAMPLES)
    window = np.zeros(taps + chunk + OUTPUTS)
    sums, reference = np.zeros(2 * OUTPUTS), np.zeros(2 * chunk)
    for start in range(0, count, CHUNK_SAMPLES):
        size = min(chunk, count - start)
        for k in range(size):
            turns = (first_sample + start + k) * turns_per_sample
            angle = 2 * math.pi * (turns - math.floor(turns))
            reference[2 * k], reference[2 * k + 1] = math.cos(angle), -math.sin(angle)
        for channel in range(channels):
            for k in range(taps):
                window[k] = past[channel, k]
            for k in range(size):
                window[taps + k] = samples[channel, start + k]
            for k in range(taps):
                past[channel, k] = window[size + k]

            finite, equal = runs[channel, 0], runs[channel, 1]
            for k in range(size):
                lane = k % OUTPUTS
                if lane == 0:
                    convolve(parts, window, k + 1, sums)
                newest = window[taps + k]
                finite = finite + 1 if math.isfinite(newest) else 0
                equal = equal + 1 if newest == window[taps + k - 1] else 1
                if finite < taps:
                    phasor = complex(math.nan, math.nan)
                elif equal >= taps:
                    phasor = 0j
                else:
                    phasor = complex(sums[lane], sums[OUTPUTS + lane])
                    phasor *= complex(reference[2 * k], reference[2 * k + 1])
                phasors[channel, start + k] = phasor
            runs[channel, 0], runs[channel, 1] = finite, equal
