"""The time-step loop. It runs until a switch is due to open, or for as long as it is asked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsim.arrays import Flags, Indices
from gridsim.jit import kernel, kernel_step
from gridsim.solver.arcs import Arcs, burn
from gridsim.solver.branches import Branches, current, inject_half_step, inject_trapezoidal
from gridsim.solver.convolution import Convolutions, convolve
from gridsim.solver.curves import Curves, inject_curves, settle_curves
from gridsim.solver.drives import Drives, drive, look_up
from gridsim.solver.lanes import LaneArray, Vector, any_lane, call_address, where
from gridsim.solver.matrix import Pattern, factor, solve
from gridsim.solver.rotors import Rotors, inject_rotors, show_rotors, turn_rotors
from gridsim.solver.rows import Rows, dot
from gridsim.solver.switches import Switches, find_current_zeros, is_watching
from gridsim.solver.waves import Waves, form, inject_waves, propagate


class Outputs(NamedTuple):
    observed: Indices
    probes: Rows
    wanted: Flags
    """Per row of `values`: whether anything will read it."""
    values: LaneArray
    """[step of the block, probe], flattened. Row 0 is the solution that the block starts from."""


class State(NamedTuple):
    pattern: Pattern
    slots: LaneArray
    voltage: LaneArray
    """The nodes' voltages, followed by the currents of the observed branches."""
    saved_voltage: LaneArray
    injected: LaneArray
    damped: LaneArray
    """One row: 1 in the lanes whose next step is taken as two backward-Euler halves."""
    branches: Branches
    waves: Waves
    convolutions: Convolutions
    drives: Drives
    switches: Switches
    arcs: Arcs
    curves: Curves
    rotors: Rotors
    outputs: Outputs


class Unrolled(NamedTuple):
    """The addresses of this topology's own machine code; 0 for what it does not have."""

    arrays: NDArray[np.uintp]
    """Where that code finds the state."""
    packed: LaneArray
    form_waves: int = 0
    plain_step: int = 0
    output: int = 0
    stretch: int = 0
    """Any number of plain steps with their outputs, where a step has nothing else to do."""


@kernel_step
def _solve_linear(state: State, damped: Vector, halfway: bool) -> None:
    """Add what is not yet injected, and solve. Only the damped lanes stop `halfway`."""
    branches, voltage, injected = state.branches, state.voltage, state.injected
    inject_waves(state.waves, branches, injected, halfway)
    inject_rotors(state.rotors, branches, injected, damped, halfway)
    inject_curves(state.curves, branches, voltage, injected, damped)
    drive(state.drives, voltage, halfway)
    solve(state.pattern, state.slots, injected, voltage)


@kernel_step
def _settle(state: State, active: Vector) -> None:
    if len(state.curves.branch):
        settle_curves(
            state.curves,
            state.branches,
            state.pattern,
            state.slots,
            state.injected,
            state.voltage,
            state.damped,
            active,
        )


@kernel_step
def plain_step(state: State, damped: Vector) -> None:
    """What `_any_step` does when no lane is `damped`."""
    turn_rotors(state.rotors, state.branches, state.voltage)
    inject_trapezoidal(state.branches, state.voltage, state.injected)
    _solve_linear(state, damped, False)


@kernel_step
def _any_step(state: State, row: int, damped: Vector) -> None:
    turn_rotors(state.rotors, state.branches, state.voltage)
    if any_lane(damped):
        state.damped[0] = 0.0
        _first_half_step(state, row, damped)
        inject_half_step(state.branches, state.voltage, state.injected, damped, True)
    else:
        inject_trapezoidal(state.branches, state.voltage, state.injected)
    look_up(state.drives, row, False)
    _solve_linear(state, damped, False)


@kernel_step
def _first_half_step(state: State, row: int, damped: Vector) -> None:
    """Take the damped lanes to the middle of the step, and leave the others' voltages alone."""
    voltage = state.voltage
    for node in range(state.drives.node_count):
        state.saved_voltage[node] = voltage[node]
    inject_half_step(state.branches, voltage, state.injected, damped, False)
    look_up(state.drives, row, True)
    _solve_linear(state, damped, True)
    _settle(state, damped)
    for node in range(state.drives.node_count):
        voltage[node] = where(damped, voltage[node], state.saved_voltage[node])


@kernel_step
def output(state: State, row: int) -> None:
    outputs, voltage = state.outputs, state.voltage
    show_rotors(state.rotors, state.branches, voltage)
    for k in range(len(outputs.observed)):
        voltage[state.drives.node_count + k] = current(state.branches, outputs.observed[k], voltage)
    count = len(outputs.probes.start)
    for probe in range(count):
        outputs.values[row * count + probe] = dot(outputs.probes, probe, voltage)


@kernel
def advance(
    state: State,
    unrolled: Unrolled,
    block_start: int,
    step: int,
    last_step: int,
    refactor: bool,
    _sources: int,
) -> int:
    """Solve the steps after `step` up to `last_step`, and return the last one solved."""
    refactor |= len(state.arcs.branch) > 0
    while step < last_step:
        if refactor:
            factor(state.pattern, state.branches.conductance, state.slots)
        row, damped = step - block_start, state.damped[0] > 0.0
        if unrolled.stretch and not (any_lane(damped) or is_watching(state.switches)):
            call_address(unrolled.stretch, unrolled.arrays, row + 1, last_step - step)
            return last_step
        if not unrolled.form_waves:
            form(state.waves, state.branches, state.voltage)
        elif state.waves.bergeron_modes:
            call_address(unrolled.form_waves, unrolled.arrays, 0, 1)
        propagate(state.waves)
        convolve(state.convolutions, state.waves, state.branches, state.voltage)
        if unrolled.plain_step and not any_lane(damped):
            look_up(state.drives, row, False)
            call_address(unrolled.plain_step, unrolled.arrays, 0, 1)
        else:
            _any_step(state, row, damped)
        _settle(state, where(damped, 1.0, 1.0) > 0.0)
        step += 1
        if state.outputs.wanted[row + 1]:
            if unrolled.output:
                call_address(unrolled.output, unrolled.arrays, row + 1, 1)
            else:
                output(state, row + 1)
        opening = find_current_zeros(state.switches, state.branches, state.voltage, step)
        refactor = burn(state.arcs, state.branches, state.voltage)
        if opening:
            break
    return step
