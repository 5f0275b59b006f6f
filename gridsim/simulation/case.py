"""One scenario made ready to run: its circuit, and the probes that its devices read."""

import math
from collections.abc import Hashable, Mapping

from gridsim.components.network import in_table
from gridsim.components.wiring import Wiring
from gridsim.instruments.measurement import Measurement
from gridsim.instruments.sampler import sample_count
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.tap import Tap, tap_for


class Case:
    def __init__(self, scenario: Scenario, index: int = 0) -> None:
        self.scenario, self.index = scenario, index
        self.settings = settings = scenario.simulation
        self.recorders, self.relays = scenario.recorders, scenario.relays
        with scenario.naming_file():
            self.wiring = wiring = Wiring(
                scenario.network(), settings.step_s, settings.frequency_hz
            )
        self.recorder_taps = self._taps("recorder", self.recorders)
        self.relay_taps = self._taps("relay", self.relays)
        timed_nodes = [
            wiring.fault_paths[name].nodes[0]
            for name, fault in scenario.fault.items()
            if fault.inception_deg is not None
        ]
        for name, breaker in scenario.breaker.items():
            if breaker.close_angle_deg is not None:
                timed_nodes += wiring.contacts[name].bus_nodes
        self.wave_probes = dict(
            zip(timed_nodes, wiring.voltage_probes(tuple(timed_nodes)), strict=True)
        )
        """By node, the voltages whose point on wave something waits for."""
        self.structure: Hashable = (
            wiring.circuit.topology(),
            (settings.step_us, settings.duration_s, settings.frequency_hz, settings.damping),
            tuple(tap.structure for tap in self.recorder_taps.values()),
            tuple(tap.structure for tap in self.relay_taps.values()),
            tuple(self.wave_probes.items()),
        )
        """Cases with equal structures can run side by side."""

    def _taps(self, kind: str, devices: Mapping[str, Measurement]) -> dict[str, Tap]:
        taps = {}
        for name, device in devices.items():
            with self.scenario.naming_file(), in_table(table := f"{kind}.{name}"):
                taps[name] = tap_for(table, device, self.scenario, self.wiring)
        return taps

    @property
    def last_step(self) -> int:
        """A recorder whose clock is behind keeps the run going until it has all its samples."""
        ends_s = [t.clock.true_time_s(self.samples(n) - 1) for n, t in self.recorder_taps.items()]
        return max(
            [self.settings.steps, *(math.ceil(s / self.settings.step_s - 1e-7) for s in ends_s)]
        )

    def samples(self, recorder: str) -> int:
        return sample_count(
            self.settings.duration_s, self.recorder_taps[recorder].clock.sample_rate_hz
        )

    @property
    def record_bytes(self) -> int:
        """The memory that its records take, time axes included."""
        taps = self.recorder_taps.items()
        return sum(8 * (len(tap.probes) + 1) * self.samples(name) for name, tap in taps)

    @property
    def lookahead_s(self) -> float:
        """The least time between a relay's decision and its effect on the network."""
        tripped = [self.scenario.breaker[name] for r in self.relays.values() for name in r.trips]
        return min((breaker.operating_time_ms / 1e3 for breaker in tripped), default=float("inf"))
