"""A scenario: every table of a scenario file, checked against the others."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import numpy as np
import tomli_w
from pydantic import PrivateAttr, model_validator

from gridsim.components.network import in_table
from gridsim.errors import ScenarioError, suggest
from gridsim.instruments.ct import CurrentTransformer
from gridsim.instruments.measurement import Measurement
from gridsim.instruments.vt import CapacitorVoltageTransformer, VoltageTransformer
from gridsim.parameters import Parameters
from gridsim.protection.recorder import Recorder
from gridsim.protection.relay import Relay
from gridsim.scenario.catalogue import KINDS, bundled_tables, named_table
from gridsim.scenario.equipment import Equipment
from gridsim.scenario.tables import merged, with_value
from gridsim.scenario.variation import Campaign

Device = TypeVar("Device", bound=Measurement)
_merged_devices: dict[tuple[int, int], tuple[Any, Any, Any]] = {}


class Scenario(Equipment):
    """A network, what happens to it and what watches it."""

    ct: dict[str, CurrentTransformer] = {}
    vt: dict[str, VoltageTransformer] = {}
    cvt: dict[str, CapacitorVoltageTransformer] = {}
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
        for name, breaker in self.breaker.items():
            if breaker.after_fault and breaker.after_fault not in self.fault:
                raise ScenarioError(
                    f'after_fault = "{breaker.after_fault}" names no fault. '
                    f"{suggest(breaker.after_fault, self.fault)}",
                    f"breaker.{name}",
                )
        for kind, devices in (("recorder", self.recorders), ("relay", self.relays)):
            for name, device in devices.items():
                with in_table(f"{kind}.{name}"):
                    network.terminal(device)
                    device.check(self.simulation.rate_hz, self.simulation.frequency_hz)
                    if device.ct:
                        self.current_transformer(device.ct)
                    if device.vt:
                        self.voltage_transformer(device.vt)
                    if isinstance(device, Relay):
                        self._check_relay(device)
        return self

    def _check_relay(self, relay: Relay) -> None:
        for breaker in relay.trips:
            if breaker not in self.breaker:
                raise ScenarioError(
                    f'trips: "{breaker}" names no breaker. {suggest(breaker, self.breaker)}'
                )

    @property
    def file(self) -> str:
        """The file that it was loaded from, or ""."""
        return self._file

    def current_transformer(self, name: str) -> CurrentTransformer:
        return named_table(self, "ct", name, "ct")

    def voltage_transformer(self, name: str) -> VoltageTransformer | CapacitorVoltageTransformer:
        return named_table(self, "vt", name, "cvt", "vt")

    @property
    def recorders(self) -> dict[str, Recorder]:
        """The recorders, with their presets filled in."""
        return self._filled_in("recorder", self.recorder)

    @property
    def relays(self) -> dict[str, Relay]:
        """The relays, with their presets filled in."""
        return self._filled_in("relay", self.relay)

    def _filled_in(self, kind: str, devices: dict[str, Device]) -> dict[str, Device]:
        filled = {}
        for name, device in devices.items():
            with in_table(f"{kind}.{name}"):
                filled[name] = with_preset(self, device)
        return filled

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
        if kind not in vars(self):
            raise ScenarioError(
                f"{key}: {kind} is no kind of table. {suggest(kind, Scenario.model_fields)}"
            )
        own = getattr(self, kind)
        current = edited.get(kind, own)
        try:
            if isinstance(own, dict) and path:
                name, *path = path
                tables = dict(current or {})
                table = tables.get(name) or bundled_tables(kind).get(name)
                tables[name] = with_value(_plain(table), path, value) if path else value
                edited[kind] = tables
            else:
                edited[kind] = with_value(_plain(current), path, value) if path else value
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
        """A file that stands alone: what it includes or takes from the bundle is inside."""
        tables = self.to_dict()
        devices: list[Measurement] = [*self.recorders.values(), *self.relays.values()]
        named = self.names_used()
        named |= {name for each in devices for name in (each.preset, each.ct, each.vt)}
        named |= self.campaign.names_used() if self.campaign else set()
        named -= {*self.vt, *self.cvt}
        for kind in (*KINDS, "preset"):
            used = {name: each for name, each in bundled_tables(kind).items() if name in named}
            tables[kind] = used | tables.get(kind, {})
        return tomli_w.dumps({kind: table for kind, table in tables.items() if table})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.__dict__ == other.__dict__


def require_scenario(value: object) -> None:
    if not isinstance(value, Scenario):
        raise ScenarioError(
            f"a Scenario is needed, and this is a {type(value).__name__}. "
            "Read a file or a bundled name with gridsim.load first."
        )


def with_preset(scenario: Scenario, device: Device) -> Device:
    """The device with the keys of its preset laid under its own."""
    if device.preset is None:
        return device
    preset = named_table(scenario, "preset", device.preset, "preset")
    # A campaign asks for the same pair in every case. The entry holds both, so no id is reused.
    key = (id(device), id(preset))
    if key not in _merged_devices:
        if len(_merged_devices) >= 256:
            _merged_devices.clear()
        try:
            _merged_devices[key] = (
                device,
                preset,
                device.from_dict(merged(preset, device.to_dict())),
            )
        except ScenarioError as error:
            raise ScenarioError(f"with preset {device.preset}: {error}") from None
    return _merged_devices[key][2]


def _check_names(kind: str, tables: Mapping[str, Any]) -> None:
    for name in tables:
        if not name.strip() or not name.isprintable() or "." in name or "/" in name:
            raise ScenarioError(
                f"{name!r} cannot be a name: it is part of keys and of HDF5 paths. "
                "Use printable text without a dot or a slash.",
                kind,
            )


def _plain(value: Any) -> Any:
    if type(value) in (float, dict, str, list):  # the usual ones, for which this test is faster
        return value
    if isinstance(value, Parameters):
        return value.to_dict()
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
