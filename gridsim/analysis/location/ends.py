"""One end's record of a fault, as phasors at any instant of its own clock."""

import math
from dataclasses import dataclass

import numpy as np

from gridsim.analysis.location import inception
from gridsim.analysis.location.line import NoLocationError, Phasors
from gridsim.arrays import Complexes, Floats
from gridsim.record import CURRENTS, VOLTAGES, Record
from gridsim.signals.phasor import make_phasor_estimator

CYCLES_BEFORE, CYCLES_AFTER = 4, 10
_FEWEST_PER_CYCLE, _MOST_PER_CYCLE = 7.5, 512
_GUARD_CYCLES = 0.15  # kept clear of the inception and of the first interruption


@dataclass
class End:
    """Times count from the record's first sample, and angles refer to a cosine at that instant."""

    name: str
    frequency_hz: float
    time_s: Floats
    samples: Floats
    """va vb vc ia ib ic around the fault, evenly spaced."""
    inception_s: float
    inception_time: np.datetime64 | None
    """By the recorder's clock, if it has one."""
    interruption_s: float | None
    """When the first pole opens, or the fault goes out."""
    lost_load: bool
    """Whether a current no greater than the load stopped early: starved, or cut by a breaker."""
    phasors: Complexes
    history_s: float
    """How far back the samples behind one phasor reach."""

    @classmethod
    def around(cls, record: Record, near_s: float, estimator: str = "auto") -> "End":
        name, frequency_hz = record.name, record.frequency_hz
        if not {*VOLTAGES, *CURRENTS} <= {*record.channels}:
            raise NoLocationError(
                f"{name} lacks the three voltages or the three currents, and phasor methods need "
                "both. A record that has them can be located alone."
            )
        if not frequency_hz:
            raise NoLocationError(f"the system frequency of {name} is not known.")
        time_s, samples = _even_stretch(record, near_s, frequency_hz)
        step_s = time_s[1] - time_s[0]
        per_cycle = 1 / (frequency_hz * step_s)
        near = int(np.searchsorted(time_s, near_s))
        first = min(inception.onset([samples[:3], samples[3:]], per_cycle, near), len(time_s) - 1)
        settled = min(first + round(per_cycle / 4), len(time_s) - 1)  # past the step from the load
        load = samples[3:, max(first - round(per_cycle), 0) : max(first, 1)]
        load_swing = float(np.ptp(load, axis=1).max())
        stop = inception.first_interruption(samples[3:, settled:], per_cycle, load_swing)
        since_start = np.timedelta64(round(1e6 * (record.time_s[0] + time_s[first])), "us")
        filters = make_phasor_estimator(estimator, 1 / step_s, frequency_hz, channels=6)
        return cls(
            name,
            frequency_hz,
            time_s,
            samples,
            time_s[first],
            None if record.start_time is None else record.start_time + since_start,
            None if stop is None else time_s[settled + stop],
            stop != inception.first_interruption(samples[3:, settled:], per_cycle, 0.0),
            filters.process(samples) * np.exp(-2j * np.pi * frequency_hz * time_s[0]),
            filters.history_samples * step_s,
        )

    @property
    def cycle_s(self) -> float:
        return 1 / self.frequency_hz

    @property
    def fault_span_s(self) -> tuple[float, float]:
        """The first and last instants whose phasors hold the fault and nothing else."""
        guard_s = _GUARD_CYCLES * self.cycle_s
        last_s = self.time_s[-1] if self.interruption_s is None else self.interruption_s - guard_s
        return self.inception_s + self.history_s + guard_s / 3, last_s

    def at(self, time_s: Floats, shift_s: float = 0.0) -> Phasors:
        """Phasors at the instants of a clock that this one is `shift_s` ahead of."""
        rows = np.array([np.interp(time_s + shift_s, self.time_s, row) for row in self.phasors])
        rows *= np.exp(2j * np.pi * self.frequency_hz * shift_s)
        return Phasors(rows[:3], rows[3:])

    def before(self) -> Phasors | None:
        """The mean over up to a cycle before the fault, if the record starts early enough."""
        last_s = self.inception_s - _GUARD_CYCLES * self.cycle_s
        first_s = max(last_s - self.cycle_s, self.time_s[0] + self.history_s)
        chosen = (self.time_s >= first_s) & (self.time_s <= last_s)
        if chosen.any():
            rows = self.phasors[:, chosen].mean(axis=1)
            return Phasors(rows[:3], rows[3:])
        # Too short for the estimator; but a steady sinusoid can be fitted to half a cycle.
        early = self.time_s <= last_s
        if last_s - self.time_s[0] < self.cycle_s / 2:
            return None
        angle = 2 * np.pi * self.frequency_hz * self.time_s[early]
        basis = np.sqrt(2) * np.stack([np.cos(angle), -np.sin(angle)], axis=1)
        rows = np.array([1, 1j]) @ np.linalg.lstsq(basis, self.samples[:, early].T)[0]
        return Phasors(rows[:3], rows[3:])


def _even_stretch(record: Record, near_s: float, frequency_hz: float) -> tuple[Floats, Floats]:
    """The unbroken samples around an instant, on an even grid of a workable rate."""
    time_s, cycle_s = record.time_s - record.time_s[0], 1 / frequency_hz
    reach_s = (near_s - CYCLES_BEFORE * cycle_s, near_s + CYCLES_AFTER * cycle_s)
    span = slice(*np.searchsorted(time_s, reach_s))
    samples = np.array([record[name][span] for name in (*VOLTAGES, *CURRENTS)], float)
    time_s = time_s[span]
    usable = np.isfinite(samples).all(axis=0) & (np.diff(time_s, prepend=-np.inf) > 0)
    time_s, samples = time_s[usable], samples[:, usable]
    # Recorders that save space drop to one sample a cycle away from the trigger.
    breaks = 1 + np.flatnonzero(np.diff(time_s) > cycle_s / _FEWEST_PER_CYCLE)
    inside = np.searchsorted(time_s, near_s + cycle_s / 4)
    span = slice(
        breaks[breaks <= inside].max(initial=0), breaks[breaks > inside].min(initial=len(time_s))
    )
    time_s, samples = time_s[span], samples[:, span]
    if len(time_s) < 2 or time_s[-1] - time_s[0] < 1.5 * cycle_s:
        raise NoLocationError(
            f"phasors need one and a half cycles of 8 samples or more at the fault, which "
            f"{record.name} does not have.",
            lacks_data=True,
        )
    steps = np.diff(time_s)
    step_s = float(np.median(steps))
    if np.ptp(steps) > 1e-6 * step_s:
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        step_s = cycle_s / math.ceil(cycle_s / step_s)
        even_s = np.arange(time_s[0], time_s[-1], step_s)
        time_s, samples = even_s, CubicSpline(time_s, samples, axis=1)(even_s)
    group = math.ceil(cycle_s / step_s / _MOST_PER_CYCLE - 1e-6)
    kept = len(time_s) // group * group
    return (
        time_s[:kept].reshape(-1, group).mean(axis=1),
        samples[:, :kept].reshape(6, -1, group).mean(axis=2),
    )
