"""Diagnosis: wavelet energies, flags, the fault triangle, and the impedance over the zones."""

import math
from typing import Any

import numpy as np
from dash import Dash, Input, Output, html

import gridsim
from gridsim.lab import charts, widgets
from gridsim.lab.bench import Bench
from gridsim.lab.callbacks import answer
from gridsim.lab.charts import Json, Stack, axis, curve, stroke, thinned
from gridsim.lab.focus import connect_focus, focus_menu, focused
from gridsim.lab.study import Focus, Study
from gridsim.lab.summaries import for_the_page
from gridsim.lab.widgets import card, group, menu, pair, side_by_side
from gridsim.protection.distance import Distance
from gridsim.record import CURRENTS, VOLTAGES
from gridsim.reports.analysis_wording import label
from gridsim.reports.excerpts import excerpt, standard_record
from gridsim.reports.impedance import LOOP_COLOURS, impedance_plane, usual_zones
from gridsim.reports.style import GREY, INK, PHASE_COLOURS
from gridsim.reports.timeline import signal_lanes

_ABOUT = (
    "A transient makes the energy of the wavelet details jump (Costa, 2010). Each current's share "
    "of that energy places the fault in the triangle: at a corner for one phase, on a side for "
    "two, in the middle for three. A distance relay trips when a faulted loop's impedance enters "
    "a zone."
)
_MOST_SAMPLES_A_CYCLE = 2048
_CORNERS = np.array([0.5 + 0.5j * math.sqrt(3), 0, 1])
_FLOOR_SHARE = 1e-4  # of the peak: a file's rounding, which is no transient
_DECADES = 9


def layout(bench: Bench) -> html.Div:
    controls = [
        group("Signal", focus_menu("diagnosis")),
        group(
            "Method",
            menu("Flags of", "diagnosis-method", gridsim.DIAGNOSIS_METHODS, "auto"),
            pair(
                menu("Wavelet", "diagnosis-wavelet", ["haar", "db2", "db3", "db4", "sym4"], "db2"),
                menu("Level", "diagnosis-level", "123", "1"),
            ),
        ),
    ]
    results = [
        html.Div(id="diagnosis-verdict"),
        card("Energy of the wavelet details, and the flags", widgets.graph("diagnosis-energies")),
        side_by_side(
            card(
                "Fault triangle",
                widgets.graph("diagnosis-triangle"),
                html.P(id="diagnosis-triangle-note", className="hint"),
            ),
            card(
                "Impedance locus",
                widgets.graph("diagnosis-locus"),
                html.P(id="diagnosis-locus-note", className="hint"),
            ),
        ),
    ]
    return widgets.view("diagnosis", controls, _ABOUT, results)


def connect(app: Dash, bench: Bench) -> None:
    connect_focus(app, bench, "diagnosis")

    @answer(
        app,
        "diagnosis",
        Output("diagnosis-verdict", "children"),
        Output("diagnosis-energies", "figure"),
        Output("diagnosis-triangle", "figure"),
        Output("diagnosis-triangle-note", "children"),
        Output("diagnosis-locus", "figure"),
        Output("diagnosis-locus-note", "children"),
        *(Input(f"diagnosis-{name}", "value") for name in ("focus", "method", "wavelet", "level")),
    )
    def diagnose(value: str, method: str, wavelet: str, level: str) -> list[Any]:
        study, focus = focused(bench, value)
        record = excerpt(standard_record(focus.finding), focus.start_s, _MOST_SAMPLES_A_CYCLE)
        transform = {"wavelet": wavelet, "level": int(level)}
        flags, found = _flags(record, method, transform if method == "wavelet_energy" else {})
        said = ", then ".join(f"{label(each)} at {at_s * 1e3:.1f} ms" for each, at_s in found[:4])
        return [
            widgets.verdict_box([f"{method} finds {said or 'no disturbance'} in this stretch."]),
            _energy_figure(record, flags, transform),
            *_triangle(record, focus, transform),
            *locus_figure(study, focus),
        ]


