"""A circuit as a list of primitives: what components lower themselves to.

Every primitive is a scalar branch with a weighted incidence row `a`. Its voltage is `a . V`, its
current leaves node k in the proportion `a[k]`, and it adds `g a a^T` to the nodal matrix.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from gridsim.arrays import Floats
from gridsim.errors import ScenarioError
from gridsim.solver.rational import Rational, Recursion
from gridsim.solver.rotor_data import RotorData, RotorSignals

Row = tuple[tuple[int, float], ...]
"""(node, weight) pairs."""

EARTH = -1
MIN_RESISTANCE_OHM = 1e-6
INSULATION_SIEMENS = 1e-9
"""From each conductor to earth. It gives a part that breakers have isolated a defined voltage."""

_CRITICAL_DAMPING = 1 / 8  # a snubber's conductance over its stator's: a double pole at -1/3


@lru_cache(maxsize=4096)
def across(first: int, second: int = EARTH) -> Row:
    """The row of an ordinary two-terminal branch, whose current flows from `first` to `second`."""
    if first == EARTH:
        return ((second, -1.0),)
    return ((first, 1.0),) if second == EARTH else ((first, 1.0), (second, -1.0))


@lru_cache(maxsize=4096)
def difference(first: Row, second: Row) -> Row:
    return first + tuple([(node, -weight) for node, weight in second])


def combination(weights: Iterable[float], rows: Iterable[Row]) -> Row:
    """The weighted sum of rows, with each node once."""
    total: dict[int, float] = {}
    for factor, row in zip(weights, rows, strict=True):
        for node, weight in row:
            total[node] = total.get(node, 0.0) + float(factor) * weight
    return tuple([(node, weight) for node, weight in total.items() if weight])


class Curve(NamedTuple):
    """Current against flux or voltage: odd, straight between its points, and on beyond the last."""

    branch: int
    points: tuple[tuple[float, float], ...]
    """(weber-turns or volts, amperes), both rising from the origin, which is left out."""
    of_flux: bool
    initial_flux: float
    reverse_scale: float = 1.0
    """Stretches both axes of the negative half, which makes the curve no longer odd."""


class Arc(NamedTuple):
    """A column of hot gas, as it is when struck."""

    volts_per_m: float
    ohms_per_m: float
    length_m: float
    siemens: float
    growth_m_per_s: float
    time_constant_s: float


class Sinusoid(NamedTuple):
    """Re(peak * exp(j omega t))."""

    peak: complex
    omega: float


class Probe(NamedTuple):
    """A weighted sum of node voltages and of branch currents."""

    nodes: Row = ()
    branches: Row = ()


_probe = lru_cache(maxsize=4096)(Probe)


class Topology(NamedTuple):
    """What cases must share to run side by side. Branches are numbered in order of creation."""

    node_count: int
    conductors: tuple[int, ...]
    rows: tuple[Row, ...]
    storing: tuple[int, ...]
    switches: tuple[int, ...]
    wave_ends: tuple[int, ...]
    rational_ends: tuple[int, ...]
    arcs: tuple[int, ...]
    driven_nodes: tuple[int, ...]
    sinusoid_nodes: tuple[int, ...]
    waveform_nodes: tuple[int, ...]
    probes: tuple[Probe, ...]
    curves: tuple[tuple[int, int], ...]
    """Each one's branch and number of points."""
    rotors: tuple[tuple[int, ...], ...]
    """Each one's two stator branches, two snubbers and three signals."""
    triples: tuple[tuple[int, ...], ...]
    """Undriven nodes that the solver may hold as modes, since only probes read their voltages."""


