"""The default frequency estimator."""

import cmath
import math

import numpy as np

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.jit import compiled
from gridsim.signals.frequency.base import FrequencyEstimator

STAGES = 2


class Auto(FrequencyEstimator):
    """How far the three phases' phasors turn in one cycle of L samples:

        f = f0 + arg(sum over phases of X[k] conj(X[k-L])) / (2 pi L T)

    X is a phase through two one-cycle Fourier filters in series. Their double zeros still hold
    harmonics down when the frequency is off nominal, and their symmetry keeps a change of
    amplitude out of the angle. The sum weights each phase by its power, so rotation and unbalance
    do not matter and one live phase is enough. The window is three cycles, the delay half of that.
    """

    needs = "any_phase"

    def __init__(self, sample_rate_hz: float, frequency_hz: float) -> None:
        super().__init__(sample_rate_hz, frequency_hz)
        length = int(self.samples_per_cycle)
        self.window_samples = (STAGES + 1) * length + 1
        radians = 2 * math.pi / self.samples_per_cycle
        self._design = (
            cmath.exp(1j * radians),
            cmath.exp(1j * radians * length),
            self.samples_per_cycle - length,
            self.frequency_hz,
            self.sample_rate_hz / (2 * math.pi * length),
        )
        self._rings = np.zeros((length, 3, STAGES + 1), complex)
        self._sums = np.zeros((3, STAGES, 2), complex)

    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        hz = np.empty(len(age))
        _measure_turn(v_abc, age, *self._design, self._rings, self._sums, hz)
        return hz


@compiled
def _measure_turn(
    v_abc: Floats,
    age: Integers,
    per_sample: complex,
    per_window: complex,
    fraction: float,
    nominal_hz: float,
    hz_per_radian: float,
    rings: Complexes,
    sums: Complexes,
    hz: Floats,
) -> None:
    length = len(rings)
    place = max(age[0] - 1, 0) % length
    for k in range(len(hz)):
        if age[k] <= 1:
            place = 0
        turn = 0j
        for phase in range(3):
            x = complex(v_abc[phase, k])
            for stage in range(STAGES):
                leaving = rings[place, phase, stage] * per_window
                rings[place, phase, stage] = x
                # A sum begun anew each window takes over when full. That sheds rounding errors,
                # and everything from before the run of usable samples.
                renewed = x + (sums[phase, stage, 1] * per_sample if place else 0j)
                slid = sums[phase, stage, 0] * per_sample + (x - leaving)
                total = renewed if place == length - 1 else slid
                sums[phase, stage, 0], sums[phase, stage, 1] = total, renewed
                # Part of one more sample makes the window a whole cycle at any rate.
                x = total + complex(fraction * leaving.real, fraction * leaving.imag)
            turn += x * (rings[place, phase, STAGES] * per_window).conjugate()
            rings[place, phase, STAGES] = x
        hz[k] = nominal_hz + hz_per_radian * math.atan2(turn.imag, turn.real)
        place = place + 1 if place + 1 < length else 0
