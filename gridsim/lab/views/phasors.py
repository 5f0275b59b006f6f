"""Phasors: estimators side by side, a phasor diagram, sequence components and frequency."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from dash import Dash, Input, Output, html

import gridsim
from gridsim.arrays import Complexes
from gridsim.lab import charts, widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer
from gridsim.lab.charts import Json, Stack, stroke, thinned
from gridsim.lab.focus import connect_focus, focus_menu, focused
from gridsim.lab.study import Focus
from gridsim.lab.widgets import card, figure_text, group, menu, pair, side_by_side
from gridsim.record import CURRENTS, VOLTAGES
from gridsim.reports.excerpts import excerpt, in_rotation_abc
from gridsim.reports.style import GRID, PHASE_COLOURS
from gridsim.reports.timeline import Mark, scale_of
from gridsim.reports.wording import Table

_ABOUT = (
    "An estimator fits a sinusoid to a sliding window of samples. A short window answers sooner; "
    "the decaying DC of a fault current makes the simpler ones swing. A record holds no true "
    "phasor, so the indices measure each estimator against auto at the chosen cycle."
)
_MOST_SAMPLES_A_CYCLE = 128
_NEGLIGIBLE_SHARE = 0.02
_QUANTITIES = (("V", VOLTAGES), ("A", CURRENTS))


class Estimates(NamedTuple):
    record: gridsim.Record
    phasors: dict[str, Complexes]
    """By method, as [channel, sample]."""
    reference: Complexes
    """By auto, for each channel, at the chosen sample."""
    first: int
    """The disturbance's first sample."""
    chosen: int


def layout(bench: Bench) -> html.Div:
    methods = ["auto", "full_cycle", "half_cycle", "modified_cosine"]
    controls = [
        group("Signal", focus_menu("phasors")),
        group(
            "Phasor",
            pair(
                menu(
                    "Channel",
                    "phasors-channel",
                    ["faulted", *VOLTAGES, *CURRENTS],
                    "faulted",
                ),
                menu("Harmonic", "phasors-harmonic", map(str, range(1, 16)), "1"),
            ),
            menu(
                "Estimators", "phasors-methods", list(gridsim.PHASOR_METHODS), methods, multi=True
            ),
            widgets.slider("Cycles after the start", "phasors-cycle", 10, 2, 0.25),
        ),
        group(
            "Frequency",
            menu(
                "Estimators",
                "phasors-frequency-methods",
                list(gridsim.FREQUENCY_METHODS),
                ["auto", "pll", "zero_crossing"],
                multi=True,
            ),
        ),
    ]
    results = [
        html.Div(id="phasors-notes"),
        card("Estimates", widgets.graph("phasors-estimates")),
        side_by_side(
            card("Phasor diagram", widgets.graph("phasors-diagram")),
            card("Phases and sequences", html.Div(id="phasors-values")),
        ),
        card("Indices", html.Div(id="phasors-indices")),
        card("Frequency", widgets.graph("phasors-frequency")),
    ]
    return widgets.view("phasors", controls, _ABOUT, results)


def connect(app: Dash, bench: Bench) -> None:
    connect_focus(app, bench, "phasors")
    controls = ("focus", "channel", "harmonic", "methods", "cycle", "frequency-methods")

    @answer(
        app,
        "phasors",
        *(Output(f"phasors-{name}", "figure") for name in ("estimates", "diagram", "frequency")),
        *(Output(f"phasors-{name}", "children") for name in ("values", "indices", "notes")),
        *(Input(f"phasors-{name}", "value") for name in controls),
    )
    def compare(
        value: str, channel: str, harmonic: str, methods: list[str], cycle: float, others: list[str]
    ) -> list[Any]:
        _, focus = focused(bench, value)
        notes: list[str] = []
        found = estimate(focus, methods, int(harmonic), cycle or 0, notes)
        row = _row(found.record, channel, found.first)
        indices = index_table(found, row, notes)
        return [
            _estimates_figure(found, row),
            _diagram(found),
            _frequency_figure(found, others, notes),
            widgets.table(value_table(found)),
            widgets.table(indices),
            widgets.notes(notes),
        ]


