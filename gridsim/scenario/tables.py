"""Merging and editing nested tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from gridsim.errors import ScenarioError

KEYS_THAT_TAKE_NONE = ("damper", "direction")


def takes_none(key: str) -> bool:
    """Whether "none" is one of a dotted key's values, and so cannot ask for its removal."""
    return key.rpartition(".")[2] in KEYS_THAT_TAKE_NONE and not key.startswith("campaign.")


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with the keys of `over` laid on it, table by table."""
    result = dict(base)
    for key, value in over.items():
        # A variation is replaced whole: a sweep laid over a uniform draw must not become both.
        if key == "vary" and isinstance(value, dict) and isinstance(base.get(key), dict):
            result[key] = base[key] | value
        elif isinstance(value, dict) and isinstance(base.get(key), dict):
            result[key] = merged(base[key], value)
        else:
            result[key] = value
    return result


def dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one table of dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        if isinstance(value, dict) and value:
            flat |= dotted(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def with_value(container: Any, path: Sequence[str], value: Any) -> Any:
    """A copy of nested tables and lists with one value set, or removed if it is None."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(container, (list, tuple)):
        if not (key.isdecimal() and int(key) < len(container)):
            raise ScenarioError(
                f"{key} is not a place in the list {list(container)}. Count from 0."
            )
        items = list(container)
        items[int(key)] = with_value(items[int(key)], rest, value)
        return items
    if container is not None and not isinstance(container, dict):
        raise ScenarioError(f"{key} lies within {container!r}, which is a value and not a table.")
    if container is None and key.isdecimal():
        raise ScenarioError(f"item {key} belongs to a list that is not given. Give the whole list.")
    table = dict(container or {})
    if key in ("vary", "set") and rest:
        rest = _variation_path(table.get(key, {}), rest)
    table[key] = with_value(table.get(key), rest, value) if rest else value
    if table[key] is None:
        del table[key]
    return table


def _variation_path(variations: Mapping[str, Any], parts: Sequence[str]) -> list[str]:
    """The keys of a campaign's vary and set contain dots themselves."""
    for count in range(len(parts), 0, -1):
        if (key := ".".join(parts[:count])) in variations:
            return [key, *parts[count:]]
    return [".".join(parts)]
