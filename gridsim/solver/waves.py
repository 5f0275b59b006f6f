"""Kernel step: travelling waves. A line mode is two branches, each fed by a delay buffer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Floats, Indices
from gridsim.jit import kernel_step
from gridsim.solver.branches import Branches
from gridsim.solver.circuit import Circuit
from gridsim.solver.lanes import LaneArray, Vector, gather, muladd, where
from gridsim.solver.layout import Layout
from gridsim.solver.rows import dot, indices, withdraw


class Waves(NamedTuple):
    """Mode m has the ends 2m and 2m + 1. Its ring holds their future histories, interleaved.

    The Bergeron modes come first. The rational ones follow, and use only the rings.
    """

    first_branch: int
    bergeron_modes: int
    ring_start: Indices
    ring_length: Indices
    cursor: Indices
    ring: LaneArray
    whole_steps: LaneArray
    fraction: LaneArray
    survival: LaneArray
    older: LaneArray
    """Per end, the ring's value just before the delayed instant: the last step's newer one."""
    arriving: LaneArray
    """Per end, the history for the end of the step under way."""
    leaving: LaneArray
    """Per Bergeron end, the wave that sets out towards it."""


def build_waves(layout: Layout, circuits: Sequence[Circuit]) -> Waves:
    width = len(circuits)
    values = np.array([circuit.wave_values for circuit in circuits]).reshape(width, -1, 2)
    delay, survival = values.T
    delay = np.concatenate([delay, np.array([each.rational_delays for each in circuits]).T])
    whole = np.floor(delay)
    length = whole.max(axis=1).astype(int)
    bounds = 2 * np.cumsum([0, *length])
    return Waves(
        layout.first_wave_end,
        len(survival),
        indices(bounds[:-1]),
        indices(length),
        indices(np.zeros(len(length))),
        LaneArray(bounds[-1], width),
        LaneArray.of(whole),
        LaneArray.of(delay - whole),
        LaneArray.of(survival),
        LaneArray(2 * len(length), width),
        LaneArray(2 * len(length), width),
        LaneArray(2 * len(survival), width),
    )


def delay_gains(waves: Waves, angle: Floats) -> Complexes:
    """Of each mode's interpolated delay, for a sinusoid that turns by `angle` in a step."""
    whole, fraction = waves.whole_steps.values, waves.fraction.values
    return np.exp(-1j * angle * whole) * (1 - fraction + fraction * np.exp(-1j * angle))


def wave_admittances(waves: Waves, g: Floats, angle: Floats) -> tuple[Complexes, Complexes]:
    """Of each Bergeron mode, to the sum and to the difference of its ends, which do not couple."""
    survival, delay = waves.survival.values, delay_gains(waves, angle)[: waves.bergeron_modes]
    even = g[::2] * (1 - delay) / (1 + survival * delay)
    return even, g[::2] * (1 + survival * delay) / (1 - survival**2 * delay)


def add_steady_waves(waves: Waves, arriving: Complexes, angle: Floats) -> None:
    """Fill the rings with the past of a sinusoid that gives the ends `arriving` at t = 0."""
    delays = delay_gains(waves, angle)
    for mode, (start, length) in enumerate(zip(waves.ring_start, waves.ring_length, strict=True)):
        whole, sent = waves.whole_steps[mode], arriving[2 * mode : 2 * mode + 2] / delays[mode]
        past = np.exp(1j * angle * np.arange(-int(length), 0)[:, None, None])
        waves.ring.values[start : start + 2 * length] += (sent * past).real.reshape(-1, len(angle))
        waves.older.values[2 * mode : 2 * mode + 2] += (sent * np.exp(-1j * angle * whole)).real


@kernel_step
def send(waves: Waves, mode: int, to_near: Vector, to_far: Vector) -> None:
    """Put two waves into a mode's ring, and take out those due a step later."""
    start, length, cursor = waves.ring_start[mode], waves.ring_length[mode], waves.cursor[mode]
    waves.ring[start + 2 * cursor] = to_near
    waves.ring[start + 2 * cursor + 1] = to_far
    waves.cursor[mode] = cursor + 1 if cursor + 1 < length else 0

    place = (cursor + 1) - waves.whole_steps[mode]
    row = muladd(2.0, where(place < 0.0, place + length, place), start)
    for side in range(2):
        end = 2 * mode + side
        newer = gather(waves.ring, row + side)
        waves.arriving[end] = muladd(waves.fraction[mode], waves.older[end] - newer, newer)
        waves.older[end] = newer


@kernel_step
def form(waves: Waves, branches: Branches, voltage: LaneArray) -> None:
    """The waves that the last solution sends into the Bergeron modes."""
    for mode in range(waves.bergeron_modes):
        near = np.uint64(waves.first_branch + 2 * mode)
        far = near + np.uint64(1)
        survival = waves.survival[mode]
        gain = branches.conductance[near] * (1.0 + survival)
        from_near = muladd(
            gain, dot(branches.rows, near, voltage), survival * branches.history[near]
        )
        from_far = muladd(gain, dot(branches.rows, far, voltage), survival * branches.history[far])
        through, back = -0.5 * (1.0 + survival), -0.5 * (1.0 - survival)
        waves.leaving[2 * mode] = muladd(through, from_far, back * from_near)
        waves.leaving[2 * mode + 1] = muladd(through, from_near, back * from_far)


@kernel_step
def propagate(waves: Waves) -> None:
    for mode in range(waves.bergeron_modes):
        send(waves, mode, waves.leaving[2 * mode], waves.leaving[2 * mode + 1])


@kernel_step
def inject_waves(waves: Waves, branches: Branches, injected: LaneArray, halfway: bool) -> None:
    for end in range(2 * len(waves.cursor)):
        branch = np.uint64(waves.first_branch + end)
        h = waves.arriving[end]
        if halfway:
            h = 0.5 * (h + branches.history[branch])
        branches.history[branch] = h
        withdraw(branches.rows, branch, h, injected)
