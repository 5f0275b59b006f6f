"""What a relay element is: settings, and a block processor that gives digital signals."""

from collections.abc import Callable, Collection
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field

from gridsim.arrays import Floats, Integers
from gridsim.errors import suggest
from gridsim.jit import compiled
from gridsim.parameters import Parameters
from gridsim.protection.quantities import Quantities
from gridsim.protection.site import Site
from gridsim.signals.frequency import FREQUENCY_METHODS
from gridsim.signals.phasor import PHASOR_METHODS

Phases = NDArray[np.uint8]
"""[signal, sample]: the phases on which a signal is high, as bits; A is 1, B is 2 and C is 4."""

ALL_PHASES = 7
RESET_RATIO = 0.95


def one_of(methods: Collection[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in methods:
            raise ValueError(f"is no such method. {suggest(name, methods).rstrip('.')}")
        return name

    return AfterValidator(check)


PhasorMethod = Annotated[str, one_of(PHASOR_METHODS)]
FrequencyMethod = Annotated[str, one_of(FREQUENCY_METHODS)]


class Signal(NamedTuple):
    name: str
    trips: bool = False
    selects_phase: bool = False
    """Whether it may trip a single pole."""
    recloses: bool = False
    """Whether its trip starts auto-reclosing."""


class Running(NamedTuple):
    signals: list[Signal]
    process: Callable[[], Phases]
    """Reads the present block's quantities."""


class Function(Parameters):
    """A table within a relay."""

    enabled: bool = Field(True, description="false turns off one that the preset has")

    def settled(self, site: Site) -> Self:
        """A copy with each setting that was not given derived from the site."""
        return self


class Element(Function):
    needs_current: ClassVar[bool] = True

    def start(self, name: str, quantities: Quantities) -> Running:
        """Called on settled settings, once for each case."""
        raise NotImplementedError


def pickup_and_operate(
    name: str, selects_phase: bool = False, recloses: bool = False
) -> list[Signal]:
    return [Signal(f"{name}_pickup"), Signal(f"{name}_operate", True, selects_phase, recloses)]


class DefiniteTime:
    """Picks up where a value exceeds `pickup`, and operates once it has for the delay."""

    def __init__(self, site: Site, pickup: float, dropout: float, delay_s: float) -> None:
        self._settings = (float(pickup), float(dropout), site.samples_in(delay_s))
        self._counts = np.zeros(3, np.int64)

    def process(self, values: Floats) -> Phases:
        """`values` has one row, or one for each phase. NaN never picks up."""
        return _definite_time(np.ascontiguousarray(values), *self._settings, self._counts)


@compiled
def _definite_time(
    values: Floats, pickup: float, dropout: float, delay: int, counts: Integers
) -> Phases:
    signals = np.zeros((2, values.shape[1]), np.uint8)
    for row in range(len(values)):
        bits = 1 << row if len(values) == 3 else ALL_PHASES
        for k in range(values.shape[1]):
            high = values[row, k] > (dropout if counts[row] else pickup)
            counts[row] = counts[row] + 1 if high else 0
            if high:
                signals[0, k] |= bits
            if counts[row] > delay:
                signals[1, k] |= bits
    return signals