def estimate(
    focus: Focus, methods: list[str], harmonic: int, cycle: float, notes: list[str]
) -> Estimates:
    record = excerpt(in_rotation_abc(focus.finding), focus.start_s, _MOST_SAMPLES_A_CYCLE)
    rate_hz, frequency_hz = record.sample_rate_hz, record.frequency_hz
    assert rate_hz and frequency_hz
    # Angles refer to a cosine at the record's first sample, not the excerpt's.
    turn = cmath.exp(-2j * math.pi * harmonic * frequency_hz * record.time_s[0])

    def by(method: str) -> Complexes:
        return turn * gridsim.estimate_phasor(
            record.analog, rate_hz, frequency_hz, method, harmonic=harmonic
        )

    auto, phasors = by("auto"), {}
    for method in methods:
        try:
            phasors[method] = auto if method == "auto" else by(method)
        except gridsim.SignalError as error:
            notes.append(f"{method} is left out. {error}")
    chosen_s = focus.start_s + cycle / frequency_hz
    first, chosen = np.searchsorted(record.time_s, [focus.start_s, chosen_s]).tolist()
    if chosen >= record.samples:
        notes.append("The record ends before the chosen cycle, so its last sample is used.")
    if focus.finding.bay and focus.finding.bay.rotation == "ACB":
        notes.append("The rotation is ACB, so phases B and C here are the record's C and B.")
    chosen = min(chosen, record.samples - 1)
    return Estimates(record, phasors, auto[:, chosen], min(first, chosen), chosen)


def _row(record: gridsim.Record, channel: str, first: int) -> int:
    if channel in VOLTAGES + CURRENTS:
        record[channel]  # raises if there is none
        return record.channels.index(channel)
    sizes = np.nan_to_num(np.abs(record.analog[-3:, first:])).mean(axis=1)
    return len(record.channels) - 3 + int(sizes.argmax() if "ia" in record else sizes.argmin())


def _span_ms(found: Estimates) -> list[float]:
    time_s, cycle_s = found.record.time_s, 1 / (found.record.frequency_hz or 60)
    last_s = max(time_s[found.first] + 6 * cycle_s, time_s[found.chosen] + cycle_s)
    return [1e3 * max(time_s[found.first] - cycle_s, time_s[0]), 1e3 * min(last_s, time_s[-1])]


def _estimates_figure(found: Estimates, row: int) -> Json:
    record, stack = found.record, Stack(130)
    time_ms, name = record.time_s * 1e3, record.channels[row]
    divisor, unit = scale_of(record.analog[row], record.units[row])
    stack.panel(f"{name}, {unit} RMS")
    samples = record.analog[row] / divisor / math.sqrt(2)
    stack.add(thinned(time_ms, np.abs(samples), "|samples| / \u221a2", {"color": "#c9cfd8"}))
    for number, (method, phasors) in enumerate(found.phasors.items()):
        stack.add(thinned(time_ms, np.abs(phasors[row]) / divisor, method, stroke(number)))
    stack.panel("angle, degrees", range=[-190, 190], dtick=90)
    for number, (method, phasors) in enumerate(found.phasors.items()):
        sizes, degrees = np.abs(phasors[row]), np.angle(phasors[row], deg=True)
        degrees[1:][np.abs(np.diff(degrees)) > 180] = np.nan  # no stroke across a wrap
        degrees[sizes < _NEGLIGIBLE_SHARE * np.nanmax(sizes, initial=0)] = np.nan
        stack.add(charts.curve(time_ms, degrees, method, stroke(number)))
    stack.mark([Mark(float(record.time_s[found.chosen]), "chosen cycle", 0)])
    return stack.figure(_span_ms(found))


def _three_phases(found: Estimates) -> list[tuple[str, str, Complexes]]:
    """The letter, unit and phasors of the voltages and of the currents, by the first estimator."""
    first = next(iter(found.phasors.values()), None)
    values = found.reference if first is None else first[:, found.chosen]
    sets = []
    for unit, names in _QUANTITIES:
        if names[0] in found.record.channels:
            phasors = values[[found.record.channels.index(name) for name in names]]
            divisor, shown = scale_of(phasors, unit)
            sets.append((names[0][0].upper(), shown, phasors / divisor))
    return sets


