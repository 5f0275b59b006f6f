"""Instantaneous and inverse-time overcurrent, on the phases or on ia + ib + ic."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from gridsim.arrays import Floats
from gridsim.jit import compiled
from gridsim.parameters import NonNegative, Positive
from gridsim.protection.direction import fault_direction
from gridsim.protection.element import (
    ALL_PHASES,
    RESET_RATIO,
    DefiniteTime,
    Element,
    Phases,
    PhasorMethod,
    Running,
    one_of,
    pickup_and_operate,
)
from gridsim.protection.quantities import Quantities
from gridsim.protection.site import Currents, Site

CURVES = {
    # t = multiplier * (k / (M^alpha - 1) + c), as (k, alpha, c): IEC 60255-151 and IEEE C37.112.
    "iec_standard_inverse": (0.14, 0.02, 0.0),
    "iec_very_inverse": (13.5, 1.0, 0.0),
    "iec_extremely_inverse": (80.0, 2.0, 0.0),
    "iec_long_time_inverse": (120.0, 1.0, 0.0),
    "ieee_moderately_inverse": (0.0515, 0.02, 0.114),
    "ieee_very_inverse": (19.61, 2.0, 0.491),
    "ieee_extremely_inverse": (28.2, 2.0, 0.1217),
}
_LEAST_PICKUP_A = 10.0


class _Overcurrent(Element):
    earth: ClassVar[bool] = False

    estimator: PhasorMethod | None = Field(None, description="The relay's if not given")
    pickup_a: Positive | None = Field(None, description="RMS primary current; derived if not given")
    direction: Literal["none", "forward", "reverse"] = Field(
        "none", description="The side of the relay on which it sees faults"
    )

    def _own(self, currents: Currents) -> float:
        return currents.earth_a if self.earth else currents.phase_a

    def _with_pickup(self, amperes: float) -> Self:
        return self.model_copy(update={"pickup_a": max(amperes, _LEAST_PICKUP_A)})

    def _multiples(self, quantities: Quantities) -> Callable[[], Floats]:
        """Reads the current as a multiple of the pickup; zero where the direction is wrong."""
        phasors, wanted = (
            quantities.phasors(self.estimator),
            1 if self.direction == "forward" else -1,
        )

        def read() -> Floats:
            currents = (
                phasors.currents.sum(axis=0, keepdims=True) if self.earth else phasors.currents
            )
            multiples = np.abs(currents) / self.pickup_a
            if self.direction != "none":
                multiples *= fault_direction(phasors, quantities.site) == wanted
            return multiples

        return read


class Instantaneous(_Overcurrent):
    """Instantaneous or definite-time overcurrent (ANSI 50, 67).

    The derived pickup is 1.3 times the greatest current of an outside fault that it could see.
    """

    delay_s: NonNegative | None = Field(
        None, description="0 if not given, or half a cycle with a direction, which needs to settle"
    )

    def settled(self, site: Site) -> Self:
        if self.pickup_a:
            return self
        load, ahead, behind = site.study
        seen = {"none": [ahead, behind], "forward": [ahead], "reverse": [behind]}[self.direction]
        least_a = (1 if self.earth else 4) * load.phase_a
        return self._with_pickup(max(least_a, *(1.3 * self._own(each) for each in seen)))

    def start(self, name: str, quantities: Quantities) -> Running:
        site, read = quantities.site, self._multiples(quantities)
        settling_s = 0.0 if self.direction == "none" else 0.5 / site.frequency_hz
        timer = DefiniteTime(
            site, 1, RESET_RATIO, settling_s if self.delay_s is None else self.delay_s
        )
        return Running(pickup_and_operate(name, recloses=True), lambda: timer.process(read()))


class InstantaneousEarth(Instantaneous):
    """The same on the residual current (ANSI 50N, 67N)."""

    earth: ClassVar[bool] = True


class TimeOvercurrent(_Overcurrent):
    """Inverse-time overcurrent (ANSI 51, 67). It integrates 1/t, and resets at once.

    The derived pickup is a fifth of the current of a fault on the far bus, and at least
    1.5 times the load; for the residual current, at least 0.3 times the load.
    """

    curve: Annotated[str, one_of(CURVES)] = Field(
        "iec_standard_inverse", description=", ".join(CURVES)
    )
    time_multiplier: Positive = Field(0.1, description="TMS of the IEC curves, TD of the IEEE ones")

    def settled(self, site: Site) -> Self:
        if self.pickup_a:
            return self
        load, ahead, behind = site.study
        fault_a = self._own(behind if self.direction == "reverse" else ahead)
        return self._with_pickup(max((0.3 if self.earth else 1.5) * load.phase_a, fault_a / 5))

    def start(self, name: str, quantities: Quantities) -> Running:
        read, travel = self._multiples(quantities), np.full(3, -1.0)
        per_sample = 1 / (self.time_multiplier * quantities.site.sample_rate_hz)
        return Running(
            pickup_and_operate(name, recloses=True),
            lambda: _inverse_time(read(), *CURVES[self.curve], per_sample, travel),
        )


class TimeOvercurrentEarth(TimeOvercurrent):
    """The same on the residual current (ANSI 51N, 67N)."""

    earth: ClassVar[bool] = True


@compiled
def _inverse_time(
    multiples: Floats, k: float, alpha: float, c: float, per_sample: float, travel: Floats
) -> Phases:
    """`travel` is each row's share of the way to operating, or -1 while it is reset."""
    signals = np.zeros((2, multiples.shape[1]), np.uint8)
    for row in range(len(multiples)):
        bits = 1 << row if len(multiples) == 3 else ALL_PHASES
        for n in range(multiples.shape[1]):
            multiple = multiples[row, n]
            if multiple > 1:
                travel[row] = max(travel[row], 0.0) + per_sample / (k / (multiple**alpha - 1) + c)
            elif not multiple > RESET_RATIO:
                travel[row] = -1.0
            if travel[row] >= 0:
                signals[0, n] |= bits
            if travel[row] >= 1:
                signals[1, n] |= bits
    return signals
