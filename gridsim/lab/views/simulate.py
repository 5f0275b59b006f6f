"""Simulate: put a fault on a model, and watch its instruments and relays."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html

from gridsim.components.fault import FAULT_TYPES
from gridsim.lab import experiment, widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer
from gridsim.lab.downloads import comtrade_zip
from gridsim.lab.one_line import one_line_diagram
from gridsim.lab.summaries import verdict_of
from gridsim.lab.waves import connect_zoom, waveform_figure
from gridsim.lab.widgets import card, entry, group, menu, pair, slider
from gridsim.reports.wording import describe_case, event_table

_FIRST_MODEL = "line_fault"
_IDEAL = "ideal"
_ABOUT = (
    "The network is solved step by step, with its relays in the loop. Secondary values are scaled "
    "back to primary units, so a gap between the two is the instruments' error. The distance "
    "above the plots is found from the recorded waveforms alone."
)
_CONTROLS = ("line", "type", "distance", "resistance", "angle", "ct", "vt", "rate", "noise")


def layout(bench: Bench) -> html.Div:
    controls = [
        group(
            "Model",
            menu("Network and relays", "simulate-model", list(experiment.models()), _FIRST_MODEL),
            html.P(id="simulate-summary", className="hint"),
        ),
        group(
            "Fault",
            pair(menu("Line", "simulate-line"), menu("Type", "simulate-type", FAULT_TYPES)),
            slider("Distance, km", "simulate-distance", 100, 0, 0.5),
            slider("Inception angle, degrees", "simulate-angle", 360, 0, 1),
            entry("Resistance, ohm", "simulate-resistance"),
        ),
        group(
            "Instruments",
            pair(
                menu("CT", "simulate-ct", [_IDEAL, *experiment.instruments("ct")]),
                menu("VT", "simulate-vt", [_IDEAL, *experiment.instruments("cvt", "vt")]),
            ),
            pair(
                menu("Samples a cycle", "simulate-rate", ["16", "32", "64", "128", "256"], "256"),
                entry("Noise, SNR in dB", "simulate-noise", placeholder="none"),
            ),
        ),
        group(
            "Download",
            pair(
                html.Button("Scenario", id="simulate-save-scenario"),
                html.Button("COMTRADE", id="simulate-save-comtrade"),
            ),
            dcc.Download(id="simulate-scenario-file"),
            dcc.Download(id="simulate-comtrade-file"),
        ),
        widgets.problem("simulate-aside"),
    ]
    first = "Simulating. The first run on a computer compiles the solver, which can take a minute."
    results = [
        html.Div(widgets.verdict_box([first]), id="simulate-verdict"),
        html.Section(
            [
                html.Img(id="simulate-diagram", className="diagram", alt="One-line diagram"),
                widgets.graph("simulate-waves", redrawn_on_zoom=True),
            ],
            className="card",
        ),
        card("Events", html.Div(id="simulate-events")),
    ]
    return widgets.view("simulate", controls, _ABOUT, results)


def connect(app: Dash, bench: Bench) -> None:
    connect_zoom(app, bench, "simulate")

    @answer(
        app,
        "simulate-aside",
        Output("simulate-summary", "children"),
        Output("simulate-line", "options"),
        *(Output(f"simulate-{name}", "value") for name in _CONTROLS[:7]),
        Output("simulate-distance", "max"),
        Input("simulate-model", "value"),
        Input("simulate-line", "value"),
        State("simulate-summary", "children"),
        *(State(f"simulate-{name}", "value") for name in _CONTROLS[1:7]),
        at_start=True,
    )
    def fit_controls(name: str, line: str | None, shown: str | None, *values: Any) -> list[Any]:
        """A new model brings its own settings; a new line only limits the distance."""
        lines, summary = experiment.model_named(name).line, experiment.models()[name][1]
        kind, km, ohm, angle, ct, vt = values
        if summary != shown or line not in lines:
            _, line, kind, km, resistance, angle, ct, vt, *_ = experiment.own_settings(name)
            ohm = f"{resistance:g}"
        length_km = lines[line].length_km
        fault = [line, kind, min(km or 0, length_km), ohm, angle]
        return [
            summary,
            widgets.options(list(lines)),
            *fault,
            ct or _IDEAL,
            vt or _IDEAL,
            length_km,
        ]

    @answer(
        app,
        "simulate",
        Output("simulate-study", "data"),
        Output("simulate-verdict", "children"),
        Output("simulate-diagram", "src"),
        Output("simulate-waves", "figure"),
        Output("simulate-events", "children"),
        State("simulate-model", "value"),
        *(Input(f"simulate-{name}", "value") for name in _CONTROLS),
    )
    def simulate(model: str, *values: Any) -> list[Any]:
        line, kind, km, ohm, angle, ct, vt, rate, noise = values
        settings = experiment.Settings(
            model,
            line,
            kind,
            km or 0,
            widgets.number(ohm, "The resistance") or 0,
            angle or 0,
            None if ct == _IDEAL else ct,
            None if vt == _IDEAL else vt,
            int(rate),
            widgets.number(noise, "The signal-to-noise ratio"),
        )
        result, study = experiment.carry_out(settings)
        token = bench.keep("simulate", study)
        relays = [each for each in describe_case(result) if each.startswith("Relay")]
        return [
            token,
            verdict_of(study, relays),
            one_line_diagram(result.scenario),
            waveform_figure(study, token),
            widgets.table(event_table(result.events)),
        ]

    @answer(app, "simulate-aside", *_download("scenario"))
    def save_scenario(_: int, token: str | None, model: str) -> list[Any]:
        scenario = bench.study(token).scenario
        assert scenario
        return [dcc.send_string(scenario.to_toml(), f"{model}_lab.toml")]

    @answer(app, "simulate-aside", *_download("comtrade"))
    def save_comtrade(_: int, token: str | None, model: str) -> list[Any]:
        records = [strip.record for strip in bench.study(token).strips]
        return [comtrade_zip(records, f"{model}_lab", bench.folder)]


def _download(kind: str) -> list[Any]:
    return [
        Output(f"simulate-{kind}-file", "data"),
        Input(f"simulate-save-{kind}", "n_clicks"),
        State("simulate-study", "data"),
        State("simulate-model", "value"),
    ]
