"""Three-phase transformers: leakage impedances from each winding to a saturable core."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from gridsim.arrays import Floats
from gridsim.components.base import Component, Nodes, PowerCircuit, modes
from gridsim.components.vector_group import Winding, windings_of
from gridsim.errors import ScenarioError
from gridsim.parameters import Impedance, Name, NonNegative, Number, Positive
from gridsim.solver.circuit import EARTH, Row, across, combination

_CORE_LINK_MARGIN = 1.1
_LEAST_LEG_SHARE = 1e-3
_Residual = Annotated[Number, Field(ge=-1, le=1)]


class Transformer(Component):
    """Two or three windings. Lists follow the order of buses; per unit is on rated_mva."""

    buses: tuple[Name, ...] = Field(min_length=2, max_length=3, description="Each winding's bus")
    rated_kv: tuple[Positive, ...] = Field(description="Each winding's line-to-line RMS voltage")
    rated_mva: Positive = Field(description="Three-phase rating, the base of every per-unit value")
    vector_group: str = Field(
        description='Such as "YNd1", "Dyn11", "Yzn5" or "YNa0d1", in the order of buses. Each '
        "clock number is that winding's lag behind the first, in steps of 30 degrees"
    )
    z_pu: Impedance = Field(description="Short-circuit [R, X] between windings 1 and 2")
    z13_pu: Impedance | None = Field(None, description="The same between windings 1 and 3")
    z23_pu: Impedance | None = Field(None, description="The same between windings 2 and 3")
    taps_pu: tuple[Positive, ...] | None = Field(
        None, description="Each winding's turns over its rated turns; all 1 if not given"
    )
    neutral_ohm: tuple[Impedance, ...] | None = Field(
        None, description="Each winding's [R, X] from neutral to earth; [0, 0] where it has no N"
    )
    magnetising_current_pu: NonNegative = Field(
        0.003, le=0.5, description="Reactive no-load current at rated voltage"
    )
    core_loss_pu: NonNegative = Field(0.0005, le=0.5, description="No-load loss at rated voltage")
    core_x0_pu: Positive | None = Field(
        None,
        description="Zero-sequence magnetising reactance of a three-limb core, about 1. "
        "Leave it out for five limbs or a bank of single-phase units",
    )
    saturation: bool = Field(True, description="Whether the core saturates")
    knee_flux_pu: Positive = Field(1.2, description="Where it saturates, over the rated peak flux")
    air_core_pu: Positive | None = Field(
        None, description="Winding 1's reactance with the core saturated; twice X of z_pu if absent"
    )
    saturation_curve: list[tuple[Positive, Positive]] | None = Field(
        None,
        min_length=1,
        max_length=100,
        description="The core's [flux, current] points, per unit of the rated peaks. They replace "
        "magnetising_current_pu, knee_flux_pu and air_core_pu",
    )
    residual_flux_pu: tuple[_Residual, _Residual, _Residual] = Field(
        (0, 0, 0), description="Flux left in the limbs of winding 1's phases, over the rated peak"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        count, windings = len(self.buses), windings_of(self.vector_group)
        lists = {key: getattr(self, key) for key in ("rated_kv", "taps_pu", "neutral_ohm")}
        for key, values in (lists | {"vector_group": windings}).items():
            if values is not None and len(values) != count:
                raise ScenarioError(
                    f"{key} describes {len(values)} windings, and buses has {count}. "
                    "Give one entry for each bus."
                )
        if [self.z13_pu, self.z23_pu].count(None) != (2 if count == 2 else 0):
            raise ScenarioError("give both z13_pu and z23_pu for three windings, neither for two.")
        for number, z_ohm in enumerate(self.neutral_ohm or (), 1):
            if any(z_ohm) and not windings[number - 1].earthed:
                raise ScenarioError(
                    f"neutral_ohm earths winding {number}, which has no neutral of its own in "
                    f"{self.vector_group}. Give it [0, 0], or an N in vector_group."
                )
        if not all(z[1] for z in (self.z_pu, self.z13_pu, self.z23_pu) if z):
            raise ScenarioError("a short-circuit impedance has no reactance. Give X above zero.")
        self._core_curve(self._leakage()[1])
        return self

    @property
    def terminal_buses(self) -> tuple[str, ...]:
        return self.buses

    def rated_kv_at(self, bus: str) -> float:
        return self.rated_kv[self.buses.index(bus)]

    def add_to(self, circuit: PowerCircuit) -> None:
        # A limb's node has the voltage of a wye coil with winding 1's rating.
        limbs = tuple(circuit.node(conductor=False) for _ in range(3))
        base_ohm = self.rated_kv[0] ** 2 / self.rated_mva
        windings, neutrals = windings_of(self.vector_group), list[int]()
        coils = []
        for k, winding in enumerate(windings):
            neutrals.append(neutrals[0] if winding.shape == "A" else self._neutral(circuit, k))
            coils.append(self._coils(circuit, k, winding, neutrals[k], limbs))
        resistance, reactance = self._leakage()
        for rows in zip(*coils, strict=True):
            circuit.coupled_impedance(rows, resistance * base_ohm, reactance * base_ohm)
        self._add_core(circuit, limbs, base_ohm, self._core_curve(reactance))

    def _neutral(self, circuit: PowerCircuit, k: int) -> int:
        winding = windings_of(self.vector_group)[k]
        z_ohm = self.neutral_ohm[k] if self.neutral_ohm else (0.0, 0.0)
        if winding.shape == "D" or (winding.earthed and not any(z_ohm)):
            return EARTH
        neutral = circuit.node()
        if winding.earthed:
            circuit.impedance(across(neutral), z_ohm)
        return neutral

    def _coils(
        self, circuit: PowerCircuit, k: int, winding: Winding, neutral: int, limbs: Nodes
    ) -> list[Row]:
        """By limb, the voltage across a winding's leakage impedance, referred to the core."""
        nodes, rows = circuit.terminals[self.buses[k]], []
        ratio = self.rated_kv[0] / self.rated_kv[k] / (self.taps_pu[k] if self.taps_pu else 1.0)
        ratio *= winding.polarity
        for limb in range(3):
            phase, core = (limb - winding.first_limb) % 3, across(limbs[limb])
            coil, weights = across(nodes[phase], neutral), (ratio, -1.0)
            if winding.shape == "D":
                coil = across(nodes[phase], nodes[(phase + 1) % 3])
                weights = (ratio / math.sqrt(3), -1.0)
            elif winding.shape == "Z":
                core = across(limbs[limb], limbs[(limb + 1) % 3])
                weights = (ratio, -1 / math.sqrt(3))
            rows.append(combination(weights, (coil, core)))
        return rows

    def _leakage(self) -> tuple[Floats, Floats]:
        """Per unit, the matrices of resistance and reactance from the windings to the core."""
        if self.z13_pu is None or self.z23_pu is None:
            return np.eye(2) * self.z_pu[0] / 2, np.eye(2) * self.z_pu[1] / 2
        z12, z13, z23 = np.array([self.z_pu, self.z13_pu, self.z23_pu])
        resistance, reactance = np.array([z12 + z13 - z23, z12 + z23 - z13, z13 + z23 - z12]).T / 2
        if resistance.min() < 0 or reactance.min() < _LEAST_LEG_SHARE * reactance.max():
            if any(z.shape == "Z" for z in windings_of(self.vector_group)):
                raise ScenarioError(
                    "with a zigzag winding, each of z_pu, z13_pu and z23_pu must be less than the "
                    "sum of the other two. Check that all are on rated_mva."
                )
            return _passive_star(resistance), _passive_star(reactance)
        return np.diag(resistance), np.diag(reactance)

    def _core_curve(self, leakage: Floats) -> list[tuple[float, float]]:
        """Per-unit (flux, current) points."""
        knee = self.knee_flux_pu
        points = [(knee, knee * self.magnetising_current_pu)]
        if self.saturation_curve:
            points = self.saturation_curve
            if np.diff(points, axis=0).min(initial=1) <= 0:
                raise ScenarioError("saturation_curve must rise in flux and current. Reorder it.")
        elif self.saturation:
            air_core = self.air_core_pu or 2 * self.z_pu[1]
            if air_core <= leakage[0, 0]:
                raise ScenarioError(
                    f"air_core_pu = {air_core:g} is no more than winding 1's own leakage. "
                    f"Give a value above {leakage[0, 0]:.4g}."
                )
            points.append((knee + air_core - leakage[0, 0], points[0][1] + 1))
        if self.saturation and max(map(abs, self.residual_flux_pu)) > points[0][0]:
            raise ScenarioError(
                f"residual_flux_pu lies beyond the core's first corner. Keep it within "
                f"{points[0][0]:g}, or move the corner."
            )
        return points if self.saturation else points[:1]

    def _add_core(
        self, circuit: PowerCircuit, limbs: Nodes, base_ohm: float, curve: list[tuple[float, float]]
    ) -> None:
        peak_v = self.rated_kv[0] * 1e3 * math.sqrt(2 / 3)
        peak_flux, peak_a = peak_v / circuit.omega, peak_v / base_ohm
        points = [(flux * peak_flux, amperes * peak_a) for flux, amperes in curve]
        for row, residual in zip(map(across, limbs), self.residual_flux_pu, strict=True):
            if len(points) > 1:
                circuit.nonlinear_inductor(row, points, residual * peak_flux)
            elif points[0][1]:
                circuit.inductor(row, points[0][0] / points[0][1])
            if self.core_loss_pu:
                circuit.resistor(row, base_ohm / self.core_loss_pu)
        if self.core_x0_pu:
            circuit.impedance(modes(limbs)[0], (0.0, self.core_x0_pu * base_ohm))


def _passive_star(legs: Floats) -> Floats:
    """A star with a negative leg would be unstable with the core at its centre.

    A link from the centre to the core cures that, and changes no short-circuit impedance.
    """
    least = _LEAST_LEG_SHARE * legs.max()
    if legs.min() >= least:
        return np.diag(legs)
    if (pairs := legs @ np.roll(legs, 1)) <= 0:
        raise ScenarioError(
            "no transformer has these z_pu, z13_pu and z23_pu: the root of each R, and of each X, "
            "must be less than the sum of the other two roots. Put all three on rated_mva."
        )
    return np.diag(legs) + max(-_CORE_LINK_MARGIN * legs.prod() / pairs, 0.0) + least
