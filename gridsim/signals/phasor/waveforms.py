"""Fault currents with a known phasor, on which to try an estimator."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import SignalError
from gridsim.signals.phasor.sampling import Sampling, require_count, require_positive


@dataclass(frozen=True)
class FaultSignal:
    """x = sum of A_h cos(h (wt + angle)) + sum of B exp(-t/tau), from t = 0.

    The test signals of Rodrigues (2020) and of Oliveira and Souza (2012) all have this form.
    """

    peak: float = 1.0
    angle_deg: float = 0.0
    offsets: Sequence[tuple[float, float]] = ()
    """(B, tau in seconds) of each decaying offset."""
    harmonics: Mapping[int, float] = field(default_factory=dict)
    """By order, the peak as a fraction of the fundamental's."""
    noise_snr_db: float | None = None
    """White Gaussian noise, this far below the fundamental's RMS value."""
    frequency_hz: float = 60.0

    def __post_init__(self) -> None:
        require_positive("peak", self.peak)
        for _, time_constant_s in self.offsets:
            require_positive("An offset's time constant", time_constant_s)
        for order in self.harmonics:
            require_count("A harmonic's order", order)
        if 1 in self.harmonics:
            raise SignalError("Harmonics start at order 2; the fundamental is set by peak.")

    @property
    def phasor(self) -> complex:
        """The true RMS phasor of the fundamental."""
        return complex(self.peak / math.sqrt(2) * np.exp(1j * math.radians(self.angle_deg)))

    def sample(self, sample_rate_hz: float, duration_s: float, seed: int = 0) -> Floats:
        Sampling(sample_rate_hz, self.frequency_hz)
        require_positive("duration_s", duration_s)
        time_s = np.arange(round(duration_s * sample_rate_hz)) / sample_rate_hz
        angle = 2 * np.pi * self.frequency_hz * time_s + math.radians(self.angle_deg)
        signal = self.peak * np.cos(angle)
        for order, fraction in self.harmonics.items():
            signal += self.peak * fraction * np.cos(order * angle)
        for start, time_constant_s in self.offsets:
            signal += start * np.exp(-time_s / time_constant_s)
        if self.noise_snr_db is not None:
            deviation = abs(self.phasor) * 10 ** (-self.noise_snr_db / 20)
            signal += np.random.default_rng(seed).normal(0, deviation, len(signal))
        return signal
