"""The built-in relay: elements turn samples into signals, whose edges drive its logic in SimPy."""

from functools import partial

import numpy as np

from gridsim.arrays import Floats
from gridsim.jit import compiled
from gridsim.protection.element import Phases, Signal
from gridsim.protection.locator import Locating
from gridsim.protection.quantities import Quantities
from gridsim.protection.relay import Relay
from gridsim.protection.transfer_trip import Permission
from gridsim.protection.tripping import TripLogic
from gridsim.protection.virtual_relay import Connections, Samples, VirtualRelay

_POTT_SIGNALS = [
    Signal("pott_send"),
    Signal("pott_receive"),
    Signal("pott_operate", True, True, True),
]
_UNLOGGED = "reverse_pickup"


class NumericalRelay(VirtualRelay):
    def __init__(self, connections: Connections, relay: Relay, channels: int) -> None:
        """`relay` is settled. `channels` counts voltages, currents and remote currents."""
        super().__init__(connections)
        functions = relay.functions
        quantities = Quantities(self.site, channels, relay.estimator, relay.memory_ms / 1e3)
        self._elements = [element.start(key, quantities) for key, element in relay.elements.items()]
        self._locating = Locating(self) if "locator" in functions else None
        self._quantities = quantities.in_use
        self.history_s = (
            max(each.history_samples for each in self._quantities) / self.site.sample_rate_hz
        )

        self._sampled = [signal for element in self._elements for signal in element.signals]
        self._last = np.zeros(len(self._sampled), np.uint8)
        self._logic = TripLogic(self, relay.tripping == "single_pole", functions.get("reclose"))
        self.permission = None
        if "pott" in functions:
            self.permission = Permission(functions["pott"], self.at, self._change)
        signals = self._sampled + (_POTT_SIGNALS if self.permission else [])
        self._signals = {signal.name: signal for signal in signals}
        self._phases = dict.fromkeys(self._signals, 0)
        self.signal_names += self._signals

    def prime(self, samples: Samples) -> None:
        values = np.concatenate(samples[2:])
        for quantity in self._quantities:
            quantity.update(values[:, -quantity.history_samples :])

    def process(self, samples: Samples) -> None:
        self.receive_values(samples.first, samples.time_s, np.concatenate(samples[2:]))

    def receive_values(self, first: int, time_s: Floats, values: Floats) -> None:
        """A block as [channel, sample], which is how the estimators take it."""
        for quantity in self._quantities:
            quantity.update(values)
        if self._locating:
            self._locating.process(Samples.of(first, time_s, values))
        parts = [element.process() for element in self._elements]
        signals = parts[0] if len(parts) == 1 else np.concatenate(parts)
        self._block_start_s, place = time_s[0], -1
        while (place := _next_edge(signals, self._last, place + 1)) >= 0:
            k, row = divmod(place, len(signals))
            edge_s, name = float(time_s[k]), self._sampled[row].name
            self.at(edge_s, partial(self._change, edge_s, name, int(signals[row, k])))
        self._block_start_s = None

    def finish(self) -> None:
        if self._locating:
            self._locating.finish()

    def _change(self, time_s: float, name: str, phases: int) -> None:
        before, self._phases[name] = self._phases[name], phases
        if phases == before:
            return
        if not (phases and before):
            self._note_edge(time_s, name, bool(phases))
        if self._signals[name].trips:
            high = {self._signals[key]: each for key, each in self._phases.items() if each}
            self._logic.follow(time_s, {s: each for s, each in high.items() if s.trips})
        if self.permission:
            self.permission.follow(time_s, name, phases)

    def _note_edge(self, time_s: float, name: str, high: bool) -> None:
        self.timeline.append((time_s, name, high))
        if name == _UNLOGGED:
            return
        if high:
            self._station.log(time_s, self.name, name)
        if name.endswith("_pickup"):
            pickups = [
                on
                for key, on in self._phases.items()
                if key.endswith("_pickup") and key != _UNLOGGED
            ]
            self.timeline.append((time_s, "pickup", any(pickups)))
            if not high:
                self._station.log(time_s, self.name, name.replace("_pickup", "_dropout"))


@compiled
def _next_edge(signals: Phases, last: Phases, start: int) -> int:
    """The first place from `start` on where a signal leaves its `last` value, or else -1.

    Places count through the signals of one sample, and then of the next. `last` is kept up.
    """
    if len(signals) != len(last):
        raise ValueError("An element must give one row for each of its signals.")
    for k in range(start // len(last), signals.shape[1]):
        for row in range(len(last)):
            if signals[row, k] != last[row]:
                last[row] = signals[row, k]
                return k * len(last) + row
    return -1
