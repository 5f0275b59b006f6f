"""Tables that other tables name: the scenario's own, or else bundled ones that need no include."""

from functools import cache
from typing import Any

from gridsim import library
from gridsim.errors import ScenarioError, suggest
from gridsim.parameters import Parameters, table_class
from gridsim.text import read_toml

KINDS = ("line_type", "tower", "ct", "vt", "cvt")


def named_table(scenario: Parameters, key: str, name: str, *kinds: str) -> Any:
    """The table of one of `kinds` that `key = "name"` refers to."""
    for kind in kinds:
        if name in getattr(scenario, kind):
            return getattr(scenario, kind)[name]
    for kind in kinds:
        if name in bundled_tables(kind):
            return _checked(type(scenario), kind, name)
    known = [each for kind in kinds for each in (*getattr(scenario, kind), *bundled_tables(kind))]
    raise ScenarioError(
        f'{key} = "{name}" names no [{kinds[0]}.NAME] table, and none is bundled. '
        f"{suggest(name, known)}"
    )


@cache
def _checked(owner: type[Parameters], kind: str, name: str) -> Any:
    cls, table = table_class(owner.model_fields[kind].annotation)[0], bundled_tables(kind)[name]
    return cls.from_dict(table) if cls and issubclass(cls, Parameters) else table


@cache
def bundled_tables(kind: str) -> dict[str, dict[str, Any]]:
    """Every [kind.NAME] table in models/, by name; for "preset", every file in relays/."""
    if kind == "preset":
        return {e.name: read_toml(e.path) for e in library.entries("relays", suffixes=(".toml",))}
    if kind not in KINDS:
        return {}
    return {name: table for file in _models() for name, table in file.get(kind, {}).items()}


@cache
def _models() -> list[dict[str, Any]]:
    return [read_toml(entry.path) for entry in library.entries("models", suffixes=(".toml",))]
