"""The methods of diagnosis, by name."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from gridsim.analysis.diagnosis.auto import Auto
from gridsim.analysis.diagnosis.base import Diagnoser
from gridsim.analysis.diagnosis.baselines import Overcurrent, RmsSag
from gridsim.analysis.diagnosis.wavelet_energy import WaveletEnergy
from gridsim.errors import SignalError, suggest

_METHODS: dict[str, Callable[..., Diagnoser]] = {
    "auto": Auto,
    "wavelet_energy": WaveletEnergy,
    "overcurrent": Overcurrent,
    "rms_sag": RmsSag,
}
DIAGNOSIS_METHODS = tuple(_METHODS)


def make_diagnoser(
    method: str,
    sample_rate_hz: float,
    frequency_hz: float,
    *,
    first_sample: int = 0,
    **options: Any,
) -> Diagnoser:
    """A block processor whose first input is sample `first_sample`; sample 0 is at t = 0."""
    known = options_of(method)
    for name in options:
        if name not in known:
            raise SignalError(f"{method} has no option {name}. {suggest(name, known)}")
    return _METHODS[method](sample_rate_hz, frequency_hz, first_sample, **options)


@cache
def options_of(method: str) -> list[str]:
    if method not in DIAGNOSIS_METHODS:
        raise SignalError(
            f"There is no diagnosis method {method}. {suggest(str(method), _METHODS)}"
        )
    parameters = inspect.signature(_METHODS[method]).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
