"""How fast and how well an estimator finds a known frequency (Stalter's indices)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsim.errors import SignalError
from gridsim.signals.frequency.checks import real_series, require_positive
from gridsim.signals.frequency.waveforms import FrequencySignal


class FrequencyIndices(NamedTuple):
    """Times count from the signal's change. An index that was never reached is NaN."""

    convergence_s: float
    """The start of the first whole cycle within tolerance."""
    settling_s: float
    """From when the estimate stays within tolerance to the end, for at least a cycle."""
    largest_error_hz: float
    """After convergence. NaN if the estimate turns invalid again."""
    mean_error_hz: float
    """Likewise, the mean absolute error."""
    overshoot_hz: float
    """The largest positive error before convergence."""

    @property
    def converged(self) -> bool:
        return not math.isnan(self.convergence_s)


def frequency_indices(
    hz: ArrayLike, signal: FrequencySignal, tolerance_hz: float = 0.05
) -> FrequencyIndices:
    """Judge the estimates `hz` of `signal`. An invalid estimate counts as out of tolerance."""
    require_positive(tolerance_hz=tolerance_hz)
    estimates = real_series(hz, "hz")
    if len(estimates) != len(signal.true_hz):
        raise SignalError(f"There are {len(estimates)} estimates of {len(signal.true_hz)} samples.")
    after_change = signal.time_s >= signal.change_s
    error = (estimates - signal.true_hz)[after_change]
    time_s = signal.time_s[after_change] - signal.change_s

    misses = np.concatenate([[-1], np.flatnonzero(~(np.abs(error) <= tolerance_hz)), [len(error)]])
    run_starts, run_lengths = misses[:-1] + 1, np.diff(misses) - 1
    lasts_a_cycle = run_lengths >= signal.sample_rate_hz / signal.frequency_hz
    if not lasts_a_cycle.any():
        return FrequencyIndices(*[math.nan] * 5)
    first = run_starts[lasts_a_cycle][0]
    return FrequencyIndices(
        convergence_s=float(time_s[first]),
        settling_s=float(time_s[run_starts[-1]]) if lasts_a_cycle[-1] else math.nan,
        largest_error_hz=float(np.abs(error[first:]).max()),
        mean_error_hz=float(np.abs(error[first:]).mean()),
        overshoot_hz=float(np.nanmax(error[:first], initial=0.0)),
    )
