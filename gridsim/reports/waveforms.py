"""Waveform figures."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from gridsim.errors import ChannelError, suggest
from gridsim.record import Event, Record
from gridsim.reports.style import GREY, PERIOD_COLOURS, PHASE_COLOURS, new_figure, shortened, tidy
from gridsim.reports.timeline import (
    Mark,
    Period,
    event_marks,
    keeping_peaks,
    scale_of,
    signal_lanes,
)

_PANEL_IN, _LANE_IN, _MARK_ROW_PT = 1.45, 0.19, 11


def chosen_records(records: Mapping[str, Record], names: Sequence[str]) -> list[Record]:
    for name in names:
        if name not in records:
            raise ChannelError(f"There is no record {name}. {suggest(str(name), records)}")
    if not records:
        raise ChannelError("There is no record to plot. Add a [recorder.NAME] to the scenario.")
    return [records[name] for name in names or records]


def plot_records(
    records: Sequence[Record],
    events: Sequence[Event] = (),
    *,
    channels: Sequence[str] | None = None,
    periods: Sequence[Period] = (),
    signals: Sequence[Record] = (),
) -> Figure:
    """Analogue panels, then digital lanes. Of `signals` only the digital channels are drawn."""
    channels = [channels] if isinstance(channels, str) else channels
    panels = [(record, rows) for record in records for rows in _panels(record, channels)]
    lanes = signal_lanes(records, channels, signals)
    marks = event_marks(events, max((record.duration_s for record in records), default=0))
    heights = [_PANEL_IN] * len(panels) + [0.2 + _LANE_IN * len(lanes)] * bool(lanes) or [_PANEL_IN]
    rows_above = max((mark.row + 1 for mark in marks), default=0)
    figure = new_figure(0.7 + sum(heights) + rows_above * _MARK_ROW_PT / 72)
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    all_axes = list(grid[:, 0])
    for axes, (record, rows) in zip(all_axes, panels, strict=False):
        _plot_panel(axes, record, rows)
    if lanes:
        _plot_lanes(all_axes[-1], lanes)
    for axes in all_axes:
        tidy(axes)
    if spans := [record.time_s[[0, -1]] * 1e3 for record in records if record.duration_s > 0]:
        all_axes[0].set_xlim(min(span[0] for span in spans), max(span[1] for span in spans))
    _shade(all_axes, periods)
    _mark(all_axes, marks)
    all_axes[-1].set_xlabel("time, ms")
    figure.align_ylabels(all_axes[: len(panels)])
    return figure


def _panels(record: Record, channels: Sequence[str] | None) -> list[list[int]]:
    """Rows of one unit, and no more of them than there are colours."""
    for channel in channels or ():
        record[channel]  # raises if there is none
    by_unit: dict[str, list[int]] = {}
    for row, (name, unit) in enumerate(zip(record.channels, record.units, strict=True)):
        if channels is None or name in channels:
            by_unit.setdefault(unit, []).append(row)
    most = len(PHASE_COLOURS)
    return [rows[k : k + most] for rows in by_unit.values() for k in range(0, len(rows), most)]


def _plot_panel(axes: Axes, record: Record, rows: list[int]) -> None:
    divisor, unit = scale_of(record.analog[rows], record.units[rows[0]])
    lines = []
    for row, colour in zip(rows, PHASE_COLOURS, strict=False):
        kept = keeping_peaks(values := record.analog[row])
        lines += axes.plot(record.time_s[kept] * 1e3, values[kept] / divisor, lw=1, color=colour)
    axes.set_ylabel(f"{shortened(record.name, 14)}, {unit}".strip(", "), parse_math=False)
    names = [shortened(record.channels[row]) for row in rows]
    legend = axes.legend(
        lines, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _plot_lanes(axes: Axes, lanes: Mapping[str, NDArray[Any]]) -> None:
    for row, spans in enumerate(lanes.values()):
        bars = [(rise * 1e3, (fall - rise) * 1e3) for rise, fall in spans]
        axes.broken_barh(bars, (row - 0.25, 0.5), color=GREY, lw=0.6)
    axes.set_yticks(range(len(lanes)), [shortened(name) for name in lanes], parse_math=False)
    axes.set_ylim(len(lanes) - 0.4, -0.6)


def _shade(all_axes: list[Axes], periods: Sequence[Period]) -> None:
    left, right = all_axes[0].get_xlim()
    free_from_ms = left
    for start_s, end_s, label, kind in periods:
        for axes in all_axes:
            axes.axvspan(start_s * 1e3, end_s * 1e3, color=PERIOD_COLOURS[kind], zorder=0)
        if start_s * 1e3 >= free_from_ms:
            _label(all_axes[0], start_s, label, 0)
            free_from_ms = start_s * 1e3 + (right - left) * (len(label) + 2) / 150


def _mark(all_axes: list[Axes], marks: Sequence[Mark]) -> None:
    for time_s, label, row in marks:
        for axes in all_axes:
            axes.axvline(time_s * 1e3, color=GREY, lw=0.8, ls=":")
        _label(all_axes[0], time_s, shortened(label), row)


def _label(axes: Axes, time_s: float, label: str, row: int) -> None:
    axes.annotate(
        label,
        (time_s * 1e3, 1),
        (0, 4 + _MARK_ROW_PT * row),
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        fontsize=8.5,
        parse_math=False,
    )
