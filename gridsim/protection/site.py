"""What a relay knows of the place where it stands. Default settings come from here."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from gridsim.components.line import Line
from gridsim.errors import ScenarioError
from gridsim.instruments.sampler import Clock


class Currents(NamedTuple):
    """RMS amperes through the relay: the largest phase's, and the residual."""

    phase_a: float
    earth_a: float


class Study(NamedTuple):
    """Load, and bolted faults on the buses at each end, with the protected equipment in service."""

    load: Currents
    ahead: Currents
    behind: Currents


@dataclass(frozen=True)
class Site:
    frequency_hz: float
    clock: Clock
    rated_kv: float
    protected_line: Line | None = None
    run_study: Callable[[], Study] | None = None

    @property
    def sample_rate_hz(self) -> float:
        return self.clock.sample_rate_hz

    @property
    def phase_v(self) -> float:
        """Rated RMS voltage to earth."""
        return self.rated_kv * 1e3 / math.sqrt(3)

    @property
    def line(self) -> Line:
        if self.protected_line is None:
            raise ScenarioError(
                "it needs the data of its line. Put the relay at the end of a line."
            )
        return self.protected_line

    @property
    def z1_ohm(self) -> complex:
        return complex(*self.line.z1_ohm_per_km or ()) * self.line.length_km

    @property
    def z0_ohm(self) -> complex:
        return complex(*self.line.z0_ohm_per_km or ()) * self.line.length_km

    @property
    def study(self) -> Study:
        if self.run_study is None:
            raise ScenarioError("there is no network from which to derive pickup_a. Give it.")
        return self.run_study()

    def samples_in(self, duration_s: float) -> int:
        return math.ceil(duration_s * self.sample_rate_hz - 1e-9)
