"""The waveforms of source types 11 to 15."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats

STEP, RAMP, TWO_SLOPES, COSINE, SURGE = range(11, 16)
_ROUNDING = 1 - 1e-12  # a step that falls on the start or stop time counts as having reached it


class Waveform(NamedTuple):
    """The fields of a source card. Its own time counts from `start_s`, if that is positive."""

    kind: int
    amplitude: float
    frequency: float = 0.0
    """In hertz; for a surge, the first exponent."""
    time0: float = 0.0
    """A rise time, a phase, or a surge's second exponent."""
    a1: float = 0.0
    time1: float = 0.0
    start_s: float = 0.0
    stop_s: float = math.inf

    @property
    def is_steady(self) -> bool:
        return self.kind == COSINE and self.start_s < 0

    @property
    def omega(self) -> float:
        return 2 * math.pi * self.frequency

    @property
    def phasor(self) -> complex:
        """The peak value. A positive A1 means that the phase is in seconds."""
        angle = self.omega * self.time0 if self.a1 > 0 else math.radians(self.time0)
        return cmath.rect(self.amplitude, angle)

    def at(self, time_s: Floats) -> Floats:
        active = (time_s >= self.start_s * _ROUNDING) & (time_s < self.stop_s * _ROUNDING)
        own_s = np.maximum(time_s - max(self.start_s, 0.0), 0.0)
        with np.errstate(all="ignore"):  # a surge that grows is reported by the run
            return np.where(active, self._shape(own_s), 0.0)

    def _shape(self, time_s: Floats) -> Floats:
        if self.kind == COSINE:
            return (self.phasor * np.exp(1j * self.omega * time_s)).real
        if self.kind == SURGE:
            return self.amplitude * (np.exp(self.frequency * time_s) - np.exp(self.time0 * time_s))
        if self.kind == STEP or self.time0 <= 0:
            values = np.full_like(time_s, self.amplitude)
        else:
            values = self.amplitude * np.minimum(time_s / self.time0, 1.0)
        if self.kind == TWO_SLOPES:
            slope = (self.a1 - self.amplitude) / (self.time1 - self.time0)
            values += slope * np.maximum(time_s - self.time0, 0.0)
        return values
