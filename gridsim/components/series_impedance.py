"""Lumped impedances between buses."""

from pydantic import Field

from gridsim.components.base import PowerCircuit, SeriesComponent, modes
from gridsim.parameters import Impedance


class SeriesImpedance(SeriesComponent):
    """A coupled R-L branch: a series reactor, or the transfer impedance of an equivalent."""

    z1_ohm: Impedance = Field(description="Positive-sequence [R, X]")
    z0_ohm: Impedance | None = Field(None, description="Zero-sequence [R, X]; z1_ohm if not given")

    def add_to(self, circuit: PowerCircuit) -> None:
        near, far = (modes(circuit.terminals[bus]) for bus in self.buses)
        circuit.sequence_impedance(near, far, self.z1_ohm, self.z0_ohm or self.z1_ohm)
