"""The phasors and frequencies that a relay's elements share, each computed once per block."""

import cmath
import math
from typing import Protocol

import numpy as np

from gridsim.arrays import Complexes, Floats
from gridsim.jit import compiled
from gridsim.protection.site import Site
from gridsim.signals.frequency import RateOfChange, make_frequency_estimator
from gridsim.signals.phasor.methods import estimator_start

_TURN = cmath.exp(2j * math.pi / 3)
_TURN_BACK = _TURN**2
_HOLD_BELOW_PU = 0.05
_ROCOF_WINDOW_CYCLES = 5


class Quantity(Protocol):
    history_samples: int

    def update(self, values: Floats) -> None:
        """`values` is [channel, sample]: voltages, currents, then remote currents."""


class Phasors:
    """`voltages`, `currents` and `remote_currents` as [phase, sample], and `memory` as [sample]."""

    def __init__(self, site: Site, method: str, channels: int, memory_s: float) -> None:
        start = estimator_start(method, site.sample_rate_hz, site.frequency_hz)
        self.history_samples = start(1, 0).history_samples
        self._estimator = start(channels, -self.history_samples)
        self._remembered = np.array([math.nan], complex)
        self._gain = 1 - math.exp(-1 / (memory_s * site.sample_rate_hz))
        self._hold_below_v = _HOLD_BELOW_PU * site.phase_v

    def update(self, values: Floats) -> None:
        phasors = self._estimator.process(values)
        self.voltages, self.currents, self.remote_currents = phasors[:3], phasors[3:6], phasors[6:]
        self.memory: Complexes = np.empty(phasors.shape[1], np.complex128)
        _remember(self.memory, phasors, self._remembered, self._gain, self._hold_below_v)


@compiled
def _remember(
    memory: Complexes, voltages: Complexes, state: Complexes, gain: float, hold_below_v: float
) -> None:
    """The positive-sequence voltage through a lag. It is held once the voltage has collapsed."""
    held = state[0]
    for k in range(len(memory)):
        positive = (voltages[0, k] + _TURN * voltages[1, k] + _TURN_BACK * voltages[2, k]) * (1 / 3)
        if positive.real**2 + positive.imag**2 > hold_below_v**2:
            known = held.real**2 + held.imag**2 > 0
            held = held + gain * (positive - held) if known else positive
        memory[k] = held
    state[0] = held


class Frequency:
    """`hz` and `hz_per_s` as [sample]."""

    def __init__(self, site: Site, method: str) -> None:
        window_s = _ROCOF_WINDOW_CYCLES / site.frequency_hz
        self._estimator = make_frequency_estimator(method, site.sample_rate_hz, site.frequency_hz)
        self._rate = RateOfChange(site.sample_rate_hz, window_s)
        self.history_samples = self._estimator.history_samples + site.samples_in(window_s) + 1

    def update(self, values: Floats) -> None:
        self.hz: Floats = self._estimator.process(values[:3])
        self.hz_per_s: Floats = self._rate.process(self.hz)


class Quantities:
    def __init__(self, site: Site, channels: int, estimator: str, memory_s: float) -> None:
        self.site = site
        self._channels, self._estimator, self._memory_s = channels, estimator, memory_s
        self._phasors: dict[str, Phasors] = {}
        self._frequencies: dict[str, Frequency] = {}

    def phasors(self, method: str | None = None) -> Phasors:
        """By the given method, or else the relay's."""
        if (method := method or self._estimator) not in self._phasors:
            self._phasors[method] = Phasors(self.site, method, self._channels, self._memory_s)
        return self._phasors[method]

    def frequency(self, method: str) -> Frequency:
        if method not in self._frequencies:
            self._frequencies[method] = Frequency(self.site, method)
        return self._frequencies[method]

    @property
    def in_use(self) -> list[Quantity]:
        return [*self._phasors.values(), *self._frequencies.values()]
