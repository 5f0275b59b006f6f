"""The line as a locator knows it, and the long-line equations."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsim.arrays import Complexes
from gridsim.errors import SignalError
from gridsim.signals.phasor import sequence_components

LIGHT_KM_PER_S = 299_792.458
OVERHEAD_KM_PER_S = 0.985 * LIGHT_KM_PER_S
"""Aerial waves on overhead lines travel at 97 to 100 % of the speed of light."""
_TYPICAL_C0_OVER_C1 = 0.6

ZERO, POSITIVE, NEGATIVE = range(3)
AERIAL = slice(POSITIVE, None)


class NoLocationError(SignalError):
    """The data give no distance that can be trusted. The message says why."""

    def __init__(self, reason: object, lacks_data: bool = False) -> None:
        super().__init__(str(reason))
        self.lacks_data = lacks_data
        """True if the method had too little to go on; False if the data speak against it."""


class Phasors(NamedTuple):
    """Voltages and currents at one place, as [phase or sequence, ...]."""

    v: Complexes
    i: Complexes

    def sequences(self) -> "Phasors":
        return Phasors(sequence_components(self.v), sequence_components(self.i))

    def part(self, index: int | slice) -> "Phasors":
        return Phasors(self.v[index], self.i[index])

    def scaled(self, of_v: complex, of_i: complex) -> "Phasors":
        return Phasors(self.v * of_v, self.i * of_i)

    def minus(self, other: "Phasors") -> "Phasors":
        """Less one set of phasors, whatever further axes these have."""
        return Phasors((self.v.T - other.v.T).T, (self.i.T - other.i.T).T)


@dataclass(frozen=True)
class Leg:
    """A uniform, transposed stretch of line. Data that are not known are None."""

    name: str
    buses: tuple[str, str]
    length_km: float
    z1_ohm_per_km: complex | None = None
    z0_ohm_per_km: complex | None = None
    c1_nf_per_km: float | None = None
    c0_nf_per_km: float | None = None
    frequency_hz: float = 60.0

    def series(self, sequence: int = POSITIVE) -> complex:
        """Ohms per km."""
        key = "z0_ohm_per_km" if sequence == ZERO else "z1_ohm_per_km"
        if (impedance := getattr(self, key)) is None:
            raise NoLocationError(
                f"the line's {key} is needed. Give it in a line file.", lacks_data=True
            )
        return complex(impedance)

    def shunt(self, sequence: int = POSITIVE) -> complex:
        """Siemens per km. Where it is not given, that of an overhead line of this reactance."""
        omega = 2 * math.pi * self.frequency_hz
        given = self.c0_nf_per_km if sequence == ZERO else self.c1_nf_per_km
        if given is not None:
            return 1j * omega * given * 1e-9
        if sequence == ZERO:
            return _TYPICAL_C0_OVER_C1 * self.shunt()
        return 1j * (omega / OVERHEAD_KM_PER_S) ** 2 / self.series().imag

    @property
    def speed_is_known(self) -> bool:
        return bool(self.z1_ohm_per_km and self.c1_nf_per_km)

    @property
    def speed_km_per_s(self) -> float:
        """Of aerial waves."""
        if not self.speed_is_known:
            return OVERHEAD_KM_PER_S
        return 2 * math.pi * self.frequency_hz / math.sqrt(self.series().imag * self.shunt().imag)

    @property
    def electrical_length_rad(self) -> float:
        return 2 * math.pi * self.frequency_hz * self.length_km / self.speed_km_per_s

    def carry(self, end: Phasors, km: ArrayLike, sequence: int = POSITIVE) -> Phasors:
        """One sequence's voltage and onward current, `km` along the healthy line.

        V(x) = V cosh(gx) - Zc I sinh(gx) and I(x) = I cosh(gx) - V sinh(gx) / Zc.
        """
        z, y = self.series(sequence), self.shunt(sequence)
        gamma, km = cmath.sqrt(z * y), np.asarray(km)[()]
        # With no capacitance, sinh(gx) / g is x.
        cosh, reach = np.cosh(gamma * km), np.sinh(gamma * km) / gamma if gamma else km
        return Phasors(end.v * cosh - z * reach * end.i, end.i * cosh - y * reach * end.v)

    def carry_all(self, end: Phasors, km: ArrayLike) -> Phasors:
        """The same for all three sequences."""
        carried = [self.carry(end.part(each), km, each) for each in (ZERO, POSITIVE, NEGATIVE)]
        return Phasors(*(np.array(quantity) for quantity in zip(*carried, strict=True)))

    def drop(self, currents: Complexes) -> Complexes:
        """Volts per km in each phase: the 3 x 3 series impedance times the phase currents."""
        z1, z0 = self.series(), self.series(ZERO)
        return z1 * currents + (z0 - z1) * currents.mean(axis=0)


@dataclass(frozen=True)
class LineData:
    """One leg between two terminals, or three legs, each from its terminal to a common tap."""

    legs: tuple[Leg, ...]
    terminals: tuple[str, ...]
    """Bus names. With three legs, in the order of the legs."""
    recorders: Mapping[str, str] = field(default_factory=dict)
    """The terminal of each recorder that is known by name."""

    @property
    def tapped(self) -> bool:
        return len(self.legs) == 3

    @property
    def length_km(self) -> float:
        """The longest way between two terminals."""
        return sum(sorted(leg.length_km for leg in self.legs)[-2:])

    def leg_at(self, terminal: int) -> Leg:
        return self.legs[terminal if self.tapped else 0]

    def at_frequency(self, frequency_hz: float) -> "LineData":
        legs = tuple(replace(leg, frequency_hz=frequency_hz) for leg in self.legs)
        return replace(self, legs=legs)

    def starting_with(self, terminals: list[str]) -> "LineData":
        """The same line, with these terminals first and in this order."""
        order = (*terminals, *(bus for bus in self.terminals if bus not in terminals))
        legs = tuple(self.leg_at(self.terminals.index(bus)) for bus in order)
        return replace(self, legs=legs[: len(self.legs)], terminals=order)

    def alone(self, terminal: int) -> "LineData":
        """The leg that one terminal looks into, as a line from that terminal."""
        leg, bus = self.leg_at(terminal), self.terminals[terminal]
        return LineData((leg,), (bus, leg.buses[leg.buses[0] == bus]))

    def to_junction(self, ends: list[Phasors]) -> list[Phasors]:
        """Each end's aerial sequences, carried to the tap or to the middle of the line."""
        share = 1.0 if self.tapped else 0.5
        legs = [self.leg_at(terminal) for terminal in range(len(ends))]
        return [leg.carry(end, share * leg.length_km) for leg, end in zip(legs, ends, strict=True)]
