"""A run in sentences and small tables, for the terminal and for reports."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gridsim.campaign.runner import Summary
from gridsim.record import Event, Record
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.result import Result, Value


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
    if summary.result and (pacing := summary.result.pacing):
        worst = f", the worst by {pacing.worst_late_s * 1e3:.2f} ms" if pacing.overruns else ""
        sentences.append(f"Real time: {pacing.overruns} of {pacing.blocks} blocks overran{worst}.")
    if summary.failed:
        sentences.append(f"{summary.failed:,} failed, such as {summary.first_error}")
    if not (scenario.recorder or any(relay.record for relay in scenario.relays.values())):
        sentences.append("No waveform was stored. Add a [recorder.NAME] table to keep some.")
    unstored = [name for name, each in scenario.recorders.items() if not each.continuous]
    if unstored and not summary.comtrade_files:
        sentences.append(
            f"The captures of {', '.join(unstored)} were not stored. Add --comtrade to keep them."
        )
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
        sentences.append(f"Relay {name} {describe_relay(result.results[name], moment)}.")
    for name in result.captures:
        found = result.results[name]
        verdict = " ".join(filter(None, [str(found["fault_type"]), str(found["kind"])]))
        seen = f"saw: {verdict}, {moment(float(found['detected_s']))}" if verdict else "saw nothing"
        sentences.append(f"Recorder {name} {seen}.")
    for name in scenario.breaker:
        moves = [
            e for e in result.events if e.device == name and e.event.startswith(("open_", "close_"))
        ]
        operations = [
            f"{'opened' if opening else 'closed'} {moment([*poles][-1].time_s)}"
            for opening, poles in groupby(moves, lambda move: move.event.startswith("open"))
        ]
        if operations:
            sentences.append(f"Breaker {name}'s last pole {', then '.join(operations)}.")
    return sentences


def describe_relay(results: Mapping[str, Value], moment: Callable[[float], str]) -> str:
    if math.isnan(trip_s := float(results["trip_time_s"])):
        return "did not trip"
    poles, element = str(results["trip_poles"]), results.get("trip_element")
    pole, cause = f"pole {poles} " * (len(poles) == 1), f"by {element} " * bool(element)
    parts = [f"tripped {pole}{cause}{moment(trip_s)}"]
    if not math.isnan(distance_km := float(results.get("distance_km", math.nan))):
        parts.append(f"put the fault at {distance_km:.1f} km")
    parts += ["reclosed"] * bool(results.get("recloses")) + ["locked out"] * bool(
        results.get("lockout")
    )
    return ", ".join(parts)


def event_table(events: Sequence[Event]) -> Table:
    rows: list[tuple[str, ...]] = [
        (f"{event.time_s * 1e3:.2f}", event.device, event.event)
        for _, at_once in groupby(events, lambda event: (event.time_s, event.device))
        for event in sorted(at_once, key=_stage)
    ]
    return Table(("time, ms", "device", "event"), rows)


def _stage(event: Event) -> int:
    """What a relay does within one sample is shown with each cause before its effect."""
    if event.event.endswith(("_pickup", "_receive")):
        return 0
    return 2 if event.event.startswith("trip") else 1


def peak_table(records: Mapping[str, Record]) -> Table:
    def peak(record: Record, unit: str) -> str:
        values = record.analog[[each == unit for each in record.units]]
        return f"{np.nanmax(np.abs(values)) / 1e3:.4g}" if values.size else "-"

    rows: list[tuple[str, ...]] = [
        (name, f"{record.samples:,}", peak(record, "V"), peak(record, "A"))
        for name, record in records.items()
    ]
    return Table(("recorder", "samples", "peak kV", "peak kA"), rows)
