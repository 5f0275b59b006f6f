"""Costa (2010): the fault type from the currents' shares of the wavelet energy.

    a, b, c, n = Ea, Eb, Ec, En over (Ea + Eb + Ec)

Two of a, b, c below 1/3: the third phase to earth if n > 0.1, else three-phase. Two above 1/3:
those phases, with earth if n > 0.1. A two-phase verdict is then corrected from the approximation
energies: to earth if An >= 0.2 mean(Aa, Ab, Ac); to three-phase if each is 1.2 times its old mean.
"""

import numpy as np

from gridsim.analysis.diagnosis.base import name_fault
from gridsim.arrays import Floats
from gridsim.jit import compiled

Currents = tuple[float, float, float, float]
"""An energy of ia, ib, ic and the neutral."""

_EARTH_SHARE = 0.1
_EARTH_APPROXIMATION = 0.2
_THREE_PHASE_RISE = 1.2
_ALL_PHASES, _EARTH = 0b0111, 0b1000


@compiled
def with_neutral(samples: Floats) -> Floats:
    """The rows of `samples`, the last three being phase currents, and then their sum."""
    rows, count = samples.shape
    joined = np.empty((rows + 1, count))
    for row in range(rows):
        for k in range(count):
            joined[row, k] = samples[row, k]
    for k in range(count):
        joined[rows, k] = joined[rows - 3, k] + joined[rows - 2, k] + joined[rows - 1, k]
    return joined


def coordinates(detail: Floats) -> Floats:
    """a, b, c, n from the E of ia, ib, ic and the neutral; zero where there is no energy."""
    total = detail[0] + detail[1] + detail[2]
    return np.divide(detail, total, out=np.zeros(detail.shape), where=total != 0)


@compiled
def faulted_conductors(
    detail: Currents, approximation: Currents, before: tuple[float, float, float]
) -> int:
    """A mask with bits for A, B, C and G, lowest first; from E, A and the phases' earlier A."""
    total = detail[0] + detail[1] + detail[2]
    if total == 0:
        return 0
    phases, count, all_rose = 0, 0, True
    for phase in range(3):
        if detail[phase] / total > 1 / 3:
            phases |= 1 << phase
            count += 1
        all_rose &= approximation[phase] >= _THREE_PHASE_RISE * before[phase]
    mean = (approximation[0] + approximation[1] + approximation[2]) / 3
    if detail[3] / total > _EARTH_SHARE:
        return phases | _EARTH
    if count == 2 and approximation[3] >= _EARTH_APPROXIMATION * mean:
        return phases | _EARTH
    return _ALL_PHASES if count == 1 or (count == 2 and all_rose) else phases


def name_conductors(mask: int) -> str | None:
    """The fault type of such a mask."""
    return name_fault(*(bool(mask >> bit & 1) for bit in range(4)))
