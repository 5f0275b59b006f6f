"""What a deck describes, in SI units and free of any time step."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import networkx as nx

from gridsim.atp import limits
from gridsim.atp.cards import Card, Field
from gridsim.atp.waveforms import Waveform
from gridsim.solver.circuit import EARTH, Row, combination

EARTH_NAME = "TERRA"


class Impedance(NamedTuple):
    row: Row
    ohms: float
    henries: float = 0.0


class Capacitance(NamedTuple):
    row: Row
    farads: float


class Characteristic(NamedTuple):
    """Odd and piecewise linear, through points of (weber-turns or volts, amperes)."""

    row: Row
    points: tuple[tuple[float, float], ...]
    of_flux: bool
    phasor_henries: float = 0.0
    """What stands for it in a frequency scan; 0 for nothing."""


class Fractions(NamedTuple):
    """constant + sum(residue / (s + pole))."""

    constant: float
    residues: tuple[float, ...]
    poles: tuple[float, ...]


class Wave(NamedTuple):
    """How one mode travels. With a `propagation`, `surge` depends on frequency as well."""

    card: Card
    surge: Fractions
    travel_s: float
    ohms: float = 0.0
    propagation: Fractions | None = None


class Mode(NamedTuple):
    row: Row
    far: Row
    wave: Wave
    imaginary: tuple[Row, Row] = ((), ())
    """Of the two rows. As in ATP, phasor solutions use them and time steps do not."""


class Contact(NamedTuple):
    """An ideal switch. What operates it is a `Timed` or a `Gap`."""

    row: Row
    closed: bool


Element = Impedance | Capacitance | Characteristic | Mode | Contact


class Scatter(NamedTuple):
    """How a switch's time varies from shot to shot."""

    card: Card
    law: Literal["gaussian", "uniform", "systematic"]
    opens: bool
    mean_s: float
    spread_s: float
    """The standard deviation, or a systematic switch's increment."""
    positions: int
    """How many times a systematic switch takes."""
    follows: int | None
    """The timed switch from whose instant this one's counts."""
    is_target: bool


class Timed(NamedTuple):
    name: str
    contact: int
    close_s: float
    open_s: float
    margin_a: float = 0.0
    scatter: Scatter | None = None


class Gap(NamedTuple):
    """Closes when its voltage passes a level, and opens at a current zero."""

    name: str
    contact: int
    across: Row
    flash_v: float
    armed_s: float = 0.0
    hold_s: float = 0.0
    margin_a: float = 0.0
    once: bool = False
    one_way: bool = False
    displaces: int | None = None
    """A contact that is open whenever this one is closed."""


class Output(NamedTuple):
    """A weighted sum of node voltages, or of the currents of elements."""

    name: str
    rank: int
    """ATP lists branch voltages, node voltages, switch currents, then branch currents."""
    nodes: Row = ()
    elements: Row = ()
    imaginary: Row = ()
    """Of the elements' weights, for phasor solutions."""


class SeriesBranch(NamedTuple):
    elements: tuple[int, ...]
    capacitor: tuple[int, int] | None
    """Its two nodes."""


@dataclass
class Netlist:
    nodes: dict[str, int] = field(default_factory=dict)
    node_count: int = 0
    mentions: Counter[str] = field(default_factory=Counter)
    elements: list[Element] = field(default_factory=list)
    timed: list[Timed] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)
    drives: dict[int, list[Waveform]] = field(default_factory=dict)
    outputs: list[Output] = field(default_factory=list)
    outputs_every_node: bool = False
    series: dict[tuple[str, str], SeriesBranch] = field(default_factory=dict)
    initial_volts: dict[int, float] = field(default_factory=dict)
    initial_amperes: dict[int, float] = field(default_factory=dict)
    _paths: list[tuple[int, int]] = field(default_factory=list)
    _spellings: dict[str, str] = field(default_factory=dict)
    terms: int = 0

    def new_node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def node(self, name: str, card: Card, at: Field) -> int:
        """The node of that name, which is created if new. A blank name is earth."""
        if not name:
            return EARTH
        if self._spellings.setdefault(name.strip(), name) != name:
            raise card.error(
                f"the node name {card.quote(name)} starts in another column of its field than on "
                "an earlier card, which makes it another node. Align the two.",
                at,
            )
        if name not in self.nodes:
            if self.node_count >= limits.MAX_NODES:
                raise card.error(f"a deck has at most {limits.MAX_NODES:,} nodes.", at)
            self.nodes[name] = self.new_node()
        self.mentions[name] += 1
        return self.nodes[name]

    def path(self, first: int, second: int = EARTH) -> Row:
        """The row between two nodes that something always joins."""
        self._paths.append((first, second))
        return between(first, second)

    def add(self, element: Element) -> int:
        self.terms += len(element.row) ** 2
        self.elements.append(element)
        return len(self.elements) - 1

    def drive(self, node: int, waveform: Waveform) -> None:
        """Sources on one node add up."""
        self.drives.setdefault(node, []).append(waveform)

    def floating_nodes(self) -> set[int]:
        """Those with no path to earth but through switches."""
        graph = nx.Graph([*self._paths, *((node, EARTH) for node in [EARTH, *self.drives])])
        return set(range(self.node_count)) - nx.node_connected_component(graph, EARTH)


def between(first: int, second: int = EARTH) -> Row:
    ends = [() if node == EARTH else ((node, 1.0),) for node in (first, second)]
    return combination((1, -1), ends)


def branch_name(names: Iterable[str]) -> str:
    return "-".join(name.strip() or EARTH_NAME for name in names)
