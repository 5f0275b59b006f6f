"""Runs circuits of one topology side by side, block by block, and operates their switches."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence, Sized
from functools import partial
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from gridsim.arrays import Flags, Floats
from gridsim.errors import SimulationError
from gridsim.solver import kernel
from gridsim.solver.arcs import build_arcs
from gridsim.solver.branches import build_branches
from gridsim.solver.circuit import Circuit
from gridsim.solver.convolution import build_convolutions
from gridsim.solver.curves import build_curves
from gridsim.solver.drives import build_drives, tabulate
from gridsim.solver.lanes import LaneArray
from gridsim.solver.layout import layout_of
from gridsim.solver.matrix import NO_CURRENT
from gridsim.solver.rotors import build_rotors
from gridsim.solver.steady import start_in_steady_state
from gridsim.solver.switches import build_switches
from gridsim.solver.unrolling import unroller_of
from gridsim.solver.waves import build_waves

LANES = 16
"""The kernel is compiled for this many lanes and for one."""

_BLOCK_BYTES = 2**20  # a block's outputs stay in the processor's cache
_machine_code: dict[int, Callable[..., Any]] = {}
_empty_parts: dict[tuple[int, Callable[..., Any]], Any] = {}

Part = TypeVar("Part")


class Switching(NamedTuple):
    """A switch changed state just after the solution of `step`."""

    step: int
    lane: int
    branch: int
    closed: bool


def _part(width: int, members: Sized, build: Callable[..., Part], *arguments: Any) -> Part:
    """A part of the state. One without members holds nothing, so all solvers share it."""
    if members:
        return build(*arguments)
    if (width, build) not in _empty_parts:
        _empty_parts[width, build] = build(*arguments)
    return cast(Part, _empty_parts[width, build])


class Solver:
    """Starts in steady state at step 0. Commands name a step not yet left behind."""

    def __init__(self, circuits: Sequence[Circuit], damping: bool = True, passes: int = 1) -> None:
        """`passes` counts the solver and the kernels that go over a block after it."""
        self.lanes = len(circuits)
        self.width = width = 1 if self.lanes == 1 else LANES
        self.step_s = circuits[0].step_s
        self.step = 0
        self._damping = damping
        # Spare lanes repeat the last circuit and are never switched.
        self._circuits = padded = [*circuits, *[circuits[-1]] * (width - self.lanes)]
        self._layout = layout = layout_of(circuits[0].topology())
        topology, part = layout.topology, partial(_part, width)
        probes = len(topology.probes)
        self.max_block_steps = min(
            max(_BLOCK_BYTES // (8 * width * max(probes, 1) * passes), 64), 16384
        )
        rows = self.max_block_steps + 1
        self._state = state = kernel.State(
            layout.pattern,
            LaneArray(max(len(layout.pattern.base), 1), width),
            LaneArray(layout.node_count + len(layout.observed), width),
            LaneArray(layout.node_count, width),
            LaneArray(layout.node_count, width, NO_CURRENT),
            LaneArray(1, width),
            build_branches(layout, padded),
            part(topology.wave_ends or topology.rational_ends, build_waves, layout, padded),
            part(topology.rational_ends, build_convolutions, padded),
            build_drives(layout, padded, self.max_block_steps),
            build_switches(layout, padded),
            part(topology.arcs, build_arcs, layout, padded),
            part(topology.curves, build_curves, layout, padded, damping),
            part(topology.rotors, build_rotors, layout, padded),
            kernel.Outputs(
                layout.observed,
                layout.probes,
                np.zeros(rows, bool),
                LaneArray(rows * probes, width, None),
            ),
        )
        self.steady = start_in_steady_state(layout, padded, state)
        self.output_array = state.outputs.values
        """What `advance` fills, for other kernels to read."""
        self._outputs = self.output_array.values.reshape(rows, probes, width)
        self._outputs[0] = self.steady.peak.real.sum(axis=0)
        self._last_row = 0
        self._commands: list[tuple[int, int, Callable[[], None]]] = []
        self._command_order = itertools.count()
        self._switchings: list[Switching] = []
        self._refactor = True
        self._unroller = unroller_of(layout, width, self.step_s)
        self._unrolled = kernel.Unrolled(np.zeros(0, np.uintp), LaneArray(0, 1))
        if width not in _machine_code:
            _machine_code[width] = kernel.advance.specialise(state, self._unrolled, 0, 0, 0, True)

    def expect(self, steps: int) -> None:
        """Say how long the run will be, so that the step is unrolled if that pays."""
        self._unrolled = self._unroller.code_for(self._state, steps) or self._unrolled

    def step_at(self, time_s: float) -> int:
        """The first step at or after a time, forgiving rounding."""
        return math.ceil(time_s / self.step_s - 1e-6)

    def is_closed(self, lane: int, branch: int) -> bool:
        return bool(self._state.branches.conductance[self._layout.branch_place[branch], lane])

    def close(self, step: int, lane: int, branch: int, unless_closed: int | None = None) -> None:
        """Close a switch, unless the switch `unless_closed` is closed at that step."""

        def act() -> None:
            if unless_closed is None or not self.is_closed(lane, unless_closed):
                self._set_switch(lane, branch, True)

        self._command(step, act)

    def cut(self, step: int, lane: int, branch: int) -> None:
        """Open at once, whatever the current."""
        self._command(step, partial(self._set_switch, lane, branch, False))

    def open_at_zero(self, step: int, lane: int, branch: int, chop_a: float) -> None:
        """Open at the first current zero after `step`."""
        self._command(step, partial(self._watch, lane, branch, chop_a))

    def open_when_quiet(
        self, step: int, lane: int, branch: int, chop_a: float, quiet_a: float, quiet_s: float
    ) -> None:
        """Open at a zero once the current has stayed under `quiet_a`, and far under its peak."""
        quiet = (quiet_a, self.step_at(quiet_s))
        self._command(step, partial(self._watch, lane, branch, chop_a, quiet))

    def vary(self, step: int, lane: int, branch: int, every: int, ohms: Iterator[float]) -> None:
        """Give a switch the next of `ohms` at `step` and each multiple of `every`, until it opens.

        All lanes then change together, and share one factorisation.
        """

        def act() -> None:
            if self.is_closed(lane, branch):
                place = self._layout.branch_place[branch]
                self._state.branches.conductance[place, lane] = 1 / next(ohms)
                self._refactor = True
                self._command((self.step // every + 1) * every, act)

        self._command(step, act)

    def advance(self, steps: int, wanted: Flags | None = None) -> tuple[Floats, list[Switching]]:
        """Solve one block. Returns the probes as [step, probe, lane], and what switched.

        Row 0 repeats the end of the previous block. Only the last row and the `wanted` ones are
        filled, and the array is reused by the next call.
        """
        if not 0 < steps <= self.max_block_steps:
            raise ValueError(f"A block has 1 to {self.max_block_steps} steps, not {steps}.")
        state, start, end = self._state, self.step, self.step + steps
        self._outputs[0] = self._outputs[self._last_row]
        self._last_row = steps
        state.outputs.wanted[: steps + 1] = True if wanted is None else wanted
        state.outputs.wanted[steps] = True
        tabulate(state.drives, self._circuits, start, steps)
        self._switchings = []
        while self.step < end:
            while self._commands and self._commands[0][0] <= self.step:
                heapq.heappop(self._commands)[2]()
            stop = min(end, self._commands[0][0]) if self._commands else end
            self.step = _machine_code[self.width](
                state, self._unrolled, start, self.step, stop, self._refactor
            )
            self._refactor = False
            self._open_switches_at_zero()
        if np.count_nonzero(state.curves.unsettled.values):
            raise SimulationError(
                f"The nonlinear branches found no solution before {end * self.step_s:g} s. "
                "Shorten the step, or give their curves gentler corners."
            )
        return self._outputs[: steps + 1], self._switchings

    def diverged(self) -> bool:
        """Whether some lane's solution has stopped being finite."""
        return not np.isfinite(self._state.voltage.values).all()

    def _command(self, step: int, action: Callable[[], None]) -> None:
        if step < self.step:
            raise ValueError(f"Step {step} is in the past: the solver is at step {self.step}.")
        heapq.heappush(self._commands, (step, next(self._command_order), action))

    def _open_switches_at_zero(self) -> None:
        at_zero = self._state.switches.at_zero.values
        if not np.count_nonzero(at_zero):
            return
        for switch, lane in zip(*at_zero.nonzero(), strict=True):
            self._set_switch(int(lane), self._layout.topology.switches[switch], False)
            at_zero[switch, lane] = 0

    def _set_switch(self, lane: int, branch: int, closed: bool) -> None:
        switches, conductance = self._state.switches, self._state.branches.conductance.values
        place = self._layout.branch_place[branch]
        switch = place - switches.first_branch
        if switches.watched[switch]:
            timers = (switches.parting_step, switches.quiet_at_step, switches.quiet_steps)
            for timer in timers:
                timer[switch, lane] = np.inf
            switches.watched[switch] = any(timer[switch].min() < np.inf for timer in timers)
        if closed == self.is_closed(lane, branch):
            return
        conductance[place, lane] = switches.closed_conductance[switch, lane] if closed else 0.0
        self._state.damped[0, lane] = self._damping
        self._refactor = True
        self._switchings.append(Switching(self.step, lane, branch, closed))

    def _watch(
        self, lane: int, branch: int, chop_a: float, quiet: tuple[float, int] | None = None
    ) -> None:
        state, switches = self._state, self._state.switches
        place = self._layout.branch_place[branch]
        at = (place - switches.first_branch, lane)
        if not (conductance := state.branches.conductance[place, lane]):
            return
        drop = sum(w * state.voltage[node, lane] for node, w in self._layout.branch_rows[place])
        just_closed = Switching(self.step, lane, branch, True) in self._switchings
        switches.last_a[at] = 0.0 if just_closed else conductance * drop
        switches.chop_a[at] = chop_a
        switches.watched[at[0]] = 1
        if quiet is None:
            switches.parting_step[at] = min(switches.parting_step[at], self.step)
        else:
            switches.quiet_a[at], switches.quiet_steps[at] = quiet
            switches.quiet_at_step[at] = self.step + quiet[1]
            switches.peak_a[at] = 0.0
