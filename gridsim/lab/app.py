"""The page: a bar of views, of which three supply an event and three look into it."""

from pathlib import Path
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.exceptions import PreventUpdate

from gridsim.lab import widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer
from gridsim.lab.views import campaign, diagnosis, location, phasors, records, simulate

VIEWS = {
    "simulate": ("Simulate", simulate),
    "records": ("Open records", records),
    "phasors": ("Phasors", phasors),
    "diagnosis": ("Diagnosis", diagnosis),
    "location": ("Location", location),
    "campaign": ("Campaigns", campaign),
}
_SOURCES = ("simulate", "records", "campaign")


def make_app(bench: Bench) -> Dash:
    app = Dash(
        __name__,
        title="gridsim lab",
        update_title="gridsim lab: working",
        assets_folder=str(Path(__file__).with_name("assets")),
        serve_locally=True,
        meta_tags=[{"name": "viewport", "content": "width=device-width, initial-scale=1"}],
    )
    app.index_string = app.index_string.replace("<html>", '<html lang="en">')
    app.layout = _layout(bench)
    for _, module in VIEWS.values():
        module.connect(app, bench)
    _connect(app, bench)
    return app


def _layout(bench: Bench) -> html.Div:
    titles = widgets.options({name: title for name, (title, _) in VIEWS.items()})
    header = html.Header(
        [
            html.H1(["gridsim ", html.Span("lab")]),
            html.Nav(dcc.RadioItems(titles, "simulate", id="view", inline=True)),
            html.Div(id="study-title"),
        ]
    )
    # Every view stays on the page, so nothing that was entered is lost on leaving it.
    views = [
        html.Div(module.layout(bench), id=f"{name}-view", hidden=name != "simulate")
        for name, (_, module) in VIEWS.items()
    ]
    stores = [dcc.Store(id=f"{source}-study") for source in _SOURCES] + [dcc.Store(id="study")]
    return html.Div([header, widgets.problem("page"), html.Main(views), *stores])


def _connect(app: Dash, bench: Bench) -> None:
    app.clientside_callback(
        f"shown => {list(VIEWS)}.map(name => name !== shown)",
        [Output(f"{name}-view", "hidden") for name in VIEWS],
        Input("view", "value"),
    )

    @answer(
        app,
        "page",
        Output("study", "data"),
        Output("study-title", "children"),
        Input("view", "value"),
        *(Input(f"{source}-study", "data") for source in _SOURCES),
        State("study", "data"),
    )
    def follow_the_last_source(shown: str, *tokens: str | None) -> list[Any]:
        *supplied, current = tokens
        token = dict(zip(_SOURCES, supplied, strict=True)).get(shown)
        token = token or (None if current else supplied[0])
        if not token or token == current:
            raise PreventUpdate
        return [token, bench.study(token).title]
