"""Our own estimator: the linear filter with the least expected error on a fault current."""

import math

import numpy as np

from gridsim.arrays import Complexes
from gridsim.signals.phasor.fourier import full_cycle
from gridsim.signals.phasor.sampling import Sampling
from gridsim.signals.phasor.taps import with_unit_gain


def auto(sampling: Sampling, extra=0.2, noise=1e-2, shortest=0.5) -> Complexes:
    cycle = sampling.samples_per_cycle
    fourier = full_cycle(sampling)
    longest = max(2, math.floor(extra * cycle))
    delays = np.unique(np.linspace(0, longest, 17).round().astype(int))
    shifted = np.array(
        [with_unit_gain(np.pad(fourier, (longest - d, d)), sampling) for d in delays]
    )
    decay_rates = np.linspace(0, 1 / shortest, 41)
    offsets = np.exp(-np.outer(np.arange(shifted.shape[1]) / cycle, decay_rates))
    errors = np.hstack([shifted @ offsets / math.sqrt(41), noise * math.sqrt(cycle / 64) * shifted])
    weights = np.linalg.solve(errors.conj() @ errors.T, np.ones(len(delays)))
    return weights / weights.sum() @ shifted
