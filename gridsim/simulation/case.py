"""One scenario made ready to run: its circuit, and the probes that its devices read."""

import math
from collections.abc import Hashable

from gridsim.components.network import in_table
from gridsim.components.reuse import Reuse
from gridsim.components.wiring import Wiring
from gridsim.errors import ScenarioError
from gridsim.instruments.converter import Converter
from gridsim.instruments.sampler import sample_count
from gridsim.protection.recorder import Recorder
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.relays import PlacedRelay
from gridsim.simulation.tap import Tap, tap_for
from gridsim.solver.circuit import Topology


class Case:
    def __init__(
        self,
        scenario: Scenario,
        index: int = 0,
        reuse: Reuse | None = None,
        sibling: "Case | None" = None,
    ) -> None:
        """A `sibling` differs only in its seed and in the values of its faults."""
        self.scenario, self.index = scenario, index
        self.settings = settings = scenario.simulation
        self.recorders: dict[str, Recorder] = sibling.recorders if sibling else scenario.recorders
        self.recorder_taps: dict[str, Tap] = {}
        self.relays: dict[str, PlacedRelay] = {}
        self.wave_probes: dict[int, int]
        """By node, the voltages whose point on wave something waits for."""
        self.structure: Hashable
        """Cases with equal structures can run side by side."""
        with scenario.naming_file():
            self.wiring = Wiring(scenario.network(), settings.step_s, settings.frequency_hz, reuse)
            self._unprobed: Topology = self.wiring.circuit.topology()
            alike = sibling and not sibling.relays and sibling._unprobed == self._unprobed
            if sibling and alike:
                self._copy_probes(sibling)
            else:
                self._place_devices()
                self.wave_probes = self._probe_waves()
        self.stored_taps = {
            n: tap for n, tap in self.recorder_taps.items() if self.recorders[n].continuous
        }
        """By name, the devices that keep a record of the whole run."""
        self.stored_taps |= {n: each.tap for n, each in self.relays.items() if each.settings.record}
        self.structure = sibling.structure if sibling and alike else self._structure()

    @property
    def _taps(self) -> list[Tap]:
        of_relays = [tap for each in self.relays.values() for tap in (each.tap, *each.remote_taps)]
        return [*self.recorder_taps.values(), *of_relays]

    @property
    def has_instruments(self) -> bool:
        return any(tap.chain for tap in self._taps)

    def _structure(self) -> Hashable:
        settings = self.settings
        return (
            self.wiring.circuit.topology(),
            (settings.step_us, settings.duration_s, settings.frequency_hz, settings.damping),
            tuple(tap.structure for tap in self._taps),
            tuple(self.stored_taps),
            tuple(self.wave_probes.items()),
        )

    def _copy_probes(self, sibling: "Case") -> None:
        self.wiring.circuit.probes = sibling.wiring.circuit.probes
        self.wave_probes = sibling.wave_probes
        for name, tap in sibling.recorder_taps.items():
            self.recorder_taps[name] = tap._replace(seed=self.settings.seed)

    def _place_devices(self) -> None:
        for name, recorder in self.recorders.items():
            with in_table(table := f"recorder.{name}"):
                self.recorder_taps[name] = tap_for(table, recorder, self.scenario, self.wiring)
        relays = self.scenario.relays
        for name, relay in relays.items():
            with in_table(f"relay.{name}"):
                if relay.record and name in self.recorders:
                    raise ScenarioError(
                        "a recorder has its name, and both keep a record. Rename one."
                    )
                self.relays[name] = PlacedRelay(name, relays, self.scenario, self.wiring)

    def _probe_waves(self) -> dict[int, int]:
        wiring, faults = self.wiring, self.scenario.fault.items()
        nodes = [
            wiring.fault_paths[name].nodes[0] for name, f in faults if f.inception_deg is not None
        ]
        for name, breaker in self.scenario.breaker.items():
            if breaker.close_angle_deg is not None:
                nodes += wiring.contacts[name].bus_nodes
        return dict(zip(nodes, wiring.voltage_probes(tuple(nodes)), strict=True))

    @property
    def last_wave_s(self) -> float:
        """The latest time at which something may ask for a point on wave."""
        if any(each.close_angle_deg is not None for each in self.scenario.breaker.values()):
            return math.inf
        return max((fault.time_s for fault in self.scenario.fault.values()), default=0.0)

    @property
    def last_step(self) -> int:
        """A recorder whose clock is behind keeps the run going until it has all its samples."""
        ends_s = [tap.clock.true_time_s(self.samples(n) - 1) for n, tap in self.stored_taps.items()]
        return max(
            [self.settings.steps, *(math.ceil(s / self.settings.step_s - 1e-7) for s in ends_s)]
        )

    def samples(self, name: str) -> int:
        """The length of a device's record; 0 if it keeps none."""
        tap = self.stored_taps.get(name)
        return sample_count(self.settings.duration_s, tap.clock.sample_rate_hz) if tap else 0

    def record_form(self, name: str) -> Hashable:
        """What must be the same in every case for a record to fit one dataset."""
        tap, recorder = self.stored_taps[name], self.recorders.get(name)
        digital = recorder.trigger if recorder else tuple(self.relays[name].settings.functions)
        return len(tap.probes), tap.clock.sample_rate_hz, digital, self.switchgear_at(name)

    def switchgear_at(self, name: str) -> tuple[str | None, tuple[str, ...]]:
        """The breaker and the relays that stand at a recording device's terminal."""
        if name not in self.recorders:
            return self.wiring.network.breaker_at.get(self.relays[name].terminal), ()
        terminal = self.wiring.network.terminal(self.recorders[name])
        relays = tuple(key for key, relay in self.relays.items() if relay.terminal == terminal)
        return self.wiring.network.breaker_at.get(terminal), relays

    @property
    def records_only_stored(self) -> bool:
        """Whether nothing changes or reads its records' samples once they are taken."""
        recorders = [self.recorders.get(name) for name in self.stored_taps]
        return all(each and not each.trigger and not Converter.needed(each) for each in recorders)

    @property
    def record_bytes(self) -> int:
        """The memory that its records take, time axes included."""
        return sum(
            8 * (len(tap.probes) + 2) * self.samples(n) for n, tap in self.stored_taps.items()
        )

    @property
    def lookahead_s(self) -> float:
        return min((relay.lookahead_s for relay in self.relays.values()), default=math.inf)
