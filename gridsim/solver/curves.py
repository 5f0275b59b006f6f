"""Kernel step: branches whose current is a piecewise-linear function of flux or of voltage.

Each step ends on the curve. Where a solution leaves a segment, it is followed from corner to
corner with a refactored matrix (Katzenelson's method), which converges for any rising curves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Floats, Indices
from gridsim.jit import kernel_step
from gridsim.solver.branches import Branches
from gridsim.solver.circuit import Circuit, Curve
from gridsim.solver.lanes import LaneArray, Vector, any_lane, gather, muladd, where
from gridsim.solver.layout import Layout
from gridsim.solver.matrix import Pattern, factor, solve
from gridsim.solver.rows import dot, indices, withdraw

_OVERLAP = 1e-9  # of neighbouring segments, so that rounding cannot bounce between them
_NO_CORNER = 2.0


class Segments(NamedTuple):
    """The current is `slope * x + offset` for x between `lower` and `upper`."""

    lower: LaneArray
    upper: LaneArray
    slope: LaneArray
    offset: LaneArray


class Curves(NamedTuple):
    """A curve's argument x, a flux or a voltage, is `gain * v + base`."""

    branch: Indices
    most_corners: int
    table: Segments
    place: LaneArray
    """The row of `table` that is in use."""
    segment: Segments
    """A copy of that row."""
    memory: LaneArray
    """1 for a flux, 0 for a voltage."""
    gain: LaneArray
    base: LaneArray
    x: LaneArray
    target: LaneArray
    """The x of the latest solution, which may lie outside the segment."""
    reach: LaneArray
    """The share of the way from x to the target at which the segment ends."""
    holding_a: LaneArray
    """Cancels the current of an initial flux until the first corner, as remanence does."""
    damps: LaneArray
    correction: LaneArray
    unsettled: LaneArray
    """One row: 1 in the lanes where some step ran out of corners."""


def _segments(curve: Curve) -> Floats:
    """[segment, field of Segments] of both halves of a curve."""
    points = np.array(curve.points)
    x, amperes = np.concatenate([-curve.reverse_scale * points[::-1], points]).T
    slope = np.diff(amperes) / np.diff(x)
    offset = amperes[:-1] - slope * x[:-1]
    offset[len(points) - 1] = 0.0
    corners, margin = x[1:-1], _OVERLAP * np.abs(x[1:-1])
    return np.stack([[-np.inf, *corners - margin], [*corners + margin, np.inf], slope, offset], 1)


def build_curves(layout: Layout, circuits: Sequence[Circuit], damping: bool) -> Curves:
    width, shapes = len(circuits), layout.topology.curves
    count, sizes = len(shapes), np.array([2 * points - 1 for _, points in shapes], int)
    table, memory, flux = np.empty((4, sizes.sum(), width)), *np.empty((2, count, width))
    for lane, circuit in enumerate(circuits if count else ()):
        table[:, :, lane] = np.concatenate([_segments(each) for each in circuit.curves]).T
        memory[:, lane] = [each.of_flux for each in circuit.curves]
        flux[:, lane] = [each.initial_flux for each in circuit.curves]
    middle = np.cumsum(sizes) - (sizes + 1) // 2
    return Curves(
        indices(layout.branch_place[[branch for branch, _ in shapes]]),
        4 * int(sizes.sum()),
        Segments(*map(LaneArray.of, table)),
        LaneArray(count, width, middle[:, None]),
        Segments(*map(LaneArray.of, table[:, middle])),
        memory=LaneArray.of(memory),
        gain=LaneArray.of(np.where(memory, circuits[0].step_s / 2, 1.0)),
        base=LaneArray(count, width),
        x=LaneArray.of(flux),
        target=LaneArray(count, width),
        reach=LaneArray(count, width),
        holding_a=LaneArray.of(-table[2, middle] * flux),
        damps=LaneArray(count, width, damping),
        correction=LaneArray(layout.node_count if count else 0, width),
        unsettled=LaneArray(1, width),
    )


def steady_gains(curves: Curves, angle: Floats) -> Complexes:
    """x over v, for a sinusoid that turns by `angle` in a step."""
    gains = curves.gain.values.astype(complex)
    return np.divide(gains, 1j * np.tan(angle / 2), out=gains, where=curves.memory.values > 0)


def leave_middle_segments(curves: Curves, branches: Branches) -> None:
    """The steady state is that of the middle segments. Move each curve to where its x lies."""
    lanes, segment, x = np.arange(curves.x.values.shape[1]), curves.segment, curves.x.values
    while (moves := 1.0 * (x > segment.upper.values) - (x < segment.lower.values)).any():
        curves.place.values += moves
        curves.holding_a.values[moves != 0] = 0.0
        for own, column in zip(segment, curves.table, strict=True):
            own.values[:] = column.values[curves.place.values.astype(int), lanes]
    branches.conductance.values[curves.branch] = segment.slope.values * curves.gain.values


