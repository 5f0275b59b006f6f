"""The rules of `wavelet_energy` that apply at every sample, compiled.

Energies are [E or A, va vb vc ia ib ic in, sample]. Instants count samples from the first seen.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from gridsim.analysis.diagnosis.triangle import Currents, faulted_conductors
from gridsim.arrays import Flags, Floats
from gridsim.jit import kernel, kernel_step

_RISE = 3
_SAG = 0.9
_SIGMAS = 3
_WAIT_CYCLES = 4

# The thesis leaves these open.
_STOPPED_SHARE = 0.05  # of the RMS current before
_NOISE_RATIO = 4  # white noise has A = E; a current at power frequency has far more A
_STEADY_MARGIN = 1e-6  # of E's mean, as sigma is zero without noise
_LONGEST_QUIET_CYCLES = 8  # a new steady state need never match the old one

_E, _A = 0, 1
_VOLTAGES, _CURRENTS = 0, 1
NEVER = -1
_STAGES_KEPT = 3

State = Any
"""A record of `_STATE`. Sets of conductors are masks, as `faulted_conductors` gives them."""

_STATE = np.dtype(
    [
        ("cycle", "i8"),
        ("lag", "i8"),
        ("ready", "i8"),  # the first instant whose energies owe nothing to unseen samples
        ("floor", "f8", 2),  # of E: one coefficient. That of A is a whole cycle of them
        ("held_until", "i8", 2),
        # The disturbance under way.
        ("first", "i8"),  # its first transient
        ("last", "i8"),  # its latest
        ("end", "i8"),
        ("next_check", "i8"),  # when next to ask whether all is steady
        ("mean_e", "f8", 6),  # before it
        ("mean_a", "f8", 6),
        ("band", "f8", 6),  # about mean_e, within which E is steady
        ("stopped_below", "f8", 3),
        ("sagged", "i8"),  # samples
        ("conductors", "i8"),
        ("stage_at", "i8", _STAGES_KEPT),  # the latest transients, oldest first
        ("known_at_stage", "i8", _STAGES_KEPT),  # the conductors found before each
        ("was_live", "?"),
        ("live_after", "?"),
        ("in_current", "?"),
    ],
    align=True,
)


class Rules:
    """Looks at `energies`, into which each block is to be written from column `kept` on."""

    def __init__(
        self, cycle: int, lag: int, ready: int, floors: tuple[float, float], block: int
    ) -> None:
        """`floors` are the least E of a voltage and of a current; `block` is the longest."""
        self._states = np.zeros(1, _STATE)  # an array reaches compiled code faster than a record
        self.state = state = self._states[0]
        state["cycle"], state["lag"], state["ready"], state["floor"] = cycle, lag, ready, floors
        state["first"] = state["end"] = NEVER
        self.kept = cycle + lag
        self.energies = np.zeros((2, 7, self.kept + block))

    def apply(self, start: int, count: int, seen: int, flags: Flags, flag_column: int) -> int:
        """Go on from sample `start` of a block of `count`, which began at instant `seen`.

        Returns where it stopped: at `count`, or where the disturbance is due to be concluded.
        """
        return _machine_code()(self._states, self.energies, start, count, seen, flags, flag_column)


@cache
def _machine_code() -> Callable[..., int]:
    flags = np.empty((2, 2), bool)
    return _apply.specialise(np.zeros(1, _STATE), np.empty((2, 7, 2)), 0, 0, 0, flags, 0)


@kernel
def _apply(
    states: Any,
    energies: Floats,
    start: int,
    count: int,
    seen: int,
    flags: Flags,
    flag_column: int,
    _sources: int,
) -> int:
    state = states[0]
    kept = state.cycle + state.lag
    for k in range(start, count):
        if state.end == NEVER:
            _detect(state, energies, kept + k, seen + k)
        elif seen + k >= state.end + _WAIT_CYCLES * state.cycle:
            return k
        if state.first != NEVER:
            _follow(state, energies, kept + k, seen + k, flags, np.uint64(flag_column + k))
    _move_to_front(energies, count, kept)
    return count


@kernel_step
def _move_to_front(energies: Floats, first: int, count: int) -> None:
    for band in range(2):
        for channel in range(6):  # nothing looks back on the neutral
            for k in range(count):
                energies[band, channel, k] = energies[band, channel, np.uint64(first + k)]


@kernel_step
def _detect(state: State, energies: Floats, column: int, now: int) -> None:
    for group in range(2):
        if now >= max(state.held_until[group], state.ready) and _rises(
            state, energies, column, group
        ):
            if state.first == NEVER:
                _begin(state, energies, column, now)
            if not _is_held(state, now):
                _open_stage(state, now)
            state.held_until[group] = now + state.cycle // 2
            state.in_current |= group == _CURRENTS
    if state.first != NEVER and now == state.next_check:
        state.next_check += state.cycle
        gave_up = now - state.last >= _LONGEST_QUIET_CYCLES * state.cycle
        if gave_up or _is_steady(state, energies, column):
            state.end = now


@kernel_step
def _rises(state: State, energies: Floats, column: int, group: int) -> bool:
    present, earlier, rises = np.uint64(column), np.uint64(column - state.lag), False
    for phase in range(3):
        channel = 3 * group + phase
        before = max(energies[_E, channel, earlier], state.floor[group])
        rises |= energies[_E, channel, present] >= _RISE * before
    return rises


@kernel_step
def _is_held(state: State, now: int) -> bool:
    return bool(now < state.held_until[_VOLTAGES] or now < state.held_until[_CURRENTS])


@kernel_step
def _begin(state: State, energies: Floats, column: int, now: int) -> None:
    """Measure the cycle before the disturbance, or as much of it as has been seen."""
    start = column - min(state.cycle, now - state.ready + 1)
    for channel in range(6):
        sum_e = sum_a = squares = 0.0
        for k in range(start, column):
            sum_e += energies[_E, channel, k]
            sum_a += energies[_A, channel, k]
        mean = state.mean_e[channel] = sum_e / (column - start)
        state.mean_a[channel] = sum_a / (column - start)
        for k in range(start, column):
            deviation = energies[_E, channel, k] - mean
            squares += deviation * deviation
        sigma = math.sqrt(squares / (column - start))
        state.band[channel] = _SIGMAS * sigma + _STEADY_MARGIN * mean + state.floor[channel // 3]
    state.was_live = True
    for phase in range(3):
        nothing = max(state.floor[_CURRENTS] * state.cycle, _NOISE_RATIO * state.mean_e[3 + phase])
        state.was_live &= state.mean_a[3 + phase] > nothing
        state.stopped_below[phase] = max(nothing, _STOPPED_SHARE**2 * state.mean_a[3 + phase])
    for stage in range(_STAGES_KEPT):
        state.stage_at[stage] = NEVER
    state.first, state.live_after, state.in_current = now, state.was_live, False
    state.conductors = state.sagged = 0


@kernel_step
def _open_stage(state: State, now: int) -> None:
    for stage in range(_STAGES_KEPT - 1):
        state.stage_at[stage] = state.stage_at[stage + 1]
        state.known_at_stage[stage] = state.known_at_stage[stage + 1]
    state.stage_at[-1], state.known_at_stage[-1] = now, state.conductors
    state.last, state.next_check = now, now + 2 * state.cycle


@kernel_step
def _is_steady(state: State, energies: Floats, column: int) -> bool:
    for channel in range(6):
        for k in range(column + 1 - state.cycle, column + 1):
            if not abs(energies[_E, channel, k] - state.mean_e[channel]) <= state.band[channel]:
                return False
    return True


@kernel_step
def _follow(state: State, energies: Floats, column: int, now: int, flags: Flags, at: Any) -> None:
    """Keep track of the disturbance under way, and set the sample's flags."""
    k, waiting, held = np.uint64(column), state.end != NEVER, _is_held(state, now)
    flowing, sagging = True, False
    for phase in range(3):
        flowing &= energies[_A, 3 + phase, k] > state.stopped_below[phase]
        sagging |= energies[_A, phase, k] < _SAG * state.mean_a[phase]
    if waiting:
        state.live_after &= flowing
    else:
        state.live_after = flowing
        state.sagged += sagging
        if not (held or flowing):
            state.end = now + 1
    if held:
        before = (state.mean_a[3], state.mean_a[4], state.mean_a[5])
        stage = faulted_conductors(_currents(energies, _E, k), _currents(energies, _A, k), before)
        state.conductors = stage | state.known_at_stage[-1]

    flags[0, at], flags[1, at] = now < state.held_until[0], now < state.held_until[1]
    flags[2, at], flags[3, at] = not waiting, waiting
    flags[4, at], flags[5, at] = state.was_live, state.live_after
    flags[6, at] = sagging and not waiting
    for conductor in range(4):
        flags[7 + conductor, at] = state.conductors >> conductor & 1


@kernel_step
def _currents(energies: Floats, band: int, k: Any) -> Currents:
    return energies[band, 3, k], energies[band, 4, k], energies[band, 5, k], energies[band, 6, k]
