"""Sparse rows of weights, shared by all lanes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridsim.arrays import Floats, Indices
from gridsim.jit import kernel_step
from gridsim.solver.circuit import Row
from gridsim.solver.lanes import LaneArray, Vector, muladd


def indices(values: ArrayLike) -> Indices:
    """Unsigned, so that compiled code does not test for negative indices."""
    return np.array(values, dtype=np.uint32, order="C")


class Rows(NamedTuple):
    """Compressed sparse rows. None is empty."""

    start: Indices
    end: Indices
    column: Indices
    weight: Floats

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Rows":
        rows = [row or ((0, 0.0),) for row in rows]
        bounds = np.cumsum([0, *map(len, rows)])
        return cls(
            indices(bounds[:-1]),
            indices(bounds[1:]),
            indices([column for row in rows for column, _ in row]),
            np.array([weight for row in rows for _, weight in row], dtype=float),
        )

    def matrix(self, columns: int) -> Any:
        bounds = np.concatenate([[0], self.end])
        parts = (self.weight, self.column.astype(np.int64), bounds)
        return sparse.csr_array(parts, shape=(len(self.start), columns))


@kernel_step
def dot(rows: Rows, row: Any, values: LaneArray) -> Vector:
    first = rows.start[row]
    total = rows.weight[first] * values[rows.column[first]]
    for k in range(np.uint64(first + 1), np.uint64(rows.end[row])):
        total = muladd(rows.weight[k], values[rows.column[k]], total)
    return total


@kernel_step
def withdraw(rows: Rows, row: Any, amount: Vector, values: LaneArray) -> None:
    """values -= amount * the row."""
    negated = -amount
    for k in range(np.uint64(rows.start[row]), np.uint64(rows.end[row])):
        column = rows.column[k]
        values[column] = muladd(rows.weight[k], negated, values[column])
