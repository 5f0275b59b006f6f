"""One scenario made ready to run: its circuit, and the probes that its devices read."""

from collections.abc import Hashable
from typing import NamedTuple

from gridsim.components.wiring import Wiring
from gridsim.instruments.measurement import Measurement
from gridsim.instruments.sampler import sample_count
from gridsim.scenario.scenario import Scenario


class Tap(NamedTuple):
    """What one device samples."""

    probes: tuple[int, ...]
    sample_rate_hz: float


class Case:
    def __init__(self, scenario: Scenario, index: int = 0) -> None:
        self.scenario, self.index = scenario, index
        self.settings = settings = scenario.simulation
        self.recorders, self.relays = scenario.recorders, scenario.relays
        with scenario.naming_file():
            self.wiring = wiring = Wiring(
                scenario.network(), settings.step_s, settings.frequency_hz
            )
        self.recorder_taps = {name: self._tap(each) for name, each in self.recorders.items()}
        self.relay_taps = {name: self._tap(each) for name, each in self.relays.items()}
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
            tuple(self.recorder_taps.items()),
            tuple(self.relay_taps.items()),
            tuple(self.wave_probes.items()),
        )
        """Cases with equal structures can run side by side."""

    def _tap(self, device: Measurement) -> Tap:
        wiring = self.wiring
        terminal = wiring.network.terminal(device)
        on_bus = device.voltage_side == "bus"
        nodes = wiring.bus_nodes[terminal.bus] if on_bus else wiring.nodes(terminal)
        return Tap(
            wiring.voltage_probes(nodes) + wiring.current_probes(terminal),
            device.rate_hz(self.settings.rate_hz, self.settings.frequency_hz),
        )

    def samples(self, recorder: str) -> int:
        return sample_count(self.settings.duration_s, self.recorder_taps[recorder].sample_rate_hz)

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
