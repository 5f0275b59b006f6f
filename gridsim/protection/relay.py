"""Relays: their settings, and the block processor that acts on them."""

import numpy as np
from pydantic import Field

from gridsim.arrays import Floats
from gridsim.errors import ScenarioError
from gridsim.instruments.measurement import Measurement
from gridsim.parameters import Name, Positive
from gridsim.protection.overcurrent import Instantaneous
from gridsim.signals.full_cycle import FullCycle

SAMPLES_PER_CYCLE = 32


class Relay(Measurement):
    """A numerical relay. Each element is a table within it."""

    sample_rate_hz: Positive | None = Field(None, le=1e9, description="32 a cycle if not given")
    trips: list[Name] = Field([], description="The breakers that it opens")
    instantaneous: Instantaneous | None = Field(None, description="Instantaneous overcurrent")

    def rate_hz(self, solver_rate_hz: float, frequency_hz: float) -> float:
        return self.sample_rate_hz or SAMPLES_PER_CYCLE * frequency_hz

    def check(self, solver_rate_hz: float, frequency_hz: float) -> None:
        super().check(solver_rate_hz, frequency_hz)
        if self.instantaneous is None:
            raise ScenarioError("it has no element. Add instantaneous.pickup_a, or a preset.")
        if not (self.line or self.equipment):
            raise ScenarioError("it measures no current. Add line or equipment.")
        if self.sample_rate_hz and self.sample_rate_hz < 4 * frequency_hz:
            raise ScenarioError(f"sample_rate_hz must be at least {4 * frequency_hz:g}.")


class RelayProcessor:
    """Takes blocks of va vb vc ia ib ic, and says at which samples it trips."""

    def __init__(self, relay: Relay, sample_rate_hz: float, frequency_hz: float) -> None:
        assert relay.instantaneous
        self._element = relay.instantaneous
        self._estimator = FullCycle(sample_rate_hz, frequency_hz, 3)
        self.history_samples = self._estimator.window
        self._operating = False

    def prime(self, samples: Floats) -> None:
        """Fill the estimator with the samples before t = 0."""
        self._estimator.process(samples[3:])

    def process(self, samples: Floats) -> list[int]:
        operating = self._element.operates(self._estimator.process(samples[3:]))
        rising = operating & ~np.concatenate([[self._operating], operating[:-1]])
        self._operating = operating[-1]
        return np.flatnonzero(rising).tolist()
