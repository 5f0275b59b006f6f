"""A relay's fault locator: the one-ended analysis of its own samples around its first trip."""

import math
from collections import deque

import numpy as np

from gridsim.analysis.diagnosis import diagnose
from gridsim.arrays import Floats
from gridsim.components.line import Line
from gridsim.errors import SignalError
from gridsim.protection.element import Function
from gridsim.protection.site import Site
from gridsim.protection.virtual_relay import Samples, VirtualRelay
from gridsim.record import CURRENTS, VOLTAGES, Record

_BEFORE_TRIP_S = 2.0
_CYCLES_BEFORE_PICKUP = 5
_CYCLES_AFTER_TRIP = 5


class Locator(Function):
    """Gives distance_km from the relay after a trip; NaN if no answer can be trusted."""

    def settled(self, site: Site) -> "Locator":
        site.line  # noqa: B018 (refuses a relay that has none)
        return self


class Locating:
    def __init__(self, relay: VirtualRelay) -> None:
        self._relay = relay
        self._blocks: deque[tuple[int, Floats]] = deque()
        self._cycle = relay.site.samples_in(1 / relay.site.frequency_hz)
        relay.results["distance_km"] = math.nan

    def process(self, samples: Samples) -> None:
        """Keeps the last two seconds until the relay trips, and a few cycles more after that."""
        trip_s, site = float(self._relay.results["trip_time_s"]), self._relay.site
        if samples.time_s[0] > trip_s + (_CYCLES_AFTER_TRIP + 1) / site.frequency_hz:
            return
        self._blocks.append((samples.first, np.concatenate([samples.voltages, samples.currents])))
        oldest = (
            samples.first
            - site.samples_in(_BEFORE_TRIP_S)
            - 2 * _CYCLES_BEFORE_PICKUP * self._cycle
        )
        while (
            len(self._blocks) > 1 and self._blocks[1][0] < oldest - _CYCLES_AFTER_TRIP * self._cycle
        ):
            self._blocks.popleft()

    def finish(self) -> None:
        relay, site = self._relay, self._relay.site
        if math.isnan(trip_s := float(relay.results["trip_time_s"])):
            return
        pickup_s, picked_up = trip_s, False
        for time_s, name, high in relay.timeline:
            if name == "pickup" and time_s <= trip_s:
                pickup_s, picked_up = time_s if high and not picked_up else pickup_s, high
        if trip_s - pickup_s > _BEFORE_TRIP_S:
            return
        first = self._blocks[0][0]
        start = site.clock.sample_at(pickup_s) - _CYCLES_BEFORE_PICKUP * self._cycle
        end = site.clock.sample_at(trip_s) + _CYCLES_AFTER_TRIP * self._cycle
        values = np.concatenate([block for _, block in self._blocks], axis=1)
        channels = zip(
            VOLTAGES + CURRENTS, values[:, max(start - first, 0) : end - first], strict=True
        )
        record = Record.from_channels(dict(channels), site.sample_rate_hz, site.frequency_hz)
        relay.results["distance_km"] = _distance_km(record, site.line)


def _distance_km(record: Record, line: Line) -> float:
    # Imported here: the locators are slow to load, and most runs have no use for them.
    from gridsim.analysis.location.line import Leg, LineData
    from gridsim.analysis.location.locate import Sighting, locate

    z1, z0 = (complex(*each or ()) for each in (line.z1_ohm_per_km, line.z0_ohm_per_km))
    leg = Leg("", line.buses, line.length_km, z1, z0, line.c1_nf_per_km, line.c0_nf_per_km)
    try:
        starts_s = [each.start_s for each in diagnose(record) if each.fault_type]
        return locate(LineData((leg,), line.buses), [Sighting(record, starts_s, tripped=True)], [])[
            0
        ].distance_km
    except SignalError:
        return math.nan
