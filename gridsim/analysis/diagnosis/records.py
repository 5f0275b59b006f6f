"""Diagnosing a whole record, whatever its sampling."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridsim.analysis.diagnosis.base import FEWEST_SAMPLES_PER_CYCLE, Disturbance
from gridsim.analysis.diagnosis.methods import make_diagnoser, options_of
from gridsim.analysis.diagnosis.wavefront import extrapolate, find_front, type_of_front
from gridsim.arrays import Floats
from gridsim.errors import SignalError
from gridsim.record import CURRENTS, VOLTAGES, Record, require_record

_FEWEST_SAMPLES = 16
_SHORT_CYCLES = 2


class Stretch(NamedTuple):
    """Evenly spaced samples of the six channels."""

    samples: Floats
    start_s: float
    sample_rate_hz: float


def diagnose(record: Record, method: str = "auto", **options: Any) -> list[Disturbance]:
    """The disturbances in a record of va vb vc, ia ib ic or both, with times on its own axis."""
    require_record(record)
    frequency_hz = record.frequency_hz
    if not frequency_hz or not 0 < frequency_hz < np.inf:
        raise SignalError(f"Record {record.name} states no nominal frequency. Set frequency_hz.")
    samples = _six_channels(record)
    stretches = list(_stretches(record, samples, frequency_hz))
    if not stretches:
        raise SignalError(
            f"Record {record.name} cannot be diagnosed: nowhere has it {_FEWEST_SAMPLES} samples "
            f"in a row at {FEWEST_SAMPLES_PER_CYCLE} or more to the cycle."
        )
    floors = {"voltage_floor_v": _floor(samples[:3]), "current_floor_a": _floor(samples[3:])}
    options = {name: floors[name] for name in options_of(method) if name in floors} | options
    return [
        replace(
            found,
            start_s=found.start_s + stretch.start_s,
            end_s=found.end_s + stretch.start_s,
            detected_s=found.detected_s + stretch.start_s,
        )
        for stretch in stretches
        for found in _diagnose_stretch(stretch, frequency_hz, method, options)
    ]


def _diagnose_stretch(
    stretch: Stretch, frequency_hz: float, method: str, options: dict[str, Any]
) -> list[Disturbance]:
    samples, _, rate_hz = stretch
    diagnoser = make_diagnoser(method, rate_hz, frequency_hz, **options)
    period, count = diagnoser.period, samples.shape[1]
    is_short = count < _SHORT_CYCLES * period
    if method == "auto":
        floors = np.repeat([options["voltage_floor_v"], options["current_floor_a"]], 3)
        front = find_front(samples if is_short else samples[:, : diagnoser.cycle], period, floors)
        if front and is_short:
            fault_type = type_of_front(samples, period, front)
            start_s, end_s = front / rate_hz, (count - 1) / rate_hz
            if fault_type:
                return [Disturbance("fault", start_s, end_s, fault_type, start_s)]
            return [Disturbance("switching", start_s, end_s, None, start_s)]
        if front and front >= period / 4:
            first = front - diagnoser.cycle - 3
            diagnoser = make_diagnoser(method, rate_hz, frequency_hz, first_sample=first, **options)
            earlier = np.arange(first, 0, dtype=float)
            diagnoser.process(extrapolate(samples[:, :front], period, earlier))
    diagnoser.process(samples)
    return diagnoser.finish()


def _six_channels(record: Record) -> Floats:
    samples = np.zeros((6, record.samples))
    present = False
    for row, names in ((0, VOLTAGES), (3, CURRENTS)):
        if set(names) <= set(record.channels):
            group = np.array([record[name] for name in names], float)
            if np.isfinite(group).any(axis=1).all():
                samples[row : row + 3], present = group, True
    if not present:
        raise SignalError(
            f"Record {record.name} needs values in channels named va vb vc, or ia ib ic, or both. "
            f"It has {' '.join(record.channels[:12]) or 'none'}."
        )
    return samples


def _floor(group: Floats) -> float:
    """What counts as nothing: a converter's last bits, which flicker on a dead channel."""
    values = group[:, np.isfinite(group).all(axis=0)]
    if not values.any():
        return 1.0
    peak = float(np.abs(values).max())
    # Steps between levels, unlike those between samples, do not depend on the sample rate.
    steps = np.diff(np.unique(values[0, :20_000]))
    step = float(steps.min()) if len(steps) else 0.0
    return max(min(2.5 * step, 0.02 * peak), 1e-5 * peak)


def _stretches(record: Record, samples: Floats, frequency_hz: float) -> Iterator[Stretch]:
    """The parts that are sampled fast enough to show a waveform, with short gaps bridged."""
    time_s = np.asarray(record.time_s, float)
    sound = np.isfinite(samples).all(axis=0) & np.isfinite(time_s)
    sound[1:] &= ~(time_s[1:] <= np.fmax.accumulate(time_s)[:-1])
    if not sound.all():
        time_s, samples = time_s[sound], samples[:, sound]
    breaks = np.flatnonzero(np.diff(time_s) * frequency_hz > 0.21) + 1
    edges = np.concatenate([[0], breaks, [len(time_s)]])
    for part in np.flatnonzero(np.diff(edges) >= _FEWEST_SAMPLES):
        span = slice(edges[part], edges[part + 1])
        stretch = _evenly(time_s[span], samples[:, span])
        if stretch.sample_rate_hz / frequency_hz >= FEWEST_SAMPLES_PER_CYCLE - 0.5:
            yield stretch


def _evenly(time_s: Floats, samples: Floats) -> Stretch:
    steps = np.diff(time_s)
    start_s, duration_s = float(time_s[0]), float(time_s[-1] - time_s[0])
    mean_s = duration_s / len(steps)
    if np.abs(time_s - start_s - mean_s * np.arange(len(time_s))).max() < 0.01 * mean_s:
        return Stretch(samples, start_s, 1 / mean_s)
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    step_s = max(float(np.quantile(steps, 0.25)), mean_s / 8)
    grid = start_s + step_s * np.arange(int(duration_s / step_s) + 1)
    return Stretch(CubicSpline(time_s, samples, axis=1)(grid), start_s, 1 / step_s)
