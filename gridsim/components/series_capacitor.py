"""Series capacitor banks."""

from pydantic import Field

from gridsim.components.base import PowerCircuit, SeriesComponent
from gridsim.parameters import Positive
from gridsim.solver.circuit import across


class SeriesCapacitor(SeriesComponent):
    """A capacitor in each phase between two buses. A breaker between them bypasses it."""

    reactance_ohm: Positive = Field(description="Reactance per phase at the system frequency")

    def add_to(self, circuit: PowerCircuit) -> None:
        for row in map(across, *(circuit.terminals[bus] for bus in self.buses)):
            circuit.capacitor(row, 1 / (circuit.omega * self.reactance_ohm))
