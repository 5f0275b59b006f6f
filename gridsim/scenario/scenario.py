"""A scenario: every table of a scenario file, checked against the others."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, Self, TypeVar

import networkx as nx
import numpy as np
import tomli_w
from pydantic import PrivateAttr, model_validator

from gridsim import library
from gridsim.components.base import Component
from gridsim.components.breaker import Breaker
from gridsim.components.capacitor_bank import CapacitorBank
from gridsim.components.fault import Fault
from gridsim.components.line import Line, LineType
from gridsim.components.load import Load
from gridsim.components.network import Network, in_table
from gridsim.components.reactor import Reactor
from gridsim.components.series_capacitor import SeriesCapacitor
from gridsim.components.series_impedance import SeriesImpedance
from gridsim.components.source import Source
from gridsim.errors import FileError, ScenarioError, suggest
from gridsim.instruments.measurement import Measurement
from gridsim.parameters import Parameters, table_class
from gridsim.protection.recorder import Recorder
from gridsim.protection.relay import Relay
from gridsim.scenario.settings import Simulation
from gridsim.scenario.tables import merged, with_value
from gridsim.scenario.variation import Campaign
from gridsim.text import read_toml

Device = TypeVar("Device", bound=Measurement)


class Scenario(Parameters):
    """A network, what happens to it and what watches it. Each field is a kind of table."""

    simulation: Simulation = Simulation()
    source: dict[str, Source] = {}
    line_type: dict[str, LineType] = {}
    line: dict[str, Line] = {}
    load: dict[str, Load] = {}
    reactor: dict[str, Reactor] = {}
    capacitor_bank: dict[str, CapacitorBank] = {}
    series_capacitor: dict[str, SeriesCapacitor] = {}
    series_impedance: dict[str, SeriesImpedance] = {}
    breaker: dict[str, Breaker] = {}
    fault: dict[str, Fault] = {}
    recorder: dict[str, Recorder] = {}
    relay: dict[str, Relay] = {}
    preset: dict[str, dict[str, Any]] = {}
    campaign: Campaign | None = None

    _file: str = PrivateAttr("")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for kind in self.model_fields_set:
            if isinstance(tables := getattr(self, kind), dict) and kind != "preset":
                _check_names(kind, tables)
        network = self.network()
        for kind, devices in (("recorder", self.recorders), ("relay", self.relays)):
            for name, device in devices.items():
                with in_table(f"{kind}.{name}"):
                    network.terminal(device)
                    if isinstance(device, Relay):
                        self._check_relay(device)
        return self

    def _check_relay(self, relay: Relay) -> None:
        relay.check(self.simulation.frequency_hz)
        for breaker in relay.trips:
            if breaker not in self.breaker:
                raise ScenarioError(
                    f'trips names "{breaker}", which is no breaker. {suggest(breaker, self.breaker)}'
                )

    @property
    def file(self) -> str:
        """The file that it was loaded from, or ""."""
        return self._file

    @property
    def graph(self) -> nx.MultiGraph:
        """The network, with buses as nodes and series equipment as edges."""
        return self.network().graph()

    def network(self) -> Network:
        components: dict[str, Component] = {
            f"{kind}.{name}": component
            for kind in _component_kinds()
            for name, component in getattr(self, kind).items()
        }
        for name, line in self.line.items():
            if line.type is not None:
                with in_table(f"line.{name}"):
                    components[f"line.{name}"] = line.with_type(self._line_type(line.type))
        return Network(components, self.breaker, self.fault)

    def _line_type(self, name: str) -> LineType:
        if name not in self.line_type:
            raise ScenarioError(
                f'type = "{name}" names no [line_type]. {suggest(name, self.line_type)} '
                'The bundled ones come with include = ["line_types"].'
            )
        return self.line_type[name]

    @property
    def recorders(self) -> dict[str, Recorder]:
        """The recorders, with their presets filled in."""
        return {n: self._with_preset(f"recorder.{n}", each) for n, each in self.recorder.items()}

    @property
    def relays(self) -> dict[str, Relay]:
        """The relays, with their presets filled in."""
        return {n: self._with_preset(f"relay.{n}", each) for n, each in self.relay.items()}

    def _with_preset(self, table: str, device: Device) -> Device:
        if device.preset is None:
            return device
        try:
            return device.from_dict(merged(self._preset(device.preset), device.to_dict()))
        except FileError as error:
            raise ScenarioError(f"preset = {error}", table) from None
        except ScenarioError as error:
            raise ScenarioError(f"with preset {device.preset}: {error}", table) from None

    def _preset(self, name: str) -> dict[str, Any]:
        return self.preset[name] if name in self.preset else _bundled_preset(name)

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with keys such as "fault.F.distance_km" set. None removes a key or a table."""
        edited: dict[str, Any] = {}
        with self.naming_file():
            for key, value in values.items():
                self._edit(edited, key, _plain(value))
            for kind, tables in edited.items():
                if isinstance(tables, dict) and isinstance(getattr(self, kind), dict):
                    edited[kind] = {name: each for name, each in tables.items() if each is not None}
            kept = {kind: getattr(self, kind) for kind in self.model_fields_set}
            tables = {kind: each for kind, each in (kept | edited).items() if each is not None}
            try:
                return Scenario.from_dict(tables).from_file(self._file)
            except ScenarioError as error:
                raise self._noting_new_table(error) from None

    def _edit(self, edited: dict[str, Any], key: str, value: Any) -> None:
        """Only a table that is touched becomes plain values, so only it is checked again."""
        kind, *path = key.split(".")
        if kind not in Scenario.model_fields:
            raise ScenarioError(
                f"{key}: {kind} is no kind of table. {suggest(kind, Scenario.model_fields)}"
            )
        current = edited.get(kind, getattr(self, kind))
        try:
            if isinstance(getattr(self, kind), dict) and path:
                name, *path = path
                tables = dict(current or {})
                edited[kind] = tables | {name: with_value(_plain(tables.get(name)), path, value)}
            else:
                edited[kind] = with_value(_plain(current), path, value)
        except ScenarioError as error:
            raise ScenarioError(f"{key}: {error.problem}") from None

    def _noting_new_table(self, error: ScenarioError) -> ScenarioError:
        kind, _, name = error.table.partition(".")
        existing = getattr(self, kind, None)
        if not (isinstance(existing, dict) and existing) or name.split(".")[0] in existing:
            return error
        note = f"This table is new, not an existing {kind}. {suggest(name, existing)}"
        return ScenarioError(f"{error.problem} {note}", error.table)

    def from_file(self, file: str) -> Self:
        """Note the file to name in errors."""
        assert self.__pydantic_private__ is not None
        self.__pydantic_private__["_file"] = file
        return self

    @contextmanager
    def naming_file(self) -> Iterator[None]:
        try:
            yield
        except ScenarioError as error:
            raise error.within(file=self._file) from None

    def to_toml(self) -> str:
        """A file that stands alone: what it includes and the presets that it uses are inside."""
        devices: list[Measurement] = [*self.recorder.values(), *self.relay.values()]
        presets = {each.preset: self._preset(each.preset) for each in devices if each.preset}
        tables = self.to_dict() | {"preset": self.preset | presets}
        return tomli_w.dumps({kind: table for kind, table in tables.items() if table})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.__dict__ == other.__dict__


@cache
def _component_kinds() -> tuple[str, ...]:
    classes = {kind: table_class(f.annotation)[0] for kind, f in Scenario.model_fields.items()}
    return tuple(kind for kind, cls in classes.items() if cls and issubclass(cls, Component))


@cache
def _bundled_preset(name: str) -> dict[str, Any]:
    return read_toml(library.find_bundled(name, "relays", suffixes=(".toml",)))


def _check_names(kind: str, tables: Mapping[str, Any]) -> None:
    for name in tables:
        if not name.strip() or not name.isprintable() or "." in name or "/" in name:
            raise ScenarioError(
                f"{name!r} cannot be a name: it is part of keys and of HDF5 paths. "
                "Use printable text without a dot or a slash.",
                kind,
            )


def _plain(value: Any) -> Any:
    if isinstance(value, Parameters):
        return value.to_dict()
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
