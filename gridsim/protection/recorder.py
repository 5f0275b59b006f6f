"""A recorder's settings."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from gridsim.analysis.diagnosis import DIAGNOSIS_METHODS
from gridsim.errors import ScenarioError
from gridsim.instruments.measurement import Measurement
from gridsim.parameters import NonNegative, Positive
from gridsim.protection.element import one_of

Trigger = Annotated[
    str,
    BeforeValidator(lambda name: "wavelet_energy" if name == "wavelet" else name),
    one_of(DIAGNOSIS_METHODS),
]


class Recorder(Measurement):
    """Records va vb vc ia ib ic; on a bare bus, the voltages alone.

    With a trigger it is also a fault recorder, which diagnoses disturbances and captures each.
    """

    trigger: Trigger | None = Field(
        None,
        description='A diagnosis method: "wavelet" (Costa\'s), "auto", "overcurrent" or "rms_sag"',
    )
    continuous: bool = Field(True, description="false keeps only the diagnosis and the captures")
    margin_cycles: NonNegative = Field(
        5, le=600, description="Captured on either side of a disturbance"
    )
    join_s: NonNegative = Field(
        1, le=60, description="Disturbances closer than this share a capture"
    )
    buffer_s: Positive = Field(2, le=60, description="The longest capture; a longer one is split")

    def check(self, solver_rate_hz: float, frequency_hz: float) -> None:
        super().check(solver_rate_hz, frequency_hz)
        if self.trigger and not (self.line or self.equipment):
            raise ScenarioError("a trigger needs currents. Add line or equipment.")
        if not (self.trigger or self.continuous):
            raise ScenarioError("with continuous = false it records nothing. Add a trigger.")
