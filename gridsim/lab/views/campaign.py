"""Campaigns: filter the cases of an HDF5 file, see their summary, and open one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from dash import ALL, Dash, Input, Output, State, dcc, html
from dash.exceptions import PreventUpdate

import gridsim
from gridsim.lab import charts, widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer, only_in
from gridsim.lab.charts import Json, axis, plain
from gridsim.lab.downloads import labels_csv
from gridsim.lab.study import Strip, Study, line_around
from gridsim.lab.summaries import verdict_of
from gridsim.lab.uploads import new_folder, save, without_folder
from gridsim.lab.waves import connect_zoom, waveform_figure
from gridsim.lab.widgets import card, entry, group, menu, pair
from gridsim.reports.campaign_statistics import (
    DELAY,
    Columns,
    count_table,
    is_numeric,
    spread_table,
    trip_delays,
)
from gridsim.reports.style import PHASE_COLOURS

_ABOUT = (
    "A campaign is one scenario run many times with varied settings. Each dot is a case: click "
    "one, or enter its number, and the other views look into it. For a file over the limit, start "
    "with gridsim lab FILE.h5."
)
_MOST_DOTS, _MOST_CHOICES, _MOST_RECORDS = 3000, 200, 6
_EVERY_FILTER = {"column": ALL, "part": ALL}
_SYMBOLS = ("circle", "diamond", "square", "cross")
_AXES = ("x", "y", "colour")


def layout(bench: Bench) -> html.Div:
    files = {token: path.name for token, path in bench.campaigns.items()}
    controls = [
        group(
            "File",
            widgets.drop_zone("campaign", "an HDF5 file"),
            widgets.problem("campaign-aside"),
            menu("Campaign", "campaign-file", files, next(iter(files), None)),
            dcc.Store(id="campaign-opened"),
        ),
        group(
            "Filter",
            menu("By", "campaign-by", value=[], multi=True, searchable=True),
            html.Div(id="campaign-filters"),
        ),
        group(
            "Plot",
            *(
                menu(label, f"campaign-{name}", searchable=True, clearable=name == "colour")
                for name, label in zip(_AXES, ("Across", "Up", "Colour"), strict=True)
            ),
        ),
        group(
            "Cases",
            entry("Open case number", "campaign-case"),
            html.Button("Download these as CSV", id="campaign-save"),
            dcc.Download(id="campaign-csv"),
        ),
    ]
    invitation = widgets.verdict_box(["Drop in the HDF5 file that gridsim run wrote."])
    one_case = [
        widgets.problem("campaign-case"),
        html.Div(
            [
                html.Div(id="campaign-verdict"),
                card("Waveforms", widgets.graph("campaign-waves", redrawn_on_zoom=True)),
            ],
            id="campaign-one",
        ),
    ]
    results = [
        html.Div(invitation, id="campaign-count"),
        card("Cases", widgets.graph("campaign-dots")),
        *one_case,
        card("Summary", html.Div(id="campaign-summary")),
    ]
    return widgets.view("campaign", controls, _ABOUT, results)


@contextmanager
def _opened(bench: Bench, token: str | None) -> Iterator[gridsim.Corpus]:
    if token not in bench.campaigns:
        raise gridsim.FileError("There is no campaign here. Drop in its HDF5 file.")
    path = bench.campaigns[token]
    try:
        with gridsim.open_corpus(path) as corpus:
            yield corpus
    except gridsim.FileError as error:
        raise gridsim.FileError(without_folder(error, path.absolute().parent)) from None


def connect(app: Dash, bench: Bench) -> None:
    connect_zoom(app, bench, "campaign")
    _connect_file(app, bench)
    _connect_cases(app, bench)


def _connect_file(app: Dash, bench: Bench) -> None:
    @answer(
        app,
        "campaign-aside",
        Output("campaign-file", "options"),
        Output("campaign-file", "value"),
        Output("campaign-upload", "contents"),
        Input("campaign-upload", "contents"),
        State("campaign-upload", "filename"),
        State("campaign-file", "options"),
    )
    def receive(contents: list[str] | None, names: list[str], offered: list[Any]) -> list[Any]:
        if not contents:
            raise PreventUpdate
        for path in save(new_folder(bench.folder), names, contents):
            with _opened(bench, token := bench.offer(path)):
                offered += widgets.options({token: path.name})
        return [offered, token, None]

    @answer(
        app,
        "campaign",
        Output("campaign-opened", "data"),
        Output("campaign-case", "value"),
        *(Output(f"campaign-{name}", "options") for name in ("by", *_AXES)),
        *(Output(f"campaign-{name}", "value") for name in ("by", *_AXES)),
        Input("campaign-file", "value"),
        Input("view", "value"),
        State("campaign-opened", "data"),
    )
    def open_file(token: str | None, shown: str, opened: str | None) -> list[Any]:
        only_in("campaign", shown)
        if token in (None, opened):
            raise PreventUpdate
        with _opened(bench, token) as corpus:
            columns = columns_of(corpus)
        texts = [name for name, column in columns.items() if not is_numeric(column)]
        choices = [widgets.options(list(each)) for each in (columns, columns, columns, texts)]
        return [token, "", *choices, [], *_first_axes(columns)]

    @answer(
        app,
        "campaign-aside",
        Output("campaign-filters", "children"),
        Input("campaign-by", "value"),
        State("campaign-opened", "data"),
        State(_EVERY_FILTER, "id"),
        State(_EVERY_FILTER, "value"),
    )
    def show_filters(names: list[str], token: str, ids: list[Json], values: list[Any]) -> list[Any]:
        kept = {(at["column"], at["part"]): value for at, value in zip(ids, values, strict=True)}
        with _opened(bench, token) as corpus:
            columns = columns_of(corpus)
        return [[_filter(name, columns[name], kept) for name in names if name in columns]]


def _connect_cases(app: Dash, bench: Bench) -> None:
    @answer(
        app,
        "campaign",
        Output("campaign-count", "children"),
        Output("campaign-dots", "figure"),
        Output("campaign-summary", "children"),
        Input("campaign-opened", "data"),
        State(_EVERY_FILTER, "id"),
        Input(_EVERY_FILTER, "value"),
        *(Input(f"campaign-{name}", "value") for name in _AXES),
    )
    def summarise(token: str | None, ids: list[Json], values: list[Any], *axes: str) -> list[Any]:
        if token is None:
            raise PreventUpdate
        with _opened(bench, token) as corpus:
            every = columns_of(corpus)
        met = meeting(every, ids, values)
        columns = {name: column[met] for name, column in every.items()}
        sentences = [f"{met.sum():,} of {len(met):,} finished cases meet the filter."]
        drawn = with_dots(columns, axes[:2], sentences)
        summed = {name: column for name, column in columns.items() if name != "case"}
        tables = [
            widgets.table(spread_table(summed)),
            html.Br(),
            widgets.table(count_table(summed)),
        ]
        return [widgets.verdict_box(sentences), _dots(drawn, *axes), tables]

    app.clientside_callback(
        "click => String(click.points[0].customdata)",
        Output("campaign-case", "value", allow_duplicate=True),
        Input("campaign-dots", "clickData"),
        prevent_initial_call=True,
    )

    @answer(
        app,
        "campaign-case",
        Output("campaign-study", "data"),
        Output("campaign-verdict", "children"),
        Output("campaign-waves", "figure"),
        Input("campaign-case", "value"),
        State("campaign-opened", "data"),
    )
    def open_case(text: str, token: str | None) -> list[Any]:
        if (case := widgets.number(text, "The case")) is None:
            return [None, None, widgets.blank()]
        if not case.is_integer():
            raise gridsim.FileError(f"Cases have whole numbers, so there is no case {case:g}.")
        with _opened(bench, token) as corpus:
            study = study_of(corpus, int(case), bench.campaigns[token or ""].name)
        kept = bench.keep("campaign", study)
        return [kept, verdict_of(study, [_truth(int(case), study)]), waveform_figure(study, kept)]

    @answer(
        app,
        "campaign-aside",
        Output("campaign-csv", "data"),
        Input("campaign-save", "n_clicks"),
        State("campaign-opened", "data"),
        State(_EVERY_FILTER, "id"),
        State(_EVERY_FILTER, "value"),
    )
    def download(_: int, token: str | None, ids: list[Json], values: list[Any]) -> list[Any]:
        with _opened(bench, token) as corpus:
            corpus.cases = corpus.cases[meeting(columns_of(corpus), ids, values)]
            return [labels_csv(corpus, bench.folder)]


def columns_of(corpus: gridsim.Corpus) -> Columns:
    """The stored labels and results, and each relay's trip time counted from the inception."""
    columns = corpus.labels()
    return columns | trip_delays(columns)