def _flags(
    record: gridsim.Record, method: str, options: dict[str, Any]
) -> tuple[gridsim.Record, list[tuple[gridsim.Disturbance, float]]]:
    """The flags as digital channels, and each disturbance with its start on the record's axis."""
    assert record.sample_rate_hz and record.frequency_hz
    samples = np.zeros((6, record.samples))
    for row, name in enumerate(VOLTAGES + CURRENTS):
        if name in record.channels and (known := np.isfinite(record[name])).any():
            samples[row] = np.interp(record.time_s, record.time_s[known], record[name][known])
    volts, amperes = (_FLOOR_SHARE * np.abs(part).max() or 1.0 for part in np.split(samples, 2))
    floors: Json = {"voltage_floor_v": volts} if method != "overcurrent" else {}
    floors |= {"current_floor_a": amperes} if method != "rms_sag" else {}
    diagnoser = gridsim.make_diagnoser(
        method, record.sample_rate_hz, record.frequency_hz, **floors, **options
    )
    raised = diagnoser.process(samples)
    flags = gridsim.Record(
        record.time_s, samples[:0], (), (), digital=raised, digital_channels=diagnoser.flag_names
    )
    return flags, [(each, each.start_s + record.time_s[0]) for each in diagnoser.finish()]


def _energy_figure(record: gridsim.Record, flags: gridsim.Record, transform: Json) -> Json:
    assert record.sample_rate_hz and record.frequency_hz
    stack = Stack()
    for title, names in (("voltages, V\u00b2", VOLTAGES), ("currents, A\u00b2", CURRENTS)):
        if names[0] not in record.channels:
            continue
        rows = np.array([record[name] for name in names])
        rows = np.vstack([rows, rows.sum(axis=0)]) if names is CURRENTS else rows
        details, _ = gridsim.wavelet_energies(
            rows, record.sample_rate_hz, record.frequency_hz, **transform
        )
        floor = np.nanmax(details, initial=0) / 10**_DECADES
        stack.panel(title, type="log", nticks=5)
        for number, energy in enumerate(np.maximum(details, floor)):
            name = ("A", "B", "C", "neutral")[number]
            stack.add(thinned(record.time_s * 1e3, energy, name, stroke(number)))
    stack.lanes(signal_lanes([flags], flags.digital_channels))
    return stack.figure((record.time_s[[0, -1]] * 1e3).tolist())


def _triangle(record: gridsim.Record, focus: Focus, transform: Json) -> tuple[Json, str]:
    assert record.sample_rate_hz and record.frequency_hz
    if "ia" not in record.channels:
        return widgets.blank(), "The triangle needs the currents."
    shares = gridsim.fault_triangle(
        record.currents, record.sample_rate_hz, record.frequency_hz, **transform
    )
    cycles = (record.time_s - focus.start_s) * record.frequency_hz
    shares = shares[:, (cycles > 0) & (cycles <= 0.5) & np.isfinite(shares).all(axis=0)]
    if not shares.size:
        return widgets.blank(), "The energies need a whole cycle of samples before the start."
    path, outline = _CORNERS @ shares[:3], np.append(_CORNERS, _CORNERS[0])
    quiet = {"hoverinfo": "skip"}
    traces = [curve(outline.real, outline.imag, "", {"color": INK}, **quiet)]
    labels = []
    for k, (phase, other_two) in enumerate(zip("ABC", ("BC", "CA", "AB"), strict=True)):
        corner, second, third = np.roll(_CORNERS, -k)
        border = corner / 3 + 2 / 3 * np.array([second, third])
        dotted = {"color": GREY, "dash": "dot", "width": 1}
        traces.append(curve(border.real, border.imag, "", dotted, **quiet))
        outward = corner - _CORNERS.mean()
        places = {
            f"{phase}G": corner + 0.1 * outward,
            other_two: (second + third) / 2 - 0.1 * outward,
        }
        labels += [charts.label(at.real, at.imag, text) for text, at in places.items()]
    colour = PHASE_COLOURS[1]
    traces.append(curve(path.real, path.imag, "first half cycle", {"color": colour}))
    traces.append(_dot(path[-1], "after half a cycle", colour))
    hidden = {"visible": False, "fixedrange": True}
    figure = charts.chart(
        traces,
        340,
        xaxis=hidden | {"range": [-0.12, 1.12]},
        yaxis=hidden | {"range": [-0.1, 0.96], "scaleanchor": "x"},
        margin=dict.fromkeys("lrtb", 8),
        annotations=labels,
        showlegend=False,
    )
    a, b, c, n = shares[:, -1]
    return figure, (
        f"Shares after half a cycle: A {a:.2f}, B {b:.2f}, C {c:.2f}; neutral {n:.2f}, where over "
        "0.1 means earth. The dotted lines are shares of one third."
    )


