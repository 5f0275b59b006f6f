"""The six measuring loops of a distance element: phase selection and zone comparators.

Loops 0 to 2 are AG, BG and CG. Loops 3 to 5 are BC, CA and AB: each leaves out one phase.
"""

import cmath
import math

import numpy as np

from gridsim.arrays import Complexes, Flags, Floats, Integers
from gridsim.jit import compiled
from gridsim.protection.element import Phases

_TURN = cmath.exp(2j * math.pi / 3)
_LAG = np.array([1, _TURN**2, _TURN])
_LOOP_PHASES = np.array([1, 2, 4, 6, 5, 3], np.uint8)
_EARTH_SHARE = 0.1  # of the largest phase current, below which residual current may be CT error
_FAULTED_SHARE = 0.75  # of the largest phase-to-phase current; a healthy loop carries about half


@compiled
def _select(v: Complexes, i: Complexes, phase_a: Complexes, least_a: float, chosen: Flags) -> None:
    """The angle between I0 and I2 leaves two candidates, such as AG and BCG; the nearer wins."""
    chosen[:] = False
    residual = phase_a[0] + phase_a[1] + phase_a[2]
    largest_a = max(abs(phase_a[0]), abs(phase_a[1]), abs(phase_a[2]))
    if abs(residual) > max(least_a, _EARTH_SHARE * largest_a):
        negative = phase_a[0] + _TURN**2 * phase_a[1] + _TURN * phase_a[2]
        phase = round(cmath.phase(residual * np.conj(negative)) / (2 * math.pi / 3)) % 3
        if abs(v[phase]) * abs(i[3 + phase]) < abs(v[3 + phase]) * abs(i[phase]):
            chosen[phase] = abs(phase_a[phase]) > least_a
            return
    largest_loop_a = max(abs(i[3]), abs(i[4]), abs(i[5]))
    for phase in range(3):
        flowing = min(abs(phase_a[(phase + 1) % 3]), abs(phase_a[(phase + 2) % 3])) > least_a
        chosen[3 + phase] = flowing and abs(i[3 + phase]) > _FAULTED_SHARE * largest_loop_a


@compiled
def _in_quadrilateral(
    v: complex, i: complex, fault_a: complex, reach: complex, width_ohm: float, tilt: complex
) -> bool:
    """The reactance line follows the angle of `fault_a`; with I2, load does not tip it."""
    below_line = ((v - reach * i) * np.conj(fault_a * tilt)).imag < 0
    impedance = v / i
    return below_line and abs(impedance.real - impedance.imag * reach.real / reach.imag) < width_ohm


@compiled
def measure_zones(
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
) -> Phases:
    """Pickup and operate of each zone, given as (sign, reach, resistive reach, delay in samples).

    Mho: Re[(reach I - V) conj(Vpol)] > 0. `counts` holds each loop's and each zone's timer.
    """
    signals = np.zeros((2 * len(zones), len(memory)), np.uint8)
    v, i, chosen = np.empty(6, np.complex128), np.empty(6, np.complex128), np.zeros(6, np.bool_)
    phase_a = np.empty(3, np.complex128)
    for k in range(len(memory)):
        residual, negative = 0j, 0j
        for phase in range(3):
            phase_a[phase] = currents[phase, k]
            residual += phase_a[phase]
            negative += phase_a[phase] * _LAG[phase]
        for phase in range(3):
            second, third = (phase + 1) % 3, (phase + 2) % 3
            v[phase], i[phase] = voltages[phase, k], phase_a[phase] + k0 * residual
            v[3 + phase] = voltages[second, k] - voltages[third, k]
            i[3 + phase] = phase_a[second] - phase_a[third]
        chosen[:] = False
        if abs(memory[k]) > least_v and math.isfinite(abs(residual)):
            _select(v, i, phase_a, least_a, chosen)
        for zone in range(len(zones)):
            sign, reach, phases = zones[zone, 0], zones[zone, 1] * line_angle, 0
            for loop in range(6):
                inside = False
                if chosen[loop]:
                    current, turn = sign * i[loop], _LAG[loop % 3] * (1 if loop < 3 else -1j)
                    polarising = np.conj(memory[k] * turn)
                    inside = (line_angle * current * polarising).real > 0
                    if mho:
                        inside &= ((reach * current - v[loop]) * polarising).real > 0
                    else:
                        # A filling window shows false I2 in a three-phase fault: earth loops only.
                        fault_a = sign * negative * np.conj(_LAG[loop]) if loop < 3 else current
                        inside &= _in_quadrilateral(
                            v[loop], current, fault_a, reach, zones[zone, 2], tilt
                        )
                counts[zone, loop] = counts[zone, loop] + 1 if inside else 0
                if counts[zone, loop] > confirm:
                    phases |= _LOOP_PHASES[loop]
            counts[zone, 6] = counts[zone, 6] + 1 if phases else 0
            signals[2 * zone, k] = phases
            if counts[zone, 6] > zones[zone, 3]:
                signals[2 * zone + 1, k] = phases
    return signals
