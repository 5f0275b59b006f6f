"""Location: how each locator converges, and its error in each cycle where the truth is known."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from dash import Dash, Input, Output, html

import gridsim
from gridsim.analysis.location.line import LineData
from gridsim.analysis.location.methods import locators_for
from gridsim.analysis.location.result import Position
from gridsim.analysis.location.trace import Trace
from gridsim.lab import charts, widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer, only_in
from gridsim.lab.charts import Json, axis, curve, stroke, thinned
from gridsim.lab.study import Study
from gridsim.lab.summaries import for_the_page, verdict_of
from gridsim.lab.widgets import card, figure_text, group, menu
from gridsim.reports.analysis_wording import location_table
from gridsim.reports.excerpts import excerpt, in_rotation_abc, is_fault, main_disturbance
from gridsim.reports.style import INK
from gridsim.reports.wording import Table

_ABOUT = (
    "From two or three ends, the fault is where the voltages worked out from each end agree. From "
    "one end, a locator must assume something about the far end's current, so fault resistance "
    "moves it. The curves are bare answers, sample by sample, until the fault is cleared."
)
_MOST_SAMPLES_A_CYCLE = 64
_MOST_CYCLES = 10


def layout(bench: Bench) -> html.Div:
    controls = [
        group(
            "Method",
            menu("Phasor estimator", "location-estimator", list(gridsim.PHASOR_METHODS), "auto"),
            menu("Synchroniser", "location-synchroniser", ["auto", "monteiro", "none"], "auto"),
        ),
        group(
            "Truth",
            widgets.entry("True distance, km", "location-truth", placeholder="if known"),
            html.P(
                "A simulated fault's own distance is used when this is empty.", className="hint"
            ),
        ),
    ]
    results = [
        html.Div(id="location-verdict"),
        card("Convergence", widgets.graph("location-convergence"), html.Div(id="location-notes")),
        card("At the end of each cycle", html.Div(id="location-errors")),
        card("Answers, the best first", html.Div(id="location-answers")),
    ]
    return widgets.view("location", controls, _ABOUT, results)


def connect(app: Dash, bench: Bench) -> None:
    texts = ("verdict", "notes", "errors", "answers")

    @answer(
        app,
        "location",
        Output("location-convergence", "figure"),
        *(Output(f"location-{name}", "children") for name in texts),
        Input("view", "value"),
        Input("study", "data"),
        *(Input(f"location-{name}", "value") for name in ("estimator", "synchroniser", "truth")),
    )
    def locate(shown: str, token: str, estimator: str, synchroniser: str, text: str) -> list[Any]:
        only_in("location", shown)
        study, notes = bench.study(token), list[str]()
        truth = _truth(study, widgets.number(text, "The true distance"))
        traces = trace_all(study, estimator, synchroniser, notes)
        line = study.line
        return [
            _convergence(study, line, traces, truth) if line and traces else widgets.blank(),
            verdict_of(study),
            widgets.notes([for_the_page(each) for each in notes]),
            widgets.table(cycle_table(line, traces, truth)) if line else None,
            widgets.table(location_table(study.verdict)),
        ]


def _truth(study: Study, km: float | None) -> Position | None:
    """Beyond a tap, an entered distance is taken to lie on the leg that was found."""
    if km is None or (line := study.line) is None:
        return study.true_position
    found = study.verdict.location
    beyond_tap = line.tapped and km > line.legs[0].length_km
    leg = max(int(found.position(line).leg) if found else 1, 1) if beyond_tap else 0
    length_km = line.legs[0].length_km + (line.legs[leg].length_km if leg else 0)
    if not 0 <= km <= length_km:
        raise gridsim.SignalError(f"The true distance must be from 0 to {length_km:g} km.")
    return Position(np.asarray(km), np.asarray(leg))


def trace_all(
    study: Study, estimator: str, synchroniser: str, notes: list[str]
) -> dict[str, Trace]:
    """Each locator that applies, up to the time when the fault's current starts to stop."""
    line, seen = study.line, [main_disturbance(each) for each in study.ends]
    found = [each for each in seen if each]
    if line is None or len(found) < len(seen) or not any(map(is_fault, found)):
        notes.append("The locators need the line's data, and a fault that every record shows.")
        return {}
    records = [
        excerpt(in_rotation_abc(finding), fault.start_s, _MOST_SAMPLES_A_CYCLE)
        for finding, fault in zip(study.ends, found, strict=True)
    ]
    if not all({"va", "ia"} <= set(record.channels) for record in records):
        notes.append("The locators need voltages and currents from each end.")
        return {}
    first, frequency_hz = records[0], records[0].frequency_hz or 60
    before = first.voltages[:, first.time_s < first.time_s[0] + 1 / frequency_hz]
    rated_kv = math.sqrt(3 * np.nanmean(before**2)) / 1e3
    lasting = min(each.end_s - each.start_s for each in found if is_fault(each)) * frequency_hz
    last_cycle = max(lasting - 0.5, 1.05)
    # A locator judges by its newest phasors, which must not be those of the cleared line.
    records = [
        _until(record, fault.start_s + (last_cycle + 0.25) / frequency_hz)
        for record, fault in zip(records, found, strict=True)
    ]
    fault_type = found[0].fault_type
    if fault_type and study.ends[0].bay and study.ends[0].bay.rotation == "ACB":
        fault_type = fault_type.translate(str.maketrans("BC", "CB"))
    traces: dict[str, Trace] = {}
    refusals: dict[str, list[str]] = {}
    counts = {len(records), 1}
    if len(records) > 1 and _beyond_the_tap(study, line):
        counts.remove(1)
        notes.append(
            f"The one-ended locators are left out: seen from {study.ends[0].name}, the fault lies "
            "beyond the tap, whose infeed they cannot know."
        )
    for ends in sorted(counts, reverse=True):
        for method in locators_for(ends):
            try:
                trace = gridsim.trace_location(
                    records[:ends],
                    line if ends > 1 else line.alone(0),
                    method,
                    rated_kv=rated_kv,
                    estimator=estimator,
                    synchroniser=synchroniser,
                    fault_type=fault_type,
                )
            except gridsim.SignalError as error:
                refusals.setdefault(str(error), []).append(method)
            else:
                kept = trace.cycles <= last_cycle
                traces[method] = trace._replace(
                    cycles=trace.cycles[kept],
                    distance_km=trace.distance_km[kept],
                    leg=trace.leg[kept],
                )
    notes += [f"Left out, {', '.join(names)}: {why}" for why, names in refusals.items()]
    return {method: trace for method, trace in traces.items() if trace.cycles.size}


