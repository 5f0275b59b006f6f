"""Locators for synchronised phasors from both ends, S and R, of a line of length L.

Each gives a complex distance from S. Its imaginary part is zero if the data fit the method's model.
"""

import numpy as np

from gridsim.analysis.location.line import AERIAL, NEGATIVE, POSITIVE, Leg, Phasors
from gridsim.arrays import Complexes, Floats

_BALANCED = 0.05  # negative- over positive-sequence fault current
_NEWTON_STEPS = 4


def girgis(leg: Leg, s: Phasors, r: Phasors) -> Complexes:
    """Girgis, Hart and Peterson (1992): Vs - Vr + L z Ir = D z (Is + Ir), with no capacitance.

    z is the 3 x 3 impedance per km, and D the least-squares solution over the three phases.
    """
    known, per_km = s.v - r.v + leg.length_km * leg.drop(r.i), leg.drop(s.i + r.i)
    return np.sum(per_km.conj() * known, axis=0) / np.sum(abs(per_km) ** 2, axis=0)


def preston(leg: Leg, s: Phasors, r: Phasors) -> Complexes:
    """Preston, Radojevic, Kim and Terzija (2011), which needs no impedance. With dV = Vs - Vr:

    D / L = (dV1 Ir2 - dV2 Ir1) / (dV1 (Is2 + Ir2) - dV2 (Is1 + Ir1)).

    A balanced fault has no negative sequence and makes this 0 / 0: the result is then NaN.
    """
    s, r = s.sequences(), r.sequences()
    dv, fault = s.v - r.v, s.i + r.i
    share = (dv[POSITIVE] * r.i[NEGATIVE] - dv[NEGATIVE] * r.i[POSITIVE]) / (
        dv[POSITIVE] * fault[NEGATIVE] - dv[NEGATIVE] * fault[POSITIVE]
    )
    unbalanced = abs(fault[NEGATIVE]) > _BALANCED * abs(fault[POSITIVE])
    return np.where(unbalanced, leg.length_km * share, np.nan)


def johns_jamali(leg: Leg, s: Phasors, r: Phasors) -> Complexes:
    """Johns and Jamali (1990): D = atanh(-B / A) / g, in the aerial mode with most fault current.

    A = Zc cosh(gL) Ir - sinh(gL) Vr + Zc Is and B = cosh(gL) Vr - Zc sinh(gL) Ir - Vs.
    """
    s, r = (Phasors(_clarke(end.v), _clarke(end.i)) for end in (s, r))
    arriving = leg.carry(r, leg.length_km)
    a_over_zc, b = arriving.i + s.i, arriving.v - s.v
    z = leg.series()
    g = np.sqrt(z * leg.shunt())
    lumped = -b / (z * a_over_zc)  # Zc = z / g
    by_mode = np.arctanh(g * lumped) / g if g else lumped
    return np.where(abs(a_over_zc[0]) >= abs(a_over_zc[1]), by_mode[0], by_mode[1])


def _clarke(abc: Complexes) -> Complexes:
    a, b, c = abc
    return np.array([(2 * a - b - c) / 3, (b - c) / np.sqrt(3)])


def meeting_point(leg: Leg, s: Phasors, r: Phasors) -> tuple[Floats, Floats]:
    """Ours: where the voltages that the long-line equations give from each end agree best.

    Takes aerial sequences, and minimises the sum of |Vs(D) - Vr(L - D)|^2 over them. Gives D, and
    the misfit: the disagreement that is left, as the length of line that would drop it.
    """
    km = np.full(s.v.shape[1:], leg.length_km / 2)
    for _ in range(_NEWTON_STEPS):
        near, far = leg.carry(s, km), leg.carry(r, leg.length_km - km)
        gap, per_km = near.v - far.v, leg.series() * (near.i + far.i)
        weight = np.sum(abs(per_km) ** 2, axis=0)
        step = np.sum(per_km.conj() * gap, axis=0).real / weight
        km = np.clip(km + step, -leg.length_km, 2 * leg.length_km)
    return km, np.sqrt(np.sum(abs(gap - step * per_km) ** 2, axis=0) / weight)


def fault_components(during: Phasors, before: Phasors | None) -> Phasors:
    """What the fault adds to the aerial sequences.

    These obey the line's equations as the totals do, and need no zero-sequence data. Errors of
    ratio, of angle and of capacitance then act on the change in voltage, not on all of it.
    """
    return (during if before is None else during.minus(before)).sequences().part(AERIAL)
