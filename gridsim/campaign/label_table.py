"""A corpus's labels: conditions on them, and as a DataFrame, CSV or Parquet."""

import csv
import math
import warnings
from collections.abc import Collection, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gridsim.errors import FileError, ResourceError, SignalError, suggest
from gridsim.formats.output import replacing

Labels = Mapping[str, np.ndarray]
Condition = str | float | tuple[float | None, float | None] | list[Any]
"""A value, a list of values, or a tuple (least, greatest), in which None is no limit."""
_COUNTS = ("case", "inception_sample", "samples")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def meeting(name: str, column: np.ndarray, condition: Condition) -> np.ndarray:
    """Which cases meet it. A slip would select none and look like an answer, so it is told."""
    many = isinstance(condition, Collection) and not isinstance(condition, str)
    wanted: list[Any] = list(condition) if many else [condition]  # type: ignore[arg-type]
    is_text, given = column.dtype.kind == "O", f"{name} = {condition!r}"
    if any(isinstance(each, str) != is_text for each in wanted):
        raise SignalError(f"{given}: this label holds {'text' if is_text else 'numbers'}.")
    if isinstance(condition, tuple) and not is_text:
        limits = zip(wanted, (-math.inf, math.inf), strict=False)
        ends = [limit if each is None else each for each, limit in limits]
        if len(wanted) != 2 or not ends[0] <= ends[1]:
            raise SignalError(f"{given}: a range is (least, greatest). Put values in a list.")
        return (ends[0] <= column) & (column <= ends[1])
    met, hint = np.isin(column, wanted), ""
    if is_text and (absent := sorted(set(wanted) - (known := set(column)))):
        hint = f"No case has {name} = {absent[0]!r}. {suggest(absent[0], sorted(known - {''}))}"
    elif not is_text and len(wanted) == 2 and not met.any():
        hint = f"No case has {given}. A list offers values; a range is a tuple."
    if hint:
        warnings.warn(hint, stacklevel=4)
    return met


def _is_count(name: str, values: np.ndarray) -> bool:
    return name.partition(".")[0] in _COUNTS and values.dtype.kind != "O"


def _optional(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ResourceError(f'This needs {module}: pip install "gridsim-emt[tables]".') from None


def to_pandas(labels: Labels) -> Any:
    pandas, columns = _optional("pandas"), {}
    for name, values in labels.items():
        if values.dtype.kind == "O":
            columns[name] = pandas.array(np.where(values == "", None, values), dtype="string")  # type: ignore[call-overload]
        else:
            columns[name] = pandas.array(values, "Int64") if _is_count(name, values) else values
    return pandas.DataFrame(columns | {"case": labels["case"]}).set_index("case")


def write_labels(labels: Labels, path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise FileError(f"{path}: labels are written as .csv or .parquet.")
    with replacing(path) as temporary:
        if path.suffix.lower() == ".csv":
            _write_csv(labels, temporary)
        else:
            _optional("pyarrow")
            to_pandas(labels).reset_index().to_parquet(temporary, index=False)


def _write_csv(labels: Labels, path: Path) -> None:
    columns = [map(_cell, v, [_is_count(name, v)] * len(v)) for name, v in labels.items()]
    with path.open("w", encoding="utf-8", newline="") as file:
        # Text is quoted, since a spreadsheet that splits at semicolons could find a formula in it.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(map(_cell, labels))
        writer.writerows(zip(*columns, strict=True))


def _cell(value: Any, whole: bool = False) -> str | float:
    """A spreadsheet runs text that starts as a formula does, unless an apostrophe comes first."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip("' ").startswith(_FORMULA_STARTS) else value
    if math.isnan(value):
        return ""
    return int(value) if whole else float(value)
