"""Phasors."""

from gridsim.signals.phasor import (
    PHASOR_METHODS,
    estimate_phasor,
    make_phasor_estimator,
    sequence_components,
)

__all__ = ["PHASOR_METHODS", "estimate_phasor", "make_phasor_estimator", "sequence_components"]
