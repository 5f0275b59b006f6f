"""The report of `gridsim analyze --report`."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from gridsim.analysis.verdict import Verdict
from gridsim.record import Event
from gridsim.reports import analysis_wording as wording
from gridsim.reports.page import write_page
from gridsim.reports.waveforms import PHASE_COLOURS, plot_records
from gridsim.reports.wording import Table

_MOST_RECORDS_DRAWN = 6


def write_analysis_report(verdict: Verdict, path: Path) -> Path:
    figures = {"Location by each method": _plot_locations(verdict)} if verdict.locations else {}
    for finding in verdict.records[:_MOST_RECORDS_DRAWN]:
        if finding.bay:
            record = finding.bay.record
            record = replace(record, name="", time_s=record.time_s - record.time_s[0])
            marks = [Event(d.start_s, "", wording.label(d)) for d in finding.disturbances or ()]
            figures[f"Waveforms of {finding.name}"] = plot_records([record], marks)
    tables = {
        "Warnings": Table(("warning",), [(each,) for each in wording.other_warnings(verdict)]),
        "Locations": wording.location_table(verdict),
        "Disturbances": wording.disturbance_table(verdict),
        "Records": wording.record_table(verdict),
    }
    title = ", ".join(finding.name for finding in verdict.records[:_MOST_RECORDS_DRAWN])
    return write_page(path, title, wording.describe_verdict(verdict), figures, tables)


def _plot_locations(verdict: Verdict) -> Figure:
    """The whole line beside a close view."""
    found = verdict.locations
    figure = Figure(figsize=(10, 1.0 + 0.35 * len(found)), layout="constrained")
    whole, close = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    for axes in (whole, close):
        for row, each in enumerate(found):
            colour = PHASE_COLOURS[1 if row == 0 else 0]
            axes.errorbar(each.distance_km, row, xerr=each.uncertainty_km, fmt="o", color=colour)
        axes.grid(alpha=0.25)
    whole.set_xlabel(f"km from {verdict.records[0].name}", parse_math=False)
    whole.set_yticks(range(len(found)), [each.method for each in found])
    whole.set_ylim(len(found) - 0.5, -0.5)
    if verdict.line:
        whole.set_xlim(0, verdict.line.length_km)
    return figure
