"""The causal wavelet transform at one scale, and its energies over a sliding window.

Undecimated (MODWT), with the filters g and h scaled by 1/sqrt(2) and stretched at each level j:

    w_j[k] = sum(h[l] s_(j-1)[k - 2^(j-1) l])      s_j[k] = sum(g[l] s_(j-1)[k - 2^(j-1) l])

Costa (2010) sums w^2 (E) and s^2 (A) over the last cycle. His db4, of four taps, is db2 here.
"""

from functools import lru_cache

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import SignalError, suggest
from gridsim.jit import compiled

_DEEPEST_LEVEL = 12


@lru_cache(maxsize=16)
def _filters(wavelet: str, level: int) -> Floats:
    """The detail's and the approximation's impulse responses, as [2, tap]."""
    import pywt  # slow to import, and the default diagnosis does without it

    names = [name for name in pywt.wavelist(kind="discrete") if pywt.Wavelet(name).orthogonal]
    if wavelet not in names:
        raise SignalError(f"There is no orthogonal wavelet {wavelet}. {suggest(wavelet, names)}")
    bank = pywt.Wavelet(wavelet)
    responses = np.ones((2, 1))
    for depth in range(level):
        stretched = np.zeros((2, (bank.dec_len - 1) * 2**depth + 1))
        stretched[:, :: 2**depth] = np.array([bank.dec_hi, bank.dec_lo]) / np.sqrt(2)
        responses = np.array([np.convolve(responses[1], taps) for taps in stretched])
    return responses


class WaveletTransform:
    """A block processor. Samples before the first count as zero.

    Decimated, it keeps one coefficient in 2^level, at the orthonormal scale, with zeros between.
    """

    def __init__(
        self, channels: int, wavelet: str = "db2", level: int = 1, decimated: bool = False
    ) -> None:
        if not (isinstance(level, int | np.integer) and 1 <= level <= _DEEPEST_LEVEL):
            raise SignalError(
                f"level must be a whole number, 1 to {_DEEPEST_LEVEL}, not {level!r}."
            )
        self.stride = 2**level if decimated else 1
        self._filters = _filters(str(wavelet), level) * np.sqrt(self.stride)
        self.taps = self._filters.shape[1]
        self._past = np.zeros((channels, self.taps - 1))
        self._seen = 0

    def process(self, samples: Floats) -> Floats:
        """[channel, sample] in; [detail or approximation, channel, sample] out."""
        joined = np.concatenate([self._past, samples], axis=1)
        self._past = joined[:, samples.shape[1] :].copy()
        coefficients = np.zeros((2, *samples.shape))
        _convolve(np.ascontiguousarray(joined), self._filters, coefficients)
        if self.stride > 1:
            coefficients[..., (self._seen + 1 + np.arange(samples.shape[1])) % self.stride > 0] = 0
        self._seen += samples.shape[1]
        return coefficients


class SlidingEnergy:
    """The sum of squares over the last `window` samples, as a block processor.

    Nothing is ever subtracted, so a fault's energy leaves no rounding error behind in the quiet
    that follows: the window is the tail of one block of that length and the head of the next.
    """

    def __init__(self, channels: int, window: int) -> None:
        self._tails = np.zeros((channels, window + 1))
        self._heads = np.zeros(channels)
        self._seen = 0

    def process(self, samples: Floats) -> Floats:
        """[channel, sample] in and out."""
        energies = np.square(samples, order="C")
        _slide(energies, self._tails, self._heads, self._seen)
        self._seen += samples.shape[1]
        return energies


class WaveletEnergies:
    """E and A over the last `window` samples, as a block processor."""

    def __init__(self, transform: WaveletTransform, channels: int, window: int) -> None:
        self._transform = transform
        self._sums = SlidingEnergy(2 * channels, window)
        self.history_samples = transform.taps + window - 2
        """How many of the first results still depend on samples before the first."""

    def process(self, samples: Floats) -> Floats:
        """[channel, sample] in; [E or A, channel, sample] out."""
        coefficients = self._transform.process(samples)
        rows = coefficients.reshape(2 * len(samples), samples.shape[1])
        return self._sums.process(rows).reshape(coefficients.shape)


@compiled
def _convolve(samples: Floats, filters: Floats, out: Floats) -> None:
    taps = filters.shape[1]
    for band in range(2):
        for channel in range(len(samples)):
            target = out[band, channel]
            for tap in range(taps):
                weight, source = filters[band, tap], samples[channel, taps - 1 - tap :]
                for k in range(len(target)):
                    target[k] += weight * source[k]


@compiled
def _slide(values: Floats, tails: Floats, heads: Floats, seen: int) -> None:
    window = tails.shape[1] - 1
    for channel in range(len(values)):
        row, tail, head, place = values[channel], tails[channel], heads[channel], seen % window
        for k in range(len(row)):
            head += row[k]
            tail[place] = row[k]
            place += 1
            row[k] = head + tail[place]
            if place == window:
                for earlier in range(window - 2, -1, -1):
                    tail[earlier] += tail[earlier + 1]
                head, place = 0.0, 0
        heads[channel] = head
