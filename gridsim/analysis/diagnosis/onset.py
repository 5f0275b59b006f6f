"""Noticing that the waveforms have stopped repeating themselves.

    d[k] = x[k] - x[k - one cycle]

is free of load and harmonics, as the cycle's length follows the system's frequency. What remains
of it in steady state is learnt cycle by cycle, and two samples running well above that are an
onset. Unlike a wavelet detail, d also responds to a fault that launches no transient.
"""

import cmath
import math

import numpy as np

from gridsim.arrays import Floats, Integers
from gridsim.jit import compiled

KEPT_CYCLES = 4
_SIGMAS = 7.0
_LEAST_SHARE = 0.02  # of the amplitude
_UNTRAINED_SHARE = 0.2  # likewise in the second cycle, before anything is known of d
_QUIET_SHARE = 0.15  # of the threshold: where an onset is traced back to
_FORGETTING = 0.7  # per cycle, of the learnt mean square
_UNSTEADY_MARGIN = 3.0  # over a whole cycle, a slip or a transient may do twice as much as in half
_FREQUENCY_RANGE = 0.1  # of the nominal, either way
_LEAST_SLIP = 0.005  # RMS of d over the amplitude: less costs little sensitivity
_STEADY_SHARE = 0.005  # of the amplitude per cycle: an open line's ringing dies away faster

_SQUARES, _PEAK, _LEARNT, _LAST, _THRESHOLD, _QUIET, _FLOOR = range(7)
_SEEN, _RUN, _LAST_QUIET = range(3)


class OnsetDetector:
    """Also keeps the last few cycles of samples."""

    def __init__(self, period: float, voltage_floor: float, current_floor: float) -> None:
        self._nominal = period
        self._period = np.array([period])  # an array, for the compiled loop to change
        self._ring = np.zeros((1 << math.ceil(math.log2(KEPT_CYCLES * period + 4)), 6))
        self._levels = np.zeros((7, 6))
        self._levels[_THRESHOLD] = self._levels[_QUIET] = np.inf
        self._levels[_FLOOR] = [voltage_floor] * 3 + [current_floor] * 3
        self._counts = np.zeros(3, np.int64)

    def scan(self, samples: Floats, first: int, stop: int, armed: bool) -> tuple[int, bool]:
        """Take in samples from `first` until `stop` or an onset: where it got to, and which."""
        state = self._period, self._ring, self._levels, self._counts
        return _scan(samples, first, stop, armed, self._nominal, *state)

    @property
    def period(self) -> float:
        """Samples per cycle, as last measured. It holds still while the scan is not armed."""
        return float(self._period[0])

    @property
    def onset(self) -> int:
        """The first sample of the change that was just found."""
        latest = int(self._counts[_SEEN]) - 2
        return min(latest, max(int(self._counts[_LAST_QUIET]) + 1, latest - int(self.period / 4)))

    def recall(self, stop: int, count: int) -> Floats:
        """The `count` samples before sample `stop`, as [sample, channel]."""
        first = (stop - count) % len(self._ring)
        if first + count <= len(self._ring):
            return self._ring[first : first + count]
        return np.concatenate([self._ring[first:], self._ring[: first + count - len(self._ring)]])

    def changes(self, count: int) -> Floats:
        """d for the last `count` samples, as [sample, channel]."""
        whole, fraction = int(self.period), self.period % 1
        x = self.recall(int(self._counts[_SEEN]), count + whole + 1)
        return x[-count:] - (1 - fraction) * x[1 : count + 1] - fraction * x[:count]

    def rearm(self, current_floor: float) -> None:
        """Accept the last cycle as the new steady state."""
        levels = self._levels
        levels[_FLOOR, 3:] = current_floor
        levels[_LEARNT] = np.square(self.changes(round(self.period))).mean(axis=0)
        levels[_SQUARES] = 0
        levels[_THRESHOLD] = np.maximum(_SIGMAS * np.sqrt(levels[_LEARNT]), levels[_FLOOR])
        levels[_THRESHOLD] = np.maximum(levels[_THRESHOLD], _LEAST_SHARE * levels[_LAST])
        levels[_QUIET] = levels[_THRESHOLD] / 2
        self._counts[_RUN] = 0


@compiled
def _earlier(ring: Floats, k: int, channel: int, lag: float) -> float:
    whole, mask = int(lag), len(ring) - 1
    near, far = ring[(k - whole) & mask, channel], ring[(k - whole - 1) & mask, channel]
    return float(near + (lag - whole) * (far - near))


@compiled
def _unsteadiness(ring: Floats, group: int, period: float) -> float:
    """How far the first quarter of a cycle is from mirroring the third, as a steady wave does."""
    worst = 0.0
    for k in range(int(period / 2) + 1, int(0.75 * period) + 2):
        for c in range(group, group + 3):
            worst = max(worst, abs(ring[k, c] + _earlier(ring, k, c, period / 2)))
    return worst