def with_dots(columns: Columns, axes: Sequence[str], sentences: list[str]) -> Columns:
    """The cases that are drawn. `sentences` gets the reason for any that are not."""
    numeric = [
        name for name in dict.fromkeys(axes) if name in columns and is_numeric(columns[name])
    ]
    lacking = {name: gaps for name in numeric if (gaps := ~np.isfinite(columns[name])).any()}
    cases = np.arange(len(columns["case"]))
    if lacking:
        cases = cases[~np.any(list(lacking.values()), axis=0)]
        sentences.append(
            f"The plot leaves out {len(columns['case']) - len(cases):,} with no "
            f"{' or no '.join(lacking)}."
        )
    if len(cases) > _MOST_DOTS:
        sentences.append(f"The first {_MOST_DOTS:,} are drawn; the summary covers them all.")
    return {name: column[cases[:_MOST_DOTS]] for name, column in columns.items()}


def _first_axes(columns: Columns) -> list[str | None]:
    numbers = [name for name, column in columns.items() if is_numeric(column)]
    varied = [name for name in numbers if len(np.unique(columns[name])) > 1] or numbers
    across = "fault_distance_km" if "fault_distance_km" in varied else varied[0]
    up = next((name for name in varied if name.endswith(DELAY)), varied[-1])
    return [across, up, "fault_type" if "fault_type" in columns else None]


