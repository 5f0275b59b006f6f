"""Rodrigues (2020): a least-squares filter takes out the DC ahead of a classical estimator.

Over the last 3N/4 samples, fit x[k] = a cos(dk) + b sin(dk) + c + g k, with harmonics 2 to 5 as
well if `fit_harmonics`. From the newest sample, subtract all of the fit but the wanted sinusoid.
"""

import numpy as np

from gridsim.arrays import Complexes, Floats
from gridsim.signals.phasor.cosine import cosine
from gridsim.signals.phasor.fourier import full_cycle, half_cycle
from gridsim.signals.phasor.sampling import Sampling
from gridsim.signals.phasor.taps import rotations

WINDOW_CYCLES = 0.75
FITTED_HARMONICS = (2, 3, 4, 5)


def ls_half_cycle(sampling: Sampling, *, fit_harmonics: bool = False) -> Complexes:
    return np.convolve(_dc_filter(sampling, fit_harmonics), half_cycle(sampling))


def ls_full_cycle(sampling: Sampling, *, fit_harmonics: bool = False) -> Complexes:
    return np.convolve(_dc_filter(sampling, fit_harmonics), full_cycle(sampling))


def ls_cosine(
    sampling: Sampling, *, fit_harmonics: bool = False, kernel_offset: float = 0
) -> Complexes:
    after = cosine(sampling, kernel_offset=kernel_offset)
    return np.convolve(_dc_filter(sampling, fit_harmonics), after)


def _dc_filter(sampling: Sampling, fit_harmonics: bool) -> Floats:
    others = {1, *(FITTED_HARMONICS if fit_harmonics else ())} - {sampling.harmonic}
    orders = [sampling.harmonic, *sorted(others)]
    unknowns = 2 * len(orders) + 2
    sampling.require_samples_per_cycle(
        np.ceil(unknowns / WINDOW_CYCLES), f"a fit of {unknowns} terms to 3/4 of a cycle"
    )
    length = round(WINDOW_CYCLES * sampling.samples_per_cycle)
    sinusoids = [
        part for wave in rotations(sampling, orders, length) for part in (wave.real, wave.imag)
    ]
    terms = np.column_stack([*sinusoids, np.ones(length), np.linspace(-1, 1, length)])
    taps = -terms[-1, 2:] @ np.linalg.pinv(terms)[2:]
    taps[-1] += 1
    return taps
