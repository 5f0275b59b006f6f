"""Lowers a network to a circuit, and remembers where everything went."""

from gridsim.components.base import Nodes, PowerCircuit
from gridsim.components.breaker import Contacts
from gridsim.components.fault import FaultPaths
from gridsim.components.network import Network, Terminal, in_table
from gridsim.solver.circuit import across


class Wiring:
    def __init__(self, network: Network, step_s: float, frequency_hz: float) -> None:
        self.network = network
        self.circuit = circuit = PowerCircuit(step_s, frequency_hz)
        self.bus_nodes = {bus: circuit.phase_nodes() for bus in network.buses}
        self.contacts: dict[str, Contacts] = {}
        self.fault_paths: dict[str, FaultPaths] = {}
        self._terminal_nodes: dict[Terminal, Nodes] = {}
        self._branches: dict[str, range] = {}
        self._add_breakers()
        taps = self._add_faults()
        for key, component in network.components.items():
            circuit.terminals = {
                bus: self.nodes(Terminal(key, bus)) for bus in component.terminal_buses
            }
            circuit.taps = taps.get(key, {})
            first = len(circuit.rows)
            with in_table(key):
                component.add_to(circuit)
            self._branches[key] = range(first, len(circuit.rows))

    def nodes(self, terminal: Terminal) -> Nodes:
        """A terminal's nodes, on the equipment's side of its breaker."""
        return self._terminal_nodes.get(terminal) or self.bus_nodes[terminal.bus]

    def voltage_probes(self, nodes: Nodes) -> tuple[int, ...]:
        return tuple([self.circuit.probe(nodes=across(node)) for node in nodes])

    def current_probes(self, terminal: Terminal) -> tuple[int, ...]:
        """The phase currents from a bus into its equipment; none for a bare bus."""
        if terminal.component is None:
            return ()
        branches: range | tuple[int, ...] = self._branches[terminal.component]
        if breaker := self.network.breaker_at.get(terminal):
            branches = self.contacts[breaker].main + self.contacts[breaker].resistor
        currents = self.circuit.currents_into(self.bus_nodes[terminal.bus], branches)
        return tuple([self.circuit.probe(branches=weights) for weights in currents])

    def _add_breakers(self) -> None:
        terminals = {name: terminal for terminal, name in self.network.breaker_at.items()}
        for name, breaker in self.network.breakers.items():
            if breaker.buses:
                near, far = (self.bus_nodes[bus] for bus in breaker.buses)
            else:
                near = self.bus_nodes[terminals[name].bus]
                far = self._terminal_nodes[terminals[name]] = self.circuit.phase_nodes()
            self.contacts[name] = breaker.add_between(self.circuit, near, far)

    def _add_faults(self) -> dict[str, dict[float, Nodes]]:
        """Returns the nodes at which each faulted line must be cut, by distance."""
        taps: dict[str, dict[float, Nodes]] = {}
        for name, fault in self.network.faults.items():
            if fault.bus:
                nodes = self.bus_nodes[fault.bus]
            else:
                on_line, km = taps.setdefault(f"line.{fault.line}", {}), fault.distance_km or 0.0
                nodes = on_line[km] = on_line.get(km) or self.circuit.phase_nodes()
            self.fault_paths[name] = fault.add_at(self.circuit, nodes)
        return taps
