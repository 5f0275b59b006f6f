"""When a fault begins and ends in one record."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from gridsim.arrays import Floats

_BASE_VA = 100e6
_THRESHOLD_PU = 0.06
_SAMPLES_RUNNING = 4

_ONSET_SHARE = 0.05  # of the largest change
_ONSET_OVER_NOISE = 2.5
_COLLAPSE = 0.15  # a sinusoid's swing in half a cycle is at least 0.5 of that in a whole one
_MAIN_PHASE = 0.05  # of the largest swing; less may be noise, or ringing that dies away
_LOAD_MARGIN = 1.5
_SHORTEST_CYCLES = 1.5  # from the inception, for phasors to settle


def change_over_cycle(samples: Floats, per_cycle: float) -> Floats:
    """|x[k] - x[k - N]| for each row, and 0 in the first cycle. N need not be whole."""
    index = np.arange(samples.shape[1])
    earlier = np.array([np.interp(index - per_cycle, index, row) for row in samples])
    return np.where(index >= per_cycle, abs(samples - earlier), 0.0)


def cycle_comparison(currents: Floats, per_cycle: float, rated_kv: float) -> int | None:
    """Cruz (2015), as Nascimento (2020) uses it: the first sample of the fault, if there is one.

    It is the first of four running at which |i[k] - i[k - N]| >= 0.06 pu, on 100 MVA.
    """
    base_a = _BASE_VA / (math.sqrt(3) * rated_kv * 1e3)
    over = change_over_cycle(currents, per_cycle) >= _THRESHOLD_PU * base_a
    running = sliding_window_view(over, _SAMPLES_RUNNING, axis=1).all(axis=2).any(axis=0)
    return int(running.argmax()) if running.any() else None


def onset(groups: list[Floats], per_cycle: float, near: int) -> int:
    """Ours: the same comparison within a cycle of `near`, with a threshold from the record itself.

    Voltages and currents are separate `groups`, since a weak end may show a fault in one only.
    """
    first, last = max(near - round(per_cycle), 0), near + round(per_cycle)
    found = []
    for samples in groups:
        change = change_over_cycle(samples[:, :last], per_cycle).max(axis=0)
        quiet = change[math.ceil(per_cycle) : max(near - round(per_cycle / 2), 0)]
        noise = _ONSET_OVER_NOISE * np.quantile(quiet, 0.9) if quiet.size else 0.0
        peak = change[first:].max(initial=0)
        over = change[first:] > max(noise, _ONSET_SHARE * peak)
        # A fault's change lasts; a spike's does not.
        width = max(round(per_cycle / 8), 2)
        lasting = over & (np.convolve(over, np.ones(width))[width - 1 :] > 0.7 * width)
        if peak > 2 * noise and lasting.any():
            found.append(first + int(lasting.argmax()))
    start = min(found, default=near)
    if start > 1.05 * per_cycle + 1:
        return start
    # The change was there as soon as it could be seen, so it began within the first cycle.
    return near if near < start else 0


def first_interruption(currents: Floats, per_cycle: float, load_swing: float) -> int | None:
    """In currents that start at the inception: where one of the main ones first collapses.

    It compares swings, not values, since a CT's output decays slowly after the current stops.
    """
    half, whole = math.ceil(per_cycle / 2) + 1, math.ceil(per_cycle)

    def swing(width: int, origin: int) -> Floats:
        highest = maximum_filter1d(currents, width, origin=origin, mode="nearest")
        return highest - minimum_filter1d(currents, width, origin=origin, mode="nearest")

    behind, ahead = swing(whole, (whole - 1) // 2), swing(half, -(half // 2))
    main = behind > _MAIN_PHASE * behind.max(axis=0)
    collapsed = main & (ahead < _COLLAPSE * behind)
    collapsed[:, :half] = collapsed[:, -half:] = False
    # A load that the fault starves, or that the far breaker drops at once, does not end the fault.
    if collapsed[:, : round(_SHORTEST_CYCLES * per_cycle)].any():
        collapsed &= behind > _LOAD_MARGIN * load_swing
    stopped = collapsed.any(axis=0)
    return int(stopped.argmax()) if stopped.any() else None