def _filter(name: str, column: np.ndarray, kept: dict[tuple[str, str], Any]) -> html.Div:
    if not is_numeric(column):
        values = sorted(set(column.tolist()))[:_MOST_CHOICES]
        choices = {each: each or "none" for each in values}
        where, chosen = {"column": name, "part": "among"}, kept.get((name, "among"), [])
        return menu(name, where, choices, chosen, multi=True, placeholder="any")
    finite = column[np.isfinite(column)]
    hints = [f"{each:.4g}" for each in (finite.min(), finite.max())] if finite.size else ["", ""]
    boxes = [
        entry(part, {"column": name, "part": part}, kept.get((name, part)) or "", hint)
        for part, hint in zip(("from", "to"), hints, strict=True)
    ]
    return html.Div([html.H3(name), pair(*boxes)])


def meeting(columns: Columns, ids: Sequence[Json], values: Sequence[Any]) -> np.ndarray:
    met = np.ones(len(columns["case"]), bool)
    for where, value in zip(ids, values, strict=True):
        if (column := columns.get(where["column"])) is None:
            continue
        if where["part"] == "among":
            met &= np.isin(column, value) if value else True
        elif (limit := widgets.number(value, f"The limit of {where['column']}")) is not None:
            met &= column >= limit if where["part"] == "from" else column <= limit
    return met


def _dots(drawn: Columns, across: str, up: str, colour: str | None) -> Json:
    if across not in drawn or up not in drawn:
        return widgets.blank()
    kinds = drawn.get(colour or "", np.full(len(drawn["case"]), "cases", object))
    names = sorted(set(kinds.tolist()))
    if len(names) > len(PHASE_COLOURS) * len(_SYMBOLS):
        raise gridsim.SignalError(f"{colour} has too many values to colour by. Choose another.")

    def listed(column: np.ndarray) -> list[Any]:
        return column.tolist() if is_numeric(column) else [plain(x or "none") for x in column]

    traces = [
        {
            "x": listed(drawn[across][kinds == name]),
            "y": listed(drawn[up][kinds == name]),
            "customdata": drawn["case"][kinds == name].tolist(),
            "name": plain(name or "none"),
            "mode": "markers",
            "marker": {
                "size": 8,
                "opacity": 0.85,
                "color": PHASE_COLOURS[number % len(PHASE_COLOURS)],
                "symbol": _SYMBOLS[(number + number // 12) % len(_SYMBOLS)],
            },
            "hovertemplate": "case %{customdata}: %{x}, %{y}",
        }
        for number, name in enumerate(names)
    ]
    return charts.chart(traces, 320, xaxis=axis(across), yaxis=axis(up), hovermode="closest")


def study_of(corpus: gridsim.Corpus, case: int, file: str) -> Study:
    """From the stored waveforms: nothing is simulated, and no Python relay is loaded."""
    records = corpus.records(case)
    position = int(np.searchsorted(corpus.cases, case))
    labels = {name: column[position] for name, column in corpus.labels().items()}
    scenario, line = None, None
    with suppress(gridsim.GridsimError):  # converted records have no scenario
        scenario = corpus.scenario(case)
        watched = [
            each.line for n, each in scenario.recorders.items() if n in records and each.line
        ]
        faulted = labels.get("fault_line")
        if watched:
            line = line_around(scenario, str(faulted) if faulted in watched else watched[0])
    relays = [each for name, each in records.items() if scenario and name in scenario.relay]
    recorded = [each for each in records.values() if each not in relays] or relays
    on_line = [each for each in recorded if line and each.name in line.recorders]
    verdict = gridsim.analyze(*(on_line or recorded)[:_MOST_RECORDS], line=line)
    strips = [Strip.of(each) for each in verdict.records]
    signals = relays if recorded is not relays else []
    return Study(f"{file}, case {case}", verdict, strips, signals, (), scenario, labels)


def _truth(case: int, study: Study) -> str:
    kind, line, bus = (study.labels.get(f"fault_{key}") for key in ("type", "line", "bus"))
    if kind is None:
        return f"Case {case} has no labels."
    if not kind:
        return f"Case {case} had no fault."
    km = float(str(study.labels.get("fault_distance_km", math.nan)))
    place = f"{km:.2f} km along {line}" if line else f"at bus {bus}"
    return f"Case {case} was simulated with a fault {kind}, {place}."
