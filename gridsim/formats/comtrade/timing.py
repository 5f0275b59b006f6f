"""When each sample was taken: from the rates if there are any, else from the time stamps."""

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import FileError
from gridsim.formats.clock import time_axis
from gridsim.formats.comtrade.config import Config
from gridsim.formats.comtrade.rows import Rows


def sample_times(rows: Rows, config: Config, warnings: list[str]) -> tuple[Floats, float | None]:
    count = len(rows.stamps)
    ends = np.minimum([*(segment.last_sample for segment in config.segments[:-1]), count], count)
    lengths = np.diff(ends, prepend=0)
    used = [(s.rate_hz, int(n)) for s, n in zip(config.segments, lengths, strict=True) if n]
    if not all(rate_hz for rate_hz, _ in used):
        return _from_stamps(rows.stamps, config, warnings)
    rates = {rate_hz for rate_hz, _ in used}
    rate_hz = rates.pop() if len(rates) == 1 else None
    time_s = np.arange(count) / rate_hz if rate_hz else _from_rates(used, rows.stamps, config)
    _compare_with_stamps(time_s, rows.stamps, config, warnings)
    if (skips := np.diff(rows.numbers) != 1).any() and np.ptp(rows.numbers) != 0:
        warnings.append(
            f"Sample numbers do not count up by one, first at row {np.argmax(skips) + 2}. "
            "Rows were taken as consecutive; if some are lost, later times are wrong."
        )
    return time_s, rate_hz


def _tick_s(config: Config) -> float:
    return config.time_multiplier * (1e-9 if config.nanosecond_dates else 1e-6)


def _from_rates(used: list[tuple[float, int]], stamps: Floats, config: Config) -> Floats:
    """The step into a new rate is the new rate's, unless the stamps show it to be the old one's."""
    periods = np.repeat([1 / rate_hz for rate_hz, _ in used], [length for _, length in used])
    new, old = (np.concatenate(([0.0], np.cumsum(steps))) for steps in (periods[1:], periods[:-1]))
    stamped_s, tick_s = (stamps - stamps[0]) * _tick_s(config), _tick_s(config)
    fits_old, fits_new = (np.abs(stamped_s - time_s).max() <= 2 * tick_s for time_s in (old, new))
    return old if fits_old and not fits_new else new


def _compare_with_stamps(
    time_s: Floats, stamps: Floats, config: Config, warnings: list[str]
) -> None:
    given = np.isfinite(stamps)
    if not given.all():
        time_s, stamps = time_s[given], stamps[given]
    if len(stamps) < 2 or np.ptp(stamps) == 0:
        return
    ticks, time_s = _unwrapped(stamps) - stamps[0], time_s - time_s[0]
    # Stamps summed from a truncated step drift by up to a tick in each row.
    slack_s = max(time_s[-1] / len(time_s), 0.005 * time_s[-1])
    for unit_s in (1e-6, 1e-9) if config.nanosecond_dates else (1e-6,):
        tick_s = unit_s * config.time_multiplier
        if np.abs(ticks * tick_s - time_s).max() <= slack_s + tick_s:
            return
    warnings.append(
        f"The time stamps, which span {ticks[-1] * _tick_s(config):.6g} s, disagree with the "
        f"sample rate, which gives {time_s[-1]:.6g} s. The rate was used, as the standard says."
    )


def _unwrapped(stamps: Floats) -> Floats:
    """A 32-bit counter starts again from zero; times before the trigger wrap likewise."""
    wraps = np.diff(stamps, prepend=stamps[0]) < -(2**31)
    return stamps + 2.0**32 * np.cumsum(wraps) if wraps.any() else stamps


def _from_stamps(
    stamps: Floats, config: Config, warnings: list[str]
) -> tuple[Floats, float | None]:
    if not 0 < config.time_multiplier < np.inf:
        raise FileError("it has no sample rate, and its time multiplier is not a positive number.")
    if np.isnan(stamps).all():
        raise FileError("it has neither a sample rate nor time stamps. Put the rate in the .cfg.")
    if config.nanosecond_dates and config.revision < 2013:
        warnings.append("The dates have nanoseconds, so the time stamps were taken to count them.")
    tick_s = _tick_s(config)
    return time_axis(_unwrapped(stamps) * tick_s, 1.001 * tick_s, warnings)
