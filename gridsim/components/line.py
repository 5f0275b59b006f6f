"""Transposed three-phase lines, as travelling-wave modes or as cascaded pi sections."""

import math
from itertools import pairwise
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from gridsim.components.base import PowerCircuit, SeriesComponent, modes
from gridsim.errors import ScenarioError
from gridsim.parameters import Count, Impedance, Name, NonNegative, Parameters, Positive
from gridsim.solver.circuit import Row, across, difference

SHORTEST_PIECE_KM = 1e-6
"""A fault at a line's very end lies this far inside it, on the line's side of the recorder."""

_MAX_LUMPED_LOSS = 0.25  # a Bergeron cell's resistance over its surge impedance
_MAX_DELAY_STEPS = 1_000_000


class LineType(Parameters):
    """Sequence data per km, to be shared by several lines."""

    z1_ohm_per_km: Impedance | None = Field(None, description="Positive-sequence [R, X]")
    z0_ohm_per_km: Impedance | None = Field(None, description="Zero-sequence [R, X]")
    c1_nf_per_km: NonNegative | None = Field(None, description="Positive-sequence capacitance")
    c0_nf_per_km: NonNegative | None = Field(None, description="Zero-sequence capacitance")


class Mode(NamedTuple):
    """One mode's constants per km."""

    ohms: float
    henries: float
    farads: float


class Shunts(dict[Row, float]):
    """Farads by row, gathered so that neighbouring sections share one capacitor."""

    def __missing__(self, row: Row) -> float:
        return 0.0


class Line(LineType, SeriesComponent):
    """A transposed overhead line or cable. Its own data override those of its type."""

    length_km: Positive = Field(le=10_000, description="Length")
    type: Name | None = Field(None, description="A [line_type.NAME] that supplies the data per km")
    model: Literal["bergeron", "pi"] = Field("bergeron", description="Travelling waves, or lumped")
    sections: Count = Field(1, le=2000, description="Number of sections of the pi model")

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        for key in LineType.model_fields:
            if self.type is None and getattr(self, key) is None:
                raise ScenarioError(f"{key} is missing. Add it, or name a line type in type.")
        for key in ("z1_ohm_per_km", "z0_ohm_per_km"):
            if (impedance := getattr(self, key)) and impedance[1] == 0:
                raise ScenarioError(f"{key} has no reactance. Give [R, X] with X above zero.")
        return self

    def with_type(self, line_type: LineType) -> "Line":
        """The same line, with every value that it takes from its type written out."""
        return Line.from_dict(line_type.to_dict() | self.to_dict() | {"type": None})

    def line_modes(self, omega: float) -> tuple[Mode, Mode, Mode]:
        z0, z1, c0, c1 = (
            self.z0_ohm_per_km,
            self.z1_ohm_per_km,
            self.c0_nf_per_km,
            self.c1_nf_per_km,
        )
        assert z0 and z1 and c0 is not None and c1 is not None, "the type is not filled in"
        aerial = Mode(z1[0], z1[1] / omega, c1 * 1e-9)
        return Mode(z0[0], z0[1] / omega, c0 * 1e-9), aerial, aerial

    def add_to(self, circuit: PowerCircuit) -> None:
        first, last = (circuit.terminals[bus] for bus in self.buses)
        cuts_km = sorted(circuit.taps)
        points = [modes(nodes) for nodes in (first, *(circuit.taps[km] for km in cuts_km), last)]
        lengths_km, counts = pieces_km(cuts_km, self.length_km), self.share_sections(cuts_km)
        all_modes = list(
            zip(self.line_modes(circuit.omega), zip(*points, strict=True), strict=True)
        )
        for mode, rows in all_modes[1:] if circuit.coupled else all_modes:
            shunts = Shunts()
            for (near, far), km, count in zip(pairwise(rows), lengths_km, counts, strict=True):
                if self.model == "pi":
                    _add_pi_sections(circuit, near, far, mode, km, count, shunts)
                else:
                    add_bergeron(circuit, near, far, mode, km, shunts)
            add_shunts(circuit, shunts)

    def share_sections(self, cuts_km: list[float]) -> list[int]:
        """The sections of each piece: in proportion to its length, and at least one."""
        total, bounds = max(self.sections, len(cuts_km) + 1), [0]
        for done, km in enumerate(cuts_km):
            nearest = round(total * km / self.length_km)
            bounds.append(min(max(nearest, bounds[-1] + 1), total - len(cuts_km) + done))
        return [far - near for near, far in pairwise([*bounds, total])]


def pieces_km(cuts_km: list[float], length_km: float) -> list[float]:
    return [max(far - near, SHORTEST_PIECE_KM) for near, far in pairwise([0, *cuts_km, length_km])]


def add_shunts(circuit: PowerCircuit, shunts: Shunts) -> None:
    for row, farads in shunts.items():
        if farads:
            circuit.capacitor(row, farads)


def _chain(circuit: PowerCircuit, near: Row, far: Row, count: int) -> "pairwise[tuple[Row, Row]]":
    """The ends of `count` cells in a row. Between cells a mode needs one node, not three."""
    return pairwise([near, *[across(circuit.node(conductor=False)) for _ in range(count - 1)], far])


def _add_pi_sections(
    circuit: PowerCircuit,
    near: Row,
    far: Row,
    mode: Mode,
    length_km: float,
    count: int,
    shunts: Shunts,
) -> None:
    ohms, henries, farads = (per_km * length_km / count for per_km in mode)
    for left, right in _chain(circuit, near, far, count):
        circuit.inductor(difference(left, right), henries, ohms)
        shunts[left] += farads / 2
        shunts[right] += farads / 2


def add_bergeron(
    circuit: PowerCircuit,
    near: Row,
    far: Row,
    mode: Mode,
    length_km: float,
    shunts: Shunts,
) -> None:
    travel_s = length_km * math.sqrt(mode.henries * mode.farads)
    if travel_s < circuit.step_s:
        _add_pi_sections(circuit, near, far, mode, length_km, 1, shunts)
        return
    surge_ohms, ohms = math.sqrt(mode.henries / mode.farads), mode.ohms * length_km
    cells = max(math.ceil(ohms / surge_ohms / _MAX_LUMPED_LOSS), 1)
    if cells > 1000 or travel_s / circuit.step_s > _MAX_DELAY_STEPS:
        raise ScenarioError(
            f"a wave would take {travel_s:.3g} s and meet {ohms:.3g} ohm, which is too much to "
            "model. Check that the data are in ohm per km and nF per km."
        )
    if travel_s / cells < circuit.step_s:
        _add_pi_sections(circuit, near, far, mode, length_km, cells, shunts)
        return
    for left, right in _chain(circuit, near, far, cells):
        circuit.line_mode(left, right, surge_ohms, travel_s / cells, ohms / cells)
