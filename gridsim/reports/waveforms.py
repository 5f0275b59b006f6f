"""Waveform figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gridsim.record import Event, Record

# Okabe and Ito's colours, which stay distinct with every common colour blindness.
PHASE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKED = ("inception", "evolution", "extinction", "trip", "reclose", "lockout", "open_", "close_")


def keeping_peaks(values: NDArray[Any], most: int = 8000) -> NDArray[np.intp]:
    """The indices of about `most` samples: the least and the greatest of each stretch."""
    if len(values) <= most:
        return np.arange(len(values))
    stretch = -(-2 * len(values) // most)
    table = np.nan_to_num(np.pad(values, (0, -len(values) % stretch), "edge")).reshape(-1, stretch)
    starts = np.arange(len(table)) * stretch
    return np.unique([starts + table.argmin(axis=1), starts + table.argmax(axis=1)])


def plot_records(records: Sequence[Record], events: Sequence[Event] = ()) -> Figure:
    """A panel for each unit of each record, on one time axis."""
    panels = [(record, unit) for record in records for unit in dict.fromkeys(record.units)]
    figure = Figure(figsize=(10, 0.7 + 1.7 * max(len(panels), 1)), layout="constrained")
    all_axes = figure.subplots(max(len(panels), 1), sharex=True, squeeze=False)[:, 0]
    for axes, (record, unit) in zip(all_axes, panels, strict=False):
        _plot_panel(axes, record, unit)
    _mark_events(list(all_axes), events)
    all_axes[-1].set_xlabel("time, ms")
    return figure


def _plot_panel(axes: Axes, record: Record, unit: str) -> None:
    chosen = [k for k, each in enumerate(record.units) if each == unit]
    in_kilo = unit in ("V", "A") and np.nanmax(np.abs(record.analog[chosen]), initial=0) >= 1e3
    axes.set_prop_cycle(color=PHASE_COLOURS)
    lines = []
    for values in record.analog[chosen]:
        kept = keeping_peaks(values)
        lines += axes.plot(
            record.time_s[kept] * 1e3, values[kept] / (1e3 if in_kilo else 1), lw=0.9
        )
    axes.set_ylabel(f"{record.name}, {'k' * bool(in_kilo)}{unit}".strip(", "), parse_math=False)
    names = [record.channels[k] for k in chosen]
    legend = axes.legend(lines, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    axes.margins(x=0)
    axes.grid(alpha=0.25)


def _mark_events(all_axes: list[Axes], events: Sequence[Event]) -> None:
    """One mark for events that are too close to label apart."""
    left, right = all_axes[0].get_xlim()
    marks: list[tuple[float, list[str]]] = []
    for event in events:
        if event.event not in _MARKED and event.event[:-1] not in _MARKED:
            continue
        if not marks or event.time_s * 1e3 - marks[-1][0] > (right - left) / 80:
            marks.append((event.time_s * 1e3, []))
        by_pole = event.event[-2:] in ("_a", "_b", "_c")
        label = f"{event.device} {event.event[:-2] if by_pole else event.event}"
        if not any(label in labels for _, labels in marks[-2:]):
            marks[-1][1].append(label)
    for time_ms, labels in marks:
        if not labels:
            continue
        for axes in all_axes:
            axes.axvline(time_ms, color="0.35", lw=0.7, ls=":")
        all_axes[0].annotate(
            ", ".join(labels[:2]) + ", ..." * (len(labels) > 2),
            (time_ms, 1.02),
            xycoords=("data", "axes fraction"),
            rotation=60,
            rotation_mode="anchor",
            fontsize=8,
            parse_math=False,
        )
