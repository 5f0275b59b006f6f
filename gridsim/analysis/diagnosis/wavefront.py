"""A disturbance that has less than a cycle before it, as in a travelling-wave record."""

import numpy as np

from gridsim.analysis.diagnosis.symmetry import EARTH_SHARE, residual_share, type_of_change
from gridsim.arrays import Floats

_FEWEST_BEFORE = 6
_SIGMAS = 12
# Busbars and CT leads ring above 20 kHz, differently in each phase: average over this long.
_RINGING_CYCLES = 1 / 300


def _norm(wave: Floats) -> float:
    return float(np.linalg.norm(wave))


def type_of_waves(waves: Floats) -> str | None:
    """The fault type of superimposed waveforms, which are [phase, sample]."""
    phases = list(waves)
    return type_of_change(phases, residual_share(phases, _norm) > EARTH_SHARE, _norm)


def find_front(samples: Floats, period: float, floors: Floats) -> int | None:
    """The first sample that the fundamental does not predict, by far more than any before it."""
    notch = 2 * np.cos(2 * np.pi / period)
    surprise = np.abs(samples[:, 2:] - notch * samples[:, 1:-1] + samples[:, :-2])
    so_far = np.sqrt(np.cumsum(surprise**2, axis=1) / np.arange(1, surprise.shape[1] + 1))
    # A front may take several samples to rise, and must not raise its own threshold.
    lag = max(1, round(period / 2000))
    least = max(_FEWEST_BEFORE - 3, round(period / 200))
    threshold = np.maximum(_SIGMAS * so_far[:, least:-lag], floors[:, np.newaxis])
    threshold = np.maximum(threshold, _least_surprise(surprise))
    found = np.flatnonzero((surprise[:, least + lag :] > threshold).any(axis=0))
    return int(found[0]) + least + lag + 2 if len(found) else None


def _least_surprise(surprise: Floats) -> Floats:
    """Per channel: a blip far smaller than what follows it is no part of the disturbance."""
    return np.repeat(surprise.reshape(2, -1).max(axis=1), 3)[:, np.newaxis] / 20


def extrapolate(samples: Floats, period: float, at: Floats) -> Floats:
    """The steady state of `samples`, which start at sample 0, at the samples `at`."""

    def basis(index: Floats) -> Floats:
        angle = 2 * np.pi / period * index
        return np.stack([np.cos(angle), np.sin(angle)])

    known = basis(np.arange(samples.shape[1], dtype=float))
    return np.linalg.lstsq(known.T, samples.T)[0].T @ basis(at)


def type_of_front(samples: Floats, period: float, front: int) -> str | None:
    """The type that follows `front`; None if the change is too small to call a fault."""
    has_currents = samples[3:].any()
    group = samples[3:] if has_currents else samples[:3]
    # An error in the steady state grows with the distance that it is carried.
    stop = min(group.shape[1], front + (round(period) if front > period / 8 else front))
    steady = extrapolate(group[:, :front], period, np.arange(front, stop, dtype=float))
    waves = group[:, front:stop] - steady
    span = min(waves.shape[1], max(1, round(_RINGING_CYCLES * period)))
    sums = np.cumsum(np.pad(waves, ((0, 0), (1, 0))), axis=1)
    waves = (sums[:, span:] - sums[:, :-span]) / span
    least = (1.0 if has_currents else 0.3) * np.abs(group[:, :front]).max()
    lasting = np.quantile(np.abs(waves).max(axis=0), 0.9)
    return type_of_waves(waves) if lasting > least else None
