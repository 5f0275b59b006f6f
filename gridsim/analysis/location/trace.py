"""One locator on one phasor estimator, sample by sample: the way that methods are compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.analysis.location import inception, synchronise
from gridsim.analysis.location.ends import End
from gridsim.analysis.location.line import LineData, NoLocationError
from gridsim.analysis.location.methods import locate_phasors
from gridsim.arrays import Floats, Integers
from gridsim.errors import SignalError, suggest
from gridsim.record import Record

_SYNCHRONISERS = ("auto", "monteiro", "none")


class Trace(NamedTuple):
    cycles: Floats
    """From the inception at the first end to each sample."""
    distance_km: Floats
    """From the first terminal, by way of the tap if there is one."""
    leg: Integers
    inception_samples: tuple[int, ...]
    """In each record, counted from 0."""
    angles_deg: tuple[float, ...]
    """By how much each end's phasors were turned."""


def trace_location(
    records: Sequence[Record],
    line: LineData,
    method: str = "auto",
    *,
    rated_kv: float,
    estimator: str = "auto",
    synchroniser: str = "auto",
    fault_type: str | None = None,
) -> Trace:
    """A locator's bare answer at each sample of up to ten cycles after the fault.

    The records have channels va to ic, and come in the order of the line's terminals. The
    inception is that of `cycle_comparison`, whose threshold depends on `rated_kv`.
    """
    if synchroniser not in _SYNCHRONISERS:
        hint = suggest(synchroniser, _SYNCHRONISERS)
        raise SignalError(f"There is no synchroniser {synchroniser}. {hint}")
    if len(records) not in (1, len(line.terminals)):
        raise SignalError(f"Give one record, or {len(line.terminals)}: one from each terminal.")
    firsts = [_first_sample(record, rated_kv) for record in records]
    starts_s = [each.time_s[k] - each.time_s[0] for each, k in zip(records, firsts, strict=True)]
    ends = [End.around(each, at_s, estimator) for each, at_s in zip(records, starts_s, strict=True)]
    frequency_hz, before = ends[0].frequency_hz, synchronise.load_before(ends)
    if synchroniser == "none" or len(ends) == 1:
        shifts_s = [records[0].time_s[0] - each.time_s[0] for each in records]
        angles = [2 * np.pi * frequency_hz * shift_s for shift_s in shifts_s]
    else:
        angles = synchronise.angles_between(line.at_frequency(frequency_hz), before, synchroniser)
        shifts_s = synchronise.shifts_s(ends, angles)
    pairs = list(zip(ends, shifts_s, strict=True))
    last_s = min(end.time_s[-1] - shift_s for end, shift_s in pairs)
    instants_s = ends[0].time_s[(ends[0].time_s >= starts_s[0]) & (ends[0].time_s <= last_s)]
    position = locate_phasors(
        line,
        [end.at(instants_s, shift_s) for end, shift_s in pairs],
        method,
        frequency_hz=frequency_hz,
        before=synchronise.turned(before, angles),
        fault_type=fault_type,
    )
    angles_deg = np.angle(np.exp(1j * np.array(angles)), deg=True)
    cycles = (instants_s - starts_s[0]) * frequency_hz
    return Trace(cycles, *position, tuple(firsts), tuple(angles_deg.tolist()))


def _first_sample(record: Record, rated_kv: float) -> int:
    if not (record.sample_rate_hz and record.frequency_hz):
        raise SignalError(f"Record {record.name} needs a fixed rate and a system frequency.")
    per_cycle = record.sample_rate_hz / record.frequency_hz
    if (first := inception.cycle_comparison(record.currents, per_cycle, rated_kv)) is None:
        raise NoLocationError(f"No current of {record.name} changes by 0.06 pu within a cycle.")
    return first
