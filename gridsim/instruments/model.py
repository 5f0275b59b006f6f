"""An instrument as a linear system with saturating branches, and its trapezoidal form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Floats


class Curve(NamedTuple):
    """Current against flux linkage, straight between the points and beyond the last."""

    flux: Floats
    current: Floats

    @classmethod
    def symmetric(
        cls, flux: Sequence[float] | Floats, current: Sequence[float] | Floats
    ) -> "Curve":
        """From the points of the first quadrant."""
        flux, current = np.asarray(flux), np.asarray(current)
        return cls(np.concatenate([-flux[::-1], flux]), np.concatenate([-current[::-1], current]))

    def at(self, flux: Floats | float) -> Floats:
        return np.asarray(np.interp(flux, self.flux, self.current))

    def slope_at(self, flux: float) -> float:
        k = min(max(int(np.searchsorted(self.flux, flux)), 1), len(self.flux) - 1)
        return (self.current[k] - self.current[k - 1]) / (self.flux[k] - self.flux[k - 1])


class Model(NamedTuple):
    """Each row weighs [states, input, branch currents].

    The rows give [state derivatives, output, branch fluxes]; once discrete, the next states.
    """

    matrix: Floats
    curves: tuple[Curve, ...] = ()

    @property
    def states(self) -> int:
        return len(self.matrix) - 1 - len(self.curves)

    def discrete(self, step_s: float) -> "Model":
        """The bilinear transform."""
        n, matrix = self.states, self.matrix
        a, b, c, d = matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:]
        inverse = np.linalg.inv(np.eye(n) - a * step_s / 2)
        driven = inverse @ b * step_s
        blocks = [[2 * inverse - np.eye(n), driven], [c @ inverse, d + c @ driven / 2]]
        return Model(np.block(blocks), self.curves)

    def response(self, z: complex) -> Complexes:
        """[states, output, branch fluxes] for a unit input, with the branches unsaturated.

        `z` is exp(j omega dt) for a discrete model, and j omega for a continuous one.
        """
        n, size = self.states, len(self.matrix)
        slopes = [curve.slope_at(0.0) for curve in self.curves]
        feedback = self.matrix * np.array([1.0] * n + [0.0, *slopes])
        return np.linalg.solve(np.diag([z] * n + [1] * (size - n)) - feedback, self.matrix[:, n])
