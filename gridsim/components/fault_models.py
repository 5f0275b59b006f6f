"""What one path of a fault is made of: a resistance, an arc, or a high-impedance contact."""

import itertools
import math
from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridsim.components.base import PowerCircuit
from gridsim.errors import ScenarioError
from gridsim.parameters import NonNegative, Parameters, Positive
from gridsim.solver.circuit import Arc, across

UPDATES_PER_HALF_CYCLE = 16
"""Of a high-impedance fault's resistance."""

_STRIKING_A = 1000.0  # a new arc has the conductance of a steady one of this current
_FEWEST_STEPS_PER_TIME_CONSTANT = 4
_BLOCKING_SIEMENS = 1e-7
_CONDUCTING_SHARE = 1e-3  # of the resistance, which the gap itself holds


class PathModel(Parameters):
    """The keys of a fault that describe each of its paths."""

    model: Literal["resistance", "arc", "high_impedance"] = Field(
        "resistance", description="What lies in series with resistance_ohm in each path"
    )
    resistance_ohm: NonNegative = Field(
        0, description="With G, from each phase to the earth point; without, between each pair"
    )
    arc_length_m: Positive = Field(2, le=1000, description="Arc: its length when struck")
    arc_growth_m_per_s: NonNegative = Field(0, description="Arc: how fast it lengthens")
    arc_v_per_m: Positive = Field(1200, ge=1, description="Arc: its steady voltage per length")
    arc_ohm_per_m: NonNegative = Field(0.004, description="Arc: its steady resistance per length")
    arc_time_constant_ms: Positive = Field(1, description="Arc: the lag of its conductance")
    positive_kv: Positive | None = Field(
        None, description="High impedance: the voltage above which it conducts"
    )
    negative_kv: Positive | None = Field(
        None, description="High impedance: the same for negative half cycles; 1.2 x positive_kv"
    )
    buildup_factor: Positive = Field(
        2, ge=1, description="High impedance: its first resistance over resistance_ohm"
    )
    buildup_ms: Positive = Field(
        50, description="High impedance: the time constant with which that excess falls"
    )
    variation_pu: NonNegative = Field(
        0.1, le=0.9, description="High impedance: how far its resistance wanders either way"
    )

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        for key in sorted(self.model_fields_set & _MODEL_OF_KEY.keys()):
            if "model" not in self.model_fields_set:
                raise ScenarioError(f'{key} needs model = "{_MODEL_OF_KEY[key]}". Add that.')
        if self.model == "high_impedance" and not (self.positive_kv and self.resistance_ohm >= 1):
            raise ScenarioError(
                'model = "high_impedance" needs positive_kv, and a resistance_ohm of 1 or more. '
                "On a 13.8 kV feeder, 3 kV and 200 ohm are usual."
            )
        return self

    def add_path(self, circuit: PowerCircuit, first: int, second: int) -> int:
        """A path between two nodes; the result is its switch."""
        if self.model == "arc":
            arc = self._arc(circuit.step_s)
            return circuit.arcing_switch(across(first, second), self.resistance_ohm, arc)
        if self.model == "resistance":
            return circuit.switch(across(first, second), self.resistance_ohm)
        # Emanuel's pair of diodes, each against its own voltage (1990).
        volts, gap = 1e3 * (self.positive_kv or 0), circuit.node(conductor=False)
        leakage_a, gap_ohms = volts * _BLOCKING_SIEMENS, _CONDUCTING_SHARE * self.resistance_ohm
        points = [(volts, leakage_a), (2 * volts, leakage_a + volts / gap_ohms)]
        reverse_scale = 1e3 * self.negative_kv / volts if self.negative_kv else 1.2
        circuit.nonlinear_resistor(across(gap, second), points, reverse_scale)
        return circuit.switch(across(first, gap), self.resistance_ohm)

    def _arc(self, step_s: float) -> Arc:
        time_constant_s = self.arc_time_constant_ms / 1e3
        if time_constant_s < _FEWEST_STEPS_PER_TIME_CONSTANT * step_s:
            longest_us = 1e6 * time_constant_s / _FEWEST_STEPS_PER_TIME_CONSTANT
            raise ScenarioError(
                f"arc_time_constant_ms = {self.arc_time_constant_ms:g} is too short for the step. "
                f"Set simulation.step_us to {longest_us:g} or less."
            )
        ohms = (self.arc_v_per_m / _STRIKING_A + self.arc_ohm_per_m) * self.arc_length_m
        column = (self.arc_v_per_m, self.arc_ohm_per_m, self.arc_length_m, 1 / ohms)
        return Arc(*column, self.arc_growth_m_per_s, time_constant_s)

    def contact_ohms(
        self, first_s: float, interval_s: float, random: np.random.Generator
    ) -> Iterator[float]:
        """A high-impedance path's switch in each interval: straight between half-cycle draws."""
        draws = (random.uniform(-1, 1) for _ in itertools.count())
        wander = (
            last + (coming - last) * k / UPDATES_PER_HALF_CYCLE
            for last, coming in itertools.pairwise(draws)
            for k in range(UPDATES_PER_HALF_CYCLE)
        )
        for k, drawn in enumerate(wander):
            middle_s = first_s + (k - 0.5) * interval_s if k else first_s / 2
            unsettled = math.exp(-middle_s * 1e3 / self.buildup_ms)
            scale = (1 + (self.buildup_factor - 1) * unsettled) * (1 + self.variation_pu * drawn)
            yield self.resistance_ohm * (scale - _CONDUCTING_SHARE)


_MODEL_OF_KEY = {
    key: "arc" if key.startswith("arc_") else "high_impedance"
    for key in PathModel.model_fields.keys() - {"model", "resistance_ohm"}
}
