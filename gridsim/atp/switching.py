"""Operates a deck's switches at ATP's instants: each moves just after a solved step."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridsim.arrays import Floats
from gridsim.atp.deck import Deck
from gridsim.atp.lowering import Lowered
from gridsim.solver.solver import Solver


class Operator:
    def __init__(self, deck: Deck, lowered: Lowered, solver: Solver) -> None:
        self._deck, self._solver, self._branches = deck, solver, lowered.branches
        self._voltages, self._gaps = lowered.gap_voltages, deck.net.gaps
        gaps = self._gaps
        self._flash_v = np.array([gap.flash_v for gap in gaps])[:, None]
        self._two_way = np.array([not gap.one_way for gap in gaps], bool)[:, None]
        armed = np.array([self._step_at(gap.armed_s) for gap in gaps], float)
        self._armed_step = np.repeat(armed[:, None], solver.lanes, axis=1)
        """[gap, lane]; infinite while it conducts, and once it is spent."""
        self._gap_of = {self._branches[gap.contact]: k for k, gap in enumerate(gaps)}
        for k, gap in enumerate(gaps):
            for lane in range(solver.lanes):
                if solver.is_closed(lane, self._branches[gap.contact]):
                    self._conduct(k, lane)

    def _step_at(self, time_s: float) -> int:
        """Times before the start or long after the end are brought near."""
        end_s = self._deck.header.duration_s + 3 * self._solver.step_s
        return self._solver.step_at(min(max(time_s, 0.0), end_s))

    def _open_from(self, time_s: float, lane: int, branch: int, margin_a: float, now: int) -> None:
        """The zero that counts may lie between `time_s` and the step before it."""
        if (step := max(self._step_at(time_s) - 1, now)) <= self._deck.header.steps:
            self._solver.open_at_zero(step, lane, branch, margin_a)

    def schedule(self, lane: int, instants: Mapping[int, float]) -> None:
        for k, switch in enumerate(self._deck.net.timed):
            close_s, open_s, branch = switch.close_s, switch.open_s, self._branches[switch.contact]
            if switch.scatter:
                close_s, open_s = (
                    (close_s, instants[k]) if switch.scatter.opens else (instants[k], open_s)
                )
            if close_s >= 0:
                self._solver.close(self._step_at(close_s), lane, branch)
            self._open_from(open_s, lane, branch, switch.margin_a, self._step_at(close_s))

    def watch_gaps(self, probes: Floats, opened: Sequence[tuple[int, int]]) -> None:
        """After each step, given its probes as [probe, lane] and the (lane, branch) that opened."""
        solver = self._solver
        volts = probes[self._voltages, : solver.lanes]
        over = np.where(self._two_way, abs(volts), volts) > self._flash_v
        for k, lane in zip(*(over & (self._armed_step <= solver.step)).nonzero(), strict=True):
            gap = self._gaps[k]
            solver.close(solver.step, int(lane), self._branches[gap.contact])
            if gap.displaces is not None:
                solver.cut(solver.step, int(lane), self._branches[gap.displaces])
            self._conduct(int(k), int(lane))
        # A diode that meets a reverse current at once has had no zero to open at.
        reversed_ = ~self._two_way & (volts < 0) & np.isinf(self._armed_step)
        for k, lane in zip(*reversed_.nonzero(), strict=True):
            solver.cut(solver.step, int(lane), self._branches[self._gaps[k].contact])
            self._armed_step[k, lane] = 0
        for lane, branch in opened:
            if branch in self._gap_of and not solver.is_closed(lane, branch):
                gap = self._gaps[index := self._gap_of[branch]]
                self._armed_step[index, lane] = np.inf if gap.once else 0
                if gap.displaces is not None:
                    solver.close(solver.step, lane, self._branches[gap.displaces])

    def _conduct(self, index: int, lane: int) -> None:
        gap, step = self._gaps[index], self._solver.step
        self._armed_step[index, lane] = np.inf
        from_s = step * self._solver.step_s + gap.hold_s
        self._open_from(from_s, lane, self._branches[gap.contact], gap.margin_a, step)
