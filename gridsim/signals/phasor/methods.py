"""The phasor methods by name, and the two ways to run one."""

import inspect
from collections.abc import Hashable
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Complexes
from gridsim.errors import SignalError, suggest
from gridsim.signals.phasor.adaptive_mimic import adaptive_mimic
from gridsim.signals.phasor.auto import auto
from gridsim.signals.phasor.cosine import cosine, modified_cosine
from gridsim.signals.phasor.fourier import full_cycle, half_cycle
from gridsim.signals.phasor.guo import guo
from gridsim.signals.phasor.least_squares import ls_cosine, ls_full_cycle, ls_half_cycle
from gridsim.signals.phasor.linear import Filter, real_samples
from gridsim.signals.phasor.mimic import mimic
from gridsim.signals.phasor.sampling import Method, PhasorEstimator, Sampling, Start, require_count
from gridsim.signals.phasor.taps import RMS_GAIN, rotations

PHASOR_METHODS: dict[str, Method] = {
    "auto": auto,
    "full_cycle": full_cycle,
    "half_cycle": half_cycle,
    "cosine": cosine,
    "modified_cosine": modified_cosine,
    "guo": guo,
    "mimic": mimic,
    "adaptive_mimic": adaptive_mimic,
    "ls_half_cycle": ls_half_cycle,
    "ls_full_cycle": ls_full_cycle,
    "ls_cosine": ls_cosine,
}

STEADY_TOLERANCE = 1e-3


def make_phasor_estimator(
    method: str | Method,
    sample_rate_hz: float,
    frequency_hz: float,
    *,
    channels: int = 1,
    first_sample: int = 0,
    harmonic: int = 1,
    **options: Any,
) -> PhasorEstimator:
    """A stateful estimator, for samples that arrive in blocks.

    `first_sample` is the number of the first sample that it will be given; angles refer to a
    cosine at sample number 0.
    """
    method = _named(method)
    require_count("channels", channels)
    if not isinstance(first_sample, Integral):
        raise SignalError(f"first_sample must be a whole number, not {first_sample!r}.")
    sampling = Sampling(sample_rate_hz, frequency_hz, harmonic)
    cacheable = all(isinstance(value, Hashable) for value in (method, *options.values()))
    design = _design if cacheable else _design.__wrapped__
    return design(method, sampling, **options)(int(channels), int(first_sample))


def estimator_start(name: str, sample_rate_hz: float, frequency_hz: float) -> Start:
    """What makes a method's estimators of the fundamental, for a caller that needs many."""
    method, sampling = _named(name), _sampling(sample_rate_hz, frequency_hz)
    return (_design if isinstance(method, Hashable) else _design.__wrapped__)(method, sampling)


_sampling = lru_cache(maxsize=16)(Sampling)


def _named(method: str | Method) -> Method:
    if callable(method):
        return method
    if not isinstance(method, str) or method not in PHASOR_METHODS:
        raise SignalError(
            f"There is no phasor method {method}. {suggest(str(method), PHASOR_METHODS)}"
        )
    return PHASOR_METHODS[method]


def estimate_phasor(
    samples: ArrayLike,
    sample_rate_hz: float,
    frequency_hz: float,
    method: str | Method = "auto",
    *,
    harmonic: int = 1,
    first_sample: int = 0,
    **options: Any,
) -> Complexes:
    """One RMS phasor per sample, from that sample and earlier ones. Time is the last axis.

    Angles refer to a cosine at the first sample, unless `first_sample` gives it another number
    than 0. A phasor is NaN until the method's window has filled, and while it holds a NaN.
    """
    signal = np.atleast_1d(real_samples(samples))
    if not signal.size:
        raise SignalError("The signal has no samples.")
    rows = signal.reshape(-1, signal.shape[-1])
    estimator = make_phasor_estimator(
        method,
        sample_rate_hz,
        frequency_hz,
        channels=len(rows),
        first_sample=first_sample,
        harmonic=harmonic,
        **options,
    )
    if rows.shape[1] < estimator.history_samples:
        raise SignalError(
            f"The signal is too short: the method needs {estimator.history_samples} samples, and "
            f"the last axis of the shape {signal.shape} has {rows.shape[1]}."
        )
    if (rows == rows[:, :1]).all():
        raise SignalError("The signal is dead: its samples never change. Check the channel.")
    return estimator.process(rows).reshape(signal.shape)


@lru_cache(maxsize=256)
def _design(method: Method, sampling: Sampling, /, **options: Any) -> Start:
    name = getattr(method, "__name__", "the method")
    parameters = list(inspect.signature(method).parameters.values())[1:]
    known = [parameter.name for parameter in parameters]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        for option in options:
            if option not in known:
                raise SignalError(f"{name} has no option {option}. {suggest(option, known)}")
    design = method(sampling, **options)
    if callable(design):
        return design
    return Filter.from_taps(_checked_taps(design, sampling, name), sampling.step_rad).start


def _checked_taps(design: Complexes, sampling: Sampling, name: str) -> Complexes:
    """Peak for RMS, a conjugated angle or reversed taps would each give plausible wrong phasors."""
    taps = np.asarray(design)
    if taps.ndim != 1 or taps.dtype.kind != "c":
        raise SignalError(f"{name} must return one row of complex taps, or a callable.")
    wanted, image = rotations(sampling, [sampling.harmonic, -sampling.harmonic], len(taps)) @ taps
    error = (abs(wanted - RMS_GAIN) + abs(image)) / RMS_GAIN
    if not error <= STEADY_TOLERANCE:
        raise SignalError(
            f"The taps of {name} are {100 * error:.3g} % off on a steady sinusoid at "
            f"{sampling.samples_per_cycle:g} samples a cycle. They must run from the oldest "
            "sample, and give the RMS phasor referred to the newest."
        )
    return taps
