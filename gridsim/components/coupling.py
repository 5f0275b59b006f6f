"""Double circuits: two transposed lines whose earth modes are mutually coupled."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pydantic import Field
from scipy.linalg import eigh

from gridsim.arrays import Floats
from gridsim.components.base import Nodes, PowerCircuit, modes
from gridsim.components.line import Line, Mode, Shunts, add_bergeron, add_shunts, pieces_km
from gridsim.errors import ScenarioError
from gridsim.parameters import Impedance, Name, NonNegative, Parameters
from gridsim.solver.circuit import Row, across, combination, difference

_SAME_PLACE_DIGITS = 9  # a distance from the other end differs by rounding
_FEWEST_STEPS_TO_HALVE = 8  # below this, a second interpolated delay would cost more than it gains
_SUM_AND_DIFFERENCE = np.array([[1.0, 1.0], [1.0, -1.0]]) / math.sqrt(2)

Pair = Sequence[Row]
"""The earth mode of each circuit, at one place."""


class Coupling(Parameters):
    """Zero-sequence mutual coupling along the whole length of two lines."""

    lines: tuple[Name, Name] = Field(description="The two lines, of equal length and model")
    z0m_ohm_per_km: Impedance = Field(
        description="Zero-sequence mutual [R, X]: three times that between two conductors"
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
        for key in ("length_km", "model"):
            if getattr(first, key) != getattr(second, key):
                raise ScenarioError(
                    f"its lines differ in {key}: {getattr(first, key)} and {getattr(second, key)}. "
                    "Make them equal. Where only a part is coupled, split the line at a new bus."
                )
        ohms, reactance, farads = self._per_km(omega=1.0)
        limit = np.sqrt([ohms[0, 0] * ohms[1, 1], reactance[0, 0] * reactance[1, 1]])
        if ohms[0, 1] > limit[0] or reactance[0, 1] >= limit[1]:
            raise ScenarioError(
                f"z0m_ohm_per_km = {list(self.coupling.z0m_ohm_per_km)} is more than the lines "
                f"have themselves. Keep it under [{limit[0]:.4g}, {limit[1]:.4g}]."
            )
        if -farads[0, 1] > (own := farads.diagonal().min()):
            raise ScenarioError(
                f"c0m_nf_per_km = {self.coupling.c0m_nf_per_km:g} is more than a line's own "
                f"c0_nf_per_km, of which it is a part. Keep it under {own * 1e9:g}."
            )

    def _per_km(self, omega: float) -> Floats:
        """The earth modes' 2 by 2 matrices of resistance, inductance and capacitance."""
        first, second = (line.line_modes(omega)[0] for line in self.lines)
        ohms, reactance = self.coupling.z0m_ohm_per_km
        mutual = Mode(ohms, reactance / omega, -self.coupling.c0m_nf_per_km * 1e-9)
        return np.array([[first, mutual], [mutual, second]]).transpose(2, 0, 1)

    def add_earth_modes(self, circuit: PowerCircuit, points: Sequence[dict[float, Nodes]]) -> None:
        """`points` has each line's nodes by its own distance, with its ends at -inf and inf."""
        rows = [
            {round(self.beside(km) if k else km, _SAME_PLACE_DIGITS): modes(nodes)[0]
             for km, nodes in own.items()}
            for k, own in enumerate(points)
        ]  # fmt: skip
        if any(len(merged) < len(own) for merged, own in zip(rows, points, strict=True)):
            raise ScenarioError("two faults lie within a micrometre. Give them one distance_km.")
        places = sorted({*rows[0], *rows[1]})
        # Beside a fault on one circuit, the other needs a node for its earth mode alone.
        pairs = [
            [own.get(km) or across(circuit.node(conductor=False)) for own in rows] for km in places
        ]
        line, per_km = max(self.lines, key=lambda line: line.sections), self._per_km(circuit.omega)
        lengths, shunts = pieces_km(places[1:-1], line.length_km), Shunts()
        counts = line.share_sections(places[1:-1])
        for (near, far), km, count in zip(pairwise(pairs), lengths, counts, strict=True):
            if line.model == "pi":
                _add_pi_sections(circuit, near, far, per_km * km / count, count, shunts)
            else:
                _add_travelling_waves(circuit, near, far, per_km, km, shunts)
        add_shunts(circuit, shunts)


def _add_pi_sections(
    circuit: PowerCircuit, near: Pair, far: Pair, section: Floats, count: int, shunts: Shunts
) -> None:
    ohms, henries, farads = section
    inner = [[across(circuit.node(conductor=False)) for _ in near] for _ in range(count - 1)]
    for left, right in pairwise([near, *inner, far]):
        rows = list(map(difference, left, right))
        circuit.coupled_impedance(rows, ohms, henries * circuit.omega)
        for first, second in (left, right):
            shunts[first] += farads[0].sum() / 2
            shunts[second] += farads[1].sum() / 2
            shunts[difference(first, second)] -= farads[0, 1] / 2


def _add_travelling_waves(
    circuit: PowerCircuit, near: Pair, far: Pair, per_km: Floats, km: float, shunts: Shunts
) -> None:
    """Two modes decouple L and C. Resistance that still couples them is lumped, as theirs is."""
    ohms, henries, farads = per_km
    if alike := np.array_equal(per_km[:, 0, 0], per_km[:, 1, 1]):
        currents = _SUM_AND_DIFFERENCE
    else:
        currents = np.linalg.inv(eigh(farads, np.linalg.inv(henries))[1]).T
        currents /= np.linalg.norm(currents, axis=0)
    volts = np.linalg.inv(currents).T
    ohms, henries = (currents.T @ matrix @ currents for matrix in (ohms, henries))
    farads = volts.T @ farads @ volts
    ends = [[combination(weights, pair) for weights in currents.T] for pair in (near, far)]
    own_ohms, cells = ohms.diagonal(), [(ends[0], ends[1])]
    if not alike and ohms[0, 1] and own_ohms.min() > 0:
        share = np.sqrt(own_ohms / own_ohms.sum()) * [1, np.sign(ohms[0, 1])]
        shared_ohms = ohms[0, 1] / share.prod()
        own_ohms = own_ohms - shared_ohms * share**2
        travel_s = km * np.sqrt(max((henries * farads).diagonal().min(), 0.0))
        if travel_s > _FEWEST_STEPS_TO_HALVE * circuit.step_s:
            middle = [across(circuit.node(conductor=False)) for _ in near]
            cells = [(ends[0], middle), (list(middle), ends[1])]
        for rows in (rows for cell in cells for rows in cell):
            drop = across(circuit.node(conductor=False))
            circuit.resistor(drop, shared_ohms * km / len(cells) / 2)
            rows[:] = [combination([1, -share[k]], [rows[k], drop]) for k in range(2)]
    for k in range(2):
        mode = Mode(max(own_ohms[k], 0.0), henries[k, k], max(farads[k, k], 0.0))
        for left, right in cells:
            add_bergeron(circuit, left[k], right[k], mode, km / len(cells), shunts)
