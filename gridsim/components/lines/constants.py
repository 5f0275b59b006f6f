"""Series impedance and capacitance per km from a tower, at any complex frequency."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.constants import epsilon_0, mu_0
from scipy.special import ive, kve

from gridsim.arrays import Complexes, Floats
from gridsim.components.lines.tower import Tower, Wires

HENRIES_PER_KM = 1000 * mu_0 / (2 * math.pi)
"""The inductance that goes with a logarithm of distances."""


class CrossSection(NamedTuple):
    """The circuits of a tower that are in use, over an earth. Matrices are by phase conductor."""

    tower: Tower
    circuits: tuple[int, ...]
    earth_ohm_m: float

    def series_ohm_per_km(self, s: Complexes) -> Complexes:
        """[frequency, conductor, conductor]"""
        groups = self._groups(not self.tower.segmented_earth_wires)
        across_m, images_m, logarithms = _distances(groups)
        earth = earth_return(s, self.earth_ohm_m, across_m, images_m)
        series = s[:, None, None] * HENRIES_PER_KM * logarithms + earth
        inner = [
            tube_ohm_per_km(
                s,
                each.dc_ohm_per_km,
                each.core_diameter_mm / each.diameter_mm,
                each.relative_permeability,
            )
            / each.bundle
            for each in groups
        ]
        own = np.repeat(inner, [len(each.positions_m) for each in groups], axis=0)
        return self._without_earth_wires(series + own.T[:, None] * np.eye(len(own)))

    def farads_per_km(self) -> Floats:
        potentials = _distances(self._groups(True))[2] / (2000 * math.pi * epsilon_0)
        return np.linalg.inv(self._without_earth_wires(potentials))

    def _groups(self, with_earth_wires: bool) -> list[Wires]:
        tower = self.tower
        groups = [(tower.circuit, tower.second_circuit)[number - 1] for number in self.circuits]
        return list(filter(None, [*groups, tower.earth_wires if with_earth_wires else None]))

    def _without_earth_wires(self, matrix: np.ndarray) -> np.ndarray:
        """Kron's reduction, for wires at zero volts."""
        n = 3 * len(self.circuits)
        induced = np.linalg.solve(matrix[..., n:, n:], matrix[..., n:, :n])
        return matrix[..., :n, :n] - matrix[..., :n, n:] @ induced


@lru_cache(maxsize=256)
def phase_constants(section: CrossSection, omega: float) -> Floats:
    """The matrices of ohms, henries and farads per km at one frequency."""
    series = section.series_ohm_per_km(np.array([1j * omega]))[0]
    matrices = np.array([series.real, series.imag / omega, section.farads_per_km()])
    return (matrices + matrices.transpose(0, 2, 1)) / 2


def _distances(groups: list[Wires]) -> tuple[Floats, Floats, Floats]:
    """Between conductors: across, down to the other's image, and ln(to image / to conductor)."""
    x, y = np.array([at for each in groups for at in each.mean_positions_m]).T
    radii = [each.equivalent_radius_m for each in groups for _ in each.positions_m]
    across, images = abs(x[:, None] - x), y[:, None] + y
    direct = np.hypot(across, y[:, None] - y) + np.diag(radii)
    return across, images, np.log(np.hypot(across, images) / direct)


def earth_return(s: Complexes, ohm_m: float, across_m: Floats, images_m: Floats) -> Complexes:
    """Carson's integral (1926) in ohms per km, as [frequency, ...]:

    s mu / pi * integral of exp(-images u) cos(across u) / (u + sqrt(u^2 + s mu / rho)) du
    """
    # The trapezoidal rule in ln(u) converges geometrically, at a rate that the cosine limits.
    spacing = min(0.2, float(np.arctan2(images_m, across_m).min()) / 3)
    u = np.exp(np.arange(-30, math.log(30 / images_m.min()), spacing))
    geometry = np.exp(-images_m[..., None] * u) * np.cos(across_m[..., None] * u)
    earth = spacing * u / (u + np.sqrt(u**2 + s[:, None] * mu_0 / ohm_m))
    return np.tensordot(2 * HENRIES_PER_KM * s[:, None] * earth, geometry, axes=(1, -1))


def tube_ohm_per_km(
    s: Complexes, dc_ohm_per_km: float, hollow: float = 0.0, permeability: float = 1.0
) -> Complexes:
    """The inner impedance of a round conductor whose bore is `hollow` times its diameter."""
    ohms = dc_ohm_per_km * (1 - hollow**2)
    outer = np.sqrt(2 * HENRIES_PER_KM * permeability * s / ohms)
    bore: Complexes | float = 0.0
    if hollow > 1e-6:
        # The scaled Bessel functions do not overflow, and leave this factor over.
        inner, wall = hollow * outer, (1 - hollow) * outer
        bore = ive(1, inner) / kve(1, inner) * np.exp(-wall - wall.real)
    ratio = (ive(0, outer) + bore * kve(0, outer)) / (ive(1, outer) - bore * kve(1, outer))
    return ohms * outer / 2 * ratio
