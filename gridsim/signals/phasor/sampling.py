"""What a phasor method is given, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Protocol

from numpy.typing import ArrayLike

from gridsim.arrays import Complexes
from gridsim.errors import SignalError

LEAST_SAMPLES_PER_CYCLE = 4


@dataclass(frozen=True)
class Sampling:
    """The rate of a signal, and the harmonic of its nominal frequency whose phasor is wanted."""

    sample_rate_hz: float
    frequency_hz: float
    harmonic: int = 1

    def __post_init__(self) -> None:
        require_positive("sample_rate_hz", self.sample_rate_hz)
        require_positive("frequency_hz", self.frequency_hz)
        require_count("harmonic", self.harmonic)
        # A float32 from a file's header would carry its precision into every tap.
        object.__setattr__(self, "sample_rate_hz", float(self.sample_rate_hz))
        object.__setattr__(self, "frequency_hz", float(self.frequency_hz))
        # The margin keeps a harmonic clear of its own alias.
        self.require_samples_per_cycle(
            max(LEAST_SAMPLES_PER_CYCLE, 2 * self.harmonic + 1),
            f"a phasor at {self.harmonic * self.frequency_hz:g} Hz",
        )

    @property
    def samples_per_cycle(self) -> float:
        """N. A rate that misses a whole number only by rounding gives that number."""
        ratio = self.sample_rate_hz / self.frequency_hz
        return float(round(ratio)) if abs(ratio - round(ratio)) < 1e-9 * ratio else ratio

    @property
    def step_rad(self) -> float:
        """How far the wanted harmonic turns from one sample to the next."""
        return 2 * math.pi * self.harmonic / self.samples_per_cycle

    def require_samples_per_cycle(self, least: float, purpose: str) -> None:
        if self.samples_per_cycle < least:
            raise SignalError(
                f"sample_rate_hz = {self.sample_rate_hz:g} is too low for {purpose}. "
                f"Sample at {least * self.frequency_hz:g} Hz or more."
            )


class PhasorEstimator(Protocol):
    """A stateful block processor. Its output does not depend on how the input is cut."""

    history_samples: int
    """The length of its window: the first valid phasor comes with this many samples."""

    def process(self, samples: ArrayLike) -> Complexes:
        """[channel, sample] in and out; NaN where there is no valid estimate."""


Start = Callable[[int, int], PhasorEstimator]
"""Makes an estimator from the number of channels and the number of the first sample."""

Method = Callable[..., Complexes | Start]
"""Takes a `Sampling` and options by keyword. A linear method returns its taps, oldest sample first,
whose sum over a window is the RMS phasor referred to the newest sample."""


def require_positive(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise SignalError(f"{name} must be a positive number, not {value!r}.")


def require_count(name: str, value: object) -> None:
    if not isinstance(value, Integral) or int(value) < 1:
        raise SignalError(f"{name} must be a whole number from 1 up, not {value!r}.")
