"""The [simulation] table."""

import math
from typing import Self

from pydantic import Field, model_validator

from gridsim.errors import ScenarioError
from gridsim.parameters import Parameters, Positive

MAX_STEPS = 10**10


class Simulation(Parameters):
    """How the run is solved."""

    frequency_hz: Positive = Field(60, ge=1, description="Nominal frequency of the system")
    duration_s: Positive = Field(0.3, description="Simulated time")
    step_us: Positive = Field(10, ge=0.001, description="Time step")
    seed: int = Field(0, ge=0, lt=2**63, description="Fixes every random draw")
    damping: bool = Field(True, description="Take two backward-Euler half steps after switching")

    @model_validator(mode="after")
    def _check_step(self) -> Self:
        if self.step_s * self.frequency_hz > 1 / 20:
            raise ScenarioError(
                f"step_us = {self.step_us:g} gives fewer than 20 steps to a cycle. "
                f"Use at most {5e4 / self.frequency_hz:.0f}; 10 to 50 is usual."
            )
        if self.steps > MAX_STEPS:
            raise ScenarioError(
                f"duration_s = {self.duration_s:g} takes {self.steps:.3g} steps, over the limit of "
                f"{MAX_STEPS:.0e}. Shorten it, or raise step_us."
            )
        return self

    @property
    def step_s(self) -> float:
        return self.step_us / 1e6

    @property
    def rate_hz(self) -> float:
        return 1e6 / self.step_us

    @property
    def steps(self) -> int:
        return max(math.ceil(self.duration_s / self.step_s - 1e-7), 1)
