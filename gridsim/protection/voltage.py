"""Under- and overvoltage."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from gridsim.arrays import Floats
from gridsim.parameters import NonNegative, Positive
from gridsim.protection.element import (
    DefiniteTime,
    Element,
    PhasorMethod,
    Running,
    pickup_and_operate,
)
from gridsim.protection.quantities import Quantities

_HYSTERESIS = 0.02


class _VoltageElement(Element):
    needs_current: ClassVar[bool] = False

    estimator: PhasorMethod | None = Field(None, description="The relay's if not given")
    delay_s: NonNegative = Field(0.5, description="Time from pickup to operation")


class Overvoltage(_VoltageElement):
    """Any phase-to-earth voltage above a level (ANSI 59)."""

    pickup_pu: Positive = Field(1.2, description="Per unit of the bus's rated voltage")

    def start(self, name: str, quantities: Quantities) -> Running:
        site, phasors = quantities.site, quantities.phasors(self.estimator)
        volts = self.pickup_pu * site.phase_v
        timer = DefiniteTime(site, volts, volts * (1 - _HYSTERESIS), self.delay_s)
        return Running(pickup_and_operate(name), lambda: timer.process(np.abs(phasors.voltages)))


class Undervoltage(_VoltageElement):
    """Any phase-to-earth voltage below a level (ANSI 27)."""

    pickup_pu: Positive = Field(0.8, description="Per unit of the bus's rated voltage")
    block_below_pu: NonNegative = Field(
        0, description="It ignores a bus with all phases below this"
    )

    def start(self, name: str, quantities: Quantities) -> Running:
        site, phasors = quantities.site, quantities.phasors(self.estimator)
        timer = DefiniteTime(
            site, -self.pickup_pu, -self.pickup_pu * (1 + _HYSTERESIS), self.delay_s
        )

        def negated() -> Floats:
            per_unit = np.abs(phasors.voltages) / site.phase_v
            return np.where(per_unit.max(axis=0) >= self.block_below_pu, -per_unit, np.nan)

        return Running(pickup_and_operate(name), lambda: timer.process(negated()))
