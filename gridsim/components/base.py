"""What a component is, and the three-phase circuit that it adds itself to."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field
from scipy.linalg import eigh

from gridsim.arrays import Floats
from gridsim.parameters import Impedance, Name, Parameters
from gridsim.solver.basis import CLARKE
from gridsim.solver.circuit import Circuit, Row, across, combination, difference
from gridsim.solver.rotor_data import RotorSignals

PHASES = "ABC"
Nodes = tuple[int, ...]
"""One node for each phase."""


def _phase_letters(value: Any) -> str:
    letters = str(value).upper()
    if not letters or len(set(letters) & set(PHASES)) != len(letters):
        raise ValueError('must be one or more of the letters A, B and C, such as "A" or "ABC"')
    return "".join(sorted(letters))


Phases = Annotated[str, BeforeValidator(_phase_letters)]
Connection = Literal["grounded_wye", "wye", "delta"]


@lru_cache(maxsize=4096)
def modes(nodes: Nodes) -> tuple[Row, Row, Row]:
    """The rows that decouple any balanced three-phase element."""
    earth, alpha, beta = (combination(mode, map(across, nodes)) for mode in CLARKE)
    return earth, alpha, beta


class PowerCircuit(Circuit):
    """A circuit with named three-phase buses."""

    def __init__(self, step_s: float, frequency_hz: float) -> None:
        super().__init__(step_s)
        self.frequency_hz = frequency_hz
        self.omega = 2 * math.pi * frequency_hz
        self.start_omega = self.omega
        """The speed at which machines start: that of the first source."""
        self.rotor_signals: dict[str, RotorSignals] = {}
        self.table = ""
        """The "kind.NAME" of the component being added."""
        self.terminals: dict[str, Nodes] = {}
        """By bus, where the component being added connects: behind its breaker if it has one."""
        self.taps: dict[float, Nodes] = {}
        """By distance in km, the nodes at which the line being added must be cut."""
        self.coupled = False
        """Whether the line being added leaves its earth mode to a coupling."""

    def phase_nodes(self) -> Nodes:
        self.triples.append((self.node(), self.node(), self.node()))
        return self.triples[-1]

    def shunt_ends(self, bus: str, connection: Connection) -> list[tuple[int, ...]]:
        """The nodes that each of a shunt element's three legs lies between."""
        a, b, c = self.terminals[bus]
        if connection == "delta":
            return [(a, b), (b, c), (c, a)]
        neutral = (self.node(),) if connection == "wye" else ()
        return [(a, *neutral), (b, *neutral), (c, *neutral)]

    def impedance(self, row: Row, z_ohm: Impedance) -> None:
        self.inductor(row, z_ohm[1] / self.omega, z_ohm[0])

    def sequence_impedance(
        self, near: Sequence[Row], far: Sequence[Row], z1: Impedance, z0: Impedance
    ) -> None:
        """Between two sets of modes."""
        rows = map(difference, near, far)
        for row, z_ohm in zip(rows, (z0, z1, z1), strict=True):
            self.impedance(row, z_ohm)

    def coupled_impedance(self, rows: Sequence[Row], r_ohm: Floats, x_ohm: Floats) -> None:
        """Branches with symmetric matrices of resistance and reactance, as uncoupled modes."""
        currents = np.eye(len(rows))
        if np.triu(r_ohm, 1).any() or np.triu(x_ohm, 1).any():
            # Rounded, so that cases that differ only in scale keep one topology.
            scale = np.trace(r_ohm + x_ohm)
            currents = eigh(np.round(x_ohm / scale, 11), np.round((r_ohm + x_ohm) / scale, 11))[1]
        for mode in currents.T:
            r, x = (max(float(mode @ matrix @ mode), 0.0) for matrix in (r_ohm, x_ohm))
            self.impedance(combination(mode, rows), (r, x))

    def series_rlc(self, ends: Sequence[int], ohms: float, henries: float, farads: float) -> None:
        if ohms or henries:
            inner = self.node(conductor=False)
            self.inductor(across(ends[0], inner), henries, ohms)
            ends = (inner, *ends[1:])
        self.capacitor(across(*ends), farads)


def leg_factor(connection: Connection) -> float:
    """A leg's impedance over that of the equivalent wye."""
    return 3.0 if connection == "delta" else 1.0


class Component(Parameters):
    """Equipment between buses: its parameters, then how it becomes a circuit."""

    feeds: ClassVar[bool] = False
    """Whether it can energise a network."""

    @property
    def terminal_buses(self) -> tuple[str, ...]:
        raise NotImplementedError

    def rated_kv_at(self, bus: str) -> float | None:
        """The voltage level of one of its buses, if it says anything about that."""
        return getattr(self, "rated_kv", None) if self.feeds else None

    def add_to(self, circuit: PowerCircuit) -> None:
        raise NotImplementedError


class ShuntComponent(Component):
    bus: Name = Field(description="The bus that it stands on")

    @property
    def terminal_buses(self) -> tuple[str, ...]:
        return (self.bus,)


class SeriesComponent(Component):
    buses: tuple[Name, Name] = Field(description="The two buses that it joins")

    @property
    def terminal_buses(self) -> tuple[str, ...]:
        return self.buses
