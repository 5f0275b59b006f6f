"""Scenario files: finding them, following their includes, and reading their presets."""

import itertools
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridsim import library
from gridsim.components.network import in_table
from gridsim.errors import FileError, ScenarioError
from gridsim.protection.python_relays import import_relay
from gridsim.scenario.catalogue import KINDS
from gridsim.scenario.scenario import Scenario
from gridsim.scenario.tables import merged
from gridsim.text import read_toml

MAX_FILES = 1000
MAX_INCLUDE_DEPTH = 32


def load(
    name_or_path: str | os.PathLike[str],
    values: Mapping[str, Any] | None = None,
    *,
    allow_python: bool = False,
) -> Scenario:
    """Read a scenario file, or a bundled one by name, and optionally set some of its keys.

    `allow_python` runs the code of the Python relays that it names. Without it, none is run.
    """
    path = library.find(os.fspath(name_or_path), "experiments", "models")
    reader = _Reader()
    tables = reader.read(path, ())
    try:
        scenario = Scenario.from_dict(tables).from_file(path.name)
    except ScenarioError as error:
        table = ".".join(error.table.split(".")[:2])
        raise error.within(file=reader.file_of(table, error.problem) or path.name) from None
    scenario = scenario.with_values(values) if values else scenario
    return _with_python_relays(scenario, path) if allow_python else scenario


def _with_python_relays(scenario: Scenario, path: Path) -> Scenario:
    folder = Path() if path in [each.path for each in library.entries()] else path.parent
    classes = {}
    for name, relay in scenario.relays.items():
        if isinstance(relay.python, str):
            with scenario.naming_file(), in_table(f"relay.{name}"):
                classes[f"relay.{name}.python"] = import_relay(relay.python, folder)
    return scenario.with_values(classes)


class _Reader:
    def __init__(self) -> None:
        self._files: list[tuple[str, dict[str, Any]]] = []

    def read(self, path: Path, parents: tuple[Path, ...]) -> dict[str, Any]:
        if any(_same_file(path, each) for each in parents):
            chain = " -> ".join(each.name for each in (*map(Path.resolve, parents), path))
            raise ScenarioError(
                f"include goes round in a loop: {chain}. Remove one.", file=path.name
            )
        if len(parents) > MAX_INCLUDE_DEPTH or len(self._files) > MAX_FILES:
            limits = f"{MAX_FILES} files, {MAX_INCLUDE_DEPTH} deep"
            raise ScenarioError(f"include passes the limit of {limits}.", file=path.name)
        own = read_toml(path)
        tables: dict[str, Any] = {}
        for name in _included_names(own.pop("include", []), path):
            try:
                included = library.find(name, "models", "experiments", beside=path.parent)
                # A copy of a bundled file may keep its name and include the original.
                if not name.endswith(".toml") and _same_file(included, path):
                    included = library.find_bundled(name, "models", "experiments")
            except FileError as error:
                raise ScenarioError(f"include: {error}", file=path.name) from None
            tables = merged(tables, self.read(included, (*parents, path)))
        self._files.append((path.name, own))
        return merged(merged(tables, _tables_beside(own, path)), own)

    def file_of(self, table: str, problem: str) -> str | None:
        """The last file to set the key that a problem starts with, or else to mention its table."""
        found = []
        for order, (file, tables) in enumerate(self._files):
            inner: Any = tables
            for part in table.split(".") if table else ():
                inner = inner.get(part) if isinstance(inner, dict) else None
            if isinstance(inner, dict):
                found.append((problem.split(" ")[0] in inner, order, file))
        return max(found)[2] if found else None


def _same_file(first: Path, second: Path) -> bool:
    """Resolving is slow, so it is left to settle what the file system's numbers suggest."""
    with suppress(OSError):
        if not first.samefile(second):
            return False
    return first.resolve() == second.resolve()


def _included_names(include: Any, path: Path) -> list[str]:
    names = [include] if isinstance(include, str) else include
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise ScenarioError('include must be a list of names, as ["line_types"].', file=path.name)
    return [name.replace("\\", "/") for name in names]


def _tables_beside(tables: dict[str, Any], path: Path) -> dict[str, Any]:
    """The presets and instruments that a file names, where a file of that name lies beside it."""
    found: dict[str, Any] = {}
    kinds = [tables.get("relay"), tables.get("recorder")]
    devices = [each for kind in kinds if isinstance(kind, dict) for each in kind.values()]
    for device, key in itertools.product(devices, ("preset", "ct", "vt")):
        if isinstance(device, dict) and isinstance(name := device.get(key), str):
            file = path.parent / (name if name.endswith(".toml") else f"{name}.toml")
            if file.is_file() and not _same_file(file, path):
                content = read_toml(file)
                instruments = {kind: content[kind] for kind in KINDS if kind in content}
                found = merged(found, {key: {name: content}} if key == "preset" else instruments)
    return found
