"""Phasor estimators. Phasors are complex RMS values on a cosine reference at sample number 0."""

from gridsim.signals.phasor.indices import phasor_indices
from gridsim.signals.phasor.methods import PHASOR_METHODS, estimate_phasor, make_phasor_estimator
from gridsim.signals.phasor.sampling import PhasorEstimator, Sampling
from gridsim.signals.phasor.sequences import sequence_components
from gridsim.signals.phasor.waveforms import FaultSignal

__all__ = [
    "PHASOR_METHODS",
    "FaultSignal",
    "PhasorEstimator",
    "Sampling",
    "estimate_phasor",
    "make_phasor_estimator",
    "phasor_indices",
    "sequence_components",
]
