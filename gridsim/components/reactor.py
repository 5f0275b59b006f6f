"""Shunt reactors."""

from pydantic import Field

from gridsim.components.base import PowerCircuit, ShuntComponent
from gridsim.parameters import NonNegative, Positive
from gridsim.solver.circuit import EARTH, across


class Reactor(ShuntComponent):
    """A wye-connected shunt reactor, earthed directly or through a neutral reactor."""

    rated_kv: Positive = Field(description="Line-to-line RMS voltage")
    rated_mvar: Positive = Field(description="Three-phase intake at rated voltage")
    x_over_r: Positive = Field(300, description="Quality factor of the windings")
    neutral_ohm: NonNegative = Field(0, description="Reactance between the neutral and earth")

    def add_to(self, circuit: PowerCircuit) -> None:
        neutral = EARTH
        if self.neutral_ohm:
            neutral = circuit.node()
            circuit.impedance(across(neutral), (self.neutral_ohm / self.x_over_r, self.neutral_ohm))
        reactance = self.rated_kv**2 / self.rated_mvar
        for node in circuit.terminals[self.bus]:
            circuit.impedance(across(node, neutral), (reactance / self.x_over_r, reactance))