@kernel_step
def inject_curves(
    curves: Curves, branches: Branches, voltage: LaneArray, injected: LaneArray, damped: Vector
) -> None:
    """The histories of a trapezoidal step, or of an Euler half step in the `damped` lanes."""
    for k in range(len(curves.branch)):
        branch, x = curves.branch[k], curves.x[k]
        trapezoid = muladd(curves.gain[k], dot(branches.rows, branch, voltage), x)
        curves.base[k] = base = curves.memory[k] * where(damped, x, trapezoid)
        h = muladd(curves.segment.slope[k], base, curves.segment.offset[k] + curves.holding_a[k])
        branches.history[branch] = h
        withdraw(branches.rows, branch, h, injected)


@kernel_step
def _aim(curves: Curves, branches: Branches, voltage: LaneArray, active: Vector) -> bool:
    """Take each target from the solution; true if one lies outside its segment."""
    outside = False
    for k in range(len(curves.branch)):
        drop = dot(branches.rows, curves.branch[k], voltage)
        target = where(active, muladd(curves.gain[k], drop, curves.base[k]), curves.x[k])
        curves.target[k] = target
        outside |= any_lane((target > curves.segment.upper[k]) | (target < curves.segment.lower[k]))
    return outside


@kernel_step
def _nearest_corner(curves: Curves, active: Vector) -> Vector:
    nearest = where(active, _NO_CORNER, _NO_CORNER)
    for k in range(len(curves.branch)):
        target, x = curves.target[k], curves.x[k]
        above, below = target > curves.segment.upper[k], target < curves.segment.lower[k]
        corner = where(above, curves.segment.upper[k], curves.segment.lower[k])
        reach = where(active & (above | below), (corner - x) / (target - x), _NO_CORNER)
        curves.reach[k] = reach
        nearest = where(reach < nearest, reach, nearest)
    return nearest


@kernel_step
def _turn_corner(
    curves: Curves, branches: Branches, injected: LaneArray, damp_next: LaneArray, share: Vector
) -> None:
    """Go `share` of the way, change the segments that end there, and inject what that changes."""
    moving, segment, table = share < _NO_CORNER, curves.segment, curves.table
    for k in range(len(curves.branch)):
        branch, target, x = curves.branch[k], curves.target[k], curves.x[k]
        curves.x[k] = where(moving, muladd(share, target - x, x), x)
        turns = moving & (curves.reach[k] <= share)
        curves.place[k] += where(turns, where(target > segment.upper[k], 1.0, -1.0), 0.0)
        place = curves.place[k]
        slope, offset = gather(table.slope, place), gather(table.offset, place)
        steeper, higher = slope - segment.slope[k], offset - segment.offset[k]
        segment.lower[k], segment.upper[k] = gather(table.lower, place), gather(table.upper, place)
        segment.slope[k], segment.offset[k] = slope, offset
        branches.conductance[branch] = slope * curves.gain[k]
        branches.history[branch] += muladd(steeper, curves.base[k], higher)
        withdraw(branches.rows, branch, muladd(steeper, target, higher), injected)
        curves.holding_a[k] = where(turns, 0.0, curves.holding_a[k])
        # Leaving saturation, or ceasing to conduct, interrupts a current as a switch does.
        interrupts = (curves.memory[k] > 0.0) | (segment.lower[k] * segment.upper[k] < 0.0)
        damp_next[0] = where(interrupts & (steeper * curves.damps[k] < 0.0), 1.0, damp_next[0])


@kernel_step
def settle_curves(
    curves: Curves,
    branches: Branches,
    pattern: Pattern,
    slots: LaneArray,
    injected: LaneArray,
    voltage: LaneArray,
    damp_next: LaneArray,
    active: Vector,
) -> None:
    """Correct the `active` lanes' solution until every branch lies on its curve."""
    corners = 0
    while _aim(curves, branches, voltage, active):
        share = _nearest_corner(curves, active)
        moving = share < _NO_CORNER
        if not any_lane(moving):
            break
        if corners == curves.most_corners:
            curves.unsettled[0] = where(moving, 1.0, curves.unsettled[0])
            break
        corners += 1
        _turn_corner(curves, branches, injected, damp_next, share)
        factor(pattern, branches.conductance, slots)
        solve(pattern, slots, injected, curves.correction)
        for node in range(pattern.unknowns):
            voltage[node] += where(moving, curves.correction[node], 0.0)
    for k in range(len(curves.branch)):
        curves.x[k] = curves.target[k]
