"""Phasor estimators. Phasors are complex RMS values on a cosine reference at sample number 0."""

from gridsim.signals.phasor.methods import PHASOR_METHODS, estimate_phasor, make_phasor_estimator
from gridsim.signals.phasor.sampling import PhasorEstimator, Sampling
from gridsim.signals.phasor.sequences import sequence_components

__all__ = [
    "PHASOR_METHODS",
    "PhasorEstimator",
    "Sampling",
    "estimate_phasor",
    "make_phasor_estimator",
    "sequence_components",
]
