"""The settings that every recorder and relay shares."""

from typing import Literal

from pydantic import Field

from gridsim.components.place import Place
from gridsim.parameters import Name, Positive


class Measurement(Place):
    """Voltages, and the currents from a bus into a line or other equipment."""

    preset: Name | None = Field(None, description="A file in relays/ that supplies default keys")
    voltage_side: Literal["bus", "line"] = Field(
        "bus", description="The side of the breaker on which voltages are taken"
    )
    sample_rate_hz: Positive | None = Field(None, le=1e9, description="The solver's if not given")

    def rate_hz(self, solver_rate_hz: float, frequency_hz: float) -> float:
        return self.sample_rate_hz or solver_rate_hz
