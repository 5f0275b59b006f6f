"""Costa (2010): the fault type from the currents' shares of the wavelet energy.

    a, b, c, n = Ea, Eb, Ec, En over (Ea + Eb + Ec)

Two of a, b, c below 1/3: the third phase to earth if n > 0.1, else three-phase. Two above 1/3:
those phases, with earth if n > 0.1. A two-phase verdict is then corrected from the approximation
energies: to earth if An >= 0.2 mean(Aa, Ab, Ac); to three-phase if each is 1.2 times its old mean.
"""

import numpy as np

from gridsim.arrays import Flags, Floats

_EARTH_SHARE = 0.1
_EARTH_APPROXIMATION = 0.2
_THREE_PHASE_RISE = 1.2


def with_neutral(samples: Floats) -> Floats:
    """The rows of `samples`, the last three being phase currents, and then their sum."""
    return np.concatenate([samples, (samples[-3] + samples[-2] + samples[-1])[np.newaxis]])


def coordinates(detail: Floats) -> Floats:
    """a, b, c, n from the E of ia, ib, ic and the neutral; zero where there is no energy."""
    total = detail[0] + detail[1] + detail[2]
    return np.divide(detail, total, out=np.zeros(detail.shape), where=total != 0)


def faulted_conductors(detail: Floats, approximation: Floats, before: Floats) -> Flags:
    """[A B C G, sample], from E and A as [ia ib ic in, sample] and the phases' earlier mean A."""
    shares = coordinates(detail)
    phases, earth = shares[:3] > 1 / 3, shares[3] > _EARTH_SHARE
    count = phases.sum(axis=0)
    pair = count == 2
    earth |= pair & (approximation[3] >= _EARTH_APPROXIMATION * approximation[:3].mean(axis=0))
    all_rose = (approximation[:3] >= _THREE_PHASE_RISE * before[:, np.newaxis]).all(axis=0)
    phases |= ((count == 1) | pair & all_rose) & ~earth
    return np.vstack([phases, earth])
