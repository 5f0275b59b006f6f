"""A study's waveforms. Each zoom is drawn afresh, from every sample in its span."""

from typing import Any

import numpy as np
from dash import Dash, Input, Output, State
from dash.exceptions import PreventUpdate

import gridsim
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer
from gridsim.lab.charts import Json, Stack, stroke, thinned
from gridsim.lab.study import Strip, Study
from gridsim.lab.widgets import blank
from gridsim.record import CURRENTS, VOLTAGES
from gridsim.reports.style import shortened
from gridsim.reports.timeline import event_marks, scale_of, signal_lanes

_MOST_CHANNELS_A_PANEL = 12
_MOST_PANELS_A_RECORD = 4
_PHASES = {name: "ABC".index(name[1].upper()) for name in VOLTAGES + CURRENTS}


def waveform_figure(study: Study, token: str, zoom_ms: tuple[float, float] | None = None) -> Json:
    records = [strip.record for strip in study.strips]
    if not any(record.channels for record in records):
        return blank()
    whole_ms = (
        min(float(record.time_s[0]) for record in records) * 1e3,
        max(float(record.time_s[-1]) for record in records) * 1e3,
    )
    left, right = zoom_ms or whole_ms
    stack = Stack()
    for strip in study.strips:
        for number, unit in enumerate([*dict.fromkeys(strip.record.units)][:_MOST_PANELS_A_RECORD]):
            _add_panel(stack, strip, unit, (left / 1e3, right / 1e3))
            stack.shade(strip.periods, named=number == 0)
    stack.lanes(signal_lanes(records, relays=study.signals))
    shown = [event for event in study.events if left <= event.time_s * 1e3 <= right]
    stack.mark(event_marks(shown, (right - left) / 1e3))
    # Within one revision Plotly keeps the user's vertical zoom, and the traces that they hid.
    return stack.figure((left, right), uirevision=token)


def _add_panel(stack: Stack, strip: Strip, unit: str, span_s: tuple[float, float]) -> None:
    record = strip.record
    rows = [row for row, each in enumerate(record.units) if each == unit][:_MOST_CHANNELS_A_PANEL]
    divisor, shown_unit = max(scale_of(record.analog[row], unit) for row in rows)
    stack.panel(f"{shortened(record.name, 12)}, {shown_unit}".strip(", "))

    def add(source: gridsim.Record, channel: str, name: str, line: Json, **more: Any) -> None:
        first, last = np.searchsorted(source.time_s, span_s)
        part = slice(max(first - 1, 0), last + 1)
        x, y = source.time_s[part] * 1e3, source[channel][part] / divisor
        stack.add(thinned(x, y, name, line, **more))

    for number, channel in enumerate(record.channels[row] for row in rows):
        line = stroke(_PHASES.get(channel, number))
        name = "ABC"[_PHASES[channel]] if channel in _PHASES else channel
        if strip.primary:
            add(strip.primary, channel, f"{name} primary", line | {"width": 3.5}, opacity=0.28)
            name += " secondary"
        add(record, channel, name, line)


def connect_zoom(app: Dash, bench: Bench, source: str) -> None:
    @answer(
        app,
        f"{source}-aside",
        Output(f"{source}-waves", "figure", allow_duplicate=True),
        Input(f"{source}-waves", "relayoutData"),
        State(f"{source}-study", "data"),
    )
    def zoom(change: Json | None, token: str | None) -> list[Json]:
        if not (token and change and any(key.startswith("xaxis.") for key in change)):
            raise PreventUpdate
        ends = change.get("xaxis.range") or [change.get(f"xaxis.range[{k}]") for k in (0, 1)]
        span_ms = None if None in ends else (min(ends), max(ends))
        return [waveform_figure(bench.study(token), token, span_ms)]
