"""Our own estimator: a mimic filter that spans a fifth of a cycle and measures its own decay.

    X = (F[k] - q F[k-2L]) / (1 - q), with q = r^2 exp(-2jLd) and L = N/10.

F is the full-cycle transform, and r the decay of the DC over L samples. The wide span keeps the
noise near that of F, where a difference of neighbouring samples doubles it.

The sum S over one cycle holds the DC and no harmonic, so r = S[k] / S[k-L]. For a mixture of
exponentials the same ratio of the slopes of S cancels the error better, but it is wild while the
window holds the fault's inception: it is used only where it is steady. Since r is bounded, the
worst that a wrong one gives is a mimic filter with the wrong time constant. So no disturbance has
to be detected, and the output depends on recent samples alone.
"""

import cmath
import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Complexes, Floats
from gridsim.jit import compiled
from gridsim.signals.phasor.fourier import full_cycle
from gridsim.signals.phasor.linear import Filter
from gridsim.signals.phasor.sampling import Sampling, Start
from gridsim.signals.phasor.taps import harmonic_orders, nearest_with_gains

LAG_CYCLES = 0.1
# X/R = 2.5. A lower bound lets the output overshoot more while the window fills.
SHORTEST_TIME_CONSTANT_CYCLES = 0.4
# How far the ratio of slopes may move in L/2 samples, as a part of the range of r.
STEADY = 0.02


def auto(sampling: Sampling) -> Start:
    cycle = sampling.samples_per_cycle
    lag = max(1, math.floor(LAG_CYCLES * cycle / sampling.harmonic))
    fourier = full_cycle(sampling)
    orders = [order for order in harmonic_orders(sampling) if order]
    cycle_sum = nearest_with_gains(np.abs(fourier), sampling, orders, 0)
    least_decay = math.exp(-lag / cycle / SHORTEST_TIME_CONSTANT_CYCLES)
    return partial(
        WideMimic,
        Filter.from_taps(fourier, sampling.step_rad),
        Filter.from_taps(cycle_sum, 0.0),
        (lag, least_decay, cmath.exp(-2j * lag * sampling.step_rad)),
    )


class WideMimic:
    def __init__(
        self,
        fourier: Filter,
        cycle_sum: Filter,
        settings: tuple[int, float, complex],
        channels: int,
        first_sample: int,
    ) -> None:
        span = 2 * settings[0]
        self.history_samples = len(fourier.parts) + span
        self._fourier = fourier.start(channels, first_sample)
        self._cycle_sum = cycle_sum.start(channels, first_sample)
        self._settings = settings
        self._past_phasors = np.full((channels, span), complex(math.nan, math.nan))
        self._past_sums = np.full((channels, span), math.nan)
        self._past_ratios = np.full((channels, span), math.nan)
        self._oldest = 0

    def process(self, samples: ArrayLike) -> Complexes:
        phasors = self._fourier.process(samples)
        sums = self._cycle_sum.process(samples)
        past = (self._past_phasors, self._past_sums, self._past_ratios)
        _remove_decay(*self._settings, *past, self._oldest, sums, phasors)
        self._oldest = (self._oldest + phasors.shape[1]) % self._past_sums.shape[1]
        return phasors


@compiled
def _remove_decay(
    lag: int,
    least_decay: float,
    back: complex,
    past_phasors: Complexes,
    past_sums: Floats,
    past_ratios: Floats,
    oldest: int,
    sums: Complexes,
    phasors: Complexes,
) -> None:
    """Turns Fourier phasors into ours, in place. The past is in rings of 2 `lag` samples."""
    half_lag = (lag + 1) // 2
    for channel in range(phasors.shape[0]):
        slot = oldest  # stepping back from it gives negative indices, which wrap as a ring does
        for k in range(phasors.shape[1]):
            now = sums[channel, k].real
            middle, first = past_sums[channel, slot - lag], past_sums[channel, slot]
            of_slopes = (now - middle) / (middle - first)
            steady = abs(of_slopes - past_ratios[channel, slot - half_lag]) < STEADY * (
                1 - least_decay
            )
            ratio = of_slopes if steady else now / middle
            # A sum that changes sign is best taken as a ramp, which r = 1 removes.
            decay = max(ratio, least_decay) if 0 < ratio < 1 else 1.0

            weight = decay * decay * back
            gain = 1 - weight
            scale = 1 / (gain.real**2 + gain.imag**2)
            phasor, earlier = phasors[channel, k], past_phasors[channel, slot]
            phasors[channel, k] = (phasor - weight * earlier) * gain.conjugate() * scale

            past_phasors[channel, slot] = phasor
            past_sums[channel, slot], past_ratios[channel, slot] = now, of_slopes
            slot = slot + 1 if slot + 1 < 2 * lag else 0
