"""Three phases as one complex signal."""

import math

import numpy as np

from gridsim.arrays import Complexes, Floats
from gridsim.jit import compiled


def clarke_signal(v_abc: Floats) -> Complexes:
    """alpha + j beta, power invariant. It turns backwards if the rotation is ACB."""
    z = np.empty(v_abc.shape[1], complex)
    _transform(v_abc, z)
    return z


@compiled
def _transform(v_abc: Floats, z: Complexes) -> None:
    for k in range(len(z)):
        a, b, c = v_abc[0, k], v_abc[1, k], v_abc[2, k]
        z[k] = complex(math.sqrt(2 / 3) * (a - (b + c) / 2), math.sqrt(1 / 2) * (b - c))
