"""The fronts of travelling waves in a fast record."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from gridsim.analysis.location.line import NoLocationError
from gridsim.arrays import Floats, Integers
from gridsim.record import CURRENTS, VOLTAGES, Record

SLOWEST_RATE_HZ = 200e3
_BEFORE_S, _AFTER_S = 5e-3, 10e-3  # the latter: there and back on 1,500 km
_SMOOTHING_S = 1e-6
_FRONT_S = 10e-6  # a front rises within this
_BASELINE_S = 200e-6
_OVER_NOISE = 8.0
_FIRST_SHARE = 0.05  # of the steepest slope on the record
_LATER_SHARE = 0.03  # of the first front
_TYPICAL_SURGE_OHM = 350.0


class Front(NamedTuple):
    time_s: float
    """On the record's time axis, when the slope reaches half its peak."""
    spread_s: float
    """How far off that may be."""
    currents: Floats
    """The change in each phase current just after it."""


def is_fast(record: Record) -> bool:
    return record.samples > 100 and record.samples >= SLOWEST_RATE_HZ * record.duration_s > 0


def around(record: Record, starts_s: list[float]) -> Record:
    """The samples near a disturbance's start, if one is known: a breaker's waves may be steeper."""
    if not starts_s:
        return record
    at_s = record.time_s[0] + starts_s[0]
    span = slice(*np.searchsorted(record.time_s, (at_s - _BEFORE_S, at_s + _AFTER_S)))
    time_s, analog, digital = record.time_s[span], record.analog[:, span], record.digital[:, span]
    if len(time_s) < 100 or np.ptp(np.diff(time_s)) > 0.5 / SLOWEST_RATE_HZ:
        raise NoLocationError(f"{record.name} is not sampled fast and evenly at the fault's start.")
    return replace(record, time_s=time_s, analog=analog, digital=digital)


def step_s(record: Record) -> float:
    return record.duration_s / (record.samples - 1)


def slopes(record: Record, phases: Floats) -> Floats:
    """Each row's smoothed change per sample, less the slow part that the power frequency adds."""
    step = step_s(record)
    change = np.gradient(np.asarray(phases, float), axis=1)
    change = gaussian_filter1d(change, max(_SMOOTHING_S / step, 0.5), axis=1, mode="nearest")
    # A median over the past alone, so that a front leaves no mark ahead of itself.
    width = 2 * round(_BASELINE_S / step / 2) + 1
    return np.array(
        [row - median_filter(row, width, origin=width // 2, mode="reflect") for row in change]
    )


def aerial(phases: Floats) -> Floats:
    """Without the earth mode, which is slower and whose speed depends on the soil."""
    return phases - phases.mean(axis=0)


def first_front(record: Record) -> Front:
    """From the currents, or from the voltages at a bus that takes no current in a hurry."""
    if not {*CURRENTS} <= {*record.channels} or not np.isfinite(record.analog).all():
        raise NoLocationError(f"travelling waves need three unbroken currents from {record.name}.")
    groups = [_TYPICAL_SURGE_OHM * record.currents]
    groups += [record.voltages] if {*VOLTAGES} <= {*record.channels} else []
    steepness = max(
        (np.linalg.norm(slopes(record, aerial(each)), axis=0) for each in groups), key=np.max
    )
    step = step_s(record)
    width = max(round(_FRONT_S / step), 3)
    above = steepness > max(_FIRST_SHARE * steepness.max(), _noise(steepness, width))
    first = int(above.argmax())
    start = first - width
    rising = steepness[max(start, 0) : first + width]
    if not above.any() or start < 0 or rising[0] > 0.2 * rising.max():
        raise NoLocationError(f"{record.name} shows no sharp wavefront.")
    # The first crest: near the bus, reflections follow within the same few microseconds.
    crests = _peaks(rising, height=steepness[first], prominence=0.1 * rising.max())
    rising = rising[: (crests[0] if crests.size else rising.argmax()) + 1]
    early, middle, late = (_crossing(rising, share) for share in (0.25, 0.5, 0.75))
    currents = record.currents[:, start : first + width].astype(float)
    trend = (currents[:, width // 2] - currents[:, 0]) / (width // 2)
    changes = currents - currents[:, :1] - np.outer(trend, np.arange(currents.shape[1]))
    return Front(
        float(record.time_s[start] + middle * step),
        max(late - early, 1.0) * step / 2,
        changes[:, np.linalg.norm(changes, axis=0).argmax()],
    )


def _peaks(trace: Floats, **conditions: float) -> Integers:
    from scipy.signal import find_peaks  # slow to import, and most records are too slow for waves

    return find_peaks(trace, **conditions)[0]


def _noise(steepness: Floats, width: int) -> float:
    """From the record's start, or from all of it if that is quieter."""
    return _OVER_NOISE * float(min(np.median(steepness[: 20 * width]), np.median(steepness)))


def _crossing(rising: Floats, share: float) -> float:
    level = share * rising[-1]
    after = max(int(np.argmax(rising >= level)), 1)
    return after - float((rising[after] - level) / (rising[after] - rising[after - 1]))


def later_fronts(
    record: Record, front: Front, within_s: float, surge_ohm: float | None
) -> tuple[Floats, Floats]:
    """The delays of later fronts, and their heights: positive if a fault could have returned them.

    A fault returns the wave that left the bus with its sign reversed. The voltages tell the waves
    that leave (v + Zc i) from those that arrive (v - Zc i), and so from echoes behind the bus.
    """
    step = step_s(record)
    width = max(round(_FRONT_S / step), 3)
    at = int(np.searchsorted(record.time_s, front.time_s))
    voltage = slopes(record, aerial(record.voltages))
    current = (surge_ohm or _TYPICAL_SURGE_OHM) * slopes(record, aerial(record.currents))
    arriving, expected = voltage - current, -(voltage + current)
    crest = at + int(np.linalg.norm(arriving[:, at : at + width // 2], axis=0).argmax())
    pattern = expected[:, crest] / np.linalg.norm(expected[:, crest])
    trace = pattern @ arriving
    floor = max(_LATER_SHARE * abs(trace[crest]), _noise(abs(trace), width))
    span = trace[crest : crest + round(within_s / step) + width]
    # Fronts are narrow: the slow tail that a bus's inductance adds to each is not one.
    found = [
        _peaks(sign * span, height=floor, prominence=floor, wlen=width + 1) for sign in (1, -1)
    ]
    peaks = np.sort(np.concatenate(found))
    peaks = peaks[peaks > width // 2]
    delays = [_vertex(trace, crest + peak) - _vertex(trace, crest) for peak in peaks]
    return np.array(delays) * step, span[peaks] / abs(trace[crest])


def _vertex(trace: Floats, index: int) -> float:
    """The crest of the parabola through three samples."""
    left, middle, right = trace[index - 1 : index + 2]
    curvature = left - 2 * middle + right
    return index + (float(np.clip((left - right) / (2 * curvature), -1, 1)) if curvature else 0.0)
