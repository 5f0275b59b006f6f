"""The causal wavelet transform at one scale, and its energies over a sliding window.

Undecimated (MODWT), with the filters g and h scaled by 1/sqrt(2) and stretched at each level j:

    w_j[k] = sum(h[l] s_(j-1)[k - 2^(j-1) l])      s_j[k] = sum(g[l] s_(j-1)[k - 2^(j-1) l])

Costa (2010) sums w^2 (E) and s^2 (A) over the last cycle. His db4, of four taps, is db2 here.
"""

from functools import lru_cache

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import SignalError, suggest
from gridsim.jit import compiled, kernel_step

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
        coefficients = np.empty((2, *samples.shape))
        self.write(samples, coefficients, 0)
        return coefficients

    def write(self, samples: Floats, out: Floats, column: int) -> None:
        """The same into `out`, from `column` on."""
        samples = np.ascontiguousarray(samples, float)
        _convolve(samples, self._past, self._filters, out, column)
        if self.stride > 1:
            dropped = (self._seen + 1 + np.arange(samples.shape[1])) % self.stride > 0
            out[..., column + np.flatnonzero(dropped)] = 0
        self._seen += samples.shape[1]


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
        energies = np.array(samples, float, order="C")
        self.overwrite(energies, 0, samples.shape[1])
        return energies

    def overwrite(self, rows: Floats, column: int, count: int) -> None:
        """The same in place, on `count` samples from `column` on."""
        _slide(rows, column, count, self._tails, self._heads, self._seen)
        self._seen += count


class WaveletEnergies:
    """E and A over the last `window` samples, as a block processor."""

    def __init__(self, transform: WaveletTransform, channels: int, window: int) -> None:
        self._transform = transform
        self._sums = SlidingEnergy(2 * channels, window)
        self.history_samples = transform.taps + window - 2
        """How many of the first results still depend on samples before the first."""

    def process(self, samples: Floats) -> Floats:
        """[channel, sample] in; [E or A, channel, sample] out."""
        energies = np.empty((2, *samples.shape))
        self.write(samples, energies, 0)
        return energies

    def write(self, samples: Floats, out: Floats, column: int) -> None:
        """The same into the C-ordered `out`, from `column` on."""
        self._transform.write(samples, out, column)
        self._sums.overwrite(out.reshape(2 * len(samples), out.shape[2]), column, samples.shape[1])


@compiled
def _convolve(samples: Floats, past: Floats, filters: Floats, out: Floats, column: int) -> None:
    """`past` holds the samples just before, and is moved on."""
    count, kept = samples.shape[1], past.shape[1]
    joined = np.empty(kept + count)
    for channel in range(len(samples)):
        _copy(past[channel], joined, kept)
        _copy(samples[channel], joined[kept:], count)
        _copy(joined[count:], past[channel], kept)
        for band in range(2):
            target = out[band, channel, column:]
            for k in range(count):
                target[k] = 0.0
            # Orthogonal filters have an even length, and two taps at a time halve the stores.
            for tap in range(0, kept, 2):
                late, early = joined[kept - tap :], joined[kept - tap - 1 :]
                of_late, of_early = filters[band, tap], filters[band, tap + 1]
                for k in range(count):
                    target[k] = target[k] + of_late * late[k] + of_early * early[k]


@kernel_step
def _copy(source: Floats, target: Floats, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@compiled
def _slide(rows: Floats, column: int, count: int, tails: Floats, heads: Floats, seen: int) -> None:
    window = tails.shape[1] - 1
    for channel in range(len(rows)):
        tail, head, place, done = tails[channel], heads[channel], seen % window, 0
        while done < count:
            length = min(count - done, window - place)
            head = _extend_head(rows[channel, column + done :], tail[place:], head, length)
            done += length
            place += length
            if place == window:
                _sum_backwards(tail)
                head, place = 0.0, 0
        heads[channel] = head


@kernel_step
def _extend_head(values: Floats, tail: Floats, head: float, count: int) -> float:
    """Each square takes the place of the tail's sum that is no longer needed."""
    for k in range(count):
        square = tail[k] = values[k] * values[k]
        head += square
        values[k] = head + tail[k + 1]
    return head


@kernel_step
def _sum_backwards(values: Floats) -> None:
    total = 0.0
    for k in range(len(values)):
        place = np.uint64(len(values) - 1 - k)
        total += values[place]
        values[place] = total
