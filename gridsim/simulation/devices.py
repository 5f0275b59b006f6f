"""Everything that acts or watches in one lane, and the result that it adds up to."""

from collections.abc import Iterable, Mapping

import numpy as np

from gridsim.arrays import Flags, Floats
from gridsim.protection.fault_recorder import FaultRecorder
from gridsim.protection.hosting import HostedRelay
from gridsim.protection.signals import Timeline, relay_timelines, sample_timelines
from gridsim.protection.virtual_relay import Connections
from gridsim.record import CURRENTS, VOLTAGES, Record
from gridsim.simulation.breakers import Mechanism
from gridsim.simulation.faults import FaultCourse
from gridsim.simulation.labels import true_labels
from gridsim.simulation.lane import Lane
from gridsim.simulation.result import Result, Value

_UNITS = ("V", "V", "V", "A", "A", "A")


class Devices:
    def __init__(self, lane: Lane) -> None:
        self._lane, case = lane, lane.case
        self._mechanisms = {name: Mechanism(lane, name) for name in case.scenario.breaker}
        self._faults = [FaultCourse(lane, name) for name in case.scenario.fault]
        self.relays: dict[str, HostedRelay] = {}
        for name, placed in case.relays.items():
            breakers = [self._mechanisms[breaker] for breaker in placed.settings.trips]
            channels = len(placed.tap.probes) + 3 * bool(placed.remote_taps)
            connections = Connections(name, placed.site, lane, breakers)
            self.relays[name] = HostedRelay(placed.settings, connections, channels, case.index)
        for name, placed in case.relays.items():
            if placed.partner:
                lane.relays[name].permission.remote = lane.relays[placed.partner].permission
        self.recorders = {
            name: FaultRecorder(
                name, each, case.recorder_taps[name].clock, case.settings.frequency_hz, lane
            )
            for name, each in case.recorders.items()
            if each.trigger
        }

    def result(self, stored: Mapping[str, Floats], axes: Mapping[str, Floats]) -> Result:
        """`stored` has the samples of each device that keeps a record, and `axes` their times."""
        case = self._lane.case
        for hosted in self.relays.values():
            hosted.finish()
        for recorder in self.recorders.values():
            recorder.finish()
        results: dict[str, dict[str, Value]] = {
            course.name: course.results for course in self._faults
        }
        for name, own in (
            *((name, hosted.relay.results) for name, hosted in self.relays.items()),
            *((name, recorder.results) for name, recorder in self.recorders.items()),
        ):
            results[name] = results.get(name, {}) | own
        records = {
            name: self._record(
                name,
                0,
                axes[name],
                values,
                self.recorders[name].flags if name in self.recorders else None,
            )
            for name, values in stored.items()
        }
        captures = {name: list(self._captures(name)) for name in self.recorders}
        for name, hosted in self.relays.items():
            results[name]["tripped"] = float(bool(hosted.relay.results["trip_poles"]))
        labels = true_labels(case, self._faults, self._mechanisms, self._lane.events)
        return Result(case.scenario, records, sorted(self._lane.events), results, labels, captures)

    def _captures(self, name: str) -> Iterable[Record]:
        for first, trigger, analog, flags in self.recorders[name].stretches:
            time_s = self._lane.case.recorder_taps[name].clock.shown_s(first, analog.shape[1])
            record = self._record(name, first, time_s, analog, flags)
            record.trigger_s = float(record.time_s[trigger - first])
            yield record

    def _record(
        self, name: str, first: int, time_s: Floats, analog: Floats, flags: Flags | None
    ) -> Record:
        case, (channels, count) = self._lane.case, analog.shape
        clock = (case.recorder_taps.get(name) or case.relays[name].tap).clock
        timelines = self._timelines(name)
        names, digital = tuple(timelines), sample_timelines(timelines.values(), clock, first, count)
        if flags is not None:
            names = self.recorders[name].flag_names + names
            digital = np.concatenate([flags[:, :count], digital])
        return Record(
            time_s,
            analog,
            (VOLTAGES + CURRENTS)[:channels],
            _UNITS[:channels],
            clock.sample_rate_hz,
            case.settings.frequency_hz,
            digital,
            names,
            name,
        )

    def _timelines(self, name: str) -> dict[str, Timeline]:
        """A relay's record has all its signals; a recorder's, its terminal's pickups and trips."""
        breaker, relays = self._lane.case.switchgear_at(name)
        timelines = (
            {} if name in self._lane.case.recorders else relay_timelines(self.relays[name].relay)
        )
        for relay in relays:
            own = relay_timelines(self.relays[relay].relay)
            timelines |= {f"{relay}.{signal}": own[signal] for signal in ("pickup", "trip")}
        if breaker:
            for pole, timeline in zip("abc", self._mechanisms[breaker].timelines, strict=True):
                timelines[f"{breaker}.closed_{pole}"] = timeline
        return timelines
