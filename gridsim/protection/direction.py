"""Whether a fault lies ahead of the relay or behind it."""

import cmath
import math

import numpy as np

from gridsim.arrays import Complexes, Floats
from gridsim.jit import compiled
from gridsim.protection.quantities import Phasors
from gridsim.protection.site import Site

_TURN = cmath.exp(2j * math.pi / 3)
_UNBALANCE = 0.1
_ANGLE_WITHOUT_LINE = cmath.rect(1e-9, math.radians(80))


def fault_direction(phasors: Phasors, site: Site) -> Floats:
    """Per sample: 1 ahead, -1 behind, 0 where it cannot be told."""
    line_ohm = site.z1_ohm if site.protected_line else _ANGLE_WITHOUT_LINE
    return _direction(phasors.voltages, phasors.currents, phasors.memory, line_ohm)


@compiled
def _direction(v: Complexes, i: Complexes, memory: Complexes, line_ohm: complex) -> Floats:
    """By the negative-sequence impedance (Roberts and Guzman, 1994), or else by memory voltage.

    V2 / I2 is minus the source behind the relay for a fault ahead, and the line plus the far
    source for one behind; half the line lies between the two, however strong the sources are.
    """
    direction, angle = np.zeros(len(memory)), line_ohm / abs(line_ohm)
    for k in range(len(memory)):
        i1 = i[0, k] + _TURN * i[1, k] + _TURN**2 * i[2, k]
        i2 = i[0, k] + _TURN**2 * i[1, k] + _TURN * i[2, k]
        if abs(i2) > _UNBALANCE * abs(i1):
            v2 = v[0, k] + _TURN**2 * v[1, k] + _TURN * v[2, k]
            torque = abs(line_ohm) / 2 - (v2 / (i2 * angle)).real
        else:
            torque = (memory[k] * np.conj(i1 * angle)).real
        direction[k] = (torque > 0) - (torque < 0)
    return direction
