"""Shunt reactors, linear or saturable."""

import math
from typing import Self

from pydantic import Field, model_validator

from gridsim.components.base import PowerCircuit, ShuntComponent
from gridsim.errors import ScenarioError
from gridsim.parameters import NonNegative, Positive
from gridsim.solver.circuit import EARTH, across


class Reactor(ShuntComponent):
    """A wye-connected shunt reactor, earthed directly or through a neutral reactor."""

    rated_kv: Positive = Field(description="Line-to-line RMS voltage")
    rated_mvar: Positive = Field(description="Three-phase intake at rated voltage")
    x_over_r: Positive = Field(300, description="Quality factor of the windings")
    neutral_ohm: NonNegative = Field(0, description="Reactance between the neutral and earth")
    knee_flux_pu: Positive | None = Field(
        None, description="Where it saturates, over the rated peak flux; linear if not given"
    )
    saturated_pu: Positive = Field(
        0.3, le=1, description="Its reactance beyond the knee, over its rated reactance"
    )
    saturation_curve: list[tuple[Positive, Positive]] | None = Field(
        None,
        min_length=1,
        description="In place of the knee: [[flux, current], ...], rising, over their rated peaks",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.knee_flux_pu and self.saturation_curve:
            raise ScenarioError("knee_flux_pu and saturation_curve are both given. Keep one.")
        if "saturated_pu" in self.model_fields_set and not self.knee_flux_pu:
            raise ScenarioError("saturated_pu needs knee_flux_pu. Add it.")
        return self

    def _curve(self, omega: float) -> list[tuple[float, float]]:
        """(weber-turns, amperes); empty for a linear reactor."""
        points = self.saturation_curve or []
        if knee := self.knee_flux_pu:
            points = [(knee, knee), (knee + self.saturated_pu, knee + 1)]
        peak_v = 1e3 * self.rated_kv * math.sqrt(2 / 3)
        peak_a = peak_v * self.rated_mvar / self.rated_kv**2
        return [(flux * peak_v / omega, amperes * peak_a) for flux, amperes in points]

    def add_to(self, circuit: PowerCircuit) -> None:
        neutral = EARTH
        if self.neutral_ohm:
            neutral = circuit.node()
            circuit.impedance(across(neutral), (self.neutral_ohm / self.x_over_r, self.neutral_ohm))
        reactance = self.rated_kv**2 / self.rated_mvar
        for node in circuit.terminals[self.bus]:
            if curve := self._curve(circuit.omega):
                core = circuit.node(conductor=False)
                circuit.resistor(across(node, core), reactance / self.x_over_r)
                circuit.nonlinear_inductor(across(core, neutral), curve)
            else:
                circuit.impedance(across(node, neutral), (reactance / self.x_over_r, reactance))
