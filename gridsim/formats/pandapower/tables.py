"""A pandapower network as plain rows, from memory or from its JSON file.

pandapower's own loader imports modules that a file names, so files never go through it.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridsim.errors import FileError


class UnsupportedError(Exception):
    """Why one element cannot be carried over."""


class Row(dict[str, Any]):
    """One element's cells. Empty ones are absent."""

    def number(self, column: str, default: float | None = None) -> float:
        value = self.get(column, default)
        if value is None:
            raise UnsupportedError(f"{column} is missing")
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise UnsupportedError(f"{column} = {value!r} is not a finite number")
        return float(value)

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) <= 0:
            raise UnsupportedError(f"{column} = {value:g} is not above zero")
        return value

    def index(self, column: str) -> int:
        return int(self.number(column))

    @property
    def in_service(self) -> bool:
        return bool(self.get("in_service", True))


@dataclass
class Tables:
    rows: dict[str, dict[int, Row]] = field(default_factory=dict)
    settings: Row = field(default_factory=Row)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    """By table, each column's type."""

    def __getitem__(self, table: str) -> dict[int, Row]:
        return self.rows.get(table, {})

    @property
    def solved(self) -> bool:
        converged = self.settings.get("converged") or self.settings.get("OPF_converged")
        return bool(converged and self["res_bus"])

    def add(self, table: str, split: Mapping[str, Any], types: Mapping[str, Any]) -> None:
        columns = split["columns"]
        rows = {
            int(index): Row(
                (column, cell) for column, cell in zip(columns, cells, strict=True) if _filled(cell)
            )
            for index, cells in zip(split["index"], split["data"], strict=True)
        }
        if len(rows) < len(split["index"]):
            raise FileError(f"the table {table} uses an index twice. Give each row its own.")
        self.rows[table] = rows
        self.columns[table] = {column: str(types.get(column)) for column in columns}


def _filled(cell: Any) -> bool:
    return isinstance(cell, str | int | float) and cell == cell and cell != ""


def _numbered(index: Any) -> bool:
    return all(isinstance(each, int) for each in index)


def tables_of(net: Mapping[str, Any]) -> Tables:
    tables = Tables()
    for key, value in net.items():
        if key.startswith("_"):
            continue
        if not hasattr(value, "columns"):
            tables.settings[key] = value.item() if hasattr(value, "item") else value
        elif _numbered(value.index.tolist()):
            tables.add(key, value.to_dict("split"), value.dtypes.to_dict())
        elif "in_service" in value.columns:
            raise FileError(f"the table {key} is not indexed by whole numbers. Renumber it.")
    return tables


def read_tables(path: Path) -> Tables:
    try:
        document = json.loads(path.read_bytes())
        if document["_class"] != "pandapowerNet":
            raise ValueError
        content, tables = document["_object"], Tables()
        for key, value in (json.loads(content) if isinstance(content, str) else content).items():
            kind = value.get("_class") if isinstance(value, dict) else None
            if kind == "DataFrame":
                split = json.loads(value["_object"])
                if _numbered(split["index"]) or "in_service" in split["columns"]:
                    types = value.get("dtype")
                    tables.add(key, split, types if isinstance(types, dict) else {})
            elif kind is None:
                tables.settings[key] = value
            elif value.get("_module") == "numpy":
                scalar = value["_object"]
                tables.settings[key] = json.loads(scalar.lower()) if type(scalar) is str else scalar
    except OSError as error:
        raise FileError(f"{path}: cannot be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise FileError(
            f"{path}: this is not a pandapower network. Save one with pandapower.to_json, "
            "version 2 or later, without encryption."
        ) from None
    return tables
