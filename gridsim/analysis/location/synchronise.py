"""Bringing the ends of a line onto the first end's clock, from the load before the fault.

Each angle turns an end's phasors onto the first end's reference. It fixes the shift between the
clocks within a cycle, and the fault's inception fixes the number of whole cycles.
"""

import cmath
import math

import numpy as np

from gridsim.analysis.location.ends import End
from gridsim.analysis.location.line import POSITIVE, LineData, NoLocationError, Phasors

_LEAST_REACTIVE_FLOW = 0.01  # of the apparent power; with none, every angle balances


def monteiro(s: Phasors, r: Phasors, leg_rad: float) -> float:
    """Monteiro and others (2018), which needs no impedance: a line's shunt takes no real power.

    With positive-sequence phasors and u = exp(j delta), Re((Is + Ir u) conj(Vs + Vr u)) = 0.
    Each of the two roots implies a pi section. The one taken is nearer to a real line, which has
    inductance, capacitance, and an electrical length near `leg_rad`.
    """
    (vs, is_), (vr, ir) = (map(complex, end.sequences().part(POSITIVE)) for end in (s, r))
    losses = (is_ * vs.conjugate() + ir * vr.conjugate()).real
    cross = ir * vs.conjugate() + vr * is_.conjugate()
    if not abs(cross) > _LEAST_REACTIVE_FLOW * (abs(ir * vs) + abs(vr * is_)):
        raise NoLocationError(
            "too little reactive power crosses the line to synchronise its ends without its "
            "impedance. Give a line file.",
            lacks_data=True,
        )
    if not abs(losses) < 1.05 * abs(cross):
        raise NoLocationError(
            "no angle between the ends balances the power before the fault.", lacks_data=True
        )
    opening = math.acos(max(-1.0, min(1.0, -losses / abs(cross))))

    def strangeness(delta: float) -> float:
        turn = cmath.exp(1j * delta)
        y = 2 * (is_ + ir * turn) / (vs + vr * turn)
        z = (vs - vr * turn) / (is_ - y * vs / 2)
        return (z.imag <= 0) + abs(z.imag * y.imag - leg_rad**2)

    return min((sign * opening - cmath.phase(cross) for sign in (1, -1)), key=strangeness)


def angles_between(line: LineData, before: list[Phasors], method: str = "auto") -> list[float]:
    """For each end, the angle that turns it onto the first end's reference.

    Ours makes the voltages agree at the middle of the line, or at the tap. Unlike `monteiro`, it
    needs the line's impedance, and holds at any load.
    """
    leg = line.legs[0]
    if method == "monteiro" or (leg.z1_ohm_per_km is None and not line.tapped):
        if line.tapped:
            raise NoLocationError("monteiro synchronises two ends, not three.")
        return [0.0, monteiro(before[0], before[1], leg.electrical_length_rad)]
    there = line.to_junction([end.sequences().part(POSITIVE) for end in before])
    return [float(np.angle(there[0].v * np.conj(each.v))) for each in there]


def shifts_s(ends: list[End], angles_rad: list[float]) -> list[float]:
    """How far each end's time is ahead of the first end's."""
    shifts = []
    for end, angle in zip(ends, angles_rad, strict=True):
        rough_s = end.inception_s - ends[0].inception_s
        shifts.append(
            rough_s + math.remainder(angle / (2 * math.pi) * end.cycle_s - rough_s, end.cycle_s)
        )
    return shifts


def turned(ends: list[Phasors], angles_rad: list[float]) -> list[Phasors]:
    turns = np.exp(1j * np.array(angles_rad))
    return [end.scaled(turn, turn) for end, turn in zip(ends, turns, strict=True)]


def load_before(ends: list[End]) -> list[Phasors]:
    loads = []
    for end in ends:
        if (before := end.before()) is None:
            raise NoLocationError(
                f"{end.name} starts too late to show the load before the fault.", lacks_data=True
            )
        loads.append(before)
    return loads
