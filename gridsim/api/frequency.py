"""Estimating frequency and its rate of change, and comparing estimators."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Floats
from gridsim.errors import SignalError
from gridsim.signals.frequency import (
    FREQUENCY_METHODS,
    FrequencyEstimator,
    RateOfChange,
    make_frequency_estimator,
)
from gridsim.signals.frequency.checks import real_samples
from gridsim.signals.frequency.indices import frequency_indices
from gridsim.signals.frequency.methods import Method
from gridsim.signals.frequency.waveforms import FrequencySignal, make_frequency_signal

__all__ = [
    "FREQUENCY_METHODS",
    "FrequencyEstimator",
    "FrequencySignal",
    "estimate_frequency",
    "frequency_indices",
    "make_frequency_estimator",
    "make_frequency_signal",
    "rate_of_change_of_frequency",
]


def estimate_frequency(
    v_abc: ArrayLike,
    sample_rate_hz: float,
    frequency_hz: float,
    method: Method = "auto",
    *,
    post_filter: str | None = None,
    **options: Any,
) -> Floats:
    """Hertz at each sample, from that sample and earlier ones; NaN where there is no estimate.

    `v_abc` is [phase, sample] in any unit, or a single phase if the method can do with one.
    `frequency_hz` is the nominal frequency. `post_filter` is "butterworth", "mean_1_cycle" or
    "mean_12_cycles".
    """
    estimator = make_frequency_estimator(
        method, sample_rate_hz, frequency_hz, post_filter=post_filter, **options
    )
    name = getattr(method, "__name__", method)
    voltages = real_samples(v_abc, "v_abc")
    if voltages.ndim == 1:
        if estimator.needs == "all_phases":
            raise SignalError(f"{name} needs three phases. For a single one use auto.")
        voltages = np.pad(voltages[np.newaxis], ((0, 2), (0, 0)))
    hz = estimator.process(voltages)
    if len(hz) < estimator.history_samples and np.isnan(hz).all():
        raise SignalError(
            f"{len(hz)} samples are too few for {name} to find a frequency. Give it "
            f"{estimator.history_samples} ({estimator.history_samples / sample_rate_hz:.3g} s)."
        )
    return hz


def rate_of_change_of_frequency(
    hz: ArrayLike, sample_rate_hz: float, window_s: float = 0.1
) -> Floats:
    """The mean slope of the estimates `hz` over the last `window_s`, in hertz per second."""
    rate_of_change = RateOfChange(sample_rate_hz, window_s)
    slope = rate_of_change.process(hz)
    if len(slope) < rate_of_change.history_samples:
        raise SignalError(
            f"{len(slope)} estimates are too few for window_s = {window_s:g}, "
            f"which takes {rate_of_change.history_samples}."
        )
    return slope
