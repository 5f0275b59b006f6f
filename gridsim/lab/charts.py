"""Plotly figures as plain dictionaries, which are built many times faster than its objects."""

import base64
import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsim.reports.style import GREY, GRID, INK, PERIOD_COLOURS, PHASE_COLOURS, shortened
from gridsim.reports.timeline import Mark, Period, keeping_peaks

Json = dict[str, Any]

MOST_POINTS = 1600
_DASHES = ("solid", "dash", "dot")
_PANEL_PX, _LANE_PX, _GAP_PX, _ROW_PX = 112, 17, 14, 14
_AXIS = {
    "gridcolor": GRID,
    "zerolinecolor": "#c9cfd8",
    "linecolor": GREY,
    "automargin": True,
    "ticklabelstandoff": 4,
    "exponentformat": "power",
}


def plain(text: str) -> str:
    """Plotly reads tags and links in its labels, and templates in its hover boxes."""
    return html.escape(shortened(text, 60), quote=False).replace("%{", "%&#123;")


def packed(values: ArrayLike, kind: str = "f4") -> Json:
    with np.errstate(over="ignore"):
        data = np.ascontiguousarray(values, f"<{kind}")
    return {"dtype": kind, "bdata": base64.b64encode(data.tobytes()).decode()}


def stroke(number: int) -> Json:
    """A distinct line for each of up to 18 methods."""
    turn, colour = divmod(number, len(PHASE_COLOURS))
    return {"color": PHASE_COLOURS[colour], "dash": _DASHES[turn % len(_DASHES)]}


def curve(x: ArrayLike, y: ArrayLike, name: str, line: Json, **more: Any) -> Json:
    return {
        "x": packed(x, "f8"),
        "y": packed(y),
        "name": plain(name),
        "mode": "lines",
        "line": {"width": 1.5} | line,
    } | more


def thinned(x: NDArray[Any], y: NDArray[Any], name: str, line: Json, **more: Any) -> Json:
    kept = keeping_peaks(y, MOST_POINTS)
    return curve(x[kept], y[kept], name, line, **more)


def axis(title: str = "", **more: Any) -> Json:
    return _AXIS | {"title": {"text": plain(title), "standoff": 6, "font": {"size": 12}}} | more


def label(x: float, y: float, text: str, **more: Any) -> Json:
    font = {"size": 11, "color": GREY}
    return {"x": x, "y": y, "text": plain(text), "showarrow": False, "font": font} | more


def chart(traces: Sequence[Json], height: int, **layout: Any) -> Json:
    defaults = {
        "height": height,
        "margin": {"l": 56, "r": 12, "t": 28, "b": 40},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
        "showlegend": True,
    }
    return {"data": list(traces), "layout": defaults | layout}


class Stack:
    """Panels one above the other, on one axis of time."""

    def __init__(self, panel_px: int = _PANEL_PX) -> None:
        self._panel_px = panel_px
        self._panels: list[tuple[int, Json]] = []
        self._traces: list[Json] = []
        self._shapes: list[Json] = []
        self._labels: list[Json] = []
        self._named: set[str] = set()
        self._rows_above = 0

    def panel(self, title: str, **more: Any) -> None:
        self._panels.append((self._panel_px, axis(title, **more)))

    def add(self, trace: Json) -> None:
        """To the newest panel. Traces of one name share an entry in the legend."""
        name = trace["name"]
        shared = {"legendgroup": name, "showlegend": name not in self._named}
        self._traces.append(shared | trace | {"yaxis": self._newest})
        self._named.add(name)

    def lanes(self, lanes: Mapping[str, NDArray[Any]]) -> None:
        """Digital signals, as [span, (rise, fall)] in seconds."""
        if not lanes:
            return
        ticks = {"tickvals": list(range(len(lanes))), "ticktext": list(map(plain, lanes))}
        fixed = {"range": [len(lanes) - 0.4, -0.6], "zeroline": False, "fixedrange": True}
        self._panels.append((_LANE_PX * len(lanes) + 6, axis() | ticks | fixed))
        for row, (name, spans) in enumerate(lanes.items()):
            x = np.column_stack([spans * 1e3, np.full(len(spans), np.nan)]).ravel()
            bar = {"color": GREY, "width": 8}
            self.add(curve(x, np.full(len(x), row), name, bar, showlegend=False, hoverinfo="x"))

    def shade(self, periods: Sequence[Period], named: bool = True) -> None:
        where = {"xref": "x", "yref": f"{self._newest} domain"}
        for start_s, end_s, text, kind in periods:
            box = {"x0": start_s * 1e3, "x1": end_s * 1e3, "y0": 0, "y1": 1, "layer": "below"}
            fill = {"type": "rect", "fillcolor": PERIOD_COLOURS[kind], "line": {"width": 0}}
            self._shapes.append(where | box | fill)
            if named and kind != "other":
                above = {"xanchor": "left", "yanchor": "bottom", "borderpad": 0}
                self._labels.append(label(start_s * 1e3, 1, text, **where, **above))
                self._rows_above = max(self._rows_above, 1)

    def mark(self, marks: Sequence[Mark]) -> None:
        for time_s, text, row in marks:
            x, dotted = time_s * 1e3, {"color": GREY, "width": 1, "dash": "dot"}
            self._shapes.append(
                {
                    "type": "line",
                    "x0": x,
                    "x1": x,
                    "y0": 0,
                    "y1": 1,
                    "yref": "paper",
                    "line": dotted,
                }
            )
            above = {"yref": "paper", "xanchor": "left", "yanchor": "bottom"}
            self._labels.append(label(x, 1, text, yshift=_ROW_PX * row, **above))
            self._rows_above = max(self._rows_above, row + 1)

    def figure(self, span_ms: Sequence[float], **layout: Any) -> Json:
        total = sum(height + _GAP_PX for height, _ in self._panels) - _GAP_PX
        top = total
        for number, (height, settings) in enumerate(self._panels, 1):
            domain = [(top - height) / total, top / total]
            layout[f"yaxis{number if number > 1 else ''}"] = settings | {"domain": domain}
            top -= height + _GAP_PX
        above = 12 + _ROW_PX * max(self._rows_above, 1)  # or the tool bar covers the legend
        return chart(
            self._traces,
            total + above + 42,
            xaxis=axis("time, ms", anchor=self._newest, range=list(span_ms), zeroline=False),
            margin={"l": 64, "r": 12, "t": above, "b": 42},
            legend={"x": 1.005, "y": 1, "tracegroupgap": 0},
            shapes=self._shapes,
            annotations=self._labels,
            **layout,
        )

    @property
    def _newest(self) -> str:
        return f"y{len(self._panels)}" if len(self._panels) > 1 else "y"
