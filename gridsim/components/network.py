"""Equipment, breakers and faults as one checked network, and as a NetworkX graph."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from gridsim.components.base import Component
from gridsim.components.breaker import Breaker
from gridsim.components.coupling import Coupling, DoubleCircuit
from gridsim.components.fault import Fault
from gridsim.components.line import Line
from gridsim.components.machine import Machine
from gridsim.components.place import Place
from gridsim.components.source import Source
from gridsim.errors import ScenarioError, suggest

if TYPE_CHECKING:
    import networkx as nx


class Terminal(NamedTuple):
    """One end of a component, which is named "kind.NAME"; or a bare bus, with no component."""

    component: str | None
    bus: str


class in_table:
    """Name the table in any ScenarioError raised inside. A class, as each case enters dozens."""

    __slots__ = ("_table",)

    def __init__(self, table: str) -> None:
        self._table = table

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, ScenarioError):
            raise error.within(self._table) from None


class Network:
    """Checks on creation that everything it names exists, and that every bus can be fed."""

    def __init__(
        self,
        components: Mapping[str, Component],
        breakers: Mapping[str, Breaker],
        faults: Mapping[str, Fault],
        couplings: Mapping[str, Coupling] | None = None,
    ) -> None:
        self.components, self.breakers, self.faults = components, breakers, faults
        self.sources = [part for part in components.values() if isinstance(part, Source)]
        """The first is the reference of frequency and angle. Machines' stand-ins come last."""
        self.sources += [m.as_source() for m in components.values() if isinstance(m, Machine)]
        self._links = [(key, part.terminal_buses) for key, part in components.items()]
        self._links += [(f"breaker.{name}", b.buses) for name, b in breakers.items() if b.buses]
        self.buses = list(dict.fromkeys(bus for _, buses in self._links for bus in buses))
        feeding = [key for key, part in components.items() if part.feeds]
        _check_connections(tuple(self._links), tuple(feeding))
        self.breaker_at: dict[Terminal, str] = {}
        for name, breaker in breakers.items():
            if not breaker.buses:
                with in_table(f"breaker.{name}"):
                    self._place_breaker(name, breaker)
        self.double_circuits: dict[str, DoubleCircuit] = {}
        for name, coupling in (couplings or {}).items():
            with in_table(f"coupling.{name}"):
                self.double_circuits[name] = self._couple(coupling)
        for name, fault in faults.items():
            with in_table(f"fault.{name}"):
                self._check_fault(fault)
        self._check_ideal_sources()

    def line(self, name: str) -> Line:
        line = self.components.get(f"line.{name}")
        if not isinstance(line, Line):
            names = [key[5:] for key in self.components if key.startswith("line.")]
            raise ScenarioError(f'line = "{name}" names no line. {suggest(name, names)}')
        return line

    def double_circuit(self, line: str) -> DoubleCircuit | None:
        """The coupled pair that a line belongs to, if any."""
        return next((d for d in self.double_circuits.values() if line in d.coupling.lines), None)

    def terminal(self, place: Place) -> Terminal:
        if place.line and place.equipment:
            raise ScenarioError("line and equipment are both given. Keep one.")
        if place.line:
            self.line(place.line)
            key = f"line.{place.line}"
        elif place.equipment:
            key = self._component_key(place.equipment)
        elif place.bus:
            return Terminal(None, self._known_bus(place.bus))
        else:
            raise ScenarioError("say where it is: line and bus, or equipment, or bus.")
        buses = self.components[key].terminal_buses
        if place.bus is None and len(buses) == 1:
            return Terminal(key, buses[0])
        if place.bus is None or place.bus not in buses:
            problem = (
                f'bus = "{place.bus}" is not an end of {key}' if place.bus else "bus is missing"
            )
            raise ScenarioError(f"{problem}. Choose from {', '.join(buses)}.")
        return Terminal(key, place.bus)

    def rated_kv(self, bus: str) -> float:
        """A bus's voltage level: that of the nearest source or transformer winding."""
        reached = [bus]
        for each in reached:
            for key, buses in self._links:
                if each in buses:
                    part = self.components.get(key)
                    if part and (rated_kv := part.rated_kv_at(each)):
                        return rated_kv
                    reached += [other for other in buses if other not in reached]
        raise AssertionError("every bus is fed")

    def graph(self) -> "nx.MultiGraph":
        """Buses as nodes and series equipment as edges, keyed "kind.NAME".

        Edges have `kind`, `name`, `component` and `breakers` (by bus). Nodes have `shunts`
        (components by key) and `breakers` (by key of the shunt).
        """
        import networkx as nx  # slow to import, and a run has no use for it

        graph = nx.MultiGraph()
        graph.add_nodes_from((bus, {"shunts": {}, "breakers": {}}) for bus in self.buses)
        for key, (first, *others) in self._links:
            kind, name = key.split(".")
            component = self.components.get(key) or self.breakers[name]
            breakers = {at.bus: by for at, by in self.breaker_at.items() if at.component == key}
            for other in others:
                graph.add_edge(
                    first, other, key, kind=kind, name=name, component=component, breakers=breakers
                )
            if not others:
                graph.nodes[first]["shunts"][key] = component
                if breakers:
                    graph.nodes[first]["breakers"][key] = breakers[first]
        return graph

    def _component_key(self, name: str) -> str:
        keys = [key for key in self.components if name in (key, key.partition(".")[2])]
        if not keys:
            raise ScenarioError(
                f'equipment = "{name}" names nothing. {suggest(name, self.components)}'
            )
        if len(keys) > 1:
            raise ScenarioError(f'equipment = "{name}" is ambiguous. Write {" or ".join(keys)}.')
        return keys[0]

    def _known_bus(self, bus: str) -> str:
        if bus not in self.buses:
            raise ScenarioError(f'bus = "{bus}" names no bus. {suggest(bus, self.buses)}')
        return bus

    def _place_breaker(self, name: str, breaker: Breaker) -> None:
        terminal = self.terminal(breaker)
        if self.breaker_at.setdefault(terminal, name) != name:
            raise ScenarioError(
                f"breaker {self.breaker_at[terminal]} already stands at this terminal. Remove one."
            )

    def _couple(self, coupling: Coupling) -> DoubleCircuit:
        first, second = coupling.lines
        if first == second:
            raise ScenarioError(f"lines names {first} twice. Name the two circuits.")
        for name in coupling.lines:
            if self.double_circuit(name):
                raise ScenarioError(
                    f"line {name} is already coupled, and can have one partner. Remove a coupling."
                )
        double_circuit = DoubleCircuit(coupling, (self.line(first), self.line(second)))
        double_circuit.check()
        return double_circuit

    def _check_fault(self, fault: Fault) -> None:
        if fault.cross_line:
            pair = self.double_circuit(fault.cross_line)
            if not pair or {fault.line, fault.cross_line} != set(pair.coupling.lines):
                raise ScenarioError(
                    f'cross_line = "{fault.cross_line}" is not coupled to the faulted line. '
                    "Give line and cross_line the two lines of a [coupling.NAME]."
                )
        if fault.bus:
            self._known_bus(fault.bus)
        elif fault.line and (fault.distance_km or 0) > (
            length_km := self.line(fault.line).length_km
        ):
            raise ScenarioError(
                f"distance_km = {fault.distance_km:g} lies beyond line {fault.line}, "
                f"which is {length_km:g} km long. Give a distance from 0 to {length_km:g}."
            )

    def _check_ideal_sources(self) -> None:
        held: dict[str, str] = {}
        for key, part in self.components.items():
            if isinstance(part, Source) and part.ideal and held.setdefault(part.bus, key) != key:
                raise ScenarioError(
                    f"bus {part.bus} is already held by ideal {held[part.bus]}. Give one a z1_ohm.",
                    key,
                )
        for name, fault in self.faults.items():
            if fault.bus in held and not fault.resistance_ohm:
                raise ScenarioError(
                    f"it shorts ideal {held[fault.bus]}, so its current has no limit. "
                    "Give the fault a resistance_ohm or the source a z1_ohm.",
                    f"fault.{name}",
                )


@lru_cache(maxsize=64)
def _check_connections(
    links: tuple[tuple[str, tuple[str, ...]], ...], feeding: tuple[str, ...]
) -> None:
    if not feeding:
        raise ScenarioError("nothing feeds the network. Add a [source.NAME] or a [machine.NAME].")
    neighbours: dict[str, set[str]] = {}
    for key, buses in links:
        if len(set(buses)) < len(buses):
            raise ScenarioError(f"buses = {list(buses)} names one bus twice. Change one.", key)
        for bus in buses:
            neighbours.setdefault(bus, set()).update(buses)
    fed: set[str] = set()
    reached = {buses[0] for key, buses in links if key in feeding}
    while reached:
        fed |= reached
        reached = {other for bus in reached for other in neighbours[bus]} - fed
    for key, buses in links:
        if buses[0] not in fed:
            raise ScenarioError(
                f"nothing feeds bus {buses[0]}. Join it to a source with a line, or correct its "
                f"name. {suggest(buses[0], sorted(fed))}",
                key,
            )
