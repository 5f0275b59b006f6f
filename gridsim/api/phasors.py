"""Phasors."""

from gridsim.signals.phasor import (
    PHASOR_METHODS,
    FaultSignal,
    estimate_phasor,
    make_phasor_estimator,
    phasor_indices,
    sequence_components,
)

__all__ = [
    "PHASOR_METHODS",
    "FaultSignal",
    "estimate_phasor",
    "make_phasor_estimator",
    "phasor_indices",
    "sequence_components",
]
