"""Time axes and clocks, as every format needs them."""

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import FileError
from gridsim.record import Record

SIMULATION_START = np.datetime64("2000-01-01T00:00:00", "ns")
"""The date given to t = 0 of records without a clock, so that two ends stay synchronised."""

_MOST_SECONDS = 4e9  # datetime64[ns] wraps round beyond the year 2262


def later(instant: np.datetime64, seconds: float) -> np.datetime64:
    if not abs(seconds) < _MOST_SECONDS:
        raise FileError(f"a time of {seconds:g} s is out of range.")
    return instant + np.timedelta64(round(seconds * 1e9), "ns")


def seconds_between(first: np.datetime64, second: np.datetime64) -> float:
    nanoseconds = [
        int(instant.astype("datetime64[ns]").astype(np.int64)) for instant in (first, second)
    ]
    return (nanoseconds[1] - nanoseconds[0]) / 1e9


def clock_at(record: Record, time_s: float) -> np.datetime64:
    return later(SIMULATION_START if record.start_time is None else record.start_time, time_s)


def simulated_start_s(record: Record) -> float | None:
    """The simulation's time at the first sample; None for a record with a real date."""
    start_s = seconds_between(SIMULATION_START, clock_at(record, float(record.time_s[0])))
    return start_s if abs(start_s) < 86_400 else None


def time_axis(
    stamps_s: Floats, resolution_s: float | Floats, warnings: list[str]
) -> tuple[Floats, float | None]:
    """Times from the first sample, and their rate if they are even but for rounding."""
    if not np.isfinite(stamps_s).all():
        raise FileError(f"sample {np.argmin(np.isfinite(stamps_s)) + 1} has no time.")
    time_s, count = stamps_s - stamps_s[0], len(stamps_s)
    if count == 1:
        return time_s, None
    steps = np.diff(time_s)
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        raise FileError(
            f"time runs backwards at sample {at + 2}, from {stamps_s[at]:.9g} s to "
            f"{stamps_s[at + 1]:.9g} s. Sort the rows, or split the file there."
        )
    if not 1e-15 < time_s[-1] < _MOST_SECONDS:
        raise FileError(f"its times span {time_s[-1]:g} s, which cannot be right.")
    if steps.max() < 1.75 * steps.min() and (rate_hz := _even_rate(time_s, resolution_s)):
        return np.arange(count) / rate_hz, rate_hz
    if repeats := np.count_nonzero(steps == 0):
        warnings.append(f"{repeats} samples have the same time as the one before.")
    return time_s, None


def _even_rate(time_s: Floats, resolution_s: float | Floats) -> float | None:
    """The roundest rate that the times allow."""
    counts, step = np.arange(len(time_s)), time_s[-1] / (len(time_s) - 1)
    exact = np.abs(counts * step - time_s).max() <= 1e-7 * step
    end_slack_s = 1e-7 * step if exact else np.max(resolution_s)
    # Under half a step, so that a lost sample never passes for rounding.
    tolerance = np.clip(resolution_s, 0.002 * step, 0.3 * step)
    for digits in (3, 4, 5, 6, 9, 17):
        rate_hz = float(f"{1 / step:.{digits}g}")
        end_fits = digits == 17 or abs(counts[-1] / rate_hz - time_s[-1]) <= end_slack_s
        if end_fits and (np.abs(counts / rate_hz - time_s) <= tolerance).all():
            return rate_hz
    return None


def even_rate_hz(record: Record) -> float | None:
    """The record's rate, if its times bear it out."""
    if not (rate_hz := record.sample_rate_hz):
        return None
    drift = (record.time_s - record.time_s[0]) * rate_hz - np.arange(record.samples)
    return float(rate_hz) if np.abs(drift).max() < 1e-3 else None
