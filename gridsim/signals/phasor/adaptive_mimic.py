"""Silva (2010): a mimic filter that measures the decay r = T / (1 + T) of the DC per sample.

    X = (F[k] - r F[k-1]) / (1 - r exp(-jd)), F being the full-cycle transform.

At a disturbance T is one cycle. From N/2 + 2 samples after it,
r = (x[k] + x[k-N/2]) / (x[k-1] + x[k-1-N/2]); from a full cycle on, r is the sum of the window's
odd samples over the sum of its even ones. A ratio outside 0..1 is no decay, and r is held.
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
from gridsim.signals.phasor.sampling import Sampling, Start, require_positive
from gridsim.signals.phasor.taps import harmonic_orders, nearest_with_gains, padded


def adaptive_mimic(
    sampling: Sampling, *, pickup: float = 0.1, round_time_constant: bool = False
) -> Start:
    """A disturbance is a change from one cycle ago of more than `pickup` times the peak.

    `round_time_constant` takes T = round(1 / (1 - r)), as Oliveira and Souza (2012) do.
    """
    require_positive("pickup", pickup)
    fourier = full_cycle(sampling)
    length = len(fourier)
    # The two real sums share one pass as the parts of a complex one.
    sums = padded(_alternate_sum(sampling), length) + 1j * padded(_opposite_sum(sampling), length)
    return partial(
        AdaptiveMimic,
        Filter.from_taps(fourier, sampling.step_rad),
        Filter.from_taps(sums, 0.0),
        (sampling.samples_per_cycle, sampling.step_rad, float(pickup), bool(round_time_constant)),
    )


def _alternate_sum(sampling: Sampling) -> Floats:
    """Every second sample of a cycle, in which the harmonics cancel."""
    length = 2 * math.ceil(sampling.samples_per_cycle / 2) - 1
    orders = [order for order in harmonic_orders(sampling) if order]
    return nearest_with_gains(1.0 - np.arange(length) % 2, sampling, orders, 0).real


def _opposite_sum(sampling: Sampling) -> Floats:
    """x[k] + x[k - N/2], interpolated so that the fundamental cancels."""
    whole, fraction = divmod(sampling.samples_per_cycle / 2, 1)
    step = 2 * math.pi / sampling.samples_per_cycle
    taps = np.zeros(int(whole) + 2)
    taps[:2] = np.sin(step * np.array([fraction, 1 - fraction])) / math.sin(step)
    taps[-1] = 1
    return taps


class AdaptiveMimic:
    def __init__(
        self,
        fourier: Filter,
        sums: Filter,
        settings: tuple[float, float, float, bool],
        channels: int,
        first_sample: int,
    ) -> None:
        self.history_samples = len(fourier.parts) + 1
        self._fourier = fourier.start(channels, first_sample)
        self._sums = sums.start(channels, first_sample)
        self._settings = settings
        cycle = settings[0]
        self._previous = np.full((channels, 2), complex(math.nan, math.nan))
        self._tracking = np.tile([cycle / (1 + cycle), math.inf, 0.0], (channels, 1))

    def process(self, samples: ArrayLike) -> Complexes:
        phasors = self._fourier.process(samples)
        sums = self._sums.process(samples)
        _remove_decay(*self._settings, self._previous, self._tracking, sums, phasors)
        return phasors


@compiled
def _remove_decay(
    cycle: float,
    step_rad: float,
    pickup: float,
    rounded: bool,
    previous: Complexes,
    tracking: Floats,
    sums: Complexes,
    phasors: Complexes,
) -> None:
    """Turns Fourier phasors into the mimic's, in place.

    `tracking` holds the decay, the samples since the disturbance and the samples without change.
    """
    back = cmath.exp(-1j * step_rad)
    for channel in range(phasors.shape[0]):
        last, last_sums = previous[channel, 0], previous[channel, 1]
        decay, age, quiet = tracking[channel, 0], tracking[channel, 1], tracking[channel, 2]
        for k in range(phasors.shape[1]):
            phasor, new_sums = phasors[channel, k], sums[channel, k]
            # The transform moves by (2/N) (x[k] - x[k-N]), so it needs no delay line of its own.
            move = (phasor - last) * (cycle / 2)
            limit = pickup**2 * (last.real**2 + last.imag**2)
            changed = not move.real**2 + move.imag**2 <= limit  # an invalid stretch is not quiet
            if changed and quiet >= cycle / 2 and age >= cycle:
                decay, age = cycle / (1 + cycle), 0.0
            quiet = 0.0 if changed else quiet + 1
            age += 1

            if age >= cycle / 2 + 2:
                if age >= cycle:
                    ratio = new_sums.real / last_sums.real
                else:
                    ratio = new_sums.imag / last_sums.imag
                if 0 < ratio < 1:
                    decay = 1 - 1 / (1 + np.rint(1 / (1 - ratio))) if rounded else ratio

            lag = decay * back
            gain = 1 - lag
            scale = 1 / (gain.real**2 + gain.imag**2)
            phasors[channel, k] = (phasor - lag * last) * gain.conjugate() * scale
            last, last_sums = phasor, new_sums
        previous[channel, 0], previous[channel, 1] = last, last_sums
        tracking[channel, 0], tracking[channel, 1], tracking[channel, 2] = decay, age, quiet
