"""Locators for the phasors of one end. They need the fault type, which chooses the loop."""

import numpy as np
from numpy.typing import NDArray

from gridsim.analysis.location.line import ZERO, Leg, Phasors
from gridsim.arrays import Complexes, Floats

_TURN = np.exp(2j * np.pi / 3)
TO_PHASES = np.array([[1, 1, 1], [1, _TURN**2, _TURN], [1, _TURN, _TURN**2]])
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
    to_earth = len(faulted_phases(fault_type)) == 1
    return loop(leg.drop(currents) if to_earth else leg.series() * currents, fault_type)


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
    change = end.minus(before).sequences()
    km = np.full(end.v.shape[1:], leg.length_km / 2)
    for _ in range(_NEWTON_STEPS):
        there = at_fault(leg, end, km, fault_type)
        aerial = np.tensordot(TO_PHASES[:, 1:], leg.carry(change, km).i[1:], 1)
        reference = (loop(aerial, fault_type) * np.exp(1j * skew_rad)).conj()
        step = np.imag(loop(there.v, fault_type) * reference) / np.imag(
            loop_drop(leg, there.i, fault_type) * reference
        )
        km = np.clip(km + step, -leg.length_km, 3 * leg.length_km)
    return km


def far_end_open(
    leg: Leg, end: Phasors, fault_type: str, phases: str, skew_rad: float = 0.0
) -> Floats:
    """The same condition once the far poles of `phases` are open.

    This end then feeds the fault alone, so its whole current, less what charges the line, is the
    fault's. The change in it would count the lost load too.
    """
    km = np.full(end.v.shape[1:], leg.length_km / 2)
    for _ in range(_NEWTON_STEPS):
        there = at_fault(leg, end, km, fault_type)
        fed = there.i - leg.shunt() * (leg.length_km - km) * there.v
        fed += end.i.mean(axis=0) * (len(faulted_phases(fault_type)) > 1)  # which at_fault drops
        reference = (loop(fed, phases) * np.exp(1j * skew_rad)).conj()
        step = np.imag(loop(there.v, fault_type) * reference) / np.imag(
            loop_drop(leg, there.i, fault_type) * reference
        )
        km = np.clip(km + step, -leg.length_km, 3 * leg.length_km)
    return km


def at_fault(leg: Leg, end: Phasors, km: Floats, fault_type: str) -> Phasors:
    """Phase quantities `km` along the line, as far as the fault's loop needs them."""
    sequences = end.sequences()
    if len(faulted_phases(fault_type)) == 1:
        there = leg.carry_all(sequences, km)
    else:
        there = leg.carry(sequences, km)
        there.v[ZERO] = there.i[ZERO] = 0
    return Phasors(np.tensordot(TO_PHASES, there.v, 1), np.tensordot(TO_PHASES, there.i, 1))
