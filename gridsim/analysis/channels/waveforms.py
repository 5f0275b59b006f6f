"""The samples of a set, and a coarse view of them that is cheap on long records."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsim.analysis.channels.names import si_unit
from gridsim.analysis.channels.sets import PhaseSet
from gridsim.arrays import Complexes, Flags, Floats, Integers
from gridsim.record import Record

POINTS = 12
"""Per cycle. Harmonics below the 11th do not alias onto the fundamental."""
WIDEST_GAP_CYCLES = 0.3


def phase_values(
    record: Record, phases: PhaseSet, samples: Integers | slice = slice(None)
) -> NDArray[Any]:
    """[phase, sample] in V or A. What was not recorded follows from a zero sum."""
    kind = np.result_type(record.analog, np.float32)
    values = np.zeros((3, len(record.time_s[samples])), kind)
    for phase, (row, sign) in enumerate(zip(phases.rows, phases.signs, strict=True)):
        if row is not None:
            unit = si_unit(record.units[row]) if record.units else None
            values[phase] = record.analog[row][samples]
            values[phase] *= sign * (unit[1] if unit else 1.0)
    if None in phases.rows:
        values[phases.rows.index(None)] = -values.sum(axis=0)
    if phases.between_phases:
        return (values - np.roll(values, 1, axis=0)) / 3
    return values


def finite(values: NDArray[Any]) -> Floats:
    return np.where(np.isfinite(values), values, 0.0).astype(float)


class Cycles:
    """A record's whole cycles, leaving out those that are sampled too sparsely."""

    def __init__(self, record: Record, frequency_hz: float) -> None:
        self.record = record
        self._views: dict[PhaseSet, View] = {}
        turns = (record.time_s - record.time_s[0]) * frequency_hz
        # Counting the cycles that hold samples keeps a long pause from costing memory.
        whole = np.floor(turns)
        starts = whole[np.flatnonzero(np.diff(whole, prepend=-1) > 0)]
        grid = starts[:, None] + np.arange(POINTS) / POINTS
        grid = grid[grid[:, -1] <= turns[-1]]
        after = np.clip(np.searchsorted(turns, grid), 1, record.samples - 1)
        gaps = turns[after] - turns[after - 1]
        dense = ((gaps > 0) & (gaps <= WIDEST_GAP_CYCLES)).all(axis=1)
        self.count = int(dense.sum())
        self.too_sparse = len(grid) > 1 and not self.count
        self._after = after[dense].ravel()
        self._back = ((turns[after[dense]] - grid[dense]) / gaps[dense]).ravel()

    def __getitem__(self, phases: PhaseSet) -> "View":
        if phases not in self._views:
            self._views[phases] = View(*self._sample(phases))
        return self._views[phases]

    def _sample(self, phases: PhaseSet) -> tuple[Floats, Complexes, Flags]:
        later = phase_values(self.record, phases, self._after).astype(float)
        earlier = phase_values(self.record, phases, self._after - 1)
        with np.errstate(invalid="ignore"):
            points = later + (earlier - later) * self._back
        waves = points.reshape(3, self.count, POINTS)
        known = np.isfinite(waves).all(axis=(0, 2))
        waves = finite(waves)
        angles = 2 * np.pi * np.arange(POINTS) / POINTS
        phasors = np.asarray(waves @ np.exp(-1j * angles), complex) * (2**0.5 / POINTS)
        clean = known & (np.abs(phasors) ** 2 > 0.7 * waves.var(axis=2)).all(axis=0)
        phasors[:, ~known] = np.nan
        if self.count < 2:
            points = phase_values(self.record, phases)
        return finite(points), phasors, clean


class View:
    """One set, cycle by cycle."""

    def __init__(self, points: Floats, phasors: Complexes, clean: Flags) -> None:
        self.points = points
        self.phasors = phasors
        """RMS [phase, cycle]; NaN where samples are missing."""
        self.clean = clean
        """Per cycle, whether all three phases are mostly fundamental."""
        self._known = phasors[:, np.isfinite(phasors).all(axis=0)]

    @cached_property
    def level(self) -> float:
        """The largest RMS value."""
        if self._known.shape[1] < 2:
            return float(np.abs(self.points).max() / 2**0.5)
        return float(np.abs(self._known).max())

    @cached_property
    def change(self) -> float:
        """The widest swing of an RMS value. The residual shows faults that load hides."""
        if self._known.shape[1] < 2:
            return self.level
        with_residual = np.vstack([self._known, self._known.sum(axis=0)])
        return float(np.ptp(np.abs(with_residual), axis=1).max())

    @property
    def relative_change(self) -> float:
        return self.change / self.level if self.level else 0.0

    @cached_property
    def dip(self) -> float:
        """The deepest fall of a phase, per unit, while the set as a whole stays energised."""
        sizes = np.abs(self._known)
        if sizes.shape[1] < 2 or not sizes.any():
            return 0.0
        # Opening a line takes its voltage to zero, however far away the fault was.
        energised = sizes.max(axis=0) > 0.1 * sizes.max()
        inner = energised & np.append(energised[1:], True) & np.append(energised[2:], [True, True])
        inner[1:] &= energised[:-1]
        return float(np.ptp(sizes[:, inner], axis=1).max() / sizes.max()) if inner.any() else 0.0

    @property
    def is_magnitude(self) -> bool:
        """Whether no phase ever goes negative, as RMS values do not."""
        top = self.points.max()
        return bool(self.phasors.size and top > 0 and self.points.min() >= -1e-3 * top)

    def matches(self, points: Floats) -> bool:
        """Whether these are the same waveforms, within the errors of two instruments."""
        return bool(np.linalg.norm(self.points - points) <= 0.05 * np.linalg.norm(self.points))
