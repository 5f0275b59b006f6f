"""The compiled time step of an instrument: a small linear system with saturating branches."""

from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats
from gridsim.jit import kernel, kernel_step
from gridsim.solver.lanes import LaneArray, Vector, any_lane, gather, muladd, where

Count = tuple[int, ...]
"""A number that the compiler knows, as the length of a tuple."""


class Branches(NamedTuple):
    """By [phase, branch]: the current as a broken line in the flux that would be without it."""

    table: LaneArray
    """[phase, branch, segment, (lower bound, upper bound, slope, offset)], flattened."""
    row: LaneArray
    """Where each lane's present segment starts in the table."""
    present: LaneArray
    """That segment's four values."""


class System(NamedTuple):
    matrix: LaneArray
    values: LaneArray
    """[phase, (states, input, branch currents)], flattened."""
    scratch: LaneArray
    branches: Branches


class Columns(NamedTuple):
    inputs: tuple[int, int, int]
    input_stride: int
    first_output: int
    output_stride: int


class PhaseLanes(NamedTuple):
    """The way into and out of a vector whose lanes are phases."""

    phase: LaneArray
    output: LaneArray
    output_by_phase: Floats
    """The same memory."""


@kernel
def advance_cases(
    system: System,
    states: Count,
    branches: Count,
    columns: Columns,
    source: LaneArray,
    target: LaneArray,
    steps: int,
    _sources: int,
) -> None:
    for step in range(1, steps + 1):
        for phase in range(3):
            value = source[step * columns.input_stride + columns.inputs[phase]]
            output = _step(system, len(states), len(branches), phase, value)
            target[step * columns.output_stride + columns.first_output + phase] = output


@kernel
def advance_phases(
    system: System,
    states: Count,
    branches: Count,
    columns: Columns,
    lanes: PhaseLanes,
    source: Floats,
    target: Floats,
    steps: int,
    _sources: int,
) -> None:
    for step in range(1, steps + 1):
        value = _read_phases(source, step, columns, lanes)
        output = _step(system, len(states), len(branches), 0, value)
        _write_phases(target, step, columns, lanes, output)


@kernel_step
def _read_phases(source: Floats, step: int, columns: Columns, lanes: PhaseLanes) -> Vector:
    first, phase = step * columns.input_stride, lanes.phase[0]
    a = source[np.uint64(first + columns.inputs[0])]
    b = source[np.uint64(first + columns.inputs[1])]
    c = source[np.uint64(first + columns.inputs[2])]
    return where(phase < 1.0, a, where(phase < 2.0, b, c))


@kernel_step
def _write_phases(
    target: Floats, step: int, columns: Columns, lanes: PhaseLanes, output: Vector
) -> None:
    first = step * columns.output_stride + columns.first_output
    lanes.output[0] = output
    for phase in range(3):
        target[np.uint64(first + phase)] = lanes.output_by_phase[phase]


@kernel_step
def _step(system: System, states: int, branches: int, phase: int, value: Vector) -> Vector:
    """From a phase's input, its output."""
    values, size = system.values, states + 1 + branches
    first = phase * size
    values[first + states] = value
    # Each branch is solved exactly. Two barely couple within a step, so they take turns.
    for branch in range(branches):
        row = states + 1 + branch
        values[first + row] = 0.0
        free_flux = _weigh(system, size, row, first)
        values[first + row] = _branch_current(system.branches, phase * branches + branch, free_flux)
    output = _weigh(system, size, states, first)
    for row in range(states):
        system.scratch[row] = _weigh(system, size, row, first)
    for row in range(states):
        values[first + row] = system.scratch[row]
    return output


@kernel_step
def _weigh(system: System, size: int, row: int, first_value: int) -> Vector:
    matrix, first = system.matrix, row * size
    total = matrix[first] * system.values[first_value]
    for k in range(1, size):
        total = muladd(matrix[first + k], system.values[first_value + k], total)
    return total


@kernel_step
def _branch_current(branches: Branches, branch: int, free_flux: Vector) -> Vector:
    present, at = branches.present, 4 * branch
    while any_lane((free_flux < present[at]) | (free_flux > present[at + 1])):
        move = where(free_flux < present[at], -4.0, where(free_flux > present[at + 1], 4.0, 0.0))
        branches.row[branch] += move
        for k in range(4):
            present[at + k] = gather(branches.table, branches.row[branch] + k)
    return muladd(present[at + 2], free_flux, present[at + 3])
