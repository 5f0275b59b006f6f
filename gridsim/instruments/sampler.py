"""Takes samples at any rate from the solver's steps, for all lanes at once."""

import math
from collections.abc import Sequence

import numpy as np

from gridsim.arrays import Flags, Floats, Integers
from gridsim.jit import compiled

_ON_STEP = 1e-6  # a sample this close after a step, in steps, belongs to that step


def sample_count(duration_s: float, sample_rate_hz: float) -> int:
    """Samples from t = 0 to the duration, both included."""
    return math.floor(duration_s * sample_rate_hz * (1 + 1e-14) + 1e-9) + 1


class Sampler:
    """Sample k is taken at k / sample_rate_hz, between the two steps around it."""

    def __init__(
        self, probes: Sequence[int], sample_rate_hz: float, step_s: float, frequency_hz: float
    ) -> None:
        self.probes = np.array(probes, dtype=np.int64)
        self.sample_rate_hz = sample_rate_hz
        self.taken = 0
        self._steps_per_sample = 1 / (sample_rate_hz * step_s)
        self._curvature = (2 * math.pi * frequency_hz * step_s) ** 2 / 6

    def due(self, step: int) -> int:
        """How many samples in all can be taken once `step` is solved."""
        return math.floor((step + _ON_STEP / 2) / self._steps_per_sample) + 1

    def mark(self, wanted: Flags, first_step: int) -> None:
        """Flag the steps of a block that `take` will read."""
        count = self.due(first_step + len(wanted) - 1) - self.taken
        _mark(wanted, first_step, self.taken, count, self._steps_per_sample)

    def take(self, block: Floats, first_step: int, lanes: int) -> Floats:
        """From a block [step, probe, lane], its new samples as [lane, channel, sample]."""
        count = self.due(first_step + len(block) - 1) - self.taken
        samples = np.empty((lanes, len(self.probes), count))
        spacing = self._steps_per_sample
        _interpolate(block, first_step, self.taken, spacing, self._curvature, self.probes, samples)
        self.taken += count
        return samples


@compiled
def _position(sample: int, spacing: float, first_step: int, rows: int) -> tuple[int, float]:
    """The row at or after a sample, and how far before that row the sample lies."""
    position = sample * spacing
    row = min(max(math.ceil(position - _ON_STEP) - first_step, 0), rows - 1)
    before = first_step + row - position
    return row, before if before > _ON_STEP else 0.0


@compiled
def _mark(wanted: Flags, first_step: int, first_sample: int, count: int, spacing: float) -> None:
    for sample in range(first_sample, first_sample + count):
        row, before = _position(sample, spacing, first_step, len(wanted))
        wanted[row] = True
        if before:
            wanted[row - 1] = True


@compiled
def _interpolate(
    block: Floats,
    first_step: int,
    first_sample: int,
    spacing: float,
    curvature: float,
    probes: Integers,
    samples: Floats,
) -> None:
    """Linear, with its two weights bent so that the power frequency passes without error."""
    lanes, channels, count = samples.shape
    for k in range(count):
        row, before = _position(first_sample + k, spacing, first_step, len(block))
        after = 1.0 - before
        early_weight = before * (1.0 + curvature * (1.0 - before * before))
        late_weight = after * (1.0 + curvature * (1.0 - after * after))
        late, early = np.uint64(row), np.uint64(row - 1 if before else row)
        for channel in range(channels):
            probe = np.uint64(probes[channel])
            for lane in range(lanes):
                samples[lane, channel, k] = (
                    early_weight * block[early, probe, lane]
                    + late_weight * block[late, probe, lane]
                )
