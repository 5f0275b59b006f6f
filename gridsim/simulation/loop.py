"""Runs cases of one structure side by side."""

import math
from collections.abc import Sequence

import numpy as np
import psutil

from gridsim.errors import ResourceError, SimulationError
from gridsim.record import CURRENTS, VOLTAGES, Record
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.breakers import Mechanism
from gridsim.simulation.case import Case
from gridsim.simulation.faults import FaultCourse, first_fault_labels
from gridsim.simulation.feed import Feed
from gridsim.simulation.lane import Lane
from gridsim.simulation.point_on_wave import WaveWatch
from gridsim.simulation.relays import RelayInLoop
from gridsim.simulation.result import Result
from gridsim.solver.solver import Solver

_LONGEST_BLOCK_STEPS = 16384
_UNITS = ("V", "V", "V", "A", "A", "A")


def simulate(scenario: Scenario, *, block_steps: int | None = None) -> Result:
    """Run a scenario's own values as one case, in memory; its campaign, if any, is not drawn.

    `block_steps` shortens the blocks in which devices get their samples. It changes no result.
    """
    return simulate_together([Case(scenario)], block_steps)[0]


def simulate_together(cases: Sequence[Case], block_steps: int | None = None) -> list[Result]:
    check_memory(cases[0], len(cases))
    return _Batch(cases).run(block_steps or _LONGEST_BLOCK_STEPS)


def check_memory(case: Case, copies: int) -> None:
    needed = case.record_bytes * copies
    if needed > 2**28 and needed > 0.8 * (free := psutil.virtual_memory().available):
        largest = max(case.recorder_taps, key=case.samples)
        place = ", ".join(filter(None, [case.scenario.file, f"[recorder.{largest}]"]))
        raise ResourceError(
            f"{place}: the records need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            "is free. Lower sample_rate_hz or simulation.duration_s."
        )


class _Devices:
    """Everything that acts in one lane."""

    def __init__(self, lane: Lane) -> None:
        scenario = lane.case.scenario
        self.lane = lane
        self.mechanisms = {name: Mechanism(lane, name) for name in scenario.breaker}
        self.faults = [FaultCourse(lane, name) for name in scenario.fault]
        self.relays = {name: RelayInLoop(lane, name, self.mechanisms) for name in scenario.relay}

    def result(self, records: dict[str, Record]) -> Result:
        results = {course.name: course.results for course in self.faults}
        for name, relay in self.relays.items():
            results[name] = results.get(name, {}) | relay.results
        labels = first_fault_labels(self.faults)
        return Result(self.lane.case.scenario, records, sorted(self.lane.events), results, labels)


class _Batch:
    def __init__(self, cases: Sequence[Case]) -> None:
        self._case = case = cases[0]
        self._settings = settings = case.settings
        self._solver = solver = Solver([each.wiring.circuit for each in cases], settings.damping)
        self._watch = WaveWatch(solver, case) if case.wave_probes else None
        self._lanes = [Lane(each, index, solver, self._watch) for index, each in enumerate(cases)]
        self._devices = [_Devices(lane) for lane in self._lanes]
        hertz = settings.frequency_hz
        self._recorder_feeds = {
            name: Feed(
                solver, [each.recorder_taps[name] for each in cases], hertz, case.samples(name)
            )
            for name in case.recorders
        }
        self._relay_feeds = {
            name: Feed(solver, [each.relay_taps[name] for each in cases], hertz)
            for name in case.relays
        }
        self._feeds = [*self._recorder_feeds.values(), *self._relay_feeds.values()]
        self._feeds += [self._watch.feed] if self._watch else []
        for name, feed in self._relay_feeds.items():
            processors = [devices.relays[name].processor for devices in self._devices]
            past = feed.before_start(max(each.history_samples for each in processors))
            for processor, samples in zip(processors, past, strict=True):
                processor.prime(samples)

    def run(self, block_steps: int) -> list[Result]:
        solver, last_step = self._solver, self._case.last_step
        lookahead_s = min(lane.case.lookahead_s for lane in self._lanes)
        block_steps = max(math.floor(min(lookahead_s / solver.step_s, block_steps)), 1)
        self._run_clocks()
        while solver.step < last_step:
            pauses = [step for lane in self._lanes for step in lane.pauses if step > solver.step]
            end = min(last_step, solver.step + block_steps, *pauses)
            while solver.step < end:
                self._solve(min(end - solver.step, solver.max_block_steps))
            self._serve_devices()
            self._run_clocks()
        if solver.diverged():
            raise SimulationError(
                "The solution grew beyond any number. Look for a value of the wrong order of size."
            )
        return [devices.result(self._records(k)) for k, devices in enumerate(self._devices)]

    def _solve(self, steps: int) -> None:
        first_step, wanted = self._solver.step, np.zeros(steps + 1, bool)
        for feed in self._feeds:
            feed.plan(wanted, first_step)
        block, switchings = self._solver.advance(steps, wanted)
        for feed in self._feeds:
            feed.take(block)
        for switching in switchings:
            self._lanes[switching.lane].notice(switching)

    def _serve_devices(self) -> None:
        if self._watch:
            self._watch.update()
        for feed in self._recorder_feeds.values():
            feed.drain()
        for name, feed in self._relay_feeds.items():
            first, samples = feed.drain()
            if samples.shape[2]:
                for devices, own in zip(self._devices, samples, strict=True):
                    devices.relays[name].process(first, own)

    def _run_clocks(self) -> None:
        reached_s = (self._solver.step + 1e-6) * self._solver.step_s
        for lane in self._lanes:
            lane.run_through(reached_s)

    def _records(self, lane: int) -> dict[str, Record]:
        records = {}
        for name, feed in self._recorder_feeds.items():
            _, channels, samples = feed.samples.shape
            rate_hz = self._case.recorder_taps[name].clock.sample_rate_hz
            records[name] = Record(
                np.arange(samples) / rate_hz,
                feed.samples[lane],
                (VOLTAGES + CURRENTS)[:channels],
                _UNITS[:channels],
                rate_hz,
                self._settings.frequency_hz,
                name=name,
            )
        return records
