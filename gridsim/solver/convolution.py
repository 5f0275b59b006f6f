"""Kernel step: line modes with a rational surge impedance and propagation (J. Marti, 1982).

Each end obeys v = Zc * i + b, where b is the far end's v + Zc * i, filtered and delayed.
The convolutions are recursive, and exact for inputs that are straight between steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Floats, Indices
from gridsim.jit import kernel_step
from gridsim.solver.branches import Branches
from gridsim.solver.circuit import Circuit
from gridsim.solver.lanes import LaneArray, muladd
from gridsim.solver.rational import Recursion
from gridsim.solver.rows import dot, indices
from gridsim.solver.waves import Waves, delay_gains, send


class Convolutions(NamedTuple):
    """Filter 2m is mode m's surge impedance, and 2m + 1 its propagation. Both serve two ends."""

    first_mode: int
    """Among the modes of `Waves`."""
    first_term: Indices
    direct: LaneArray
    decay: LaneArray
    weight: LaneArray
    sums: LaneArray
    """Per term and end, the decayed sum of the past inputs."""
    incoming: LaneArray
    """Per end, b at the last solution."""


def build_convolutions(circuits: Sequence[Circuit]) -> Convolutions:
    """A lane with fewer poles than its neighbours gets terms of no weight."""
    filters: list[tuple[Recursion, ...]] = list(
        zip(*(each.recursions for each in circuits), strict=True)
    )
    bounds = np.cumsum([0, *(max(len(own.decays) for own in lanes) for lanes in filters)])
    width = len(circuits)
    direct, decay, weight = (LaneArray(n, width) for n in (len(filters), bounds[-1], bounds[-1]))
    for k, lanes in enumerate(filters):
        for lane, own in enumerate(lanes):
            terms = slice(bounds[k], bounds[k] + len(own.decays))
            direct[k, lane], decay[terms, lane], weight[terms, lane] = own
    return Convolutions(
        len(circuits[0].wave_ends) // 2,
        indices(bounds),
        direct,
        decay,
        weight,
        LaneArray(2 * bounds[-1], width),
        LaneArray(len(filters), width),
    )


def _steady_gains(convolutions: Convolutions, angle: Floats) -> tuple[Complexes, Complexes]:
    """Of each filter and of each term's sum, for a sinusoid that turns by `angle` in a step."""
    sums = 1 / (np.exp(1j * angle) - convolutions.decay.values)
    gains = convolutions.direct.values.astype(complex)
    np.add.at(gains, _filter_of_term(convolutions), convolutions.weight.values * sums)
    return gains, sums


def _filter_of_term(convolutions: Convolutions) -> np.ndarray:
    counts = np.diff(convolutions.first_term.astype(int))
    return np.repeat(np.arange(len(counts)), counts)


def rational_admittances(
    convolutions: Convolutions, waves: Waves, angle: Floats
) -> tuple[Complexes, Complexes]:
    """Of each mode, to the sum and to the difference of its ends."""
    gains = _steady_gains(convolutions, angle)[0]
    passing = gains[1::2] * delay_gains(waves, angle)[convolutions.first_mode :]
    ratio = (1 - passing) / (1 + passing)
    return ratio / gains[::2], 1 / (ratio * gains[::2])


def add_steady_convolutions(
    convolutions: Convolutions, volts: Complexes, amperes: Complexes, angle: Floats
) -> Complexes:
    """Add the past of the ends' sinusoids to the sums, and return the ends' incoming waves."""
    gains, sums = _steady_gains(convolutions, angle)
    incoming = volts - np.repeat(gains[::2], 2, axis=0) * amperes
    by_mode = [each.reshape(-1, 2, len(angle)) for each in (amperes, 2 * volts - incoming)]
    inputs = np.stack(by_mode, axis=1).reshape(-1, 2, len(angle))[_filter_of_term(convolutions)]
    convolutions.sums.values += (sums[:, None] * inputs).real.reshape(-1, len(angle))
    convolutions.incoming.values += incoming.real
    return incoming


@kernel_step
def convolve(
    convolutions: Convolutions, waves: Waves, branches: Branches, voltage: LaneArray
) -> None:
    """Feed the last solution to the filters, and find the ends' histories for the next."""
    first_term, sums, incoming = convolutions.first_term, convolutions.sums, convolutions.incoming
    decay, weight = convolutions.decay, convolutions.weight
    for own in range(0, len(first_term) - 1, 2):
        end = 2 * convolutions.first_mode + own
        near = np.uint64(waves.first_branch + end)
        far = near + np.uint64(1)
        g = branches.conductance[near]
        near_v, far_v = dot(branches.rows, near, voltage), dot(branches.rows, far, voltage)

        near_in, far_in = 2.0 * near_v - incoming[own], 2.0 * far_v - incoming[own + 1]
        to_far, to_near = (
            convolutions.direct[own + 1] * near_in,
            convolutions.direct[own + 1] * far_in,
        )
        for k in range(first_term[own + 1], first_term[own + 2]):
            near_sum, far_sum = sums[2 * k], sums[2 * k + 1]
            to_far, to_near = (
                muladd(weight[k], near_sum, to_far),
                muladd(weight[k], far_sum, to_near),
            )
            sums[2 * k] = muladd(decay[k], near_sum, near_in)
            sums[2 * k + 1] = muladd(decay[k], far_sum, far_in)
        send(waves, end // 2, to_near, to_far)
        incoming[own] = near_emf = waves.arriving[end]
        incoming[own + 1] = far_emf = waves.arriving[end + 1]

        near_a = muladd(g, near_v, branches.history[near])
        far_a = muladd(g, far_v, branches.history[far])
        for k in range(first_term[own], first_term[own + 1]):
            sums[2 * k] = near_sum = muladd(decay[k], sums[2 * k], near_a)
            sums[2 * k + 1] = far_sum = muladd(decay[k], sums[2 * k + 1], far_a)
            near_emf = muladd(weight[k], near_sum, near_emf)
            far_emf = muladd(weight[k], far_sum, far_emf)
        waves.arriving[end], waves.arriving[end + 1] = -g * near_emf, -g * far_emf