def _dot(point: complex, name: str, colour: str) -> Json:
    marker = {"size": 12, "color": colour, "line": {"color": "white", "width": 1.5}}
    return curve(
        [point.real], [point.imag], name, {}, mode="markers", marker=marker, showlegend=False
    )


def zones_for(study: Study, focus: Focus) -> tuple[Distance, str]:
    """Those of a distance relay beside the recorder, or else the usual ones for the line."""
    scenario, name = study.scenario, focus.finding.name
    if scenario and (recorder := scenario.recorders.get(name)):
        for relay, settings in scenario.relays.items():
            beside = (settings.line, settings.bus) == (recorder.line, recorder.bus)
            if beside and "distance" in settings.functions:
                zones = gridsim.relay_settings(scenario)[relay].functions["distance"]
                return zones, f"The zones are those of relay {relay}."
    if (line := study.line) is None:
        raise gridsim.SignalError("The line's data are missing.")
    ends = [each.name for each in study.ends]
    leg = line.legs[ends.index(name) % len(line.legs) if name in ends else 0]
    zones = usual_zones(leg, standard_record(focus.finding).frequency_hz or 60)
    return zones, f"With no distance relay known here, the zones are the defaults for {leg.name}."


def locus_figure(study: Study, focus: Focus) -> tuple[Json, str]:
    seen = focus.disturbance
    try:
        zones, origin = zones_for(study, focus)
        end_s, fault_type = (seen.end_s, seen.fault_type) if seen else (math.inf, None)
        record = standard_record(focus.finding)
        plane = impedance_plane(record, zones, focus.start_s, end_s, fault_type)
    except gridsim.GridsimError as error:
        return widgets.blank(), for_the_page(f"No locus: {error}")
    traces, labels = [], []
    shade = {"fill": "toself", "fillcolor": "rgba(90,100,114,0.06)", "showlegend": False}
    for name, outline in plane.zones.items():
        edge = {"color": GREY, "width": 1}
        traces.append(curve(outline.real, outline.imag, name, edge, hoverinfo="skip", **shade))
        top = outline[np.abs(outline.imag).argmax()]
        labels.append(charts.label(top.real, top.imag, name, xanchor="right", yanchor="bottom"))
    ends = np.array([0, plane.line_ohm])
    traces.append(curve(ends.real, ends.imag, "line", {"color": INK, "width": 3}))
    times = [f"{each * 1e3:.1f} ms" for each in plane.time_s]
    dots = {"mode": "lines+markers", "marker": {"size": 4}, "hovertext": times}
    for loop, locus in plane.loci.items():
        colour = LOOP_COLOURS[loop]
        traces.append(curve(locus.real, locus.imag, f"{loop} loop", {"color": colour}, **dots))
        traces += [_dot(point, loop, colour) for point in locus[-1:]]
    r_limits, x_limits = plane.limits
    figure = charts.chart(
        traces,
        340,
        xaxis=axis("R, ohm", range=r_limits),
        yaxis=axis("X, ohm", range=x_limits, scaleanchor="x"),
        annotations=labels,
    )
    return figure, f"{origin} The large dot is the last value before the fault is cleared."