def _diagram(found: Estimates) -> Json:
    traces, polars, titles = [], {}, []
    sets = _three_phases(found)
    for number, (letter, unit, phasors) in enumerate(sets):
        polar = "polar2" if number else "polar"
        left, right = number / len(sets), (number + 1) / len(sets)
        polars[polar] = {
            "domain": {"x": [left + 0.03, right - 0.03]},
            "angularaxis": {
                "dtick": 30,
                "showticklabels": False,
                "ticks": "",
                "gridcolor": GRID,
                "linecolor": "#c9cfd8",
            },
            "radialaxis": {"gridcolor": GRID, "nticks": 3, "showline": False, "tickangle": 0}
            | {"tickfont": {"size": 10}, "rangemode": "tozero"},
        }
        on_paper = {"xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
        titles.append(charts.label((left + right) / 2, 1.01, f"{letter}, {unit} RMS", **on_paper))
        for phase, colour, phasor in zip("ABC", PHASE_COLOURS, phasors, strict=False):
            traces.append(
                {
                    "type": "scatterpolar",
                    "subplot": polar,
                    "r": [0, abs(phasor)],
                    "theta": [math.degrees(cmath.phase(phasor))] * 2,
                    "name": phase,
                    "mode": "lines+markers",
                    "line": {"color": colour, "width": 2.5},
                    "marker": {"size": [0, 9], "opacity": 1},
                    "legendgroup": phase,
                    "showlegend": not number,
                }
            )
    legend = {"orientation": "h", "x": 0.5, "xanchor": "center", "y": -0.02}
    margin = {"l": 16, "r": 16, "t": 44, "b": 30}
    return charts.chart(traces, 270, annotations=titles, legend=legend, margin=margin, **polars)


def value_table(found: Estimates) -> Table:
    headings = [f"by {next(iter(found.phasors), 'auto')}"]
    columns = [["A", "B", "C", "zero", "positive", "negative"]]
    for letter, unit, phasors in _three_phases(found):
        values = [*phasors, *gridsim.sequence_components(phasors)]
        headings += [f"{letter}, {unit}", "degrees"]
        columns.append([figure_text(abs(each), ".3f") for each in values])
        columns.append([figure_text(math.degrees(cmath.phase(each)), ".1f") for each in values])
    return Table(tuple(headings), list(zip(*columns, strict=True)))


def index_table(found: Estimates, row: int, notes: list[str]) -> Table:
    record, reference = found.record, complex(found.reference[row])
    assert record.sample_rate_hz and record.frequency_hz
    rows: list[tuple[str, ...]] = []
    spans = {
        name: each[row, found.first : found.chosen + 1] for name, each in found.phasors.items()
    }
    greatest = max((np.nanmax(np.abs(each), initial=0) for each in spans.values()), default=0)
    if abs(reference) < _NEGLIGIBLE_SHARE * greatest:
        notes.append(
            f"There are no indices, since the phasor of {record.channels[row]} has died away by "
            "the chosen cycle. Choose an earlier one."
        )
        spans = {}
    for method, estimates in spans.items():
        if not (0 < abs(reference) < math.inf and np.isfinite(estimates).any()):
            continue
        indices = gridsim.phasor_indices(
            estimates, reference, record.sample_rate_hz, record.frequency_hz
        )
        numbers = (
            indices.total_vector_error_percent[-1],
            indices.overshoot_percent,
            indices.rise_time_cycles,
            indices.id1,
            indices.id3,
        )
        rows.append((method, *(figure_text(each, ".2f") for each in numbers)))
    headings = ("vector error, %", "overshoot, %", "rise, cycles", "ID1, ripple", "ID3, settling")
    return Table((record.channels[row], *headings), rows)


def _frequency_figure(found: Estimates, methods: list[str], notes: list[str]) -> Json:
    record, stack = found.record, Stack(170)
    assert record.sample_rate_hz and record.frequency_hz
    signal = record.voltages if "va" in record.channels else record.currents
    stack.panel("Hz")
    for number, method in enumerate(methods):
        try:
            hz = gridsim.estimate_frequency(
                signal, record.sample_rate_hz, record.frequency_hz, method
            )
        except gridsim.SignalError as error:
            notes.append(f"{method} is left out. {error}")
        else:
            stack.add(thinned(record.time_s * 1e3, hz, method, stroke(number)))
    stack.mark([Mark(float(record.time_s[found.first]), "start", 0)])
    return stack.figure((record.time_s[[0, -1]] * 1e3).tolist())
