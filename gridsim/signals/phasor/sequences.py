"""Symmetrical components (Fortescue, 1918)."""

import cmath

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Complexes
from gridsim.errors import SignalError

_SINE_120 = cmath.exp(2j * cmath.pi / 3).imag


def sequence_components(abc: ArrayLike) -> Complexes:
    """The zero, positive and negative sequence of phase A, from phasors A, B and C on axis 0.

    X0 = (A + B + C)/3, X1 = (A + a B + a^2 C)/3, X2 = (A + a^2 B + a C)/3; a = exp(j 120 deg).
    """
    phases = np.asarray(abc)
    if phases.shape[:1] != (3,) or phases.dtype.kind not in "cfiu":
        raise SignalError(
            "Symmetrical components need the phasors of three phases on the first axis, "
            f"not {phases.dtype.name} of shape {phases.shape}."
        )
    # Not a matrix product, whose rounding would depend on the length of the block.
    a, b, c = phases.astype(np.complex128, copy=False) * (1 / 3)
    both = b + c
    common, quadrature = a - 0.5 * both, (1j * _SINE_120) * (b - c)
    return np.array([a + both, common + quadrature, common - quadrature])
