"""Frequency from a digital phase-locked loop."""

import math

import numpy as np

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.jit import compiled
from gridsim.signals.frequency.base import FrequencyEstimator
from gridsim.signals.frequency.clarke import clarke_signal
from gridsim.signals.frequency.post_filters import MovingMean

# By samples per cycle. The first entry is ours: it keeps the standing phase error, wT / k, that
# the published gain has at 16.
GAINS = {8: 0.6, 16: 0.3, 32: 0.1, 128: 0.1, 256: 0.05}
LOCKED = 1 / 200  # share of the first phase error; half a turn then leaves f / 1200 in the mean


class PhaseLockedLoop(FrequencyEstimator):
    """Sithamparanathan (2008), with the gains k of dos Santos (2013), on the Clarke signal.

    The phase error arg(z conj(oscillator)) passes the filter a z / (z - 1 + a), with
    a = 4k / (k^2 + 2k + 2), into the oscillator k / (z - 1). The frequency is the oscillator's
    mean advance over three cycles. There is no estimate until the loop has had time to lock.
    """

    needs = "all_phases"

    def __init__(self, sample_rate_hz: float, frequency_hz: float) -> None:
        super().__init__(sample_rate_hz, frequency_hz)
        k = float(np.interp(self.samples_per_cycle, list(GAINS), list(GAINS.values())))
        self._gain, self._smoothing = k, 4 * k / (k * k + 2 * k + 2)
        self._mean = MovingMean(3 * self.samples_per_cycle)
        pole_radius = math.sqrt(1 - self._smoothing)
        self._locking_samples = math.ceil(math.log(LOCKED) / math.log(pole_radius))
        self.window_samples = self._mean.history_samples + self._locking_samples
        self._state = np.zeros(2)

    @property
    def history_samples(self) -> int:
        """The first estimates still carry a trace of the locking."""
        return super().history_samples + self._locking_samples

    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        hz = np.empty(len(age))
        z = clarke_signal(v_abc)
        _track(z, age, self.sample_rate_hz, self._gain, self._smoothing, self._state, hz)
        return np.abs(self._mean.process(hz))


@compiled
def _track(
    z: Complexes, age: Integers, rate_hz: float, gain: float, a: float, state: Floats, hz: Floats
) -> None:
    turns, filtered = state[0], state[1]
    for k in range(len(z)):
        if age[k] == 0:
            hz[k] = np.nan
            continue
        angle = math.atan2(z[k].imag, z[k].real) / (2 * math.pi)
        if age[k] == 1:  # starting on the signal's angle, the loop cannot slip a turn as it locks
            turns, filtered = angle, 0.0
        error = angle - turns
        filtered += a * (error - np.rint(error) - filtered)
        turns += gain * filtered
        turns -= np.rint(turns)
        hz[k] = gain * filtered * rate_hz
    state[0], state[1] = turns, filtered