@compiled
def _measure_period(ring: Floats, seen: int, cycle: int, group: int, period: float) -> float:
    """From how far the phasors turn in `cycle` samples; `period` if their size changes too."""
    mask, step = len(ring) - 1, cmath.rect(1.0, -2 * math.pi / period)
    turn, size_now, size_then = 0j, 0.0, 0.0
    for c in range(group, group + 3):
        now, then, wave = 0j, 0j, 1 + 0j
        for k in range(seen - cycle, seen):
            now += wave * ring[k & mask, c]
            then += wave * ring[(k - cycle) & mask, c]
            wave *= step
        turn += now * then.conjugate()
        size_now += abs(now) ** 2
        size_then += abs(then) ** 2
    if abs(size_now - size_then) >= 2 * _STEADY_SHARE * size_then:
        return period
    return cycle / (1 + cmath.phase(turn) / (2 * math.pi))


@compiled
def _retune(ring: Floats, levels: Floats, seen: int, nominal: float, period: float) -> float:
    """The period to go on with. If it is a new one, d is learnt afresh."""
    cycle = int(nominal) + 1
    group = 0 if levels[_PEAK, 0] > _SIGMAS * levels[_FLOOR, 0] else 3
    left_over = levels[_SQUARES, group : group + 3].sum()
    if left_over <= 3 * cycle * (_LEAST_SLIP * levels[_PEAK, group : group + 3].max()) ** 2:
        return period
    measured = _measure_period(ring, seen, cycle, group, period)
    if measured == period or abs(nominal / measured - 1) > _FREQUENCY_RANGE:
        return period
    first = max(seen - cycle, int(measured) + 1)
    squares = np.zeros(6)
    for k in range(first, seen):
        for c in range(6):
            d = abs(ring[k & (len(ring) - 1), c] - _earlier(ring, k, c, measured))
            squares[c] += min(d, levels[_THRESHOLD, c]) ** 2 * cycle / (seen - first)
    if squares[group : group + 3].sum() > left_over / 2:
        return period  # noise or a transient, and no slip
    for c in range(6):
        levels[_SQUARES, c], levels[_LEARNT, c] = squares[c], 0.0
    return measured


@compiled
def _scan(
    samples: Floats,
    first: int,
    stop: int,
    armed: bool,
    nominal: float,
    period: Floats,
    ring: Floats,
    levels: Floats,
    counts: Integers,
) -> tuple[int, bool]:
    whole, fraction = int(period[0]), period[0] % 1
    cycle = int(nominal) + 1
    mask = len(ring) - 1
    notch = 2 * math.cos(2 * math.pi / nominal)
    left = cycle - counts[_SEEN] % cycle
    for column in range(first, stop):
        k = counts[_SEEN]
        loud, quiet = False, True
        for c in range(6):
            x = samples[c, column]
            ring[k & mask, c] = x
            if k >= cycle:
                near, far = ring[(k - whole) & mask, c], ring[(k - whole - 1) & mask, c]
                d = abs(x - near - fraction * (far - near))
            elif k >= 2:  # no cycle to compare with yet: gauge the noise behind a notch
                d = abs(x - notch * ring[k - 1, c] + ring[k - 2, c])
            else:
                d = 0.0
            # Clipped, lest the first sample of a fault raise the threshold over the second.
            levels[_SQUARES, c] += min(d, levels[_THRESHOLD, c]) ** 2
            levels[_PEAK, c] = max(levels[_PEAK, c], abs(x))
            loud |= d > levels[_THRESHOLD, c]
            quiet &= d <= levels[_QUIET, c]
        counts[_SEEN] = k + 1
        counts[_RUN] = counts[_RUN] + 1 if loud else 0
        if quiet:
            counts[_LAST_QUIET] = k
        left -= 1
        if left == 0:
            left = cycle
            if armed and k >= cycle and counts[_RUN] == 0:
                period[0] = _retune(ring, levels, k + 1, nominal, period[0])
                whole, fraction = int(period[0]), period[0] % 1
            for c in range(6):
                a = c - c % 3
                peak = max(levels[_PEAK, a], levels[_PEAK, a + 1], levels[_PEAK, a + 2])
                mean_square = levels[_SQUARES, c] / cycle
                if k < cycle:
                    sigma = math.sqrt(mean_square) / 2
                    # What was already under way in the first cycle is no onset in the second.
                    unsteady = _UNSTEADY_MARGIN * _unsteadiness(ring, a, nominal)
                    least = max(_UNTRAINED_SHARE * peak, unsteady)
                else:
                    levels[_LEARNT, c] = max(mean_square, _FORGETTING * levels[_LEARNT, c])
                    sigma = math.sqrt(levels[_LEARNT, c])
                    least = _LEAST_SHARE * peak
                threshold = max(_SIGMAS * sigma, least, levels[_FLOOR, c])
                levels[_THRESHOLD, c] = threshold
                levels[_QUIET, c] = max(_SIGMAS / 2 * sigma, _QUIET_SHARE * threshold)
                levels[_LAST, c] = peak
            for c in range(6):
                levels[_SQUARES, c] = levels[_PEAK, c] = 0.0
        if armed and counts[_RUN] >= 2:
            return column + 1, True
    return stop, False
