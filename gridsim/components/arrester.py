"""Metal-oxide surge arresters and varistors."""

from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from gridsim.components.base import Component, PowerCircuit
from gridsim.errors import ScenarioError
from gridsim.parameters import Name, Positive
from gridsim.solver.circuit import across

_LEAKAGE_A = 1e-3
# Three corners to a decade of current keep the chords within 0.4 % of a law of exponent 20.
_SHARES_OF_CURRENT = (1e-5, 1e-4, *np.logspace(-3, 1, 13))


class Arrester(Component):
    """A varistor in each phase, to earth or between two buses: i = I (v / V) ^ exponent."""

    bus: Name | None = Field(None, description="The bus that it protects, from phase to earth")
    buses: tuple[Name, Name] | None = Field(
        None, description="In place of bus: the two that it bridges, as across a series capacitor"
    )
    protective_kv: Positive | None = Field(
        None, description="Peak voltage across it at protective_ka"
    )
    protective_ka: Positive = Field(10, ge=0.2, description="Peak current at protective_kv")
    exponent: Positive = Field(25, ge=2, le=100, description="Of the power law; 20 to 50 is usual")
    curve: list[tuple[Positive, Positive]] | None = Field(
        None,
        min_length=2,
        description="In place of the power law: [[peak kV, peak A], ...], rising. "
        "The first point ends the leakage region",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.bus is None) == (self.buses is None):
            raise ScenarioError("say where it is: either bus, or two buses.")
        if (self.protective_kv is None) == (self.curve is None):
            raise ScenarioError("give either protective_kv or curve.")
        if any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(self.curve or ())):
            raise ScenarioError("curve must rise in voltage and current. Reorder it.")
        return self

    @property
    def terminal_buses(self) -> tuple[str, ...]:
        return self.buses or (self.bus or "",)

    def _points(self) -> list[tuple[float, float]]:
        if self.curve:
            return [(1e3 * kv, amperes) for kv, amperes in self.curve]
        volts, amperes = 1e3 * (self.protective_kv or 0), 1e3 * self.protective_ka
        shares = (_LEAKAGE_A / amperes, *_SHARES_OF_CURRENT)
        return [(volts * share ** (1 / self.exponent), amperes * share) for share in shares]

    def add_to(self, circuit: PowerCircuit) -> None:
        points = self._points()
        for row in map(across, *(circuit.terminals[bus] for bus in self.terminal_buses)):
            circuit.nonlinear_resistor(row, points)
