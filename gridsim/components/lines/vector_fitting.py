"""Least squares with real poles, which vector fitting places (Gustavsen and Semlyen, 1999)."""

import numpy as np
import scipy  # which loads its optimisers only when they are used

from gridsim.arrays import Complexes, Floats

_RELOCATIONS = 6
_LEAST_POLE_RATIO = 1.3  # closer poles would need large residues that cancel
_RIDGE = 1e-9


def lags(s: Complexes, poles: Floats) -> Complexes:
    """[frequency, term]: a constant, then pole / (s + pole)."""
    return np.column_stack([np.ones(len(s)), poles / (s[:, None] + poles)])


def stacked(values: Complexes) -> Floats:
    """Complex equations as real ones."""
    return np.concatenate([values.real, values.imag])


def _triangle(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, "r"))


def place_poles(s: Complexes, targets: Complexes, weights: Floats, poles: Floats) -> Floats:
    """Move `poles` to suit all the functions in `targets`, [function, frequency], at once."""
    for _ in range(_RELOCATIONS):
        basis, own = lags(s, poles), len(poles) + 1
        blocks = []
        for target, weight in zip(targets, weights, strict=True):
            system = np.column_stack([basis, -target[:, None] * basis[:, 1:], target])
            blocks.append(_triangle(stacked(weight[:, None] * system))[own:, own:])
        shared = np.concatenate(blocks)
        gains = least_squares(shared[:, :-1], shared[:, -1])
        zeros = np.linalg.eigvals(np.diag(poles) + gains * poles)
        poles = np.sort(np.clip(abs(zeros), abs(s).min() / 10, abs(s).max() * 3))
        for k in range(len(poles) - 1, 0, -1):
            poles[k - 1] = min(poles[k - 1], poles[k] / _LEAST_POLE_RATIO)
    return poles


def least_squares(
    matrix: Floats, wanted: Floats, limits: tuple[Floats, Floats] | None = None
) -> Floats:
    """The x nearest to matrix x = wanted; with `limits` (G, h), among those with G x >= h."""
    scale, count = np.linalg.norm(matrix, axis=0) + 1e-300, matrix.shape[1]
    system = np.vstack(
        [np.column_stack([matrix / scale, wanted]), _RIDGE * np.eye(count, count + 1)]
    )
    triangle = _triangle(system)
    inverse = np.linalg.inv(triangle[:count, :count]) / scale[:, None]
    best = inverse @ triangle[:count, count]
    if limits is None or (shortfall := limits[1] - limits[0] @ best).max() <= 0:
        return best
    # Lawson and Hanson's least-distance problem, for the smallest move that meets the limits.
    rows = limits[0] @ inverse
    sizes = np.linalg.norm(rows, axis=1)
    unit = (shortfall / sizes).max()
    dual, last = np.vstack([rows.T, shortfall / unit]) / sizes, np.eye(count + 1)[-1]
    residual = dual @ scipy.optimize.nnls(dual, last, maxiter=50 * len(rows))[0] - last
    return best - unit * inverse @ residual[:-1] / min(residual[-1], -1e-12)
