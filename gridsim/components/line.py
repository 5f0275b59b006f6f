"""Three-phase lines, from sequence data or from a tower."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from gridsim.arrays import Floats
from gridsim.components.base import PowerCircuit, SeriesComponent, modes
from gridsim.components.lines.constants import CrossSection, phase_constants
from gridsim.components.lines.modal import Shunts, add_pi_sections, add_shunts, add_waves
from gridsim.components.lines.multiconductor import Multiconductor
from gridsim.components.lines.spectra import Mode, Spectrum, TowerSeries, series_through
from gridsim.components.lines.tower import Tower
from gridsim.errors import ScenarioError
from gridsim.parameters import Count, Impedance, Name, NonNegative, Parameters, Positive
from gridsim.solver.circuit import across

SHORTEST_PIECE_KM = 1e-6
"""A fault at a line's very end lies this far inside it, on the line's side of the recorder."""

_CLARKE = np.array([[dict(row).get(phase, 0.0) for phase in range(3)] for row in modes((0, 1, 2))])


class LineType(Parameters):
    """Sequence data per km, to be shared by several lines."""

    z1_ohm_per_km: Impedance | None = Field(None, description="Positive-sequence [R, X]")
    z0_ohm_per_km: Impedance | None = Field(None, description="Zero-sequence [R, X]")
    c1_nf_per_km: NonNegative | None = Field(None, description="Positive-sequence capacitance")
    c0_nf_per_km: NonNegative | None = Field(None, description="Zero-sequence capacitance")


class Line(LineType, SeriesComponent):
    """An overhead line or cable. Its own data override those of its type."""

    length_km: Positive = Field(le=10_000, description="Length")
    type: Name | None = Field(None, description="A [line_type.NAME] that supplies the data per km")
    tower: Name | None = Field(None, description="In place of data per km: a [tower.NAME]")
    circuit: Count = Field(1, le=2, description="Which circuit of that tower it is")
    transposed: bool = Field(True, description="If not, each phase keeps its place on the tower")
    earth_ohm_m: Positive = Field(
        100, ge=0.01, le=1e5, description="Earth resistivity, for a tower or frequency dependence"
    )
    model: Literal["bergeron", "pi", "frequency_dependent"] = Field(
        "bergeron", description="Travelling waves, lumped sections, or waves with fitted losses"
    )
    sections: Count = Field(1, le=2000, description="Number of sections of the pi model")
    leakage_ns_per_km: Positive = Field(
        1, ge=0.05, le=1e5, description="Shunt conductance of the frequency-dependent model"
    )

    _section: CrossSection | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_data(self) -> Self:
        given = [key for key in ("type", *LineType.model_fields) if getattr(self, key) is not None]
        if self.tower and given:
            raise ScenarioError(f"tower and {given[0]} both give its data. Remove one.")
        if not self.tower and (self.circuit > 1 or not self.transposed):
            key = "circuit" if self.transposed else "transposed"
            raise ScenarioError(f"{key} needs the conductors' places. Name a tower in tower.")
        for key in LineType.model_fields:
            if self.type is None and self.tower is None and key not in given:
                raise ScenarioError(f"{key} is missing. Add it, or name a type or a tower.")
        for key in ("z1_ohm_per_km", "z0_ohm_per_km"):
            if (impedance := getattr(self, key)) and impedance[1] == 0:
                raise ScenarioError(f"{key} has no reactance. Give [R, X] with X above zero.")
        return self

    def with_type(self, line_type: LineType) -> "Line":
        """The same line, with every value that it takes from its type written out."""
        return Line.from_dict(line_type.to_dict() | self.to_dict() | {"type": None})

    def with_tower(self, tower: Tower, omega: float, paired: bool = False) -> "Line":
        """The same line with its sequence data. The other circuit counts only if it is `paired`."""
        if self.circuit == 2 and tower.second_circuit is None:
            raise ScenarioError(
                f"circuit = 2, but tower {self.tower} has one. Give it a second_circuit."
            )
        both = paired and tower.second_circuit
        section = CrossSection(
            tower, (self.circuit, 3 - self.circuit)[: 1 + bool(both)], self.earth_ohm_m
        )
        own = phase_constants(section, omega)[:, :3, :3]
        by_mode = np.einsum("mi,qij,mj->mq", _CLARKE, own, _CLARKE) * [1, omega, 1e9]
        (r0, x0, c0), (r1, x1, c1) = by_mode[0].tolist(), by_mode[1:].mean(axis=0).tolist()
        data = dict(zip(LineType.model_fields, ((r1, x1), (r0, x0), c1, c0), strict=True))
        line = self.model_copy(update=data | {"tower": None})
        assert line.__pydantic_private__ is not None
        line.__pydantic_private__["_section"] = section
        return line

    @property
    def cross_section(self) -> CrossSection | None:
        """Where its data came from a tower. Its own circuit is the first."""
        return self._section

    def spectrum(self, mode: Mode, currents: Floats, omega: float) -> Spectrum:
        """A mode against frequency: the mean over `currents`, as [pattern, conductor]."""
        currents, siemens = np.atleast_2d(currents), self.leakage_ns_per_km * 1e-9
        if section := self._section:
            padded = np.zeros((len(currents), 3 * len(section.circuits)))
            padded[:, : currents.shape[1]] = currents
            series = TowerSeries(section, tuple(map(tuple, padded.tolist())))
            return Spectrum(series, mode.farads, siemens, omega)
        aerial, paths = self.line_modes(omega)[1], round(float(currents[0].sum()) ** 2, 9)
        through = series_through(mode, aerial, paths, self.earth_ohm_m, omega)
        return Spectrum(through, mode.farads, siemens, omega)

    def multiconductor(
        self, per_km: Floats, omega: float, phases_per_row: int = 1
    ) -> Multiconductor:
        """This line's model for coupled rows, each a conductor or the earth mode of three."""

        def spectrum_of(mode: Mode, currents: Floats) -> Spectrum:
            return self.spectrum(
                mode, np.repeat(currents, phases_per_row) / phases_per_row**0.5, omega
            )

        return Multiconductor(per_km, spectrum_of if self.model == "frequency_dependent" else None)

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
        cuts_km, omega = sorted(circuit.taps), circuit.omega
        places = [first, *(circuit.taps[km] for km in cuts_km), last]
        lengths_km, counts = pieces_km(cuts_km, self.length_km), self.share_sections(cuts_km)
        if not self.transposed:
            assert self._section
            if not circuit.coupled:
                rows = [list(map(across, nodes)) for nodes in places]
                phases = self.multiconductor(phase_constants(self._section, omega), omega)
                phases.add_to(circuit, rows, lengths_km, counts if self.model == "pi" else None)
            return
        constants = self.line_modes(omega)
        waves: tuple[Mode | Spectrum, ...] = constants
        if self.model == "frequency_dependent":
            aerial = self.spectrum(constants[1], _CLARKE[1:], omega)
            waves = self.spectrum(constants[0], _CLARKE[0], omega), aerial, aerial
        points = list(map(modes, places))
        for k in range(1 if circuit.coupled else 0, 3):
            shunts = Shunts()
            for (near, far), km, count in zip(pairwise(points), lengths_km, counts, strict=True):
                if self.model == "pi":
                    add_pi_sections(circuit, near[k], far[k], constants[k], km, count, shunts)
                else:
                    add_waves(circuit, near[k], far[k], waves[k], km, shunts)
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
