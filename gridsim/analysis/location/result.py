"""What a locator finds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsim.analysis.location.line import LineData
from gridsim.arrays import Floats, Integers


class Position(NamedTuple):
    """One place on a line for each set of phasors."""

    distance_km: Floats
    """From the first terminal, by way of the tap if there is one. NaN where there is no answer."""
    leg: Integers
    """The number of the faulted leg: 0 on a line with two terminals."""

    @classmethod
    def on_leg(cls, line: LineData, leg: ArrayLike, from_terminal_km: ArrayLike) -> "Position":
        """From a distance that counts from the faulted leg's own terminal."""
        legs, km = np.broadcast_arrays(leg, np.real(np.asarray(from_terminal_km)))
        lengths = np.array([each.length_km for each in line.legs])
        return cls(np.where(legs == 0, km, lengths[0] + lengths[legs] - km), legs)

    def from_terminal_km(self, line: LineData) -> Floats:
        """From the faulted leg's own terminal."""
        return Position.on_leg(line, self.leg, self.distance_km).distance_km

    def gap_km(self, other: "Position", line: LineData) -> Floats:
        """The way along the line to another position."""
        mine, theirs = (each.distance_km - line.legs[0].length_km for each in (self, other))
        return np.where(self.leg == other.leg, abs(mine - theirs), abs(mine) + abs(theirs))


@dataclass(frozen=True)
class Location:
    """Where one method puts the fault."""

    line: str
    """The faulted line, or the faulted leg of a line with three terminals."""
    distance_km: float
    """From the first record's terminal, by way of the tap if there is one."""
    uncertainty_km: float
    """Half the width of the range that should hold the fault 19 times in 20."""
    method: str
    from_bus: str
    """The first record's terminal."""
    along_line_km: float
    """From the first bus of `line`, as a scenario places a fault."""
    window_s: tuple[float, float]
    """The samples that were used, counted from the first record's first sample."""

    @classmethod
    def at(
        cls,
        line: LineData,
        position: Position,
        uncertainty_km: float,
        method: str,
        window_s: tuple[float, float],
    ) -> "Location":
        """A position, brought back onto its leg if it lies a little beyond."""
        number = int(position.leg)
        leg = line.legs[number]
        km = float(np.clip(position.from_terminal_km(line), 0, leg.length_km))
        return cls(
            leg.name,
            float(Position.on_leg(line, number, km).distance_km),
            float(uncertainty_km),
            method,
            line.terminals[0],
            km if leg.buses[0] == line.terminals[number] else leg.length_km - km,
            (float(window_s[0]), float(window_s[1])),
        )

    def position(self, line: LineData) -> Position:
        names = [leg.name for leg in line.legs]
        return Position(np.asarray(self.distance_km), np.asarray(names.index(self.line)))