def _beyond_the_tap(study: Study, line: LineData) -> bool:
    found = study.verdict.location
    return line.tapped and found is not None and found.line != line.legs[0].name


def _until(record: gridsim.Record, end_s: float) -> gridsim.Record:
    kept = record.time_s <= end_s
    return replace(record, time_s=record.time_s[kept], analog=record.analog[:, kept])


def _convergence(
    study: Study, line: LineData, traces: dict[str, Trace], truth: Position | None
) -> Json:
    curves = [
        thinned(trace.cycles, trace.distance_km, method, stroke(number))
        for number, (method, trace) in enumerate(traces.items())
    ]
    curves[0]["line"]["width"] = 4  # the default method, which others often cover exactly
    last = max(float(trace.cycles[-1]) for trace in traces.values())
    ends_km = [float(trace.distance_km[-1]) for trace in traces.values()]
    if truth is not None:
        ends_km.append(km := float(truth.distance_km))
        curves.append(curve([0, last], [km, km], "true", {"color": INK, "dash": "dot"}))
    length_km = sum(leg.length_km for leg in line.legs)
    near = np.clip(
        [each for each in ends_km if math.isfinite(each)] or [0, length_km], 0, length_km
    )
    span = [near.min() - 0.06 * length_km, near.max() + 0.06 * length_km]
    return charts.chart(
        curves,
        380,
        xaxis=axis("cycles after inception", range=[0, last]),
        yaxis=axis(f"km from {study.ends[0].name}", range=span),
        legend={"x": 1.005, "y": 1},
    )


def cycle_table(line: LineData, traces: dict[str, Trace], truth: Position | None) -> Table:
    """The error if the truth is known, or else the distance."""
    last = max((float(trace.cycles[-1]) for trace in traces.values()), default=0)
    cycles = [*range(1, min(math.ceil(last - 0.05), _MOST_CYCLES)), last]
    rows: list[tuple[str, ...]] = []
    for method, trace in traces.items():
        samples = np.minimum(np.searchsorted(trace.cycles, cycles), len(trace.cycles) - 1)
        position = Position(trace.distance_km[samples], trace.leg[samples])
        km = position.distance_km if truth is None else position.gap_km(truth, line)
        rows.append((method, *(figure_text(each, ".2f") for each in km)))
    quantity = "distance" if truth is None else "error"
    return Table((f"{quantity}, km", *(f"cycle {round(each, 1):g}" for each in cycles)), rows)
