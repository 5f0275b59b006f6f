"""What one device samples in one case, and through what."""

from collections.abc import Hashable
from typing import NamedTuple

from gridsim.components.wiring import Wiring
from gridsim.instruments.front_end import Butterworth, Chain, Instrument
from gridsim.instruments.measurement import Measurement
from gridsim.instruments.sampler import Clock
from gridsim.scenario.scenario import Scenario


class Tap(NamedTuple):
    probes: tuple[int, ...]
    clock: Clock
    chain: Chain | None = None
    device: Measurement | None = None
    name: str = ""
    seed: int = 0
    rated_kv: float = 0.0

    @property
    def structure(self) -> Hashable:
        """Equal for taps that can be served side by side."""
        return self.name, self.probes, self.clock, self.chain and self.chain.structure


def tap_for(name: str, device: Measurement, scenario: Scenario, wiring: Wiring) -> Tap:
    settings, terminal = scenario.simulation, wiring.network.terminal(device)
    on_bus = device.voltage_side == "bus"
    nodes = wiring.bus_nodes[terminal.bus] if on_bus else wiring.nodes(terminal)
    clock = Clock(
        device.rate_hz(settings.rate_hz, settings.frequency_hz),
        device.clock_offset_ms / 1e3,
        device.clock_drift_ppm / 1e6,
    )
    rated_kv, chain = wiring.network.rated_kv(terminal.bus), None
    if device.ct or device.vt or device.filter_hz:
        filters = [Butterworth(device.filter_order, device.filter_hz)] if device.filter_hz else []
        voltage: list[Instrument] = [scenario.voltage_transformer(device.vt)] if device.vt else []
        current: list[Instrument] = [scenario.current_transformer(device.ct)] if device.ct else []
        chain = Chain(
            [*voltage, *filters],
            [*current, *filters],
            wiring.circuit.omega,
            rated_kv,
            settings.step_s,
        )
    probes = wiring.voltage_probes(nodes) + wiring.current_probes(terminal)
    return Tap(probes, clock, chain, device, name, settings.seed, rated_kv)
