"""Shunt capacitor banks."""

from pydantic import Field

from gridsim.components.base import Connection, PowerCircuit, ShuntComponent, leg_factor
from gridsim.parameters import NonNegative, Positive


class CapacitorBank(ShuntComponent):
    """A shunt capacitor bank, optionally behind an inrush reactor."""

    rated_kv: Positive = Field(description="Line-to-line RMS voltage")
    rated_mvar: Positive = Field(description="Three-phase output at rated voltage")
    connection: Connection = Field("grounded_wye", description="How the three legs are joined")
    reactor_mh: NonNegative = Field(0, description="Inductance in series with each leg")
    resistance_ohm: NonNegative = Field(0, description="Resistance in series with each leg")

    def add_to(self, circuit: PowerCircuit) -> None:
        farads = self.rated_mvar / (circuit.omega * self.rated_kv**2) / leg_factor(self.connection)
        for ends in circuit.shunt_ends(self.bus, self.connection):
            circuit.series_rlc(ends, self.resistance_ohm, self.reactor_mh * 1e-3, farads)
