"""Line data for fault location: from a line file, a scenario, or a bundled name."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import Field, model_validator

from gridsim import library
from gridsim.analysis.location.line import LIGHT_KM_PER_S, Leg, LineData
from gridsim.components.line import LineType
from gridsim.components.network import in_table
from gridsim.errors import ScenarioError, suggest
from gridsim.parameters import Count, Name, Parameters, Positive
from gridsim.scenario.catalogue import named_table
from gridsim.scenario.loading import load
from gridsim.scenario.scenario import Scenario
from gridsim.text import read_toml

_LEAST_OHM_PER_KM, _MOST_OHM_PER_KM = 0.01, 10.0


class LineTable(LineType):
    """A scenario's [line.NAME], of which only the buses and the length are required."""

    buses: tuple[Name, Name] = Field(description="The two buses that it joins")
    length_km: Positive = Field(le=10_000, description="Length")
    type: Name | None = Field(None, description="A [line_type.NAME] that supplies the data per km")
    model: Name | None = Field(None, description="For simulation only")
    sections: Count | None = Field(None, description="For simulation only")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.buses[0] == self.buses[1]:
            raise ScenarioError(f"buses = {list(self.buses)} names one bus twice. Change one.")
        return self


class LineFile(Parameters):
    line: dict[str, LineTable] = {}
    line_type: dict[str, LineType] = {}


def read_line(
    source: str | os.PathLike[str] | Scenario,
    names: Sequence[str] = (),
    *,
    recorders: Sequence[str] = (),
) -> LineData:
    """One line, or three legs that meet at a tap.

    Where the source has other lines too, `names` picks among them; or else the `recorders` do.
    """
    tables = source if isinstance(source, Scenario) else _read(source)
    try:
        places = {}
        if isinstance(tables, Scenario):
            places = {n: (r.line, r.bus) for n, r in tables.recorders.items() if r.line and r.bus}
        watched = [places[name][0] for name in recorders if name in places]
        chosen = _chosen(tables, [names] if isinstance(names, str) else names, watched)
        legs = tuple(_leg(tables, name) for name in chosen)
        terminals = _terminals({leg.name: leg.buses for leg in legs})
        assert terminals
    except ScenarioError as error:
        file = source.file if isinstance(source, Scenario) else os.fspath(source)
        raise error.within(file=file) from None
    at = {n: bus for n, (line, bus) in places.items() if line in chosen and bus in terminals}
    return LineData(legs, terminals, at)


def line_of_length(length_km: float) -> LineData:
    """A line of which nothing else is known."""
    table = LineTable(buses=("A", "B"), length_km=length_km)
    return LineData((Leg("AB", table.buses, table.length_km),), table.buses)


def _read(source: str | os.PathLike[str]) -> Scenario | LineFile:
    path = library.find(os.fspath(source), "experiments", "models")
    tables = read_toml(path)
    if tables.get("include") in ("line_types", ["line_types"]):
        del tables["include"]  # bundled types are found without it
    if "line" in tables and tables.keys() <= {"simulation", *LineFile.model_fields}:
        tables.pop("simulation", None)  # a scenario cut down to its line
    if tables.keys() & (Scenario.model_fields.keys() | {"include"}) - LineFile.model_fields.keys():
        return load(path)
    try:
        return LineFile.from_dict(tables)
    except ScenarioError as error:
        raise error.within(file=path.name) from None


def _chosen(tables: Scenario | LineFile, names: Sequence[str], watched: list[str]) -> list[str]:
    buses = {name: line.buses for name, line in tables.line.items()}
    if not buses:
        raise ScenarioError("it has no line. Add a [line.NAME] table with buses and length_km.")
    for name in names:
        if name not in buses:
            raise ScenarioError(f"it has no line {name}. {suggest(name, buses)}")
    for choice in [names] if names else [watched, list(buses)]:
        if _terminals({name: buses[name] for name in choice}):
            return list(dict.fromkeys(choice))
    raise ScenarioError(
        f"the lines {', '.join(list(names or buses)[:10])} are neither one line nor three legs "
        "that meet at a tap. Name the line, or its three legs, with --line-name."
    )


def _terminals(buses: Mapping[str, tuple[str, str]]) -> tuple[str, ...] | None:
    counts = Counter(bus for pair in buses.values() for bus in pair)
    if sorted(counts.values()) not in ([1, 1], [1, 1, 1, 3]):
        return None
    return tuple(bus for bus, count in counts.items() if count == 1)


def _leg(tables: Scenario | LineFile, name: str) -> Leg:
    table = tables.filled_line(name) if isinstance(tables, Scenario) else tables.line[name]
    with in_table(f"line.{name}"):
        shared = named_table(tables, "type", table.type, "line_type") if table.type else LineType()
        z1, z0, c1, c0 = (
            getattr(shared if getattr(table, key) is None else table, key)
            for key in ("z1_ohm_per_km", "z0_ohm_per_km", "c1_nf_per_km", "c0_nf_per_km")
        )
        for key, impedance in (("z1_ohm_per_km", z1), ("z0_ohm_per_km", z0)):
            if impedance and not _LEAST_OHM_PER_KM <= impedance[1] <= _MOST_OHM_PER_KM:
                raise ScenarioError(
                    f"{key} = {list(impedance)} is no line's impedance. Give [R, X] in ohms for "
                    "one km: not for the whole line, and not as magnitude and angle."
                )
        z1_ohm, z0_ohm = (complex(*z) if z else None for z in (z1, z0))
        leg = Leg(name, table.buses, table.length_km, z1_ohm, z0_ohm, c1, c0)
        # The margin allows for the system frequency, which only the records state.
        if isinstance(tables, LineFile) and leg.speed_km_per_s > 1.5 * LIGHT_KM_PER_S:
            raise ScenarioError(
                f"c1_nf_per_km = {c1:g} would make waves faster than light. Give it in nF for "
                "one km, or leave it out."
            )
    return leg
