"""Runs cases of one structure side by side."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import psutil

from gridsim.arrays import Floats
from gridsim.errors import ResourceError, SimulationError
from gridsim.scenario.scenario import Scenario, require_scenario
from gridsim.simulation.case import Case
from gridsim.simulation.devices import Devices
from gridsim.simulation.feed import Feed
from gridsim.simulation.inputs import Input
from gridsim.simulation.lane import Lane
from gridsim.simulation.pacing import LONGEST_BLOCK_S, Pacing
from gridsim.simulation.point_on_wave import WaveWatch
from gridsim.simulation.result import Result
from gridsim.simulation.tap import Tap
from gridsim.solver.solver import Solver

_LONGEST_BLOCK_STEPS = 16384
_MOST_STEPS_OF_SAMPLES = 2**15  # over all lanes; more would leave the cache before they are read


def simulate(
    scenario: Scenario, *, block_steps: int | None = None, realtime: bool = False
) -> Result:
    """Run a scenario's own values as one case, in memory; its campaign, if any, is not drawn.

    `block_steps` shortens the blocks in which devices get their samples. It changes no result.
    `realtime` paces the run to the wall clock, and reports overruns in `Result.pacing`.
    """
    require_scenario(scenario)
    if not realtime:
        return simulate_together([Case(scenario)], block_steps)[0]
    block_steps = block_steps or max(round(LONGEST_BLOCK_S / scenario.simulation.step_s), 1)
    # A short rehearsal loads the compiled code, which would otherwise overrun the first blocks.
    simulate(
        scenario.with_values({"simulation.duration_s": 2 * LONGEST_BLOCK_S}),
        block_steps=block_steps,
    )
    check_memory(case := Case(scenario), 1)
    batch, pacing = _Batch([case]), Pacing()
    return replace(batch.run(block_steps, pacing)[0], pacing=pacing)


def simulate_together(
    cases: Sequence[Case], block_steps: int | None = None, for_float32: bool = False
) -> list[Result]:
    """`for_float32` lets records come in that type, where no device has to read them first."""
    check_memory(cases[0], len(cases))
    single = for_float32 and all(case.records_only_stored for case in cases)
    return _Batch(cases, np.float32 if single else float).run(block_steps or _LONGEST_BLOCK_STEPS)


def check_memory(case: Case, copies: int) -> None:
    needed = case.record_bytes * copies
    if needed > 2**28 and needed > 0.8 * (free := psutil.virtual_memory().available):
        largest = max(case.stored_taps, key=case.samples)
        place = ", ".join(filter(None, [case.scenario.file, f"[recorder.{largest}]"]))
        raise ResourceError(
            f"{place}: the records need {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            "is free. Lower sample_rate_hz or simulation.duration_s."
        )


def _stores(case: Case, lanes: int, dtype: type) -> dict[str, Floats]:
    """[lane, channel, sample] by record, in one block: the allocator then reuses its pages."""
    shapes = {n: (lanes, len(tap.probes), case.samples(n)) for n, tap in case.stored_taps.items()}
    bounds = [0, *itertools.accumulate(map(math.prod, shapes.values()))]
    memory: Floats = np.empty(bounds[-1], dtype)
    spans = zip(shapes.items(), itertools.pairwise(bounds), strict=True)
    return {name: memory[start:end].reshape(shape) for (name, shape), (start, end) in spans}


class _Batch:
    def __init__(self, cases: Sequence[Case], dtype: type = float) -> None:
        self._case = case = cases[0]
        settings = case.settings
        circuits, passes = [each.wiring.circuit for each in cases], 1 + case.has_instruments
        self._solver = solver = Solver(circuits, settings.damping, passes)
        self._watch = WaveWatch(solver, case) if case.wave_probes else None
        self._lanes = [Lane(each, index, solver, self._watch) for index, each in enumerate(cases)]
        self._devices = [Devices(lane) for lane in self._lanes]
        self._stored = _stores(case, len(cases), dtype)
        self._inputs = []
        for name in case.recorders:
            feed = self._feed(name, [each.recorder_taps[name] for each in cases])
            self._inputs.append(Input([feed], [each.recorders.get(name) for each in self._devices]))
        for name in case.relays:
            taps = zip(
                *([c.relays[name].tap, *c.relays[name].remote_taps] for c in cases), strict=True
            )
            feeds = [self._feed(name, each) for each in taps]
            self._inputs.append(Input(feeds, [each.relays[name] for each in self._devices]))
        self._feeds = [feed for each in self._inputs for feed in each.feeds]
        self._feeds += [self._watch.feed] if self._watch else []

    def _feed(self, name: str, taps: Sequence[Tap]) -> Feed:
        case = self._case
        store = self._stored[name] if case.stored_taps.get(name) is taps[0] else None
        return Feed(self._solver, taps, case.settings.frequency_hz, store)

    def run(self, block_steps: int, pacing: Pacing | None = None) -> list[Result]:
        solver, last_step = self._solver, self._case.last_step
        lookahead_s = min(lane.case.lookahead_s for lane in self._lanes)
        block_steps = max(math.floor(min(lookahead_s / solver.step_s, block_steps)), 1)
        if any(each.processors for each in self._inputs):
            block_steps = min(block_steps, _MOST_STEPS_OF_SAMPLES // solver.width)
        last_wave_s = max(lane.case.last_wave_s for lane in self._lanes)
        solver.expect(last_step)
        self._run_clocks(self._lanes)
        block_end = min(block_steps, last_step)
        while solver.step < last_step:
            pauses = [step for lane in self._lanes for step in lane.pauses if step > solver.step]
            self._solve_until(end := min([block_end, *pauses]))
            # Within a block, only the lanes that paused it need to catch up.
            due = [lane for lane in self._lanes if end == block_end or end in lane.pauses]
            self._catch_up(due)
            if len(due) == len(self._lanes):
                block_end = min(end + block_steps, last_step)
                self._release()
            if self._watch and end * solver.step_s >= last_wave_s:
                self._feeds.remove(self._watch.feed)
                self._watch = None
            if pacing:
                pacing.wait_until(end * solver.step_s)
        for each in self._inputs:
            each.finish()
        return self._results()

    def _results(self) -> list[Result]:
        """Lanes share their time axes."""
        case = self._case
        axes = {n: tap.clock.shown_s(0, case.samples(n)) for n, tap in case.stored_taps.items()}
        return [
            devices.result({name: store[lane] for name, store in self._stored.items()}, axes)
            for lane, devices in enumerate(self._devices)
        ]

    def _solve_until(self, end: int) -> None:
        solver = self._solver
        while solver.step < end:
            self._solve(min(end - solver.step, solver.max_block_steps))
        if solver.diverged():
            raise SimulationError(
                f"The solution grew beyond any number before t = {end * solver.step_s:g} s. "
                "Look for a value of the wrong order of size."
            )

    def _solve(self, steps: int) -> None:
        first_step, wanted = self._solver.step, np.zeros(steps + 1, bool)
        for feed in self._feeds:
            feed.plan(wanted, first_step)
        block, switchings = self._solver.advance(steps, wanted)
        for feed in self._feeds:
            feed.take(block)
        for switching in switchings:
            self._lanes[switching.lane].notice(switching)

    def _catch_up(self, lanes: list[Lane]) -> None:
        if self._watch:
            self._watch.update()
        for each in self._inputs:
            each.serve([lane.index for lane in lanes])
        self._run_clocks(lanes)

    def _release(self) -> None:
        for feed in self._feeds:
            feed.release()
        if self._watch:
            self._watch.forget()

    def _run_clocks(self, lanes: list[Lane]) -> None:
        reached_s = (self._solver.step + 1e-6) * self._solver.step_s
        for lane in lanes:
            lane.run_through(reached_s)
