"""The nominal frequency, checked against the waveforms."""

import numpy as np

from gridsim.analysis.channels.sets import PhaseSet
from gridsim.analysis.channels.waveforms import finite, phase_values
from gridsim.arrays import Floats, Integers
from gridsim.record import Record

STANDARD_HZ = (50.0, 60.0, 50 / 3, 25.0, 400.0)
_TOLERANCE = 0.07
_STRETCH_S = 1.0
_ENOUGH_RATE_HZ = 4000.0


def nominal_frequency(record: Record, sets: list[PhaseSet], warnings: list[str]) -> float:
    stated = record.frequency_hz
    if stated is not None and not 0 < stated < np.inf:
        stated = None
    measured = _measure(record, sets)
    if measured is None:
        if stated is None:
            warnings.append(
                "The file gives no system frequency and the waveforms do not show it. "
                f"{STANDARD_HZ[0]:g} Hz is assumed."
            )
        return stated or STANDARD_HZ[0]
    if stated and abs(measured / stated - 1) <= _TOLERANCE:
        return stated
    standard = next((hz for hz in STANDARD_HZ if abs(measured / hz - 1) <= _TOLERANCE), None)
    if stated in STANDARD_HZ and standard is None:
        warnings.append(
            f"The waveforms are mostly at {measured:.1f} Hz, which is no system frequency. "
            f"The file's {stated:g} Hz is kept."
        )
        return stated
    nominal = standard or round(measured, 1)
    claim = f"says {stated:g} Hz" if stated else "gives no system frequency"
    warnings.append(
        f"The file {claim}; the waveforms show {measured:.1f} Hz, so {nominal:.4g} Hz is used."
    )
    return nominal


def turning_hz(time_s: Floats, values: Floats) -> float | None:
    """The speed of a steady space vector, negative for ACB. Part of a cycle is enough."""
    vector = np.exp(2j * np.pi * np.arange(3) / 3) @ finite(values)
    size = np.abs(vector)
    if len(size) < 4 or time_s[-1] <= time_s[0] or not size.std() < 0.02 * size.mean():
        return None
    angle = np.unwrap(np.angle(vector))
    if np.ptp(angle) < 0.3:
        return None
    return float(np.polyfit(time_s - time_s[0], angle, 1)[0] / (2 * np.pi))


def _measure(record: Record, sets: list[PhaseSet]) -> float | None:
    """From the first stretch that shows a clear tone: in the voltages, or else the currents."""
    stretches = _stretches(record.time_s)
    for quantity in "VA":
        chosen = [phases for phases in sets if phases.quantity == quantity]
        for samples in stretches if chosen else ():
            time_s = record.time_s[samples]
            values = [finite(phase_values(record, phases, samples)) for phases in chosen]
            strongest = max(values, key=lambda rows: rows.std(axis=1).sum())
            if hz := _tone_hz(time_s, strongest) or turning_hz(time_s, strongest):
                return abs(hz)
    return None


def _stretches(time_s: Floats) -> list[Integers]:
    """Runs of closely spaced samples at the start, middle and end, thinned where very fast."""
    steps = np.diff(time_s)
    if len(steps) < 4:
        return []
    usual = float(np.median(steps[:: len(steps) // 10_000 + 1]))
    if not usual > 0:
        return []
    ends = np.append(np.flatnonzero(steps > max(2.5 * usual, 2e-3)) + 1, len(time_s))
    stretches = []
    late_s = max(time_s[0], time_s[-1] - _STRETCH_S)
    for start in np.unique(np.searchsorted(time_s, np.linspace(time_s[0], late_s, 3))):
        if start >= len(time_s):
            continue
        stop = min(ends[ends > start][0], np.searchsorted(time_s, time_s[start] + _STRETCH_S))
        stride = max(1, min(int(1 / (usual * _ENOUGH_RATE_HZ)), (stop - start) // 200))
        if stop - start > 4:
            stretches.append(np.arange(start, stop, stride))
    return stretches


def _tone_hz(time_s: Floats, values: Floats) -> float | None:
    """The spectrum's peak, if it holds most of the power and lasts two cycles."""
    span_s = time_s[-1] - time_s[0]
    if span_s < 0.03:
        return None
    even, step_s = np.linspace(time_s[0], time_s[-1], len(time_s), retstep=True)
    waves = np.array([np.interp(even, time_s, row) for row in values])
    size = 1 << (16 * len(even)).bit_length()
    power = (np.abs(np.fft.rfft(waves - waves.mean(axis=1, keepdims=True), size)) ** 2).sum(axis=0)
    hz = np.fft.rfftfreq(size, step_s)
    peak = float(hz[power.argmax()])
    near = np.abs(hz - peak) <= max(1 / span_s, 0.15 * peak)
    lasts = peak * span_s >= 1.8 and peak > 10
    return peak if lasts and power[near].sum() > 0.6 * power.sum() else None
