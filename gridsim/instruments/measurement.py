"""The settings that every recorder and relay shares: where it measures, and through what."""

from typing import Literal

from pydantic import Field

from gridsim.components.place import Place
from gridsim.errors import ScenarioError
from gridsim.parameters import Count, Name, Number, Positive


class Measurement(Place):
    """Voltages, and the currents from a bus into a line or other equipment."""

    preset: Name | None = Field(None, description="A file in relays/ that supplies default keys")
    voltage_side: Literal["bus", "line"] = Field(
        "bus", description="The side of the breaker on which voltages are taken"
    )
    sample_rate_hz: Positive | None = Field(None, le=1e9, description="The solver's if not given")
    ct: Name | None = Field(None, description="A [ct.NAME] table, or a bundled CT")
    vt: Name | None = Field(None, description="A [cvt.NAME] or [vt.NAME] table, or a bundled one")
    filter_hz: Positive | None = Field(
        None, description="Cut-off of an analogue Butterworth filter"
    )
    filter_order: Count = Field(2, le=4, description="Its order")
    noise_snr_db: Number | None = Field(
        None, ge=-20, description="White noise, this far below the RMS value at t = 0"
    )
    adc_range_v: Positive | None = Field(None, description="Primary volts at which samples clip")
    adc_range_a: Positive | None = Field(None, description="Primary amperes at which samples clip")
    adc_bits: Count | None = Field(
        None, ge=2, le=32, description="Resolution over plus and minus the range"
    )
    clock_offset_ms: Number = Field(0, ge=-1e4, le=1e4, description="How far its clock is ahead")
    clock_drift_ppm: Number = Field(0, ge=-1e5, le=1e5, description="How much its clock runs fast")

    def rate_hz(self, solver_rate_hz: float, frequency_hz: float) -> float:
        return self.sample_rate_hz or solver_rate_hz

    def check(self, solver_rate_hz: float, frequency_hz: float) -> None:
        """Checks that need the preset filled in, or the simulation's settings."""
        measures_current = bool(self.line or self.equipment)
        if self.ct and not measures_current:
            raise ScenarioError("it has a ct but measures no current. Add line or equipment.")
        if self.adc_bits and not (self.adc_range_v and (self.adc_range_a or not measures_current)):
            raise ScenarioError("adc_bits needs a full scale. Add adc_range_v and adc_range_a.")
        if self.filter_hz and self.filter_hz > solver_rate_hz / 5:
            raise ScenarioError(
                f"filter_hz = {self.filter_hz:g} is too high for the time step. "
                f"Keep it within {solver_rate_hz / 5:g}, or lower simulation.step_us."
            )
