"""A campaign's columns, one value for each case, as small tables and histograms."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gridsim.reports.style import PHASE_COLOURS, new_figure, shortened, tidy
from gridsim.reports.wording import Table

Columns = Mapping[str, NDArray[Any]]

_MOST_VALUES_COUNTED = 12
_MOST_HISTOGRAMS = 12
_SAMPLE_NUMBERS = ("samples", "inception_sample", "faulted_samples")
DELAY = "trip_after_inception_ms"


def is_numeric(column: NDArray[Any]) -> bool:
    return column.dtype.kind in "fiub"


def trip_delays(columns: Columns) -> dict[str, NDArray[Any]]:
    """Each relay's trip time, counted from the inception."""
    return {
        f"{name.rpartition('.')[0]}.{DELAY}": 1e3 * (column - columns["fault_inception_s"])
        for name, column in columns.items()
        if name.endswith(".trip_time_s") and "fault_inception_s" in columns
    }


def _telling(columns: Columns) -> Columns:
    """Without the labels that only repeat times as sample numbers."""
    return {k: v for k, v in columns.items() if k.partition(".")[0] not in _SAMPLE_NUMBERS}


def _numbers(columns: Columns) -> dict[str, NDArray[np.float64]]:
    finite = {
        name: column[np.isfinite(column)].astype(float)
        for name, column in _telling(columns).items()
        if is_numeric(column)
    }
    return {name: values for name, values in finite.items() if values.size}


def spread_table(columns: Columns) -> Table:
    rows: list[tuple[str, ...]] = [
        (name, f"{len(values):,}", *(f"{x:.5g}" for x in np.percentile(values, [0, 50, 95, 100])))
        for name, values in _numbers(columns).items()
    ]
    return Table(("quantity", "cases with a value", "least", "median", "95 %", "greatest"), rows)


def count_table(columns: Columns) -> Table:
    rows: list[tuple[str, ...]] = []
    for name, column in _telling(columns).items():
        if not is_numeric(column) and any(counts := Counter(column.tolist())):
            commonest = counts.most_common(_MOST_VALUES_COUNTED)
            text = ", ".join(f"{value or 'none'}: {count:,}" for value, count in commonest)
            rows.append((name, text + ", ..." * (len(counts) > len(commonest))))
    return Table(("quantity", "cases with each value"), rows)


def _rank(name: str, values: NDArray[np.float64]) -> tuple[bool, bool, int]:
    """Trip times and the fault lead, then whatever most cases have."""
    leading = ("fault_distance_km", "fault_resistance_ohm", "fault_inception_s", "clearing_s")
    return not name.endswith(DELAY), name not in leading, -len(values)


def _alike(values: NDArray[np.float64], other: NDArray[np.float64]) -> bool:
    """As a time that was set, and the step at which it came."""
    return len(values) == len(other) and np.abs(values - other).max() <= 0.01 * np.ptp(values)


def plot_histograms(columns: Columns) -> Figure | None:
    """Of the numbers that differ between cases. A label that repeats a setting is drawn once."""
    varied: dict[str, NDArray[np.float64]] = {}
    for name, values in sorted(_numbers(columns).items(), key=lambda each: _rank(*each)):
        differs = np.ptp(values) > 1e-9 * np.abs(values).max()
        if differs and not any(_alike(values, other) for other in varied.values()):
            varied[name] = values
    if not (drawn := list(varied.items())[:_MOST_HISTOGRAMS]):
        return None
    rows = -(-len(drawn) // 3)
    figure = new_figure(2.2 * rows)
    figure.set_layout_engine("constrained", hspace=0.08)
    for number, (name, values) in enumerate(drawn):
        axes = figure.add_subplot(rows, 3, number + 1)
        bins = int(np.clip(np.sqrt(len(values)), 5, 40))
        axes.hist(values, bins, color=PHASE_COLOURS[0], edgecolor="white", lw=0.5)
        axes.set_xlabel(shortened(name, 40), parse_math=False)
        axes.set_ylabel("cases" * (number % 3 == 0))
        axes.locator_params(axis="x", nbins=5)
        axes.locator_params(axis="y", integer=True)
        tidy(axes)
    return figure
