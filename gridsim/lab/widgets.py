"""The parts that views are made of. Whatever they are given is shown as text, never as markup."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import dcc, html

import gridsim
from gridsim.lab.uploads import LIMIT, MAX_UPLOAD_BYTES
from gridsim.reports.wording import Table

_MOST_ROWS = 200
_GRAPH_CONFIG = {
    "displaylogo": False,
    "showTips": False,
    "displayModeBar": "hover",
}


def view(name: str, controls: Sequence[Any], about: str, results: Sequence[Any]) -> html.Div:
    aside = html.Aside([*controls, html.P(about, className="about")])
    body = html.Div([problem(name), html.Div(list(results), className="results")], className="body")
    return html.Div([aside, body], className="view")


def problem(name: str) -> html.Div:
    return html.Div(id=f"{name}-problem", className="problem", role="alert")


def group(title: str, *children: Any) -> html.Fieldset:
    return html.Fieldset([html.Legend(title), *children])


def pair(*fields: Any) -> html.Div:
    return html.Div(list(fields), className="pair")


def field(label: str, control: Any) -> html.Div:
    """A group, since a slider or a menu is several elements to a screen reader."""
    target = control.id if isinstance(control.id, str) else None
    aria: dict[str, Any] = {"aria-label": label}
    children = [html.Label(label, htmlFor=target), control]
    return html.Div(children, className="field", role="group", **aria)


def options(choices: Iterable[str] | Mapping[str, str]) -> list[Any]:
    labels = choices if isinstance(choices, Mapping) else {each: each for each in choices}
    return [{"value": value, "label": label} for value, label in labels.items()]


def menu(
    label: str,
    id: str | dict[str, Any],
    choices: Iterable[str] | Mapping[str, str] = (),
    value: Any = None,
    **more: Any,
) -> html.Div:
    more = {"clearable": False, "searchable": False, "maxHeight": 340} | more
    return field(label, dcc.Dropdown(options(choices), value, id=id, **more))


def entry(label: str, id: str | dict[str, Any], value: str = "", placeholder: str = "") -> html.Div:
    """Text, since a browser's number box would drop what it cannot read and say nothing."""
    box = dcc.Input(value, id=id, type="text", debounce=True, placeholder=placeholder)
    return field(label, box)


def slider(label: str, id: str, most: float, value: float, step: float) -> html.Div:
    return field(label, dcc.Slider(0, most, step, value=value, marks=None, id=id))


def drop_zone(view: str, what: str) -> html.Div:
    children = [html.Button("Choose files"), html.Span(f"or drop {what} here, up\xa0to\xa0{LIMIT}")]
    zone = dcc.Upload(
        children, id=f"{view}-upload", multiple=True, className="drop", className_active="drop on"
    )
    data: dict[str, Any] = {
        "data-most-bytes": MAX_UPLOAD_BYTES,
        "data-problem": f"{view}-aside-problem",
    }
    return html.Div(zone, **data)


def graph(id: str, redrawn_on_zoom: bool = False) -> dcc.Graph:
    """One that is redrawn has no first range to return to, so it asks for all of its data."""
    back, action = ("autoScale2d", "autosize") if redrawn_on_zoom else ("resetScale2d", "reset")
    buttons = [["zoom2d", "pan2d", back, "toImage"]]
    config: Any = _GRAPH_CONFIG | {"modeBarButtons": buttons, "doubleClick": action}
    return dcc.Graph(id=id, figure=blank(), config=config)


def blank() -> dict[str, Any]:
    hidden = {"visible": False}
    return {"data": [], "layout": {"height": 10, "xaxis": hidden, "yaxis": hidden}}


def card(title: str, *children: Any) -> html.Section:
    return html.Section([html.H2(title), *children], className="card")


def side_by_side(*cards: Any) -> html.Div:
    return html.Div(list(cards), className="side-by-side")


def verdict_box(sentences: Sequence[str], warnings: Sequence[str] = ()) -> list[html.Div]:
    """The first sentence stands out."""
    verdict = html.Div([html.P(each) for each in sentences], className="verdict", role="status")
    return [verdict, *notes(warnings)]


def notes(sentences: Sequence[str]) -> list[html.Div]:
    return [html.Div([html.P(each) for each in sentences], className="notes")] * bool(sentences)


def table(content: Table) -> html.Div:
    head = html.Thead(html.Tr([html.Th(each, scope="col") for each in content.headings]))
    rows = [html.Tr([html.Td(cell) for cell in row]) for row in content.rows[:_MOST_ROWS]]
    if not rows:
        return html.Div("None.", className="hint")
    more = len(content.rows) - len(rows)
    rest = [html.P(f"And {more:,} more.", className="hint")] * bool(more)
    return html.Div([html.Table([head, html.Tbody(rows)]), *rest], className="scroll")


def number(text: object, what: str) -> float | None:
    """None for an empty box. A decimal comma will do."""
    if text is None or not str(text).strip():
        return None
    try:
        value = float(str(text).replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise gridsim.ScenarioError(f'{what} must be a number, not "{text}".')
    return value


def figure_text(value: float, form: str = ".3g") -> str:
    return format(value, form) if math.isfinite(value) else "-"
