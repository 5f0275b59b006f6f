"""Loads of constant impedance."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gridsim.components.base import Connection, PowerCircuit, ShuntComponent, leg_factor
from gridsim.errors import ScenarioError
from gridsim.parameters import NonNegative, Number, Positive
from gridsim.solver.circuit import across


class Load(ShuntComponent):
    """A constant impedance, given by its power at rated voltage or directly."""

    rated_kv: Positive | None = Field(None, description="Line-to-line RMS voltage")
    p_mw: NonNegative = Field(0, description="Three-phase active power at rated voltage")
    q_mvar: Number = Field(0, description="Three-phase reactive power; negative is capacitive")
    z_ohm: tuple[NonNegative, Number] | None = Field(
        None, description="[R, X] per phase of the equivalent wye, in place of the powers"
    )
    connection: Connection = Field("grounded_wye", description="How the three legs are joined")
    arrangement: Literal["series", "parallel"] = Field(
        "series", description="How each leg's resistance and reactance are joined"
    )

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        by_power = bool(self.p_mw or self.q_mvar)
        if by_power == bool(self.z_ohm and any(self.z_ohm)) or (by_power and not self.rated_kv):
            raise ScenarioError("give either rated_kv with p_mw and q_mvar, or z_ohm; not zero.")
        return self

    def add_to(self, circuit: PowerCircuit) -> None:
        if self.rated_kv and (self.p_mw or self.q_mvar):
            z = self.rated_kv**2 / complex(self.p_mw, -self.q_mvar)
        else:
            z = complex(*self.z_ohm or ())
        z *= leg_factor(self.connection)
        parts = [z]
        if self.arrangement == "parallel" and z.real and z.imag:
            parts = [complex(abs(z) ** 2 / z.real, 0), complex(0, abs(z) ** 2 / z.imag)]
        for ends in circuit.shunt_ends(self.bus, self.connection):
            for part in parts:
                if part.imag >= 0:
                    circuit.impedance(across(*ends), (part.real, part.imag))
                else:
                    circuit.series_rlc(ends, part.real, 0.0, -1 / (circuit.omega * part.imag))
