"""What every method of diagnosis takes and gives."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Flags, Floats
from gridsim.errors import SignalError

Kind = Literal["fault", "sag", "energisation", "de_energisation", "switching", "failed_reclose"]

FEWEST_SAMPLES_PER_CYCLE = 8
MOST_SAMPLES_PER_CYCLE = 1_000_000
CONDUCTORS = "ABCG"
FAULT_FLAGS = ("fault_a", "fault_b", "fault_c", "fault_g")


@dataclass(frozen=True)
class Disturbance:
    """Something that happened. Its times count from sample 0, or lie on its record's axis."""

    kind: Kind
    start_s: float
    end_s: float
    fault_type: str | None
    """AG BG CG AB BC CA ABG BCG CAG or ABC; of an evolving fault, the last stage."""
    detected_s: float
    """When the flag `disturbance` rose."""


def name_fault(a: bool, b: bool, c: bool, earth: bool) -> str | None:
    """The type that involves these conductors. One phase implies earth; three hide it."""
    phases = "A" * bool(a) + "B" * bool(b) + "C" * bool(c)
    if len(phases) in (0, 3):
        return phases or None
    return phases.replace("AC", "CA") + "G" * bool(earth or len(phases) == 1)


def require_positive(**settings: float) -> None:
    for name, value in settings.items():
        if not (isinstance(value, Real) and 0 < value < math.inf):
            raise SignalError(f"{name} must be a positive number, not {value!r}.")


def samples_per_cycle(sample_rate_hz: float, frequency_hz: float) -> float:
    require_positive(sample_rate_hz=sample_rate_hz, frequency_hz=frequency_hz)
    period = sample_rate_hz / frequency_hz
    if not FEWEST_SAMPLES_PER_CYCLE - 0.5 <= period <= MOST_SAMPLES_PER_CYCLE:
        raise SignalError(
            f"Diagnosis needs {FEWEST_SAMPLES_PER_CYCLE} to {MOST_SAMPLES_PER_CYCLE:,} samples "
            f"a cycle; {sample_rate_hz:g} Hz gives {period:.3g} at {frequency_hz:g} Hz."
        )
    return period


class Diagnoser(ABC):
    """A causal block processor, whose results do not depend on how its input is cut."""

    flag_names: tuple[str, ...]
    history_cycles = 4

    def __init__(self, sample_rate_hz: float, frequency_hz: float, first_sample: int) -> None:
        self.period = samples_per_cycle(sample_rate_hz, frequency_hz)
        self.sample_rate_hz = sample_rate_hz
        self.cycle = round(self.period)
        self.history_samples = self.history_cycles * self.cycle
        """Steady samples that bring it to full sensitivity."""
        self.disturbances: list[Disturbance] = []
        """Those concluded so far."""
        self._first_sample = first_sample
        self._seen = 0

    def process(self, samples: ArrayLike) -> Flags:
        """va vb vc ia ib ic as [channel, sample] in, zeros for any absent; [flag, sample] out."""
        values = np.asarray(samples)
        if values.ndim != 2 or len(values) != 6 or values.dtype.kind not in "fiu":
            raise SignalError(
                "Diagnosis takes real samples of va vb vc ia ib ic, shaped [6, sample], "
                f"not {values.dtype} shaped {list(values.shape)}."
            )
        values = np.ascontiguousarray(values, float)
        if not values.flags.writeable:
            values = values.copy()  # to compiled code, a read-only array is of another type
        if not np.isfinite(values).all():
            raise SignalError("The samples hold NaN or infinity. diagnose() bridges such gaps.")
        flags = np.zeros((len(self.flag_names), values.shape[1]), bool)
        if values.shape[1]:
            self._advance(values, flags)
        return flags

    def finish(self) -> list[Disturbance]:
        """All the disturbances, concluding one that is under way from what has been seen of it."""
        self._conclude()
        return list(self.disturbances)

    @abstractmethod
    def _advance(self, samples: Floats, flags: Flags) -> None:
        """Fill in `flags`, and add the samples to `_seen`."""

    @abstractmethod
    def _conclude(self) -> None:
        """Report the disturbance under way, if there is one."""

    def _report(
        self, kind: Kind, start: float, end: float, fault_type: str | None, detected: float
    ) -> None:
        """The instants count samples from the first that was seen."""
        start_s, end_s, detected_s = (
            float(self._first_sample + sample) / self.sample_rate_hz
            for sample in (start, max(start, end), detected)
        )
        self.disturbances.append(Disturbance(kind, start_s, end_s, fault_type, detected_s))
