"""What a transient study needs and a load flow does not say."""

from typing import Literal

from pydantic import Field

from gridsim.components.base import Connection
from gridsim.parameters import NonNegative, Parameters, Positive


class AssumptionWarning(UserWarning):
    """Lists what an import assumed or left out."""


class Assumptions(Parameters):
    """Each applies only to elements whose own columns are empty."""

    step_us: Positive = Field(20, description="Time step")
    line_model: Literal["bergeron", "pi"] = Field("bergeron", description="Model of every line")
    line_r0_over_r1: Positive = Field(3, description="Zero-sequence resistance of lines")
    line_x0_over_x1: Positive = Field(3, description="Zero-sequence reactance of lines")
    line_c0_over_c1: Positive = Field(0.6, description="Zero-sequence capacitance of lines")
    grid_short_circuit_mva: Positive | None = Field(
        None, description="Of an ext_grid; if not given, ten times the network's load"
    )
    grid_r_over_x: NonNegative = Field(0.1, description="Of an ext_grid, in either sequence")
    grid_x0_over_x1: Positive = Field(1, description="Zero-sequence reactance of an ext_grid")
    rating_over_output: Positive = Field(1.25, description="Sizes a gen or sgen without sn_mva")
    gen_subtransient_pu: Positive = Field(0.2, description="Subtransient reactance of a gen")
    gen_r_over_x: NonNegative = Field(0.05, description="Of a gen")
    gen_x0_pu: Positive | None = Field(None, description="Of a gen; unearthed if not given")
    sgen_fault_current_pu: Positive = Field(1.2, description="The inverse of an sgen's impedance")
    sgen_r_over_x: NonNegative = Field(0.1, description="Of an sgen")
    load_connection: Connection = Field("wye", description="Of loads that are not in delta")
    shunt_connection: Connection = Field("grounded_wye", description="Of shunts")
    even_shift_windings: str = Field("YNyn", description="Of a trafo shifting 0, 60, ... degrees")
    odd_shift_windings: str = Field("Dyn", description="Of a trafo shifting 30, 90, ... degrees")
    step_up_windings: str = Field("YNd", description="The same, with a gen on its low side")
    saturation: bool = Field(False, description="Whether cores saturate, on the default curve")
