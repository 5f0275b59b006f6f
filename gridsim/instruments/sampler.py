"""Takes samples at any rate from the solver's steps, for all lanes at once."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridsim.arrays import Flags, Floats, Integers
from gridsim.jit import compiled

_ON_STEP = 1e-6  # a sample this close after a step, in steps, belongs to that step
_SAME_RATE = 1e-15
# Values of one channel at a time: few enough for the nearest cache, in runs long enough to stream.
_COPIED_TOGETHER, _MIXED_TOGETHER = 256, 2048


def sample_count(duration_s: float, sample_rate_hz: float) -> int:
    """Samples from t = 0 to the duration, both included."""
    return math.floor(duration_s * sample_rate_hz * (1 + 1e-14) + 1e-9) + 1


class Clock(NamedTuple):
    """A device takes sample k when its own clock shows k / sample_rate_hz."""

    sample_rate_hz: float
    offset_s: float = 0.0
    drift: float = 0.0

    def true_time_s(self, sample: Any) -> Any:
        return (sample / self.sample_rate_hz - self.offset_s) / (1 + self.drift)

    def shown_s(self, first: int, count: int) -> Floats:
        """What the clock shows at `count` samples from number `first`."""
        time_s = np.arange(first, first + count, dtype=float)
        time_s /= self.sample_rate_hz
        return time_s

    def sample_at(self, true_time_s: float) -> int:
        """The first sample at or after a time."""
        shown_s = true_time_s * (1 + self.drift) + self.offset_s
        return math.ceil(shown_s * self.sample_rate_hz - 1e-6)


class Sampler:
    """Each sample is interpolated between the two steps around it."""

    def __init__(
        self, columns: Sequence[int], clock: Clock, step_s: float, frequency_hz: float
    ) -> None:
        self._columns = np.array(columns, dtype=np.int64)
        self._spacing = 1 / (clock.sample_rate_hz * step_s * (1 + clock.drift))
        self._origin = clock.true_time_s(0) / step_s
        self._curvature = (2 * math.pi * frequency_hz * step_s) ** 2 / 6
        self._every_step = self._origin == 0 and abs(self._spacing - 1) < _SAME_RATE
        if self._every_step:
            self._spacing = 1.0
        self.taken = max(math.ceil((-self._origin - _ON_STEP / 2) / self._spacing), 0)
        """Starts at the number of samples that lie before t = 0, which are not taken here."""

    def plan(self, wanted: Flags, first_step: int) -> None:
        """Place the samples of the coming block, and flag the steps that they need."""
        last_step = first_step + len(wanted) - 1
        due = math.floor((last_step - self._origin + _ON_STEP / 2) / self._spacing) + 1
        count = max(due - self.taken, 0)
        if self._every_step:
            wanted[:], self._first_row = True, self.taken - first_step
        else:
            self._rows, self._weights = np.empty((2, count), np.int64), np.empty((2, count))
            timing = (self.taken, self._spacing, self._origin, self._curvature)
            _place(wanted, first_step, *timing, self._rows, self._weights)
        self.taken += count

    def take(self, block: Floats, samples: Floats, first: int) -> None:
        """From that block, [step, column, lane], fill [lane, channel, first:] as far as it goes."""
        if self._every_step:
            _copy(block[self._first_row :], self._columns, samples, first)
        else:
            _interpolate(block, self._columns, self._rows, self._weights, samples, first)


@compiled
def _place(
    wanted: Flags,
    first_step: int,
    first_sample: int,
    spacing: float,
    origin: float,
    curvature: float,
    rows: Integers,
    weights: Floats,
) -> None:
    """Linear weights, bent a little so that the power frequency passes without error."""
    for k in range(rows.shape[1]):
        position = origin + (first_sample + k) * spacing
        row = min(max(math.ceil(position - _ON_STEP) - first_step, 0), len(wanted) - 1)
        early = first_step + row - position
        if early <= _ON_STEP:
            early = 0.0
        late = 1.0 - early
        rows[0, k], rows[1, k] = row - 1 if early else row, row
        weights[0, k] = early * (1.0 + curvature * (1.0 - early * early))
        weights[1, k] = late * (1.0 + curvature * (1.0 - late * late))
        wanted[rows[0, k]] = wanted[row] = True


@compiled
def _copy(block: Floats, columns: Integers, samples: Floats, first: int) -> None:
    count, tile = min(len(block), samples.shape[2] - first), _COPIED_TOGETHER // block.shape[2]
    for start in range(0, count, tile):
        for channel in range(len(columns)):
            for lane in range(len(samples)):
                steps, out = block[:, columns[channel], lane], samples[lane, channel, first:]
                for k in range(np.uint64(start), np.uint64(min(start + tile, count))):
                    out[k] = steps[k]


@compiled
def _interpolate(
    block: Floats, columns: Integers, rows: Integers, weights: Floats, samples: Floats, first: int
) -> None:
    count, tile = min(rows.shape[1], samples.shape[2] - first), _MIXED_TOGETHER // block.shape[2]
    values, row_length, width = block.ravel(), block[0].size, block.shape[2]
    mixed = np.empty((tile, width))
    for start in range(0, count, tile):
        size = np.uint64(min(tile, count - start))
        for channel in range(len(columns)):
            # Steps hold their lanes side by side, and a record its samples: mix, then turn.
            for k in range(size):
                at = np.uint64(start) + k
                early = np.uint64(rows[0, at] * row_length + columns[channel] * width)
                late = np.uint64(rows[1, at] * row_length + columns[channel] * width)
                early_weight, late_weight = weights[0, at], weights[1, at]
                for lane in range(np.uint64(width)):
                    mixed[k, lane] = (
                        early_weight * values[early + lane] + late_weight * values[late + lane]
                    )
            for lane in range(np.uint64(len(samples))):
                for k in range(size):
                    samples[lane, channel, np.uint64(first + start) + k] = mixed[k, lane]
