"""Checks on the settings and samples that callers hand in."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Floats
from gridsim.errors import SignalError


def require_positive(**settings: float) -> None:
    for name, value in settings.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise SignalError(f"{name} = {value!r} must be a finite number above zero.")


def real_samples(values: ArrayLike, name: str) -> Floats:
    """`values` in the one layout that the kernels are compiled for. Masked samples become NaN."""
    try:
        samples = np.asarray(values)
    except ValueError:
        raise SignalError(f"The rows of {name} must be equally long.") from None
    if samples.dtype.kind not in "fiu":
        raise SignalError(f"{name} must hold real numbers, not {samples.dtype}.")
    if isinstance(values, np.ma.MaskedArray):
        samples = np.where(np.ma.getmaskarray(values), np.nan, samples)
    return np.ascontiguousarray(samples, float)


def real_series(values: ArrayLike, name: str) -> Floats:
    series = real_samples(values, name)
    if series.ndim != 1:
        raise SignalError(f"{name} must have one value per sample, not the shape {series.shape}.")
    return series
