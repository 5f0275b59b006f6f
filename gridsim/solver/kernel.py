"""The time-step loop. It runs until a switch is due to open, or for as long as it is asked."""

from typing import NamedTuple

from gridsim.arrays import Flags, Indices
from gridsim.jit import kernel, kernel_step
from gridsim.solver.branches import Branches, current, inject_half_step, inject_trapezoidal
from gridsim.solver.drives import Drives, drive
from gridsim.solver.lanes import LaneArray, any_lane, where
from gridsim.solver.matrix import Pattern, factor, solve
from gridsim.solver.rows import Rows, dot
from gridsim.solver.switches import Switches, find_current_zeros
from gridsim.solver.waves import Waves, inject_waves, propagate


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
    drives: Drives
    switches: Switches
    outputs: Outputs


@kernel_step
def _first_half_step(state: State, row: int) -> None:
    """Take the damped lanes to the middle of the step, and leave the others' voltages alone."""
    damped, voltage = state.damped[0] > 0.0, state.voltage
    for node in range(state.drives.node_count):
        state.saved_voltage[node] = voltage[node]
    inject_half_step(state.branches, voltage, state.injected, damped, False)
    inject_waves(state.waves, state.branches, state.injected, True)
    drive(state.drives, voltage, row, True)
    solve(state.pattern, state.slots, state.injected, voltage)
    for node in range(state.drives.node_count):
        voltage[node] = where(damped, voltage[node], state.saved_voltage[node])


@kernel_step
def _output(state: State, row: int) -> None:
    outputs, voltage = state.outputs, state.voltage
    for k in range(len(outputs.observed)):
        voltage[state.drives.node_count + k] = current(state.branches, outputs.observed[k], voltage)
    count = len(outputs.probes.start)
    for probe in range(count):
        outputs.values[row * count + probe] = dot(outputs.probes, probe, voltage)


@kernel
def advance(
    state: State, block_start: int, step: int, last_step: int, refactor: bool, _sources: int
) -> int:
    """Solve the steps after `step` up to `last_step`, and return the last one solved."""
    if refactor:
        factor(state.pattern, state.branches.conductance, state.slots)
    damping = any_lane(state.damped[0] > 0.0)
    while step < last_step:
        row = step - block_start
        propagate(state.waves, state.branches, state.voltage)
        if damping:
            _first_half_step(state, row)
            damped = state.damped[0] > 0.0
            inject_half_step(state.branches, state.voltage, state.injected, damped, True)
            state.damped[0] = 0.0
            damping = False
        else:
            inject_trapezoidal(state.branches, state.voltage, state.injected)
        inject_waves(state.waves, state.branches, state.injected, False)
        drive(state.drives, state.voltage, row, False)
        solve(state.pattern, state.slots, state.injected, state.voltage)
        step += 1
        if state.outputs.wanted[row + 1]:
            _output(state, row + 1)
        if find_current_zeros(state.switches, state.branches, state.voltage, step):
            break
    return step
