"""Runs the taps of any linear method over blocks of samples."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.errors import SignalError
from gridsim.jit import compiled

TAPS_PER_PASS = 4
CHUNK_SAMPLES = 512  # keeps the partial sums in the first-level cache


class Filter(NamedTuple):
    """Taps laid out for the kernel, and shared by every estimator that uses them."""

    parts: Floats
    """[real or imaginary, tap], with zeros in front to fill the first pass."""
    length: int
    turns_per_sample: float
    """Of the reference that the output is referred to."""

    @classmethod
    def from_taps(cls, taps: Complexes, step_rad: float) -> "Filter":
        parts = np.pad([taps.real, taps.imag], ((0, 0), (-len(taps) % TAPS_PER_PASS, 0)))
        return cls(parts.astype(float), len(taps), step_rad / (2 * math.pi))

    def start(self, channels: int, first_sample: int) -> "LinearEstimator":
        return LinearEstimator(self, channels, first_sample)


class LinearEstimator:
    """Each output is summed afresh and in one order: nothing drifts, and blocks do not matter.

    A window that holds a NaN or an infinity gives NaN. One whose samples are all equal gives 0.
    """

    def __init__(self, design: Filter, channels: int, first_sample: int) -> None:
        self.history_samples = design.length
        self._design = design
        self._past = np.zeros((channels, design.parts.shape[1]))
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
    length: int,
    turns_per_sample: float,
    past: Floats,
    runs: Integers,
    first_sample: int,
    samples: Floats,
    phasors: Complexes,
) -> None:
    """`runs` counts, per channel, the latest samples that are finite and those that are equal."""
    channels, count = samples.shape
    taps = parts.shape[1]
    chunk = min(count, CHUNK_SAMPLES)
    window, real, imaginary = np.empty(taps + chunk), np.empty(chunk), np.empty(chunk)
    cosines, sines = np.empty(chunk), np.empty(chunk)
    for start in range(0, count, CHUNK_SAMPLES):
        size = min(chunk, count - start)
        for k in range(size):
            turns = (first_sample + start + k) * turns_per_sample
            angle = 2 * math.pi * (turns - math.floor(turns))
            cosines[k], sines[k] = math.cos(angle), math.sin(angle)
        for channel in range(channels):
            fresh, kept = samples[channel, start:], past[channel]
            for k in range(taps):
                window[k] = kept[k]
            for k in range(size):
                window[taps + k] = fresh[k] if math.isfinite(fresh[k]) else 0.0
                real[k] = imaginary[k] = 0.0
            for k in range(taps):
                kept[k] = window[size + k]

            # Vectorised across outputs rather than taps, so that no sum is reordered.
            for tap in range(0, taps, TAPS_PER_PASS):
                a0, a1, a2, a3 = (
                    parts[0, tap],
                    parts[0, tap + 1],
                    parts[0, tap + 2],
                    parts[0, tap + 3],
                )
                b0, b1, b2, b3 = (
                    parts[1, tap],
                    parts[1, tap + 1],
                    parts[1, tap + 2],
                    parts[1, tap + 3],
                )
                x = window[tap + 1 :]
                for k in range(size):
                    x0, x1, x2, x3 = x[k], x[k + 1], x[k + 2], x[k + 3]
                    real[k] += (a0 * x0 + a1 * x1) + (a2 * x2 + a3 * x3)
                    imaginary[k] += (b0 * x0 + b1 * x1) + (b2 * x2 + b3 * x3)

            finite, equal = runs[channel, 0], runs[channel, 1]
            for k in range(size):
                finite = finite + 1 if math.isfinite(fresh[k]) else 0
                equal = equal + 1 if window[taps + k] == window[taps + k - 1] else 1
                if finite < length:
                    phasor = complex(math.nan, math.nan)
                elif equal >= length:
                    phasor = 0j
                else:
                    phasor = complex(real[k], imaginary[k]) * complex(cosines[k], -sines[k])
                phasors[channel, start + k] = phasor
            runs[channel, 0], runs[channel, 1] = finite, equal
