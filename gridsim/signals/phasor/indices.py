"""How an estimate settles after a disturbance, by the indices of the literature."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Flags, Floats
from gridsim.errors import SignalError
from gridsim.signals.phasor.sampling import Sampling

RISE_LEVELS = (0.1, 0.9)
SETTLING_BAND = 0.005
CONVERGENCE_BAND = 0.001
CONVERGENCE_CYCLES = 2


class Convergence(NamedTuple):
    """Rodrigues (2020). Both are NaN if the estimate never converges."""

    time_s: float
    """The end of the first two cycles within 0.1 % of the true value."""
    error_percent: float
    """The largest error from then on."""


@dataclass(frozen=True)
class PhasorIndices:
    """y is the estimated magnitude over the true one. An index that does not exist is NaN."""

    overshoot_percent: float
    """100 (max y - 1), or 0: ID2 of Benmouyal (1995)."""
    rise_time_cycles: float
    """From the first sample with y >= 0.1 to the first with y >= 0.9."""
    id1: float
    """Benmouyal (1995): the sum of (1 - y)^2 from the first sample with y >= 1."""
    id3: float
    """Balamourougan and Sidhu (2006): (n - N)/N, y staying within 0.5 % from the nth sample."""
    angle_overshoot_deg: float
    """The most by which the angle leads the true one, or 0."""
    magnitude: Convergence
    angle: Convergence
    """Its band is 0.1 % of the true angle, so there is none for an angle of zero."""
    total_vector_error_percent: Floats
    """100 |estimate - true| / |true| at each sample."""


def phasor_indices(
    phasors: ArrayLike, true_phasor: complex, sample_rate_hz: float, frequency_hz: float
) -> PhasorIndices:
    """The indices of one channel's estimates, which start at the disturbance."""
    cycle = Sampling(sample_rate_hz, frequency_hz).samples_per_cycle
    estimates = np.asarray(phasors)
    if estimates.ndim != 1 or estimates.dtype.kind not in "cfiu":
        raise SignalError(f"Give one channel of phasors, not the shape {estimates.shape}.")
    if not np.isfinite(estimates).any():
        raise SignalError("None of the phasors is valid.")
    if not 0 < abs(true_phasor) < math.inf:
        raise SignalError(f"Indices are relative to true_phasor, so it cannot be {true_phasor}.")

    relative = estimates / true_phasor
    y = np.abs(relative)
    angle_error = np.where(y > 0, np.angle(relative), np.nan)
    true_angle = abs(float(np.angle(true_phasor))) or math.nan
    low, high = (_first(y >= level) for level in RISE_LEVELS)
    rise_was_seen = low == 0 or (low > 0 and np.isfinite(y[int(low) - 1]))
    settled = np.logical_and.accumulate(np.abs(y - 1)[::-1] <= SETTLING_BAND)[::-1]
    span = round(CONVERGENCE_CYCLES * cycle)
    return PhasorIndices(
        overshoot_percent=100 * float(np.nanmax(y - 1, initial=0)),
        rise_time_cycles=(high - low) / cycle if rise_was_seen else math.nan,
        id1=_squared_error_from_crossing(y),
        id3=(_first(settled) + 1 - cycle) / cycle,
        angle_overshoot_deg=math.degrees(np.nanmax(angle_error, initial=0)),
        magnitude=_convergence(np.abs(y - 1), span, sample_rate_hz),
        angle=_convergence(np.abs(angle_error) / true_angle, span, sample_rate_hz),
        total_vector_error_percent=100 * np.abs(relative - 1),
    )


def _first(flags: Flags) -> float:
    return float(np.argmax(flags)) if flags.any() else math.nan


def _squared_error_from_crossing(y: Floats) -> float:
    # An estimate that arrives exactly may stay a rounding error short of 1.
    crossing = _first(y >= 1 - 1e-9)
    return math.nan if math.isnan(crossing) else float(np.sum((1 - y[int(crossing) :]) ** 2))


def _convergence(error: Floats, span: int, sample_rate_hz: float) -> Convergence:
    inside = np.concatenate([[0], np.cumsum(error < CONVERGENCE_BAND)])
    end = _first(inside[span:] - inside[:-span] == span) + span
    if math.isnan(end):
        return Convergence(math.nan, math.nan)
    after = error[min(int(end), len(error) - 1) :]
    return Convergence(end / sample_rate_hz, 100 * float(after.max()))
