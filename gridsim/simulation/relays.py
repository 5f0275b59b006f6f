"""A relay in the loop: its processor's decisions become SimPy events that move breakers."""

import math
from collections.abc import Mapping
from functools import partial

from gridsim.arrays import Floats
from gridsim.protection.relay import RelayProcessor
from gridsim.simulation.breakers import Mechanism
from gridsim.simulation.lane import Lane
from gridsim.simulation.result import Value


class RelayInLoop:
    def __init__(self, lane: Lane, name: str, mechanisms: Mapping[str, Mechanism]) -> None:
        self._lane, self._name = lane, name
        relay = lane.case.relays[name]
        self._clock = lane.case.relay_taps[name].clock
        self.processor = RelayProcessor(
            relay, self._clock.sample_rate_hz, lane.case.settings.frequency_hz
        )
        self._mechanisms = [mechanisms[breaker] for breaker in relay.trips]
        self.results: dict[str, Value] = {"trip_time_s": math.nan}
        self._tripped = False

    def process(self, first: int, samples: Floats) -> None:
        for offset in self.processor.process(samples):
            time_s = max(self._clock.true_time_s(first + offset), 0.0)
            self._lane.at(time_s, partial(self._trip, time_s))

    def _trip(self, time_s: float) -> None:
        self._lane.log(time_s, self._name, "trip")
        if not self._tripped:
            self._tripped, self.results["trip_time_s"] = True, time_s
        for mechanism in self._mechanisms:
            mechanism.open(time_s)