class Circuit:
    """One case's primitives, discretised for a time step. Values are in SI units.

    A branch carries `i = g v + h`. Where it stores energy, `h` becomes `p v + q h` at each step.
    """

    def __init__(self, step_s: float) -> None:
        self.step_s = step_s
        self.node_count = 0
        self.conductors: list[int] = []
        self.triples: list[tuple[int, ...]] = []
        self.rows: list[Row] = []
        self.conductances: list[float] = []
        self.storing: list[int] = []
        self.recurrences: list[float] = []
        """Four per storing branch: p and q for a trapezoidal step, then for an Euler half step."""
        self.switches: list[int] = []
        self.closed_conductances: list[float] = []
        self.wave_ends: list[int] = []
        self.wave_values: list[float] = []
        """Two per line mode: its delay in steps, and the share of a wave that its losses leave."""
        self.rational_ends: list[int] = []
        self.rational_delays: list[float] = []
        self.recursions: list[Recursion] = []
        """Two per rational mode: its surge impedance and its propagation."""
        self.arcs: dict[int, tuple[float, Arc]] = {}
        """By switch, its own ohms and the arc in series with it."""
        self.driven_nodes: list[int] = []
        self.sinusoid_nodes: list[int] = []
        self.sinusoids: list[Sinusoid] = []
        self.waveforms: dict[int, Callable[[Floats], Floats]] = {}
        self.probes: dict[Probe, int] = {}
        self.curves: list[Curve] = []
        self.rotors: list[RotorData] = []
        self.rotor_places: list[tuple[int, ...]] = []

    def node(self, conductor: bool = True) -> int:
        """A new node. A conductor gets insulation to earth; a modal or inner node does not."""
        if conductor:
            self.conductors.append(self.node_count)
        self.node_count += 1
        return self.node_count - 1

    def _branch(self, row: Row, conductance: float) -> int:
        self.rows.append(row)
        self.conductances.append(conductance)
        return len(self.rows) - 1

    def resistor(self, row: Row, ohms: float) -> int:
        return self._branch(row, 1 / max(ohms, MIN_RESISTANCE_OHM))

    def inductor(self, row: Row, henries: float, ohms: float = 0.0) -> int:
        """An inductance in series with a resistance. Either may be zero."""
        inductive_ohms = 2 * henries / self.step_s
        if abs(ohms + inductive_ohms) < MIN_RESISTANCE_OHM:
            ohms = MIN_RESISTANCE_OHM
        g = 1 / (ohms + inductive_ohms)
        euler, trapezoid = g * inductive_ohms, g * (inductive_ohms - ohms)
        if henries == 0:
            return self._storing(row, g, (0.0, 0.0, 0.0, 0.0))
        return self._storing(row, g, (2 * g * euler, trapezoid, g * euler, euler))

    def capacitor(self, row: Row, farads: float) -> int:
        g = 2 * farads / self.step_s
        return self._storing(row, g, (-2 * g, -1.0, -g, 0.0))

    def _snubber(self, row: Row, siemens: float) -> int:
        """A series R-C that carries `siemens` times the change of its voltage over a step."""
        return self._storing(row, siemens, (-siemens, 0.0, -siemens / 2, 0.5))

    def nonlinear_resistor(
        self, row: Row, points: Sequence[tuple[float, float]], reverse_scale: float = 1.0
    ) -> int:
        """A `Curve` of (volts, amperes). The steady state is that of its first segment."""
        return self._curve(row, points, False, 0.0, reverse_scale)

    def nonlinear_inductor(
        self, row: Row, points: Sequence[tuple[float, float]], initial_flux: float = 0.0
    ) -> int:
        """A `Curve` of (weber-turns, amperes). The steady state is that of its first segment.

        `initial_flux` adds to the steady flux, and draws no current until a corner is first passed.
        """
        return self._curve(row, points, True, initial_flux, 1.0)

    def _curve(
        self,
        row: Row,
        points: Sequence[tuple[float, float]],
        of_flux: bool,
        initial_flux: float,
        reverse_scale: float,
    ) -> int:
        pairs = list(pairwise([(0.0, 0.0), *points]))
        if not pairs or not all(b[0] > a[0] and b[1] >= a[1] for a, b in pairs):
            raise ScenarioError(
                "a nonlinear curve must rise from the origin. List its points in rising order, "
                "and leave out (0, 0)."
            )
        self.curves.append(
            Curve(len(self.rows), tuple(points), of_flux, initial_flux, reverse_scale)
        )
        return self._branch(row, points[0][1] / points[0][0] * (self.step_s / 2 if of_flux else 1))

    def rotor(
        self, alpha: Row, beta: Row, henries: float, ohms: float, data: RotorData
    ) -> RotorSignals:
        """A stator of two like windings at right angles, and the rotor that turns inside it."""
        stator = self.inductor(alpha, henries, ohms), self.inductor(beta, henries, ohms)
        # Between inductances, the terminal voltage would otherwise chatter undamped.
        siemens = _CRITICAL_DAMPING * self.step_s / (2 * henries)
        snubbers = self._snubber(alpha, siemens), self._snubber(beta, siemens)
        signals = RotorSignals(*[self.node(conductor=False) for _ in RotorSignals._fields])
        self.driven_nodes += signals
        self.rotors.append(data)
        self.rotor_places.append((*stator, *snubbers, *signals))
        return signals

    def _storing(self, row: Row, g: float, recurrence: tuple[float, float, float, float]) -> int:
        self.storing.append(len(self.rows))
        self.recurrences += recurrence
        return self._branch(row, g)

    def switch(self, row: Row, ohms: float = 0.0, closed: bool = False) -> int:
        """A resistance when closed, and nothing when open."""
        g = 1 / max(ohms, MIN_RESISTANCE_OHM)
        self.switches.append(len(self.rows))
        self.closed_conductances.append(g)
        return self._branch(row, g if closed else 0.0)

    def arcing_switch(self, row: Row, ohms: float, arc: Arc) -> int:
        """An open switch, which strikes an arc in series with `ohms` each time that it closes."""
        switch = self.switch(row, ohms + 1 / arc.siemens)
        self.arcs[switch] = (ohms, arc)
        return switch

    def line_mode(
        self, near: Row, far: Row, surge_ohms: float, travel_s: float, ohms: float = 0.0
    ) -> tuple[int, int]:
        """A Bergeron line with its resistance lumped as 1/4, 1/2, 1/4 (Dommel, 1969)."""
        if travel_s < self.step_s:
            raise ValueError("A line mode's travel time must be at least one step.")
        end_ohms = surge_ohms + ohms / 4
        ends = self._branch(near, 1 / end_ohms), self._branch(far, 1 / end_ohms)
        self.wave_ends += ends
        self.wave_values += (travel_s / self.step_s, (surge_ohms - ohms / 4) / end_ohms)
        return ends

    def rational_line_mode(
        self, near: Row, far: Row, surge: Rational, propagation: Rational, travel_s: float
    ) -> tuple[int, int]:
        """A line of `surge` ohms, along which a wave gains `propagation` * exp(-s travel_s)."""
        if travel_s < self.step_s:
            raise ValueError("A line mode's travel time must be at least one step.")
        impedance = surge.recursion(self.step_s)
        self.recursions += impedance, propagation.recursion(self.step_s)
        ends = self._branch(near, 1 / impedance.direct), self._branch(far, 1 / impedance.direct)
        self.rational_ends += ends
        self.rational_delays.append(travel_s / self.step_s)
        return ends

    def drive(
        self,
        node: int,
        sinusoids: Iterable[Sinusoid] = (),
        waveform: Callable[[Floats], Floats] | None = None,
    ) -> None:
        """Fix a node's voltage to a sum of sinusoids, which also set the initial steady state.

        A `waveform`, a function of an array of times, replaces them after t = 0. A circuit with no
        sinusoid at all starts from zero.
        """
        self.driven_nodes.append(node)
        for sinusoid in sinusoids:
            self.sinusoid_nodes.append(node)
            self.sinusoids.append(sinusoid)
        if waveform is not None:
            self.waveforms[node] = waveform

    def probe(self, nodes: Row = (), branches: Row = ()) -> int:
        """Ask for a quantity to be output; the result is its place among the outputs."""
        return self.probes.setdefault(_probe(nodes, branches), len(self.probes))

    def currents_into(self, nodes: Iterable[int], branches: Iterable[int]) -> list[Row]:
        """For each node, the weights of the current that leaves it through the given branches."""
        weights: dict[int, list[tuple[int, float]]] = {node: [] for node in nodes}
        for branch in branches:
            for node, weight in self.rows[branch]:
                if node in weights:
                    weights[node].append((branch, weight))
        return [tuple(row) for row in weights.values()]

    def topology(self) -> Topology:
        return Topology(
            self.node_count,
            tuple(self.conductors),
            tuple(self.rows),
            tuple(self.storing),
            tuple(self.switches),
            tuple(self.wave_ends),
            tuple(self.rational_ends),
            tuple(self.arcs),
            tuple(self.driven_nodes),
            tuple(self.sinusoid_nodes),
            tuple(self.waveforms),
            tuple(self.probes),
            tuple([(curve.branch, len(curve.points)) for curve in self.curves]),
            tuple(self.rotor_places),
            tuple(self.triples),
        )
