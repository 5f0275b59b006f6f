"""A breaker's mechanism: from a command to the movement of each pole."""

from functools import partial

from gridsim.components.base import PHASES
from gridsim.protection.signals import Timeline
from gridsim.simulation.lane import Lane
from gridsim.solver.solver import Switching


class Mechanism:
    def __init__(self, lane: Lane, name: str) -> None:
        self._lane, self._name = lane, name
        self.breaker = breaker = lane.case.scenario.breaker[name]
        self._contacts = contacts = lane.case.wiring.contacts[name]
        self._made_step = [0, 0, 0]
        self.timelines: list[Timeline] = [[(-1e6, breaker.starts_closed(p))] for p in PHASES]
        """By pole, when it conducts."""
        for pole, switch in enumerate(contacts.main):
            closing = "bypass" if contacts.resistor else "close"
            lane.listeners[switch] = partial(self._log, pole, closing, "open")
        for pole, switch in enumerate(contacts.resistor):
            lane.listeners[switch] = partial(self._log, pole, "close", None)
        if breaker.after_fault:
            lane.fault_followers.setdefault(breaker.after_fault, []).append(self._schedule)
        else:
            self._schedule(0.0)

    def _schedule(self, origin_s: float) -> None:
        breaker = self.breaker
        for command, times_s in ((self.open, breaker.open_at_s), (self.close, breaker.close_at_s)):
            for time_s in (origin_s + each for each in times_s):
                self._lane.pause(time_s, partial(command, time_s, breaker.poles))

    def open(self, now_s: float, poles: str = PHASES) -> None:
        breaker, solver = self.breaker, self._lane.solver
        for pole in map(PHASES.index, poles):
            delay_ms = breaker.operating_time_ms + breaker.pole_scatter_ms[pole]
            # A pole that is closing finishes its stroke before it parts.
            step = max(solver.step_at(now_s + delay_ms / 1e3), self._made_step[pole])
            switch = self._contacts.main[pole]
            solver.open_at_zero(step, self._lane.index, switch, breaker.chop_current_a)

    def close(self, now_s: float, poles: str = PHASES) -> None:
        breaker, solver, lane = self.breaker, self._lane.solver, self._lane.index
        for pole in map(PHASES.index, poles):
            step = self._closing_step(now_s, pole)
            step += round(breaker.pole_scatter_ms[pole] / 1e3 / solver.step_s)
            main = self._contacts.main[pole]
            if self._contacts.resistor:
                resistor = self._contacts.resistor[pole]
                solver.close(step, lane, resistor, unless_closed=main)
                step += max(solver.step_at(breaker.insertion_time_ms / 1e3), 1)
                solver.cut(step, lane, resistor)
            solver.close(step, lane, main)
            self._made_step[pole] = step

    def _closing_step(self, now_s: float, pole: int) -> int:
        breaker, angle = self.breaker, self.breaker.close_angle_deg
        delay_ms = breaker.closing_time_ms
        ready_s = now_s + (breaker.operating_time_ms if delay_ms is None else delay_ms) / 1e3
        if angle is None:
            return self._lane.solver.step_at(ready_s)
        phase, angle_deg = (pole, angle[pole]) if isinstance(angle, tuple) else (0, angle)
        node = self._contacts.bus_nodes[phase]
        return self._lane.step_at_angle(node, phase, now_s, ready_s, angle_deg)

    def _log(self, pole: int, closing: str, opening: str | None, switching: Switching) -> None:
        if event := closing if switching.closed else opening:
            time_s = self._lane.time_of(switching.step)
            self._lane.log(time_s, self._name, f"{event}_{'abc'[pole]}")
            self.timelines[pole].append((time_s, switching.closed))
