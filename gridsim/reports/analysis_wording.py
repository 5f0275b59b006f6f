"""A verdict in sentences and small tables, for the terminal and for reports."""

import math

from gridsim.analysis.diagnosis import Disturbance
from gridsim.analysis.location.result import Location
from gridsim.analysis.verdict import NO_LOCATION, Finding, Verdict
from gridsim.reports.wording import Table

_MOST_DESCRIBED = 3


def describe_verdict(verdict: Verdict) -> list[str]:
    sentences = [f"{each.name}: {_describe_record(each)}." for each in verdict.records]
    if found := verdict.location:
        distance, uncertainty = _rounded(found)
        sentences.append(
            f"The fault is on {found.line}, {distance} +/- {uncertainty} km from "
            f"{verdict.records[0].name}{_way(verdict, found)}."
        )
    return sentences + [each for each in verdict.warnings if each.startswith(NO_LOCATION)]


def _way(verdict: Verdict, found: Location) -> str:
    if verdict.line is None or not verdict.line.tapped:
        return ""
    bus = next(leg.buses[0] for leg in verdict.line.legs if leg.name == found.line)
    return f", which is {found.along_line_km:.1f} km along that leg from bus {bus}"


def other_warnings(verdict: Verdict) -> list[str]:
    """Those that `describe_verdict` leaves out."""
    return [each for each in verdict.warnings if not each.startswith(NO_LOCATION)]


def _describe_record(finding: Finding) -> str:
    if finding.disturbances is None:
        return "not diagnosed; see the warnings"
    if not finding.disturbances:
        return "no disturbance"
    events = [
        f"{label(each)} at {each.start_s * 1e3:.1f} ms"
        for each in finding.disturbances[:_MOST_DESCRIBED]
    ]
    more = len(finding.disturbances) - len(events)
    return ", then ".join(events) + f", and {more} more" * bool(more)


def label(disturbance: Disturbance) -> str:
    kind = disturbance.kind.replace("de_", "de-").replace("_", " ")
    return f"{kind} ({disturbance.fault_type})" if disturbance.fault_type else kind


def _rounded(found: Location) -> tuple[str, str]:
    """To two digits of the uncertainty, which is rounded up."""
    digits = min(max(1 - math.floor(math.log10(found.uncertainty_km)), 0), 3)
    uncertainty = math.ceil(found.uncertainty_km * 10**digits) / 10**digits
    return f"{found.distance_km:.{digits}f}", f"{uncertainty:.{digits}f}"


def location_table(verdict: Verdict) -> Table:
    rows: list[tuple[str, ...]] = [
        (each.method, each.line, *_rounded(each), _span_ms(*each.window_s))
        for each in verdict.locations
    ]
    return Table(("method", "line", "km", "+/- km", "samples used, ms"), rows)


def disturbance_table(verdict: Verdict) -> Table:
    rows: list[tuple[str, ...]] = [
        (finding.name, label(each), _span_ms(each.start_s, each.end_s))
        for finding in verdict.records
        for each in finding.disturbances or ()
    ]
    return Table(("record", "disturbance", "time, ms"), rows)


def record_table(verdict: Verdict) -> Table:
    rows: list[tuple[str, ...]] = [
        (
            each.name,
            f"{each.record.samples:,}",
            f"{each.record.duration_s:.4g}",
            ", ".join(f"{role}={name}" for role, name in each.bay.channels.items())
            if each.bay
            else "-",
        )
        for each in verdict.records
    ]
    return Table(("record", "samples", "seconds", "channels"), rows)


def _span_ms(start_s: float, end_s: float | None) -> str:
    if end_s is None:
        return f"{start_s * 1e3:.1f} onward"
    return f"{start_s * 1e3:.1f}" + f" to {end_s * 1e3:.1f}" * (end_s > start_s)
