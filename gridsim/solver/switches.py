"""Kernel step: finding the current zeros at which switches open."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Indices
from gridsim.jit import kernel_step
from gridsim.solver.branches import Branches, current
from gridsim.solver.circuit import Circuit
from gridsim.solver.lanes import LaneArray, any_lane, where
from gridsim.solver.layout import Layout
from gridsim.solver.rows import indices

QUIET_SHARE_OF_PEAK = 0.1


class Switches(NamedTuple):
    """A switch opens at a current zero once it has parted, or once it has been quiet long enough.

    Times are in steps, and infinite where they do not apply.
    """

    first_branch: int
    watched: Indices
    """Non-zero for a switch that may open in some lane."""
    closed_conductance: LaneArray
    parting_step: LaneArray
    chop_a: LaneArray
    """A current this small counts as zero."""
    quiet_a: LaneArray
    quiet_steps: LaneArray
    quiet_at_step: LaneArray
    peak_a: LaneArray
    last_a: LaneArray
    at_zero: LaneArray
    """1 where the switch is due to open."""


def build_switches(layout: Layout, circuits: Sequence[Circuit]) -> Switches:
    closed = np.array([circuit.closed_conductances for circuit in circuits]).T
    count, width = closed.shape
    return Switches(
        layout.first_switch,
        indices(np.zeros(count)),
        LaneArray.of(closed),
        parting_step=LaneArray(count, width, np.inf),
        chop_a=LaneArray(count, width),
        quiet_a=LaneArray(count, width),
        quiet_steps=LaneArray(count, width, np.inf),
        quiet_at_step=LaneArray(count, width, np.inf),
        peak_a=LaneArray(count, width),
        last_a=LaneArray(count, width),
        at_zero=LaneArray(count, width),
    )


@kernel_step
def is_watching(switches: Switches) -> bool:
    watching = False
    for s in range(len(switches.watched)):
        watching |= switches.watched[s] > 0
    return watching


@kernel_step
def find_current_zeros(
    switches: Switches, branches: Branches, voltage: LaneArray, step: int
) -> bool:
    """Mark the switches that should open after this step's solution; true if there are any."""
    found = False
    for s in range(len(switches.watched)):
        if not switches.watched[s]:
            continue
        amperes = current(branches, np.uint64(switches.first_branch + s), voltage)
        size = abs(amperes)
        switches.peak_a[s] = peak = where(size > switches.peak_a[s], size, switches.peak_a[s])
        loud = (size > switches.quiet_a[s]) | (size > QUIET_SHARE_OF_PEAK * peak)
        quiet_at = where(loud, step + switches.quiet_steps[s], switches.quiet_at_step[s])
        switches.quiet_at_step[s] = quiet_at

        free = (switches.parting_step[s] < step) | (quiet_at < step)
        opens = free & ((amperes * switches.last_a[s] < 0.0) | (size <= switches.chop_a[s]))
        switches.last_a[s] = amperes
        switches.at_zero[s] = where(opens, 1.0, 0.0)
        found |= any_lane(opens)
    return found
