"""Line current differential protection over a delayed channel (ANSI 87L)."""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gridsim.arrays import Complexes
from gridsim.components.place import Place
from gridsim.errors import ScenarioError
from gridsim.parameters import Name, NonNegative, Number, Positive
from gridsim.protection.element import (
    RESET_RATIO,
    DefiniteTime,
    Element,
    Phases,
    PhasorMethod,
    Running,
    pickup_and_operate,
)
from gridsim.protection.quantities import Quantities
from gridsim.protection.site import Site


class Differential(Element):
    """Per phase: |local + remote| > pickup_a + slope (|local| + |remote|) / 2.

    The local phasors wait for the remote ones, so the channel delays the trip and adds no error.
    """

    estimator: PhasorMethod | None = Field(None, description="The relay's if not given")
    remote: list[Place] | None = Field(
        None,
        min_length=1,
        description="The zone's other terminals; the line's far end if not given",
    )
    remote_ct: Name | None = Field(None, description="The CT there; the relay's own if not given")
    pickup_a: Positive | None = Field(
        None, description="If not given, 2.5 times the line's charging current, and at least 100 A"
    )
    slope: NonNegative = Field(0.4, lt=2, description="Restraint")
    delay_s: NonNegative | None = Field(None, description="A quarter cycle if not given")
    channel_delay_ms: NonNegative = Field(5, le=1000, description="One way")
    asymmetry_ms: Number = Field(
        0, description="How much longer the channel takes than the relay believes"
    )

    @model_validator(mode="after")
    def _check_pickup(self) -> Self:
        if len(self.remote or ()) > 1 and self.pickup_a is None:
            raise ScenarioError("a zone with more than two ends needs pickup_a. Add it.")
        return self

    def settled(self, site: Site) -> Self:
        if self.pickup_a:
            return self
        farads = (site.line.c1_nf_per_km or 0) * 1e-9 * site.line.length_km
        charging_a = 2 * math.pi * site.frequency_hz * farads * site.phase_v
        return self.model_copy(update={"pickup_a": max(2.5 * charging_a, 100.0)})

    def start(self, name: str, quantities: Quantities) -> Running:
        site, phasors = quantities.site, quantities.phasors(self.estimator)
        delay_s = 0.25 / site.frequency_hz if self.delay_s is None else self.delay_s
        timer = DefiniteTime(site, 1, RESET_RATIO, delay_s)
        skew = np.exp(-2j * math.pi * site.frequency_hz * self.asymmetry_ms / 1e3)
        in_channel: Complexes = np.zeros((6, site.samples_in(self.channel_delay_ms / 1e3)), complex)

        def process() -> Phases:
            nonlocal in_channel
            sent = np.concatenate([phasors.currents, skew * phasors.remote_currents])
            queue, count = np.concatenate([in_channel, sent], axis=1), sent.shape[1]
            local, remote, in_channel = queue[:3, :count], queue[3:, :count], queue[:, count:]
            restraint = (self.pickup_a or 0) + self.slope * (np.abs(local) + np.abs(remote)) / 2
            return timer.process(np.abs(local + remote) / restraint)

        return Running(pickup_and_operate(name, selects_phase=True, recloses=True), process)
