"""Under- and overfrequency, and rate of change of frequency (ANSI 81U, 81O and 81R)."""

from collections.abc import Callable
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from gridsim.arrays import Floats
from gridsim.errors import ScenarioError
from gridsim.parameters import NonNegative, Positive
from gridsim.protection.element import (
    RESET_RATIO,
    DefiniteTime,
    Element,
    FrequencyMethod,
    Phases,
    Running,
    pickup_and_operate,
)
from gridsim.protection.quantities import Frequency, Quantities
from gridsim.protection.site import Site

_HYSTERESIS_HZ = 0.02


class _FrequencyElement(Element):
    needs_current: ClassVar[bool] = False

    estimator: FrequencyMethod = Field("auto", description="A frequency estimator")
    delay_s: NonNegative = Field(0.2, description="Long enough to ride through a phase jump")
    block_below_pu: NonNegative = Field(0.5, description="Blocked while a phase is below this")

    def _watch(
        self,
        name: str,
        quantities: Quantities,
        value: Callable[[Frequency], Floats],
        pickup: float,
        dropout: float,
    ) -> Running:
        site, phasors = quantities.site, quantities.phasors()
        frequency = quantities.frequency(self.estimator)
        timer = DefiniteTime(site, pickup, dropout, self.delay_s)

        def process() -> Phases:
            live = np.abs(phasors.voltages).min(axis=0) >= self.block_below_pu * site.phase_v
            return timer.process(np.where(live, value(frequency), np.nan)[None])

        return Running(pickup_and_operate(name), process)


class Overfrequency(_FrequencyElement):
    """Frequency above a level."""

    side: ClassVar[int] = 1

    pickup_hz: Positive | None = Field(None, description="2 % from nominal if not given")

    def settled(self, site: Site) -> Self:
        pickup_hz = self.pickup_hz or site.frequency_hz * (1 + 0.02 * self.side)
        if not 0 < self.side * (pickup_hz / site.frequency_hz - 1) < 0.18:
            raise ScenarioError(
                f"pickup_hz = {pickup_hz:g} must lie {'above' if self.side > 0 else 'below'} the "
                f"nominal {site.frequency_hz:g} Hz, by less than 18 %."
            )
        return self.model_copy(update={"pickup_hz": pickup_hz})

    def start(self, name: str, quantities: Quantities) -> Running:
        pickup = self.side * (self.pickup_hz or 0)
        return self._watch(
            name, quantities, lambda f: self.side * f.hz, pickup, pickup - _HYSTERESIS_HZ
        )


class Underfrequency(Overfrequency):
    """Frequency below a level."""

    side: ClassVar[int] = -1


class RateOfChangeOfFrequency(_FrequencyElement):
    """The slope of the frequency over five cycles, beyond a level."""

    pickup_hz_per_s: Positive = Field(2, description="Size of the slope")
    direction: Literal["both", "falling", "rising"] = Field(
        "both", description="Which slopes count"
    )

    def start(self, name: str, quantities: Quantities) -> Running:
        sense = {"both": np.abs, "falling": np.negative, "rising": np.positive}[self.direction]
        pickup = self.pickup_hz_per_s
        return self._watch(
            name, quantities, lambda f: sense(f.hz_per_s), pickup, RESET_RATIO * pickup
        )
