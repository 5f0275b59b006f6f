"""Choosing the stretch of a fault on which to locate it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridsim.analysis.location.ends import End
from gridsim.analysis.location.line import NoLocationError, Phasors
from gridsim.arrays import Complexes, Floats

POINTS_PER_CYCLE = 32
_LONGEST_CYCLES = 1.5
_STRONG = 0.6  # of the greatest fault current
_SAME_STATE = 0.03  # of the fault current
_SETTLING = POINTS_PER_CYCLE // 6


def fault_instants(ends: list[End], shifts_s: list[float]) -> Floats:
    """On the first end's clock, the instants at which every end's phasors hold the fault alone."""
    spans = np.array([end.fault_span_s for end in ends]) - np.array(shifts_s)[:, None]
    instants = np.arange(spans[:, 0].max(), spans[:, 1].min(), ends[0].cycle_s / POINTS_PER_CYCLE)
    if len(instants) < 3:
        raise NoLocationError(
            "the fault lasts less than about one and a half cycles before a pole opens or the "
            "record ends, which is too short for phasors to settle.",
            lacks_data=True,
        )
    return instants


def steadiest(distance_km: Floats, misfit_km: Floats, strength: Floats) -> slice:
    """The stretch of strong fault current in which the distance wanders and misfits least.

    That steps round the CVT's transient, a CT's saturation, and a fault that changes.
    """
    usable = (strength >= _STRONG * strength.max()) & np.isfinite(distance_km + misfit_km)
    edges = np.flatnonzero(np.diff(usable, prepend=False, append=False))
    if not edges.size:
        raise NoLocationError("the phasors give no distance at any instant of the fault.")
    longest = int((edges[1::2] - edges[::2]).max())
    width = min(max(2 * longest // 3, 1), int(_LONGEST_CYCLES * POINTS_PER_CYCLE))
    wander = sliding_window_view(np.where(usable, distance_km, np.nan), width).std(axis=1)
    first = int(np.nanargmin(np.hypot(wander, sliding_window_view(misfit_km, width).mean(axis=1))))
    return slice(first, first + width)


def first_state(currents: Complexes, change: Complexes) -> int:
    """For how many instants the currents stay as the fault first made them."""
    settled = min(_SETTLING, currents.shape[1] - 1)
    drift = np.linalg.norm(currents - currents[:, [settled]], axis=0)
    drift[:settled] /= 2  # the first phasors still hold some of the inception's transient
    moved = drift > _SAME_STATE * np.linalg.norm(change[:, settled])
    # A phasor takes a while to show a step, so the last instants before it are not clean.
    return max(int(moved.argmax()) - POINTS_PER_CYCLE // 8, 0) if moved.any() else len(moved)


def is_strong(strength: Floats, part: slice) -> bool:
    return bool(strength[part].max() >= _STRONG * strength.max())


def averaged(phasors: Phasors, window: slice) -> Phasors:
    """A tapered mean, which leaves little of any ringing."""
    taper = np.hanning(window.stop - window.start + 2)[1:-1]
    return Phasors(*(quantity[:, window] @ taper / taper.sum() for quantity in phasors))


def samples_behind(end: End, instants_s: Floats) -> tuple[float, float]:
    return instants_s[0] - end.history_s, instants_s[-1]
