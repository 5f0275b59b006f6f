"""Runs one three-phase instrument in every lane, at the solver's step."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Floats, Indices
from gridsim.instruments.model import Curve, Model
from gridsim.jit import kernel, kernel_step
from gridsim.solver.lanes import LaneArray, Vector, any_lane, gather, muladd, where
from gridsim.solver.rows import indices

_machine_code: dict[int, Callable[..., Any]] = {}


class _Branches(NamedTuple):
    """By [phase, branch]: the current as a broken line in the flux that would be without it."""

    segments: int
    table: LaneArray
    """[phase, branch, segment, (lower bound, upper bound, slope, offset)], flattened."""
    row: LaneArray
    """Where each lane's present segment starts in the table."""
    present: LaneArray
    """That segment's four values."""


class _State(NamedTuple):
    states: int
    size: int
    matrix: LaneArray
    values: LaneArray
    """[phase, (states, input, branch currents)], flattened."""
    scratch: LaneArray
    branches: _Branches
    inputs: Indices
    input_stride: int
    first_output: int
    output_stride: int


class Stage:
    """Reads three columns of `source` and writes three of `target`; both are [step, column]."""

    def __init__(
        self,
        models: Sequence[Model],
        source: tuple[LaneArray, int, Sequence[int]],
        target: tuple[LaneArray, int, int],
    ) -> None:
        """`models` are discrete, one per lane. Arrays come with their stride and their columns."""
        self._models, self._source, self._target = models, source, target
        self._values = LaneArray(3 * len(models[0].matrix), len(models))

    def start(
        self,
        turn: Complexes,
        peak: Complexes,
        curves_of: Callable[[int, int, float], tuple[Curve, ...]],
    ) -> Complexes:
        """Start in steady state, and return the output's peaks.

        `turn` is exp(j omega dt) as [tone, lane], and `peak` the input as [tone, phase, lane].
        `curves_of(lane, phase, flux swing)` gives the curves to follow.
        """
        models, width = self._models, len(self._models)
        states, size = models[0].states, len(models[0].matrix)
        known: dict[tuple[int, complex], Complexes] = {}
        gains = np.empty((len(turn), 1, size, width), complex)
        for (tone, lane), z in np.ndenumerate(turn):
            if (key := (id(models[lane]), z)) not in known:
                known[key] = models[lane].response(z)
            gains[tone, 0, :, lane] = known[key]
        phasors = gains * peak[:, :, None, :]
        values = self._values.values.reshape(3, size, width)
        values[:, :states] = (phasors[:, :, :states] * turn[:, None, None, :]).real.sum(axis=0)
        swing = np.abs(phasors[:, :, -1]).sum(axis=0)
        curves = [
            [curves_of(k, phase, swing[phase, k]) for phase in range(3)] for k in range(width)
        ]
        matrix = np.stack([model.matrix.ravel() for model in models], axis=1)
        self._state = _State(
            states,
            size,
            LaneArray.of(matrix),
            self._values,
            LaneArray(size, width),
            _tabulate(models, curves),
            indices(self._source[2]),
            self._source[1],
            self._target[2],
            self._target[1],
        )
        if width not in _machine_code:
            _machine_code[width] = _advance.specialise(self._state, self._values, self._values, 0)
        return phasors[:, :, states]

    def advance(self, steps: int) -> None:
        """Fill rows 1 to `steps`."""
        _machine_code[len(self._models)](self._state, self._source[0], self._target[0], steps)


def _tabulate(models: Sequence[Model], curves: list[list[tuple[Curve, ...]]]) -> _Branches:
    width, count = len(models), len(models[0].curves)
    segments = max((len(c.flux) - 1 for lane in curves for each in lane for c in each), default=1)
    table = np.zeros((3, count, segments, 4, width))
    known: dict[tuple[int, float], Floats] = {}
    for lane, phase, branch in np.ndindex(width, 3, count):
        curve, place = curves[lane][phase][branch], models[lane].states + 1 + branch
        own_effect = models[lane].matrix[place, place]
        if (key := (id(curve), own_effect)) not in known:
            known[key] = _segments(curve.flux - own_effect * curve.current, curve.current)
        table[phase, branch, : len(known[key]), :, lane] = known[key]
    return _Branches(
        segments,
        LaneArray.of(table.reshape(-1, width)),
        LaneArray(3 * count, width, 4 * segments * np.arange(3 * count)[:, None]),
        LaneArray.of(table[:, :, 0].reshape(-1, width)),
    )


def _segments(x: Floats, y: Floats) -> Floats:
    slope = np.diff(y) / np.diff(x)
    bounds = np.concatenate([[-np.inf], x[1:-1], [np.inf]])
    return np.stack([bounds[:-1], bounds[1:], slope, y[:-1] - slope * x[:-1]], axis=1)


@kernel_step
def _branch_current(branches: _Branches, branch: int, free_flux: Vector) -> Vector:
    present, at = branches.present, 4 * branch
    while any_lane((free_flux < present[at]) | (free_flux > present[at + 1])):
        move = where(free_flux < present[at], -4.0, where(free_flux > present[at + 1], 4.0, 0.0))
        branches.row[branch] += move
        for k in range(4):
            present[at + k] = gather(branches.table, branches.row[branch] + k)
    return muladd(present[at + 2], free_flux, present[at + 3])


@kernel_step
def _weigh(state: _State, row: int, first_value: int) -> Vector:
    matrix, first = state.matrix, row * state.size
    total = matrix[first] * state.values[first_value]
    for k in range(1, state.size):
        total = muladd(matrix[first + k], state.values[first_value + k], total)
    return total


@kernel
def _advance(
    state: _State, source: LaneArray, target: LaneArray, steps: int, _sources: int
) -> None:
    states, values, count = state.states, state.values, state.size - state.states - 1
    for step in range(1, steps + 1):
        for phase in range(3):
            first = phase * state.size
            values[first + states] = source[step * state.input_stride + state.inputs[phase]]
            # Each branch is solved exactly. Two barely couple within a step, so they take turns.
            for branch in range(count):
                row = states + 1 + branch
                values[first + row] = 0.0
                free_flux = _weigh(state, row, first)
                values[first + row] = _branch_current(
                    state.branches, phase * count + branch, free_flux
                )
            target[step * state.output_stride + state.first_output + phase] = _weigh(
                state, states, first
            )
            for row in range(states):
                state.scratch[row] = _weigh(state, row, first)
            for row in range(states):
                values[first + row] = state.scratch[row]
