"""Lowers a network to a circuit, and remembers where everything went."""

import math
from collections.abc import Sequence

from gridsim.components.base import Nodes, PowerCircuit
from gridsim.components.breaker import CONTACT_OHM, Contacts
from gridsim.components.fault import FaultPaths
from gridsim.components.network import Network, Terminal, in_table
from gridsim.components.reuse import Reuse
from gridsim.solver.circuit import across


class Wiring:
    def __init__(
        self, network: Network, step_s: float, frequency_hz: float, reuse: Reuse | None = None
    ) -> None:
        self.network = network
        self.circuit = circuit = PowerCircuit(step_s, frequency_hz)
        circuit.start_omega = 2 * math.pi * network.sources[0].frequency_at(0.0, frequency_hz)
        self.bus_nodes = {bus: circuit.phase_nodes() for bus in network.buses}
        self.contacts: dict[str, Contacts] = {}
        self.fault_paths: dict[str, FaultPaths] = {}
        self._terminal_nodes: dict[Terminal, Nodes] = {}
        self._branches: dict[str, range] = {}
        self._links: dict[Terminal, list[int]] = {}
        self._taps: dict[str, dict[float, Nodes]] = {}
        """The nodes at which each faulted line must be cut, by distance."""
        self._add_breakers()
        self._link_coupled_lines()
        self._add_faults()
        coupled = {f"line.{n}" for d in network.double_circuits.values() for n in d.coupling.lines}
        for key, component in network.components.items():
            circuit.terminals = {
                bus: self.nodes(Terminal(key, bus)) for bus in component.terminal_buses
            }
            circuit.taps = self._taps.get(key, {})
            circuit.table, circuit.coupled = key, key in coupled
            first = len(circuit.rows)
            with in_table(key):
                if reuse:
                    reuse.add(component, circuit)
                else:
                    component.add_to(circuit)
            self._branches[key] = range(first, len(circuit.rows))
        self._add_couplings()

    def nodes(self, terminal: Terminal) -> Nodes:
        """A terminal's nodes, on the equipment's side of its breaker."""
        return self._terminal_nodes.get(terminal) or self.bus_nodes[terminal.bus]

    def voltage_probes(self, nodes: Nodes) -> tuple[int, ...]:
        return tuple([self.circuit.probe(nodes=across(node)) for node in nodes])

    def current_probes(self, terminal: Terminal) -> tuple[int, ...]:
        """The phase currents from a bus into its equipment; none for a bare bus."""
        if terminal.component is None:
            return ()
        branches: Sequence[int] = self._links.get(terminal) or self._branches[terminal.component]
        if breaker := self.network.breaker_at.get(terminal):
            branches = self.contacts[breaker].main + self.contacts[breaker].resistor
        currents = self.circuit.currents_into(self.bus_nodes[terminal.bus], branches)
        return tuple([self.circuit.probe(branches=weights) for weights in currents])

    def rotor_probes(self, machine: str) -> tuple[int, ...]:
        """The speed, angle and torque of a "machine.NAME", as `RotorSignals` describes them."""
        return self.voltage_probes(self.circuit.rotor_signals[machine])

    def _add_breakers(self) -> None:
        terminals = {name: terminal for terminal, name in self.network.breaker_at.items()}
        for name, breaker in self.network.breakers.items():
            if breaker.buses:
                near, far = (self.bus_nodes[bus] for bus in breaker.buses)
            else:
                near = self.bus_nodes[terminals[name].bus]
                far = self._terminal_nodes[terminals[name]] = self.circuit.phase_nodes()
            self.contacts[name] = breaker.add_between(self.circuit, near, far)

    def _link_coupled_lines(self) -> None:
        """Coupled lines share branches, so an end without a breaker gets a link to measure in."""
        for pair in self.network.double_circuits.values():
            for name, line in zip(pair.coupling.lines, pair.lines, strict=True):
                for bus in line.buses:
                    if (terminal := Terminal(f"line.{name}", bus)) not in self._terminal_nodes:
                        nodes = self._terminal_nodes[terminal] = self.circuit.phase_nodes()
                        rows = map(across, self.bus_nodes[bus], nodes)
                        self._links[terminal] = [
                            self.circuit.resistor(r, CONTACT_OHM) for r in rows
                        ]

    def _add_faults(self) -> None:
        for name, fault in self.network.faults.items():
            km, cross_nodes = fault.distance_km or 0.0, Nodes()
            nodes = self._tap(fault.line, km) if fault.line else self.bus_nodes[fault.bus or ""]
            if fault.cross_line and (pair := self.network.double_circuit(fault.cross_line)):
                cross_nodes = self._tap(fault.cross_line, pair.beside(km))
            with in_table(f"fault.{name}"):
                self.fault_paths[name] = fault.add_at(self.circuit, nodes, cross_nodes)

    def _tap(self, line: str, km: float) -> Nodes:
        on_line = self._taps.setdefault(f"line.{line}", {})
        on_line[km] = on_line.get(km) or self.circuit.phase_nodes()
        return on_line[km]

    def _add_couplings(self) -> None:
        for name, pair in self.network.double_circuits.items():
            points = []
            for line_name, line in zip(pair.coupling.lines, pair.lines, strict=True):
                key = f"line.{line_name}"
                first, last = (self.nodes(Terminal(key, bus)) for bus in line.buses)
                points.append({-math.inf: first, math.inf: last} | self._taps.get(key, {}))
            with in_table(f"coupling.{name}"):
                pair.add_to(self.circuit, points)
