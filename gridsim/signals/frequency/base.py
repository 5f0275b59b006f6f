"""What every frequency estimator is: a stateful processor of blocks of three-phase samples."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Floats, Integers
from gridsim.errors import SignalError
from gridsim.signals.frequency.checks import real_samples, require_positive
from gridsim.signals.frequency.post_filters import PostFilter
from gridsim.signals.frequency.supervision import Needs, Supervisor

FEWEST_SAMPLES_PER_CYCLE = 8
MOST_SAMPLES_PER_CYCLE = 1_000_000
# Longer input is cut up, so that intermediate arrays stay in the processor's cache.
LONGEST_BLOCK = 4096


class FrequencyEstimator(ABC):
    """Subclass this, set `window_samples` and write `estimate`.

    Checking the input, marking estimates invalid and post-filtering are done here.
    """

    needs: ClassVar[Needs] = "phase_a"
    """Which voltages must be live: "phase_a", "all_phases" or "any_phase"."""
    window_samples: int = 1
    """How many usable samples in a row the first estimate takes."""
    post_filter: PostFilter | None = None

    def __init__(self, sample_rate_hz: float, frequency_hz: float) -> None:
        require_positive(sample_rate_hz=sample_rate_hz, frequency_hz=frequency_hz)
        self.sample_rate_hz = float(sample_rate_hz)
        self.frequency_hz = float(frequency_hz)
        self.samples_per_cycle = self.sample_rate_hz / self.frequency_hz
        if not FEWEST_SAMPLES_PER_CYCLE <= self.samples_per_cycle <= MOST_SAMPLES_PER_CYCLE:
            raise SignalError(
                f"sample_rate_hz = {sample_rate_hz:g} gives {self.samples_per_cycle:.3g} samples "
                f"per cycle of {frequency_hz:g} Hz. Estimating frequency takes at least "
                f"{FEWEST_SAMPLES_PER_CYCLE} ({FEWEST_SAMPLES_PER_CYCLE * frequency_hz:g} Hz) "
                f"and at most {MOST_SAMPLES_PER_CYCLE:,}."
            )
        self._supervisor = Supervisor(self.samples_per_cycle, self.needs)

    @abstractmethod
    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        """Hertz for each sample of the next block, which is [phase, sample] and never empty.

        `age` counts usable samples in a row: at 0 skip the sample, and at 1 start afresh.
        What is returned below `window_samples` is discarded.
        """

    @property
    def history_samples(self) -> int:
        """Steady samples, from the start, after which the output has settled."""
        cycle = int(self.samples_per_cycle) + 1
        unfiltered = max(self.window_samples + cycle, self._supervisor.longest_wait_samples)
        return unfiltered + (self.post_filter.history_samples if self.post_filter else 0)

    def process(self, v_abc: ArrayLike) -> Floats:
        """Hertz for each sample of the next block [phase, sample]; NaN where it is invalid."""
        block = real_samples(v_abc, "v_abc")
        if block.ndim != 2 or len(block) != 3:
            raise SignalError(
                f"v_abc must have the shape (3, samples), a row per phase, not {block.shape}."
            )
        samples = block.shape[1]
        if samples == 0:
            return np.empty(0)
        if samples > LONGEST_BLOCK:
            hz = np.empty(samples)
            for start in range(0, samples, LONGEST_BLOCK):
                part = slice(start, start + LONGEST_BLOCK)
                hz[part] = self.process(block[:, part])
            return hz
        age, hz = self._supervisor.process(block, self.window_samples)
        estimates = self.estimate(block, age)
        if getattr(estimates, "shape", None) != hz.shape:
            raise SignalError(
                f"{type(self).__name__}.estimate must return an array of one value per sample, "
                f"here {samples}."
            )
        hz += estimates
        return self.post_filter.process(hz) if self.post_filter else hz
