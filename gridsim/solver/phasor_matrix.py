"""Solves the complex nodal equations of a steady state, in every lane."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from gridsim.arrays import Complexes
from gridsim.errors import SimulationError

_MOST_NODES_DENSE = 24  # up to here, calling the sparse solver costs more than the arithmetic
_MOST_NODES_UNORDERED = 100
_RESONANCE = (
    "The network has no steady state: a part without losses resonates at a source's frequency. "
    "Give that part some resistance."
)


def factored(pattern: Any, entries: Complexes) -> Callable[[Complexes], Complexes]:
    """`entries` is [entry of the CSC `pattern`, lane]. The result solves for a [node, lane]."""
    size = pattern.shape[0]
    if size <= _MOST_NODES_DENSE:
        matrices = np.zeros((entries.shape[1], size, size), complex)
        columns = np.repeat(np.arange(size), np.diff(pattern.indptr))
        matrices[:, pattern.indices, columns] = entries.T
        return partial(_solve_dense, matrices)
    matrix, factors = pattern.copy(), []
    # The kernel's order ignores the ties between a line's ends, which fill a large matrix.
    ordering = "NATURAL" if size <= _MOST_NODES_UNORDERED else "COLAMD"
    for lane, own in enumerate(entries.T):
        if lane == 0 or not np.array_equal(matrix.data, own):
            matrix.data[:] = own
            try:
                factor = splu(matrix, permc_spec=ordering, diag_pivot_thresh=0.1)
            except RuntimeError:
                raise SimulationError(_RESONANCE) from None
        factors.append(factor)
    return partial(_solve_sparse, factors)


def _solve_dense(matrices: Complexes, known: Complexes) -> Complexes:
    try:
        return np.asarray(np.linalg.solve(matrices, known.T[:, :, None])[:, :, 0].T, complex)
    except np.linalg.LinAlgError:
        raise SimulationError(_RESONANCE) from None


def _solve_sparse(factors: list[Any], known: Complexes) -> Complexes:
    return np.array([each.solve(known[:, lane]) for lane, each in enumerate(factors)]).T
