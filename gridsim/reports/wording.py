"""A run in sentences and small tables, for the terminal and for reports."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridsim.campaign.runner import Summary
from gridsim.record import Event, Record
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.result import Result


class Table(NamedTuple):
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def describe_run(scenario: Scenario, summary: Summary) -> list[str]:
    settings = scenario.simulation
    size = f"{settings.duration_s:g} s at {settings.step_us:g} us"
    if summary.result:
        sentences = [*describe_case(summary.result), f"Simulated {size} in {summary.wall_s:.2f} s."]
    else:
        sentences = [
            f"{summary.cases - summary.failed:,} of {summary.cases:,} cases of {size} ran in "
            f"{summary.wall_s:.1f} s on {summary.workers} worker{'s' * (summary.workers > 1)}."
        ]
    if summary.failed:
        sentences.append(f"{summary.failed:,} failed, such as {summary.first_error}")
    if not scenario.recorder:
        sentences.append("No waveform was stored. Add a [recorder.NAME] table to keep some.")
    return sentences


def describe_case(result: Result) -> list[str]:
    scenario, sentences = result.scenario, []
    for name, fault in scenario.fault.items():
        place = (
            f"at bus {fault.bus}" if fault.bus else f"{fault.distance_km:g} km along {fault.line}"
        )
        start_s = float(result.results[name]["fault_inception_s"])
        when = "the run ended before it" if math.isnan(start_s) else f"at {start_s * 1e3:.2f} ms"
        sentences.append(
            f"Fault {name}: {fault.type}, {place}, through {fault.resistance_ohm:g} ohm; {when}."
        )
    inception_s = float(result.labels["fault_inception_s"])

    def moment(time_s: float) -> str:
        if time_s >= inception_s:
            return f"{(time_s - inception_s) * 1e3:.1f} ms after inception"
        return f"at {time_s * 1e3:.1f} ms"

    for name in scenario.relay:
        trip_s = float(result.results[name]["trip_time_s"])
        outcome = "did not trip" if math.isnan(trip_s) else f"tripped {moment(trip_s)}"
        sentences.append(f"Relay {name} {outcome}.")
    for name in scenario.breaker:
        moves = [
            e for e in result.events if e.device == name and e.event.startswith(("open_", "close_"))
        ]
        if moves:
            verb = "opened" if moves[-1].event.startswith("open") else "closed"
            sentences.append(f"Breaker {name}'s last pole {verb} {moment(moves[-1].time_s)}.")
    return sentences


def event_table(events: Sequence[Event]) -> Table:
    rows: list[tuple[str, ...]] = [(f"{e.time_s * 1e3:.2f}", e.device, e.event) for e in events]
    return Table(("time, ms", "device", "event"), rows)


def peak_table(records: Mapping[str, Record]) -> Table:
    def peak(record: Record, unit: str) -> str:
        values = record.analog[[each == unit for each in record.units]]
        return f"{np.nanmax(np.abs(values)) / 1e3:.4g}" if values.size else "-"

    rows: list[tuple[str, ...]] = [
        (name, f"{record.samples:,}", peak(record, "V"), peak(record, "A"))
        for name, record in records.items()
    ]
    return Table(("recorder", "samples", "peak kV", "peak kA"), rows)
