"""The part of a record that shows a disturbance, in the form that estimators need."""

from dataclasses import replace

import numpy as np

from gridsim.analysis.diagnosis import Disturbance
from gridsim.analysis.verdict import Finding
from gridsim.errors import SignalError
from gridsim.record import Record
from gridsim.reports.analysis_wording import label
from gridsim.reports.timeline import Period

_CYCLES_BEFORE, _CYCLES_AFTER = 6, 12
_MOST_PERIODS = 30


def is_fault(disturbance: Disturbance) -> bool:
    return disturbance.kind in ("fault", "failed_reclose") or bool(disturbance.fault_type)


def main_disturbance(finding: Finding) -> Disturbance | None:
    """The first fault, or else the first disturbance."""
    found = finding.disturbances or []
    return next(filter(is_fault, found), found[0] if found else None)


def periods_of(finding: Finding) -> list[Period]:
    found = (finding.disturbances or [])[:_MOST_PERIODS]
    periods = [
        Period(each.start_s, each.end_s, label(each), "fault" if is_fault(each) else "other")
        for each in found
    ]
    if (main := main_disturbance(finding)) and is_fault(main):
        quiet_s = max((each.end_s for each in found if each.end_s < main.start_s), default=0.0)
        periods.append(Period(quiet_s, main.start_s, "pre-fault", "pre-fault"))
    return sorted(periods)


def standard_record(finding: Finding) -> Record:
    """Channels va to ic under the finding's name, with time counted from the first sample."""
    if finding.bay is None:
        raise SignalError(f"{finding.name} has no three-phase channels. Choose them by hand.")
    record = finding.bay.record
    return replace(record, name=finding.name, time_s=record.time_s - record.time_s[0])


def in_rotation_abc(finding: Finding) -> Record:
    """As `standard_record`, with B and C exchanged if the system turns the other way."""
    record = standard_record(finding)
    if finding.bay and finding.bay.rotation == "ACB":
        swap = str.maketrans("bc", "cb")
        return replace(record, channels=tuple(name.translate(swap) for name in record.channels))
    return record


def excerpt(record: Record, around_s: float, most_per_cycle: int | None = None) -> Record:
    """Evenly spaced samples, on the record's own time axis; faster ones are averaged down."""
    if not (frequency_hz := record.frequency_hz):
        raise SignalError(f"{record.name} states no system frequency.")
    limits_s = around_s + np.array([-_CYCLES_BEFORE, _CYCLES_AFTER]) / frequency_hz
    part = slice(*np.searchsorted(record.time_s, limits_s))
    time_s, analog, rate_hz = record.time_s[part], record.analog[:, part], record.sample_rate_hz
    if len(time_s) < 2 or time_s[-1] <= time_s[0]:
        raise SignalError(f"{record.name} has too few samples near {around_s * 1e3:.1f} ms.")
    if rate_hz is None:
        steps = np.diff(time_s)
        rate_hz = 1 / max(float(np.median(steps)), float(steps.mean()) / 8)
        even_s = np.arange(time_s[0], time_s[-1], 1 / rate_hz)
        time_s, analog = even_s, np.array([np.interp(even_s, time_s, row) for row in analog])
    if most_per_cycle and (group := int(rate_hz / frequency_hz / most_per_cycle)) > 1:
        whole = len(time_s) // group * group
        time_s = time_s[:whole].reshape(-1, group).mean(axis=1)
        analog = analog[:, :whole].reshape(len(analog), -1, group).mean(axis=2)
        rate_hz /= group
    return Record(
        time_s, analog, record.channels, record.units, rate_hz, frequency_hz, name=record.name
    )
