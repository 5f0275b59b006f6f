"""The tables that make up the network. A field here registers a kind of component."""

import math
from functools import cache
from typing import TYPE_CHECKING

from gridsim.components.arrester import Arrester
from gridsim.components.base import Component
from gridsim.components.breaker import Breaker
from gridsim.components.capacitor_bank import CapacitorBank
from gridsim.components.coupling import Coupling
from gridsim.components.fault import Fault
from gridsim.components.line import Line, LineType
from gridsim.components.lines.tower import Tower
from gridsim.components.load import Load
from gridsim.components.machine import Machine
from gridsim.components.network import Network, in_table
from gridsim.components.reactor import Reactor
from gridsim.components.series_capacitor import SeriesCapacitor
from gridsim.components.series_impedance import SeriesImpedance
from gridsim.components.source import Source
from gridsim.components.transformer import Transformer
from gridsim.parameters import Parameters, table_class
from gridsim.scenario.catalogue import named_table
from gridsim.scenario.settings import Simulation

if TYPE_CHECKING:
    import networkx as nx


class Equipment(Parameters):
    # Not a private attribute, which would be copied, pickled and compared.
    __slots__ = ("_built",)

    simulation: Simulation = Simulation()
    source: dict[str, Source] = {}
    machine: dict[str, Machine] = {}
    line_type: dict[str, LineType] = {}
    tower: dict[str, Tower] = {}
    line: dict[str, Line] = {}
    coupling: dict[str, Coupling] = {}
    transformer: dict[str, Transformer] = {}
    load: dict[str, Load] = {}
    reactor: dict[str, Reactor] = {}
    capacitor_bank: dict[str, CapacitorBank] = {}
    series_capacitor: dict[str, SeriesCapacitor] = {}
    series_impedance: dict[str, SeriesImpedance] = {}
    arrester: dict[str, Arrester] = {}
    breaker: dict[str, Breaker] = {}
    fault: dict[str, Fault] = {}

    @property
    def graph(self) -> "nx.MultiGraph":
        """The network, with buses as nodes and series equipment as edges."""
        return self.network().graph()

    def network(self) -> Network:
        """Built once, to check the scenario and to run it, unless a table has been replaced."""
        tables = [vars(self)[kind] for kind in _named_kinds()]
        built: tuple[list[dict[str, Parameters]], Network] | None = getattr(self, "_built", None)
        if built is None or built[0] != tables:
            built = list(map(dict, tables)), self._build_network()
            object.__setattr__(self, "_built", built)
        return built[1]

    def _build_network(self) -> Network:
        components: dict[str, Component] = {
            f"{kind}.{name}": component
            for kind in _component_kinds()
            for name, component in getattr(self, kind).items()
        }
        components |= {f"line.{name}": self.filled_line(name) for name in self.line}
        return Network(components, self.breaker, self.fault, self.coupling)

    def filled_line(self, name: str) -> Line:
        """A line with its sequence data per km, wherever they come from."""
        line = self.line[name]
        if line.type is None and line.tower is None:
            return line
        with in_table(f"line.{name}"):
            if line.tower is None:
                return line.with_type(named_table(self, "type", line.type or "", "line_type"))
            tower = named_table(self, "tower", line.tower, "tower")
            paired = any(name in coupling.lines for coupling in self.coupling.values())
            return line.with_tower(tower, 2 * math.pi * self.simulation.frequency_hz, paired)

    def names_used(self) -> set[str | None]:
        """The names by which equipment refers to tables that may be bundled."""
        return {line.type or line.tower for line in self.line.values()}


@cache
def _named_kinds() -> tuple[str, ...]:
    return tuple(kind for kind in Equipment.model_fields if kind != "simulation")


@cache
def _component_kinds() -> tuple[str, ...]:
    classes = {kind: table_class(f.annotation)[0] for kind, f in Equipment.model_fields.items()}
    return tuple(kind for kind, cls in classes.items() if cls and issubclass(cls, Component))
