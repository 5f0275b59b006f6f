"""Kernel step: the history currents of inductances and capacitances."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridsim.arrays import Indices
from gridsim.jit import kernel_step
from gridsim.solver.circuit import Circuit
from gridsim.solver.lanes import LaneArray, Vector, muladd, where
from gridsim.solver.layout import Layout
from gridsim.solver.rows import Rows, dot, indices, withdraw


class Branches(NamedTuple):
    """Every branch carries `conductance * v + history`. Those that store energy come first."""

    rows: Rows
    conductance: LaneArray
    history: LaneArray
    shunt_end: int
    series_end: int
    storing_end: int
    nodes: Indices
    """Of the plain shunt and series branches, which skip the general row."""
    p: LaneArray
    q: LaneArray
    euler_p: LaneArray
    euler_q: LaneArray


def build_branches(layout: Layout, circuits: Sequence[Circuit]) -> Branches:
    width, plain = len(circuits), layout.shunt_count + layout.series_count
    conductance = np.array([circuit.conductances for circuit in circuits]).T[layout.branch_order]
    recurrences = np.array([circuit.recurrences for circuit in circuits]).reshape(width, -1, 4)
    p, q, euler_p, euler_q = map(LaneArray.of, recurrences[:, layout.storing_order].T)
    rows = layout.rows
    return Branches(
        rows,
        LaneArray.of(conductance),
        LaneArray(len(conductance), width),
        layout.shunt_count,
        plain,
        layout.first_wave_end,
        indices(np.stack([rows.column[rows.start[:plain]], rows.column[rows.end[:plain] - 1]], 1)),
        p,
        q,
        euler_p,
        euler_q,
    )


@kernel_step
def current(branches: Branches, branch: Any, voltage: LaneArray) -> Vector:
    drop = dot(branches.rows, branch, voltage)
    return muladd(branches.conductance[branch], drop, branches.history[branch])


@kernel_step
def inject_trapezoidal(branches: Branches, voltage: LaneArray, injected: LaneArray) -> None:
    """Advance each history from the last solution, and add it to the nodal currents."""
    p, q, history, nodes = branches.p, branches.q, branches.history, branches.nodes
    for b in range(np.uint64(branches.shunt_end)):
        node = nodes[b, 0]
        history[b] = h = muladd(p[b], voltage[node], q[b] * history[b])
        injected[node] -= h
    for b in range(np.uint64(branches.shunt_end), np.uint64(branches.series_end)):
        first, second = nodes[b, 0], nodes[b, 1]
        history[b] = h = muladd(p[b], voltage[first] - voltage[second], q[b] * history[b])
        injected[first] -= h
        injected[second] += h
    for b in range(np.uint64(branches.series_end), np.uint64(branches.storing_end)):
        history[b] = h = muladd(p[b], dot(branches.rows, b, voltage), q[b] * history[b])
        withdraw(branches.rows, b, h, injected)


@kernel_step
def inject_half_step(
    branches: Branches, voltage: LaneArray, injected: LaneArray, damped: Vector, second: bool
) -> None:
    """A backward-Euler half step in the `damped` lanes.

    The other lanes stand still in the first half, and take their whole step in the second.
    """
    for b in range(branches.storing_end):
        drop, h = dot(branches.rows, b, voltage), branches.history[b]
        undamped = muladd(branches.p[b], drop, branches.q[b] * h) if second else h
        h = where(damped, muladd(branches.euler_p[b], drop, branches.euler_q[b] * h), undamped)
        branches.history[b] = h
        withdraw(branches.rows, b, h, injected)
