"""A fault's course: inception, evolution and extinction, and the labels that describe it."""

import math
import zlib
from functools import partial

import numpy as np

from gridsim.components.fault_models import UPDATES_PER_HALF_CYCLE
from gridsim.simulation.lane import Lane
from gridsim.simulation.result import Value
from gridsim.solver.solver import Switching

_ARC_CHOP_A = 1.0  # a decaying direct current has no zero to wait for


class FaultCourse:
    def __init__(self, lane: Lane, name: str) -> None:
        self._lane, self.name = lane, name
        self.fault = lane.case.scenario.fault[name]
        self._paths = lane.case.wiring.fault_paths[name]
        self._burning: set[int] = set()
        self.inception_s = self.extinction_s = math.nan
        lane.listeners |= dict.fromkeys(self._paths.switches, self._follow)
        if self.fault.inception_deg is None:
            self._strike(lane.solver.step_at(self.fault.time_s))
        else:
            lane.pause(self.fault.time_s, self._strike_at_angle)

    def _strike_at_angle(self) -> None:
        time_s, angle_deg = self.fault.time_s, self.fault.inception_deg or 0.0
        self._strike(self._lane.step_at_angle(self._paths.nodes[0], 0, time_s, time_s, angle_deg))

    def _strike(self, step: int) -> None:
        fault, lane = self.fault, self._lane
        for follower in lane.fault_followers.get(self.name, ()):
            follower(lane.time_of(step))
        self._ignite(step, self._paths.of_type(fault.type))
        for delay_s, action in (
            (fault.evolves_after_s, self._evolve),
            (fault.duration_s, self._end),
        ):
            if delay_s:
                later = step + max(lane.solver.step_at(delay_s), 1)
                lane.pause(lane.time_of(later), partial(action, later))

    def _end(self, step: int) -> None:
        for path in self._paths.switches:
            self._lane.solver.open_at_zero(step, self._lane.index, path, _ARC_CHOP_A)

    def _ignite(self, step: int, paths: list[int]) -> None:
        solver, lane = self._lane.solver, self._lane.index
        cycle_s = 1 / self._lane.case.settings.frequency_hz
        for path in paths:
            solver.close(step, lane, path)
            if self.fault.model == "high_impedance":
                self._vary_contact(step, path)
            if self.fault.temporary:
                solver.open_when_quiet(
                    step, lane, path, _ARC_CHOP_A, self.fault.extinction_a, cycle_s
                )

    def _vary_contact(self, step: int, path: int) -> None:
        settings = self._lane.case.settings
        steps = max(round(settings.rate_hz / settings.frequency_hz / 2 / UPDATES_PER_HALF_CYCLE), 1)
        seed = [settings.seed, zlib.crc32(self.name.encode()), self._paths.switches.index(path)]
        interval_s, first_s = steps * settings.step_s, (steps - step % steps) * settings.step_s
        ohms = self.fault.contact_ohms(first_s, interval_s, np.random.default_rng(seed))
        self._lane.solver.vary(step, self._lane.index, path, steps, ohms)

    def _evolve(self, step: int) -> None:
        """A fault that has gone out does not spread."""
        solver, lane = self._lane.solver, self._lane.index
        old = [path for path in self._paths.switches if solver.is_closed(lane, path)]
        if old and self.fault.evolves_to and step < self._lane.case.settings.steps:
            new = self._paths.of_type(self.fault.evolves_to)
            self._ignite(step, [path for path in new if path not in old])
            for path in old:
                if path not in new:
                    solver.cut(step, lane, path)
            self._lane.log(self._lane.time_of(step), self.name, "evolution")

    def _follow(self, switching: Switching) -> None:
        time_s = self._lane.time_of(switching.step)
        if switching.closed and math.isnan(self.inception_s):
            self.inception_s = time_s
            self._lane.log(time_s, self.name, "inception")
        self._burning ^= {switching.branch}
        if not self._burning:
            self.extinction_s = time_s
            self._lane.log(time_s, self.name, "extinction")

    @property
    def results(self) -> dict[str, Value]:
        return {"fault_inception_s": self.inception_s, "fault_extinction_s": self.extinction_s}


def first_fault_labels(courses: list[FaultCourse]) -> dict[str, Value]:
    """The labels of the earliest fault that took place; all missing if none did."""
    started = [course for course in courses if not math.isnan(course.inception_s)]
    first = min(started, key=lambda course: course.inception_s, default=None)
    fault = first.fault if first else None
    return {
        "fault_type": fault.type if fault else "",
        "fault_line": (fault and fault.line) or "",
        "fault_bus": (fault and fault.bus) or "",
        "fault_cross_line": (fault and fault.cross_line) or "",
        "fault_cross_phases": (fault and fault.cross_phases) or "",
        "fault_distance_km": fault.distance_km
        if fault and fault.distance_km is not None
        else math.nan,
        "fault_resistance_ohm": fault.resistance_ohm if fault else math.nan,
        "fault_inception_s": first.inception_s if first else math.nan,
    }
