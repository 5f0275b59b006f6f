"""Runs one three-phase instrument in every lane, at the solver's step."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gridsim.arrays import Complexes, Floats
from gridsim.instruments.model import Curve, Model
from gridsim.instruments.stage_kernel import (
    Branches,
    Columns,
    PhaseLanes,
    System,
    advance_cases,
    advance_phases,
)
from gridsim.solver.lanes import LaneArray

_PHASE_LANES = 4  # three phases, and a copy of the last to fill the vector

_machine_code: dict[tuple[int, int, int], Callable[..., Any]] = {}


class Stage:
    """Reads three columns of `source` and writes three of `target`; both are [step, column].

    Several cases take a lane each, and their phases run in turn. A case that is alone puts its
    phases in the lanes.
    """

    def __init__(
        self,
        models: Sequence[Model],
        source: tuple[LaneArray, int, Sequence[int]],
        target: tuple[LaneArray, int, int],
    ) -> None:
        """`models` are discrete, one per lane. Arrays come with their stride and their columns."""
        self._models, self._source, self._target = models, source, target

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
        values = np.zeros((3, size, width))
        values[:, :states] = (phasors[:, :, :states] * turn[:, None, None, :]).real.sum(axis=0)
        swing = np.abs(phasors[:, :, -1]).sum(axis=0)
        curves = [
            [curves_of(k, phase, swing[phase, k]) for phase in range(3)] for k in range(width)
        ]
        matrix = np.stack([model.matrix.ravel() for model in models], axis=1)
        self._prepare(matrix, values, _tabulate(models, curves))
        return phasors[:, :, states]

    def advance(self, steps: int) -> None:
        """Fill rows 1 to `steps`."""
        self._kernel(*self._arguments, steps)

    def _prepare(self, matrix: Floats, values: Floats, table: Floats) -> None:
        """All three have lanes on their last axis; `values` and `table` have phases first."""
        (source, source_stride, inputs), (target, target_stride, first) = self._source, self._target
        columns = Columns((inputs[0], inputs[1], inputs[2]), source_stride, first, target_stride)
        model, width = self._models[0], len(self._models)
        # The lengths of these are part of their type, so each size gets loops of constant bounds.
        sizes = ((0,) * model.states, (0,) * len(model.curves))
        self._arguments: tuple[Any, ...]
        if width == 1:
            matrix = np.repeat(matrix, _PHASE_LANES, axis=1)
            system = _system(matrix, _phases_in_lanes(values), _phases_in_lanes(table))
            output = LaneArray(1, _PHASE_LANES)
            lanes = PhaseLanes(LaneArray(1, _PHASE_LANES, [0, 1, 2, 2]), output, output.values[0])
            ends = (source.values[:, 0], target.values[:, 0])
            advance, self._arguments = advance_phases, (system, *sizes, columns, lanes, *ends)
        else:
            system = _system(matrix, values, table)
            advance, self._arguments = advance_cases, (system, *sizes, columns, source, target)
        if (key := (width, model.states, len(model.curves))) not in _machine_code:
            _machine_code[key] = advance.specialise(*self._arguments, 0)
        self._kernel = _machine_code[key]


def _phases_in_lanes(array: Floats) -> Floats:
    """From [3, ..., 1] to [1, ..., lane]."""
    return np.swapaxes(array[[0, 1, 2, 2]], 0, -1)


def _system(matrix: Floats, values: Floats, table: Floats) -> System:
    turns, count, segments, _, width = table.shape
    branches = Branches(
        LaneArray.of(table.reshape(-1, width)),
        LaneArray(turns * count, width, 4 * segments * np.arange(turns * count)[:, None]),
        LaneArray.of(table[:, :, 0].reshape(-1, width)),
    )
    scratch = LaneArray(values.shape[1], width)
    return System(LaneArray.of(matrix), LaneArray.of(values.reshape(-1, width)), scratch, branches)


def _tabulate(models: Sequence[Model], curves: list[list[tuple[Curve, ...]]]) -> Floats:
    """[phase, branch, segment, (lower bound, upper bound, slope, offset), lane]."""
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
    return table


def _segments(x: Floats, y: Floats) -> Floats:
    slope = np.diff(y) / np.diff(x)
    bounds = np.concatenate([[-np.inf], x[1:-1], [np.inf]])
    return np.stack([bounds[:-1], bounds[1:], slope, y[:-1] - slope * x[:-1]], axis=1)
