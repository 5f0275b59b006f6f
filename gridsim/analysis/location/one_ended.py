"""Locators for the phasors of one end. They need the fault type, which chooses the loop."""

import cmath
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gridsim.analysis.location.line import POSITIVE, ZERO, Leg, Phasors
from gridsim.arrays import Complexes, Floats

_NEWTON_STEPS = 5
_ALIKE = 0.25


def faulted_phases(fault_type: str) -> list[int]:
    return ["ABC".index(letter) for letter in fault_type if letter != "G"]


def select_loop(change: Complexes) -> NDArray[np.str_]:
    """The loop that the changes in the phase currents show, named as a fault type.

    A fault from one phase to earth changes the other two alike. Any other fault is seen rightly
    between the two phases whose difference changes most.
    """
    between = abs(change - np.roll(change, -1, axis=0))  # AB BC CA
    to_earth = between.min(axis=0) < _ALIKE * between.max(axis=0)
    earth_loop = np.array(["CG", "AG", "BG"])[between.argmin(axis=0)]
    return np.where(to_earth, earth_loop, np.array(["AB", "BC", "CA"])[between.argmax(axis=0)])


def loop(abc: Complexes, fault_type: str) -> Complexes:
    """The faulted phase's quantity, or the difference between two faulted phases."""
    first, *others = faulted_phases(fault_type)
    return abc[first] - abc[others[0]] if others else abc[first]


def loop_drop(leg: Leg, currents: Complexes, fault_type: str) -> Complexes:
    """The loop's volts per km: z1 (I + k0 3 I0) to earth, and z1 (Ia - Ib) between phases."""
    drop = leg.drop(currents) if _to_earth(fault_type) else leg.series() * currents
    return loop(drop, fault_type)


def reactance(leg: Leg, end: Phasors, fault_type: str) -> Floats:
    """The simple reactance method: D = Im(V / I) / Im(z1), with the loop's V and I."""
    z1 = leg.series()
    return np.imag(loop(end.v, fault_type) * z1 / loop_drop(leg, end.i, fault_type)) / z1.imag


def takagi(leg: Leg, end: Phasors, before: Phasors, fault_type: str) -> Floats:
    """Takagi and others (1982): D = Im(V conj dI) / Im(z1 I conj dI).

    dI, the change in the loop's current, stands for the current in the fault.
    """
    change = loop(end.minus(before).i, fault_type).conj()
    drop = loop_drop(leg, end.i, fault_type)
    return np.imag(loop(end.v, fault_type) * change) / np.imag(drop * change)


def distributed_takagi(
    leg: Leg, end: Phasors, before: Phasors, fault_type: str, skew_rad: float = 0.0
) -> Floats:
    """Ours: Takagi's condition, Im(V(D) conj dI(D)) = 0, on the long-line equations.

    dI leaves out the zero sequence, whose network is the least uniform. `skew_rad` is the angle
    by which the fault's current leads it, which one end cannot know.
    """
    change = _aerial_loop(end.minus(before), fault_type)
    return _where_in_phase(leg, end, fault_type, lambda km: leg.carry(change, km).i, skew_rad)


def far_end_open(
    leg: Leg, end: Phasors, fault_type: str, phases: str, skew_rad: float = 0.0
) -> Floats:
    """The same condition once the far poles of `phases` are open.

    This end then feeds the fault alone, so its whole current, less what charges the line, is the
    fault's. The change in it would count the lost load too.
    """
    aerial, zero = _aerial_loop(end, phases), _zero_sequence(end)

    def onward(there: Phasors, km: Floats) -> Complexes:
        return there.i - leg.shunt() * (leg.length_km - km) * there.v

    def fed(km: Floats) -> Complexes:
        current = onward(leg.carry(aerial, km), km)
        if not _to_earth(phases):
            return current
        if _to_earth(fault_type):
            return current + onward(leg.carry(zero, km, ZERO), km)
        return current + zero.i  # a loop between phases does without the zero-sequence data

    return _where_in_phase(leg, end, fault_type, fed, skew_rad)


def _where_in_phase(
    leg: Leg, end: Phasors, fault_type: str, current: Callable[[Floats], Complexes], skew_rad: float
) -> Floats:
    """The distance at which the loop's voltage leads `current(km)` by `skew_rad`, by Newton."""
    # Both aerial sequences travel alike, so the loop's share of them is carried as one.
    parts = [(ZERO, _zero_sequence(end))] if _to_earth(fault_type) else []
    parts.append((POSITIVE, _aerial_loop(end, fault_type)))
    km = np.full(end.v.shape[1:], leg.length_km / 2)
    for _ in range(_NEWTON_STEPS):
        there = {sequence: leg.carry(part, km, sequence) for sequence, part in parts}
        volts = sum(each.v for each in there.values())
        drop = sum(leg.series(sequence) * each.i for sequence, each in there.items())
        reference = np.conj(current(km) * cmath.exp(1j * skew_rad))
        step = (volts * reference).imag / (drop * reference).imag
        km = np.minimum(np.maximum(km + step, -leg.length_km), 3 * leg.length_km)
    return km


def _to_earth(fault_type: str) -> bool:
    """Whether the loop is from one phase to earth, and so holds the zero sequence."""
    return len(faulted_phases(fault_type)) == 1


def _zero_sequence(abc: Phasors) -> Phasors:
    return Phasors(*((each[0] + each[1] + each[2]) / 3 for each in abc))


def _aerial_loop(abc: Phasors, fault_type: str) -> Phasors:
    """The loop's voltage and current, less their zero sequence."""
    zero = _zero_sequence(abc)
    return Phasors(loop(abc.v - zero.v, fault_type), loop(abc.i - zero.i, fault_type))
