"""Double circuits: two lines whose earth modes, or untransposed phases, are mutually coupled."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from gridsim.arrays import Floats
from gridsim.components.base import Nodes, PowerCircuit, modes
from gridsim.components.line import Line, pieces_km
from gridsim.components.lines.constants import phase_constants
from gridsim.components.lines.spectra import Mode
from gridsim.errors import ScenarioError
from gridsim.parameters import Impedance, Name, NonNegative, Parameters
from gridsim.solver.circuit import Row, across

_SAME_PLACE_DIGITS = 9  # a distance from the other end differs by rounding


class Coupling(Parameters):
    """Mutual coupling along the whole length of two lines, given here or by their tower."""

    lines: tuple[Name, Name] = Field(description="The two lines, of equal length and model")
    z0m_ohm_per_km: Impedance | None = Field(
        None,
        description="Zero-sequence mutual [R, X]: three times that between two conductors. "
        "Left out where the lines are the two circuits of a tower",
    )
    c0m_nf_per_km: NonNegative = Field(
        0,
        description="Zero-sequence capacitance between the circuits. It is part of each line's "
        "c0_nf_per_km, which is measured with the other circuit earthed",
    )
    opposed: bool | None = Field(
        None,
        description="Whether the second line's first bus lies beside the first line's last. "
        "If not given, a bus that they share decides, and without one they run the same way",
    )


class DoubleCircuit(NamedTuple):
    """A coupling with its lines. Distances count from the first line's first bus."""

    coupling: Coupling
    lines: tuple[Line, Line]

    @property
    def opposed(self) -> bool:
        (a, b), (c, d) = (line.buses for line in self.lines)
        return a == d or b == c if self.coupling.opposed is None else self.coupling.opposed

    def beside(self, distance_km: float) -> float:
        """The distance on either line of the point beside this distance on the other."""
        return self.lines[0].length_km - distance_km if self.opposed else distance_km

    def check(self) -> None:
        first, second = self.lines
        for key in ("length_km", "model", "transposed", "earth_ohm_m", "leakage_ns_per_km"):
            if getattr(first, key) != getattr(second, key):
                raise ScenarioError(
                    f"its lines differ in {key}: {getattr(first, key)} and {getattr(second, key)}. "
                    "Make them equal. Where only a part is coupled, split the line at a new bus."
                )
        if first.cross_section or second.cross_section:
            self._check_tower()
            return
        if self.coupling.z0m_ohm_per_km is None:
            raise ScenarioError("z0m_ohm_per_km is missing. Add it, or give both lines one tower.")
        own, other, mutual = self._earth_modes(omega=1.0)
        limit = math.sqrt(own.ohms * other.ohms), math.sqrt(own.henries * other.henries)
        if mutual.ohms > limit[0] or mutual.henries >= limit[1]:
            raise ScenarioError(
                f"z0m_ohm_per_km = {list(self.coupling.z0m_ohm_per_km)} is more than the lines "
                f"have themselves. Keep it under [{limit[0]:.4g}, {limit[1]:.4g}]."
            )
        if -mutual.farads > (least := min(own.farads, other.farads)):
            raise ScenarioError(
                f"c0m_nf_per_km = {self.coupling.c0m_nf_per_km:g} is more than a line's own "
                f"c0_nf_per_km, of which it is a part. Keep it under {least * 1e9:g}."
            )

    def _check_tower(self) -> None:
        first, second = (line.cross_section for line in self.lines)
        if not (first and second and first.tower == second.tower) or first == second:
            raise ScenarioError(
                "its lines must be the two circuits of one tower, or else both have data per km. "
                "Name the same tower in each, and give one circuit = 2."
            )
        if self.coupling.z0m_ohm_per_km or self.coupling.c0m_nf_per_km:
            raise ScenarioError(
                "the lines' tower gives the coupling. Remove z0m_ohm_per_km and c0m_nf_per_km."
            )

    def _per_km(self, omega: float) -> Floats:
        """The earth modes' 2 by 2 matrices of resistance, inductance and capacitance."""
        if section := self.lines[0].cross_section:
            return phase_constants(section, omega).reshape(3, 2, 3, 2, 3).sum(axis=(2, 4)) / 3
        first, second, mutual = self._earth_modes(omega)
        return np.array([*first, *mutual, *mutual, *second]).reshape(2, 2, 3).transpose(2, 0, 1)

    def _earth_modes(self, omega: float) -> tuple[Mode, Mode, Mode]:
        """From data per km: each line's own, and what lies between the two."""
        first, second = (line.line_modes(omega)[0] for line in self.lines)
        ohms, reactance = self.coupling.z0m_ohm_per_km or (0.0, 0.0)
        return first, second, Mode(ohms, reactance / omega, -self.coupling.c0m_nf_per_km * 1e-9)

    def add_to(self, circuit: PowerCircuit, points: Sequence[dict[float, Nodes]]) -> None:
        """`points` has each line's nodes by its own distance, with its ends at -inf and inf."""
        line, omega = self.lines[0], circuit.omega
        if line.cross_section and not line.transposed:
            count, coupled = (
                3,
                line.multiconductor(phase_constants(line.cross_section, omega), omega),
            )
        else:
            count, coupled = 1, line.multiconductor(self._per_km(omega), omega, phases_per_row=3)

        def rows_of(nodes: Nodes) -> list[Row]:
            return [modes(nodes)[0]] if count == 1 else list(map(across, nodes))

        def new_rows() -> list[Row]:
            return [across(circuit.node(conductor=False)) for _ in range(count)]

        rows = [
            {round(self.beside(km) if k else km, _SAME_PLACE_DIGITS): rows_of(nodes)
             for km, nodes in own.items()}
            for k, own in enumerate(points)
        ]  # fmt: skip
        if any(len(merged) < len(own) for merged, own in zip(rows, points, strict=True)):
            raise ScenarioError("two faults lie within a micrometre. Give them one distance_km.")
        distances = sorted({*rows[0], *rows[1]})
        # Beside a fault on one circuit, the other needs nodes for what is coupled.
        places = [[row for own in rows for row in own.get(km) or new_rows()] for km in distances]
        cuts_km = distances[1:-1]
        counts = max(self.lines, key=lambda line: line.sections).share_sections(cuts_km)
        lengths_km = pieces_km(cuts_km, line.length_km)
        coupled.add_to(circuit, places, lengths_km, counts if line.model == "pi" else None)
