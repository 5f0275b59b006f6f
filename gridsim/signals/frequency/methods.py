"""The frequency estimators by name."""

import inspect
from typing import Any

from gridsim.errors import SignalError, suggest
from gridsim.signals.frequency.auto import Auto
from gridsim.signals.frequency.base import FrequencyEstimator
from gridsim.signals.frequency.interpolated_dft import Candan, Ferreira, Jacobsen, Macleod
from gridsim.signals.frequency.lms import LeastMeanSquares
from gridsim.signals.frequency.pll import PhaseLockedLoop
from gridsim.signals.frequency.post_filters import POST_FILTERS
from gridsim.signals.frequency.prony import PronyBlackman, PronyHamming
from gridsim.signals.frequency.three_point import ThreePoint
from gridsim.signals.frequency.zero_crossing import ZeroCrossing

Method = str | type[FrequencyEstimator]

FREQUENCY_METHODS: dict[str, type[FrequencyEstimator]] = {
    "auto": Auto,
    "three_point": ThreePoint,
    "zero_crossing": ZeroCrossing,
    "lms": LeastMeanSquares,
    "prony_hamming": PronyHamming,
    "prony_blackman": PronyBlackman,
    "pll": PhaseLockedLoop,
    "jacobsen": Jacobsen,
    "candan": Candan,
    "macleod": Macleod,
    "ferreira": Ferreira,
}


def make_frequency_estimator(
    method: Method,
    sample_rate_hz: float,
    frequency_hz: float,
    *,
    post_filter: str | None = None,
    **options: Any,
) -> FrequencyEstimator:
    """A new estimator, whose `process` takes one block of samples after another.

    `method` is a name in FREQUENCY_METHODS or a subclass of FrequencyEstimator, and
    `frequency_hz` is the system's nominal frequency.
    """
    kind = _estimator_class(method)
    if options:
        _check_options(kind, options)
    estimator = kind(sample_rate_hz, frequency_hz, **options)
    if post_filter is not None:
        if not isinstance(post_filter, str) or post_filter not in POST_FILTERS:
            raise SignalError(
                f"There is no post-filter {post_filter}. {suggest(str(post_filter), POST_FILTERS)}"
            )
        estimator.post_filter = POST_FILTERS[post_filter](
            estimator.sample_rate_hz, estimator.frequency_hz
        )
    return estimator


def _estimator_class(method: Method) -> type[FrequencyEstimator]:
    if isinstance(method, type) and issubclass(method, FrequencyEstimator):
        return method
    if not isinstance(method, str):
        raise SignalError(
            f"method must be a name or a FrequencyEstimator subclass, not {method!r}."
        )
    if method not in FREQUENCY_METHODS:
        raise SignalError(
            f"There is no frequency method {method}. {suggest(method, FREQUENCY_METHODS)}"
        )
    return FREQUENCY_METHODS[method]


def _check_options(kind: type[FrequencyEstimator], options: dict[str, Any]) -> None:
    parameters = inspect.signature(kind).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    known = list(parameters)[2:]
    for name in options:
        if name not in known:
            raise SignalError(f"{kind.__name__} has no option {name}. {suggest(name, known)}")
