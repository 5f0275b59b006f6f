"""The six measuring loops of a distance element: phase selection and zone comparators.

Loops 0 to 2 are AG, BG and CG. Loops 3 to 5 are BC, CA and AB: each leaves out one phase.
"""

import cmath
import math

import numpy as np

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.jit import compiled, kernel_step
from gridsim.protection.element import Phases

_TURN = cmath.exp(2j * math.pi / 3)
_LAG = np.array([1, _TURN**2, _TURN])
_POLARISING_TURN = np.concatenate([_LAG, -1j * _LAG])
_LOOP_PHASES = np.array([1, 2, 4, 6, 5, 3], np.uint8)
_EARTH_SHARE = 0.1  # of the largest phase current, below which residual current may be CT error
_FAULTED_SHARE = 0.75  # of the largest phase-to-phase current; a healthy loop carries about half

Three = tuple[complex, complex, complex]


@kernel_step
def _squared(phasor: complex) -> float:
    """Sizes are compared as squares, since abs() of a complex number is many times slower."""
    return phasor.real**2 + phasor.imag**2


@kernel_step
def _loop(phases: Three, loop: int) -> complex:
    return phases[loop] if loop < 3 else phases[(loop + 1) % 3] - phases[(loop + 2) % 3]


@kernel_step
def _negative(phases: Three) -> complex:
    """Three times the negative sequence."""
    return phases[0] + _LAG[1] * phases[1] + _LAG[2] * phases[2]


@kernel_step
def _select(v: Three, i: Three, k0: complex, least_a: float) -> int:
    """The loops to measure, as bits.

    The angle between I0 and I2 leaves two candidates, such as AG and BCG; the nearer wins.
    """
    residual, least = i[0] + i[1] + i[2], least_a**2
    if not math.isfinite(_squared(residual)):
        return 0
    own = _squared(i[0]), _squared(i[1]), _squared(i[2])
    between = _squared(_loop(i, 3)), _squared(_loop(i, 4)), _squared(_loop(i, 5))
    if _squared(residual) > max(least, _EARTH_SHARE**2 * max(own)):
        phase = round(cmath.phase(residual * np.conj(_negative(i))) / (2 * math.pi / 3)) % 3
        to_earth = _squared(i[phase] + k0 * residual)
        if _squared(v[phase]) * between[phase] < _squared(_loop(v, 3 + phase)) * to_earth:
            return (own[phase] > least) << phase
    chosen = 0
    for phase in range(3):
        flowing = min(own[(phase + 1) % 3], own[(phase + 2) % 3]) > least
        if flowing and between[phase] > _FAULTED_SHARE**2 * max(between):
            chosen |= 8 << phase
    return chosen


@kernel_step
def _in_quadrilateral(
    v: complex, i: complex, fault_a: complex, reach: complex, width_ohm: float, tilt: complex
) -> bool:
    """The reactance line follows the angle of `fault_a`; with I2, load does not tip it."""
    below_line = ((v - reach * i) * np.conj(fault_a * tilt)).imag < 0
    impedance = v / i
    return below_line and abs(impedance.real - impedance.imag * reach.real / reach.imag) < width_ohm


@kernel_step
def _run_timers(counts: Integers, zone: int, inside: int, confirm: int) -> int:
    """`inside` has the loops that lie in the zone, as bits. Gives the phases that pick up."""
    phases = 0
    if not (inside or counts[zone, 7]):
        return phases
    counts[zone, 7] = inside
    for loop in range(6):
        counts[zone, loop] = counts[zone, loop] + 1 if inside >> loop & 1 else 0
        if counts[zone, loop] > confirm:
            phases |= _LOOP_PHASES[loop]
    counts[zone, 6] = counts[zone, 6] + 1 if phases else 0
    return phases


@compiled
def measure_zones(
    signals: Phases,
    voltages: Complexes,
    currents: Complexes,
    memory: Complexes,
    zones: Floats,
    counts: Integers,
    line_angle: complex,
    k0: complex,
    mho: bool,
    tilt: complex,
    least_a: float,
    least_v: float,
    confirm: int,
) -> None:
    """Fills `signals` with each zone's pickup and operate, as far as it has rows for them.

    A zone is (sign, reach, resistive reach, delay in samples). Its row of `counts` holds each
    loop's timer, its own, and the loops that were last inside.

    Mho: Re[(reach I - V) conj(Vpol)] > 0.
    """
    inside = np.empty(len(zones), np.int64)
    for k in range(len(memory)):
        v = voltages[0, k], voltages[1, k], voltages[2, k]
        i = currents[0, k], currents[1, k], currents[2, k]
        chosen = _select(v, i, k0, least_a) if _squared(memory[k]) > least_v**2 else 0
        for zone in range(len(zones)):
            inside[zone] = 0
        for loop in range(6):
            if not chosen >> loop & 1:
                continue
            volts = _loop(v, loop)
            amperes = i[loop] + k0 * (i[0] + i[1] + i[2]) if loop < 3 else _loop(i, loop)
            polarising = np.conj(memory[k] * _POLARISING_TURN[loop])
            ahead, restraint = (line_angle * amperes * polarising).real, (volts * polarising).real
            for zone in range(len(zones)):
                sign, reach, width = zones[zone, 0], zones[zone, 1], zones[zone, 2]
                if not sign * ahead > 0:
                    continue
                if mho:
                    within = sign * reach * ahead > restraint
                else:
                    # A filling window shows false I2 in a three-phase fault: earth loops only.
                    fault_a = _negative(i) * np.conj(_LAG[loop]) if loop < 3 else amperes
                    within = _in_quadrilateral(
                        volts, sign * amperes, sign * fault_a, reach * line_angle, width, tilt
                    )
                inside[zone] |= within << loop
        for zone in range(len(zones)):
            phases = signals[2 * zone, k] = _run_timers(counts, zone, inside[zone], confirm)
            if 2 * zone + 1 < len(signals):
                signals[2 * zone + 1, k] = phases if counts[zone, 6] > zones[zone, 3] else 0
