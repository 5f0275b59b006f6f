"""The default method: the change from the state before, judged by its size and its symmetry."""

import cmath
import math

import numpy as np

from gridsim.analysis.diagnosis.base import CONDUCTORS, FAULT_FLAGS, Diagnoser, require_positive
from gridsim.analysis.diagnosis.cycle import Cycle, fit_cycle, unexplained
from gridsim.analysis.diagnosis.episode import LOOKS_PER_CYCLE, Episode
from gridsim.analysis.diagnosis.evidence import DEAD_SHARE, Before
from gridsim.analysis.diagnosis.onset import OnsetDetector
from gridsim.analysis.diagnosis.wavefront import type_of_waves
from gridsim.arrays import Flags, Floats


class Auto(Diagnoser):
    """A compiled detector watches every sample; phasors are fitted only during a disturbance.

    Values under `voltage_floor_v` and `current_floor_a` count as nothing.
    """

    flag_names = ("disturbance", "live_before", "live_after", "sag", *FAULT_FLAGS)

    def __init__(
        self,
        sample_rate_hz: float,
        frequency_hz: float,
        first_sample: int = 0,
        *,
        voltage_floor_v: float = 1e-3,
        current_floor_a: float = 1e-3,
    ) -> None:
        super().__init__(sample_rate_hz, frequency_hz, first_sample)
        require_positive(voltage_floor_v=voltage_floor_v, current_floor_a=current_floor_a)
        self._voltage_floor = voltage_floor_v
        self._current_floor = current_floor_a
        self._detector = OnsetDetector(self.period, voltage_floor_v, current_floor_a)
        self._episode: Episode | None = None
        self._next_look = 0
        self._load = 0.0

    def _advance(self, samples: Floats, flags: Flags) -> None:
        column, count = 0, samples.shape[1]
        while column < count:
            episode = self._episode
            stop = min(count, column + self._next_look - self._seen) if episode else count
            reached, found = self._detector.scan(samples, column, stop, episode is None)
            self._seen += reached - column
            if episode:
                flags[:, column:reached] = self._flags
            if found:
                self._begin()
                flags[:, reached - 1 : reached] = self._flags
            elif episode and self._seen == self._next_look:
                self._look(episode)
            column = reached

    def _begin(self) -> None:
        start = self._detector.onset
        self.period = self._detector.period
        self.cycle = round(self.period)
        self._episode = Episode(self._state_before(start), start, self._seen - 1, self.period)
        self._schedule(self._episode)

    def _schedule(self, episode: Episode) -> None:
        cycles = 1 + episode.looks / LOOKS_PER_CYCLE
        self._next_look = episode.start + math.ceil(cycles * self.period)
        faulted = (conductor in (episode.fault_type or "") for conductor in CONDUCTORS)
        states = [True, any(episode.before.live), any(episode.live), episode.sagging, *faulted]
        self._flags = np.array(states)[:, np.newaxis]

    def _look(self, episode: Episode) -> None:
        window = self._detector.recall(self._seen, self.cycle)
        latest = window[-max(3, self.cycle // 4) :, 3:].T.copy()
        swings = (latest.max(axis=1) - latest.min(axis=1)).tolist()
        episode.look(fit_cycle(window, self._seen, self.period), self._seen, swings)
        if episode.just_cleared:
            episode.end = self._instant_of_clearing(episode)
        if episode.is_over:
            self._conclude()
        else:
            self._schedule(episode)

    def _fit(self, stop: int) -> Cycle:
        return fit_cycle(self._detector.recall(stop, self.cycle), stop, self.period)

    def _state_before(self, start: int) -> Before:
        stop = max(self.cycle, start - 1 - self.cycle // 16)
        cycle = self._fit(stop)
        noise = unexplained(self._detector.recall(stop, self.cycle), self.period)
        # Noise alone has a fundamental too, the larger the fewer samples there are.
        chance = 6 / math.sqrt(self.cycle)
        volts, amperes = max(cycle.voltage.sizes), max(cycle.current.sizes)
        if volts < max(self._voltage_floor, (1 + chance) * max(noise[:3])):
            volts = 0.0
        floor = max(self._current_floor, chance * min(noise[3:]))
        if amperes > max(floor, min(noise[3:]), DEAD_SHARE * self._load):
            self._load = amperes
            dead_below = min(max(floor, DEAD_SHARE * amperes), amperes / 2)
        else:
            dead_below = max(floor, DEAD_SHARE * self._load, 2 * amperes)
        live = [size > dead_below for size in cycle.current.sizes]
        slip = self._slip(cycle, stop, 0 if volts else 1)
        _, abc, acb = cycle[0 if volts else 1].sequences()
        is_abc = abc > acb if (volts or any(live)) and abs(abc - acb) > (abc + acb) / 5 else None
        return Before(cycle, stop, slip, volts, self._load, dead_below, live, is_abc)

    def _slip(self, cycle: Cycle, stop: int, group: int) -> float:
        lag = min(self.cycle, stop - self.cycle)
        if lag < self.cycle // 2:
            return 0.0
        pairs = zip(cycle[group].phasors, self._fit(stop - lag)[group].phasors, strict=True)
        return cmath.phase(sum(now * then.conjugate() for now, then in pairs)) / lag

    def _instant_of_clearing(self, episode: Episode) -> float:
        """One cycle before the waveforms last differed much from those of a cycle earlier."""
        count = min(round(2.5 * self.period), self._seen - episode.start)
        group = 3 if episode.before.load or not episode.before.volts else 0
        changes = np.abs(self._detector.changes(count)[:, group : group + 3]).max(axis=1)
        last = np.flatnonzero(changes >= 0.1 * changes.max())[-1]
        return float(self._seen - count + last + 1 - self.period)

    def _conclude(self) -> None:
        episode, self._episode = self._episode, None
        if episode is None:
            return
        kind, fault_type = episode.verdict()
        end = self._seen - 1 if episode.fault_is_on else episode.end
        if kind == "switching" and episode.looks < LOOKS_PER_CYCLE:
            fault_type = self._type_of_unfinished(episode)
            kind, end = "fault" if fault_type else kind, self._seen - 1
        self._report(kind, episode.start, end, fault_type, episode.detected)
        self._detector.rearm(max(self._current_floor, DEAD_SHARE * self._load))

    def _type_of_unfinished(self, episode: Episode) -> str | None:
        """The input ended too soon for phasors: only a change well beyond the load is a fault."""
        before, count = episode.before, min(self._seen - episode.start, self.cycle)
        if count < max(3, self.cycle // 8) or not all(before.live):
            return None
        angle = 2 * np.pi / self.period * np.arange(self._seen - count, self._seen)
        load = np.outer(before.cycle.current.phasors, math.sqrt(2) * np.exp(1j * angle)).real
        waves = self._detector.recall(self._seen, count)[:, 3:].T - load
        heavy = np.sqrt(np.square(waves).mean(axis=1)).max() > 2 * before.load
        return type_of_waves(waves) if heavy else None
