"""A relay made ready for one case: its settings in full, its taps and its far-end partner."""

from functools import partial

from gridsim.components.network import Network, Terminal
from gridsim.components.place import Place
from gridsim.components.wiring import Wiring
from gridsim.errors import ScenarioError, suggest
from gridsim.instruments.sampler import Clock
from gridsim.protection.python_relays import relay_class
from gridsim.protection.relay import Relay
from gridsim.protection.site import Site
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.study import study
from gridsim.simulation.tap import tap_for


class PlacedRelay:
    def __init__(
        self, name: str, relays: dict[str, Relay], scenario: Scenario, wiring: Wiring
    ) -> None:
        relay, network = relays[name], wiring.network
        self.terminal = network.terminal(relay)
        relay.check_inputs(self.terminal.component is not None)
        if relay.python:
            relay_class(relay.python)
        self.tap = tap_for(f"relay.{name}", relay, scenario, wiring)
        self.site = _site(relay, self.terminal, scenario, network, self.tap.clock)
        self.settings = relay.settled(self.site)
        functions = self.settings.functions
        self.remote_taps = []
        if differential := functions.get("differential"):
            for k, place in enumerate(differential.remote or [self._far_end(network)]):
                far = relay.model_copy(
                    update=dict(place) | {"ct": differential.remote_ct or relay.ct, "vt": None}
                )
                if network.terminal(far) == self.terminal or not (far.line or far.equipment):
                    raise ScenarioError(
                        "differential.remote must list other ends, by line and bus."
                    )
                self.remote_taps.append(tap_for(f"relay.{name}.remote{k}", far, scenario, wiring))
        self.partner = self._partner(name, relays, network) if "pott" in functions else None
        self.lookahead_s = min(
            (
                delay_ms / 1e3
                for breaker in map(scenario.breaker.__getitem__, relay.trips)
                for delay_ms in (breaker.operating_time_ms, breaker.closing_time_ms)
                if delay_ms is not None
            ),
            default=float("inf"),
        )
        """The least time between a decision of this relay and its effect on the network."""

    def _far_end(self, network: Network) -> Place:
        ends = network.components[self.terminal.component or ""].terminal_buses
        if not (self.terminal.component or "").startswith("line."):
            raise ScenarioError("it is not on a line, so it has no far end. Give remote.")
        far_bus = next(bus for bus in ends if bus != self.terminal.bus)
        return Place(equipment=self.terminal.component, bus=far_bus)

    def _partner(self, name: str, relays: dict[str, Relay], network: Network) -> str:
        others = {
            key: each for key, each in relays.items() if key != name and "pott" in each.functions
        }
        if remote := self.settings.functions["pott"].remote:
            if remote not in others:
                raise ScenarioError(
                    f'pott.remote = "{remote}" names no other relay with a pott table. '
                    f"{suggest(remote, others)}"
                )
            return remote
        far: Terminal = network.terminal(self._far_end(network))
        there = [key for key, each in others.items() if network.terminal(each) == far]
        if len(there) != 1:
            raise ScenarioError(
                f"pott needs one relay with a pott table at bus {far.bus}, and there are "
                f"{len(there)}. Add one, or name it in pott.remote."
            )
        return there[0]


def _site(
    relay: Relay, terminal: Terminal, scenario: Scenario, network: Network, clock: Clock
) -> Site:
    kind, _, name = (terminal.component or "").partition(".")
    return Site(
        scenario.simulation.frequency_hz,
        clock,
        relay.rated_kv or network.rated_kv(terminal.bus),
        network.line(name) if kind == "line" else None,
        partial(study, scenario, terminal) if terminal.component else None,
    )
