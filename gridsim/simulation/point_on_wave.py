"""Finds when a voltage will next have a given angle."""

import cmath
import math

import numpy as np

from gridsim.components.source import Source
from gridsim.instruments.sampler import Clock
from gridsim.simulation.case import Case
from gridsim.simulation.feed import Feed
from gridsim.simulation.tap import Tap
from gridsim.solver.solver import Solver

_SAMPLES_PER_CYCLE = 64
_DEAD_SHARE = 0.01  # of the first source's rated voltage


class WaveWatch:
    """Keeps the last cycle of the watched voltages, and fits a sinusoid to it on request."""

    def __init__(self, solver: Solver, case: Case) -> None:
        self._nodes = list(case.wave_probes)
        self._system_hz, self._step_s = case.settings.frequency_hz, solver.step_s
        self._rate_hz = _SAMPLES_PER_CYCLE * self._system_hz
        tap = Tap(tuple(case.wave_probes.values()), Clock(self._rate_hz))
        self.feed = Feed(solver, [tap] * solver.lanes, self._system_hz)
        self._kept = _SAMPLES_PER_CYCLE + 2
        self._volts = self.feed.before_start(self._kept)
        self._first = -self._kept

    def update(self) -> None:
        self._volts = np.concatenate([self._volts, self.feed.held], axis=2)
        self.feed.release()

    def forget(self) -> None:
        """Keep only the last cycle, once every lane's clock has caught up."""
        self._first += self._volts.shape[2] - self._kept
        self._volts = self._volts[:, :, -self._kept :]

    def next_time(
        self,
        lane: int,
        node: int,
        phase: int,
        source: Source,
        *,
        now_s: float,
        earliest_s: float,
        angle_deg: float,
    ) -> float:
        """The first time from `earliest_s` with that angle after the voltage's rising zero.

        It is foretold from the cycle before `now_s`, at the frequency of `source`. A dead
        conductor has no angle, so that source's own stands in.
        """
        end = math.ceil(now_s * self._rate_hz - 1e-3)
        numbers = np.arange(end - _SAMPLES_PER_CYCLE, end)
        volts = self._volts[
            lane,
            self._nodes.index(node),
            end - _SAMPLES_PER_CYCLE - self._first : end - self._first,
        ]
        omega = 2 * math.pi * source.frequency_at(now_s, self._system_hz)
        turn = np.exp(-1j * omega * (numbers / self._rate_hz - earliest_s))
        # Least squares: off the nominal frequency the window is not a whole cycle.
        projection, leakage = (complex(x @ turn) / len(turn) for x in (volts, turn))
        peak = 2 * (projection - leakage * projection.conjugate()) / (1 - abs(leakage) ** 2)
        angle = cmath.phase(peak)
        if abs(peak) < _DEAD_SHARE * source.rated_kv * 1e3 * math.sqrt(2 / 3):
            angle = float(source.phase_at(earliest_s, self._system_hz))
            angle += math.radians(source.angle_deg - 120 * phase)
        grace = omega * self._step_s / 2  # an angle just missed does not wait a whole cycle
        wait = (math.radians(angle_deg - 90) - angle + grace) % (2 * math.pi) - grace
        return earliest_s + max(wait, 0.0) / omega
