"""Rational functions of s with real poles, and their form as recursive convolutions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats


class Recursion(NamedTuple):
    """direct + sum(weights / (z - decays))."""

    direct: float
    decays: Floats
    weights: Floats


class Rational(NamedTuple):
    """constant + sum(residues / (s + poles)), with every pole above zero."""

    constant: float
    residues: Sequence[float] | Floats
    poles: Sequence[float] | Floats

    def recursion(self, step_s: float) -> Recursion:
        poles = np.asarray(self.poles, float)
        if len(poles) != len(self.residues) or not (poles > 0).all():
            raise ValueError("A rational function needs a pole above zero for each residue.")
        direct, decays, weights = unit_lags(poles, step_s)
        gains = np.asarray(self.residues, float) / poles
        return Recursion(self.constant + float(gains @ direct), decays, gains * weights)


def unit_lags(poles: Floats, step_s: float) -> tuple[Floats, Floats, Floats]:
    """The fields of `Recursion` for each pole / (s + pole), with its input straight in a step."""
    lost = -np.expm1(-poles * step_s)
    mean = lost / (poles * step_s)
    return 1 - mean, 1 - lost, mean * lost
