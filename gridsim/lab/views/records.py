"""Open records: files from one to three terminals, their channels, and their line."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.exceptions import PreventUpdate

import gridsim
from gridsim.analysis.location.line import LineData
from gridsim.analysis.verdict import Finding
from gridsim.lab import experiment, widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer
from gridsim.lab.study import Strip, Study
from gridsim.lab.summaries import verdict_of
from gridsim.lab.uploads import Tray, bundled_scenarios, new_folder, without_folder
from gridsim.lab.waves import connect_zoom, waveform_figure
from gridsim.lab.widgets import card, entry, group, menu, pair
from gridsim.record import CURRENTS, VOLTAGES
from gridsim.reports import analysis_wording as wording
from gridsim.text import read_toml

_ABOUT = (
    "The three-phase channels are found from their names and their waveforms; check them, since a "
    "wrong one moves the fault. Each cycle is then compared with the one before to find the "
    "disturbances. The answer is that of gridsim analyze."
)
_ENTERED = "entered"
_ROLES = VOLTAGES + CURRENTS
_NUMBERS = {
    "length": "Length, km",
    "r1": "R1, ohm/km",
    "x1": "X1, ohm/km",
    "r0": "R0, ohm/km",
    "x0": "X0, ohm/km",
    "c1": "C1, nF/km",
    "c0": "C0, nF/km",
}
_MOST_ENDS = 3
_EVERY_CHANNEL_MENU = {"record": ALL, "role": ALL}


def layout(bench: Bench) -> html.Div:
    length, *per_km = (entry(label, f"records-{key}") for key, label in _NUMBERS.items())
    controls = [
        group(
            "Files",
            widgets.drop_zone("records", "COMTRADE, CSV, HDF5 or line files"),
            html.Div(id="records-refused", className="problem", role="alert"),
            widgets.problem("records-aside"),
            menu("Ends; distance counts from the first", "records-ends", value=[], multi=True),
            html.Button("Clear the files", id="records-clear"),
            dcc.Store(id="records-tray"),
            dcc.Store(id="records-shown"),
        ),
        group(
            "Line",
            menu("Data", "records-line", _line_choices(None), _ENTERED),
            html.Div(length, id="records-extent"),
            html.Div([pair(*per_km[k : k + 2]) for k in (0, 2, 4)], id="records-numbers"),
            html.Div(
                entry("Line names", "records-names", placeholder="if it has several: AB, BC"),
                id="records-picking",
                hidden=True,
            ),
        ),
    ]
    results = [
        html.Div(_invitation(), id="records-verdict"),
        card("Channels", html.Div(id="records-channels")),
        card("Waveforms", widgets.graph("records-waves", redrawn_on_zoom=True)),
        card("Disturbances", html.Div(id="records-disturbances")),
    ]
    return widgets.view("records", controls, _ABOUT, results)


def _invitation() -> list[html.Div]:
    return widgets.verdict_box(
        [
            "Drop in the records of one, two or three ends of a line.",
            "A COMTRADE record is a .cfg with its .dat, a .cff, or a zip of them.",
        ]
    )


def connect(app: Dash, bench: Bench) -> None:
    connect_zoom(app, bench, "records")
    app.clientside_callback(
        "line => { const whole = /^(file|model):/.test(line);"
        " return [whole, line.includes(':'), !whole]; }",
        [Output(f"records-{part}", "hidden") for part in ("extent", "numbers", "picking")],
        Input("records-line", "value"),
    )

    @answer(
        app,
        "records-aside",
        Output("records-tray", "data"),
        Output("records-upload", "contents"),
        Output("records-refused", "children"),
        Output("records-ends", "options"),
        Output("records-ends", "value"),
        Output("records-line", "options"),
        Output("records-line", "value"),
        Input("records-upload", "contents"),
        Input("records-clear", "n_clicks"),
        State("records-upload", "filename"),
        State("records-tray", "data"),
        State("records-ends", "value"),
        State("records-line", "value"),
    )
    def receive(
        contents: list[str] | None, _: int, names: list[str], token: str, ends: list[str], line: str
    ) -> list[Any]:
        clearing = ctx.triggered_id == "records-clear"
        if not (contents or clearing):
            raise PreventUpdate
        if clearing or token not in bench.trays:
            token = bench.trays.put(Tray(new_folder(bench.folder)))
        tray = bench.trays[token]
        records_before, lines_before = set(tray.records), dict(tray.lines)
        problems = tray.add(names, contents) if contents and not clearing else []
        ends = [each for each in ends if each in tray.records]
        ends += [each for each in tray.records if each not in records_before]
        choices = _line_choices(tray)
        dropped = [f"file:{n}" for n, each in tray.lines.items() if each is not lines_before.get(n)]
        return [
            token,
            None,  # or the same file, mended and dropped again, would go unnoticed
            [html.P(each) for each in problems],
            widgets.options(list(tray.records)),
            ends[:_MOST_ENDS],
            widgets.options(choices),
            dropped[-1] if dropped else line if line in choices else _ENTERED,
        ]

    @answer(
        app,
        "records",
        Output("records-study", "data"),
        Output("records-verdict", "children"),
        Output("records-waves", "figure"),
        Output("records-disturbances", "children"),
        Output("records-channels", "children"),
        Output("records-shown", "data"),
        State("records-tray", "data"),
        State("records-shown", "data"),
        State(_EVERY_CHANNEL_MENU, "id"),
        Input(_EVERY_CHANNEL_MENU, "value"),
        Input("records-ends", "value"),
        Input("records-line", "value"),
        Input("records-names", "value"),
        *(Input(f"records-{key}", "value") for key in _NUMBERS),
    )
    def analyse(
        token: str,
        shown: str | None,
        menus: list[dict[str, str]],
        picks: list[str | None],
        ends: list[str],
        *line_fields: str,
    ) -> list[Any]:
        if not ends:
            return [None, _invitation(), widgets.blank(), None, None if shown else no_update, None]
        if len(ends) > _MOST_ENDS:
            raise gridsim.SignalError(f"A line has up to {_MOST_ENDS} ends. Choose fewer records.")
        tray = bench.trays[token]
        records = [tray.records[each] for each in ends]
        chosen: dict[str, dict[str, str]] = {each: {} for each in ends}
        for where, pick in zip(menus, picks, strict=True):
            if pick and where["record"] in chosen:
                chosen[where["record"]][where["role"]] = pick
        line = _line(tray, records, *line_fields)
        verdict = gridsim.analyze(*records, line=line, channels=list(chosen.values()))
        study = Study(", ".join(ends), verdict, [Strip.of(each) for each in verdict.records])
        kept = bench.keep("records", study)
        # Menus that are drawn again lose the keyboard's focus, and call this once more.
        found = [
            [end, each.record.channels, each.bay.channels if each.bay else {}]
            for end, each in zip(ends, verdict.records, strict=True)
        ]
        rows = map(_channel_row, ends, verdict.records, chosen.values())
        return [
            kept,
            verdict_of(study),
            waveform_figure(study, kept),
            widgets.table(wording.disturbance_table(verdict)),
            no_update if repr(found) == shown else list(rows),
            repr(found),
        ]


def _channel_row(end: str, finding: Finding, chosen: dict[str, str]) -> html.Div:
    record, found = finding.record, finding.bay.channels if finding.bay else {}
    # By number, since a name may itself begin with a minus or be a number.
    numbered = list(enumerate(record.channels, 1))
    choices = {str(k): name for k, name in numbered}
    choices |= {f"-{k}": f"{name}, reversed" for k, name in numbered}
    menus = [
        menu(
            role,
            {"record": end, "role": role},
            choices,
            chosen.get(role),
            placeholder=found.get(role, "none found"),
            clearable=True,
            searchable=True,
        )
        for role in _ROLES
    ]
    rate = f"{record.sample_rate_hz:,.6g} Hz" if record.sample_rate_hz else "uneven steps"
    facts = html.Span(f" {end}, {record.samples:,} samples at {rate}", className="hint")
    return html.Div([html.H3([finding.name, facts]), html.Div(menus, className="channels")])


def _line_types() -> list[str]:
    files = (read_toml(each.path) for each in bundled_scenarios() if each.name == "line_types")
    return [name for tables in files for name in tables["line_type"]]


def _line_choices(tray: Tray | None) -> dict[str, str]:
    choices = {_ENTERED: "Entered below"}
    choices |= {f"file:{name}": name for name in (tray.lines if tray else ())}
    choices |= {f"type:{name}": f"Typical {name} line" for name in _line_types()}
    return choices | {f"model:{name}": f"As in {name}" for name in experiment.models()}


def _line(
    tray: Tray, records: Sequence[gridsim.Record], choice: str, names: str, *numbers: str
) -> LineData | None:
    kind, _, name = choice.partition(":")
    source: gridsim.Scenario | Path | None
    if kind in ("model", "file"):
        source = experiment.model_named(name) if kind == "model" else tray.lines.get(name)
        picked = [each.strip() for each in (names or "").split(",") if each.strip()]
    else:
        source, picked = _write_entered_line(tray.folder, name, numbers), []
    if source is None:
        return None
    try:
        return gridsim.read_line(source, picked, recorders=[record.name for record in records])
    except gridsim.ScenarioError as error:
        origin = name if kind in ("model", "file") else "The line's data"
        problem = without_folder(error.problem, tray.folder)
        raise gridsim.ScenarioError(problem, file=origin) from None


def _write_entered_line(folder: Path, line_type: str, texts: Sequence[str]) -> Path | None:
    """As a line file, so that what is entered gets the same checks."""
    given = dict(zip(_NUMBERS, map(widgets.number, texts, _NUMBERS.values()), strict=True))
    if given["length"] is None:
        return None
    table: dict[str, Any] = {"buses": ["A", "B"], "length_km": given["length"]}
    if line_type:
        table["type"] = line_type
    for sequence in "" if line_type else "10":
        r, x, c = (given[f"{letter}{sequence}"] for letter in "rxc")
        if (r is None) != (x is None):
            raise gridsim.ScenarioError(f"R{sequence} and X{sequence} go together. Enter both.")
        table |= {f"z{sequence}_ohm_per_km": [r, x]} if x is not None else {}
        table |= {f"c{sequence}_nf_per_km": c} if c is not None else {}
    path = folder.with_suffix(".toml")
    path.write_text(tomli_w.dumps({"line": {"AB": table}}), encoding="utf-8")
    return path
