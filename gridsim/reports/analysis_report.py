"""The report of `gridsim analyze --report`."""

from contextlib import suppress
from pathlib import Path

from matplotlib.figure import Figure

from gridsim.analysis.verdict import Verdict
from gridsim.errors import SignalError
from gridsim.reports import analysis_wording as wording
from gridsim.reports.excerpts import is_fault, main_disturbance, periods_of, standard_record
from gridsim.reports.impedance import Plane, impedance_plane, plot_planes, usual_zones
from gridsim.reports.page import write_page
from gridsim.reports.style import PHASE_COLOURS, new_figure, shortened, tidy
from gridsim.reports.waveforms import plot_records
from gridsim.reports.wording import Table

_MOST_RECORDS_DRAWN = 6
_MOST_CHANNELS_DRAWN = 24


def write_analysis_report(verdict: Verdict, path: Path) -> Path:
    figures = {"Location by each method": _plot_locations(verdict)} if verdict.locations else {}
    for finding in verdict.records[:_MOST_RECORDS_DRAWN]:
        if finding.bay:
            record = standard_record(finding)
            record.name = ""
            figure = plot_records([record], periods=periods_of(finding))
        else:
            channels = list(finding.record)[:_MOST_CHANNELS_DRAWN]
            figure = plot_records([finding.record], channels=channels)
        figures[f"Waveforms of {finding.name}"] = figure
    if planes := _planes(verdict):
        figures["Impedance loci, over zones at 80, 120 and 200 % of the line"] = plot_planes(planes)
    tables = {
        "Locations": wording.location_table(verdict),
        "Disturbances": wording.disturbance_table(verdict),
        "Records": wording.record_table(verdict),
        "Line data": _line_table(verdict),
    }
    title = ", ".join(finding.name for finding in verdict.records[:_MOST_RECORDS_DRAWN])
    sentences, warnings = wording.describe_verdict(verdict), wording.other_warnings(verdict)
    return write_page(path, title, sentences, figures, tables, warnings=warnings)


def _planes(verdict: Verdict) -> dict[str, Plane]:
    if verdict.line is None or verdict.line.tapped:
        return {}
    planes = {}
    for finding in verdict.records[:_MOST_RECORDS_DRAWN]:
        if (fault := main_disturbance(finding)) and is_fault(fault):
            with suppress(SignalError):  # the line's impedance, or the voltages, are not known
                record = standard_record(finding)
                zones = usual_zones(verdict.line.legs[0], record.frequency_hz or 60)
                planes[f"Seen from {finding.name}"] = impedance_plane(
                    record, zones, fault.start_s, fault.end_s, fault.fault_type
                )
    return planes


def _line_table(verdict: Verdict) -> Table:
    rows: list[tuple[str, ...]] = []
    for leg in verdict.line.legs if verdict.line else ():
        impedances = (leg.z1_ohm_per_km, leg.z0_ohm_per_km)
        rows.append(
            (
                leg.name,
                f"{leg.length_km:g}",
                *(f"{z.real:.5g} + j{z.imag:.5g}" if z else "-" for z in impedances),
                *(f"{c:g}" if c else "-" for c in (leg.c1_nf_per_km, leg.c0_nf_per_km)),
            )
        )
    return Table(("line", "km", "Z1, ohm/km", "Z0, ohm/km", "C1, nF/km", "C0, nF/km"), rows)


def _plot_locations(verdict: Verdict) -> Figure:
    """The whole line beside a close view."""
    found = verdict.locations
    figure = new_figure(0.8 + 0.32 * len(found))
    whole, close = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    for axes in (whole, close):
        for row, each in enumerate(found):
            colour = PHASE_COLOURS[1 if row == 0 else 0]
            axes.errorbar(each.distance_km, row, xerr=each.uncertainty_km, fmt="o", color=colour)
        tidy(axes)
    whole.set_xlabel(f"km from {shortened(verdict.records[0].name)}", parse_math=False)
    close.set_xlabel("the same, close up")
    close.locator_params(axis="x", nbins=3)
    whole.set_yticks(range(len(found)), [each.method for each in found])
    whole.set_ylim(len(found) - 0.5, -0.5)
    if verdict.line:
        whole.set_xlim(0, verdict.line.length_km)
    return figure
