"""The truth about a finished case, taken from what its switches did and not from what was asked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from gridsim.components.base import PHASES
from gridsim.components.network import Network, Terminal
from gridsim.record import Event
from gridsim.simulation.breakers import Mechanism
from gridsim.simulation.case import Case
from gridsim.simulation.faults import FaultCourse, first_fault_labels
from gridsim.simulation.result import Value

_SWITCHED = {
    "line": "line_switching",
    "capacitor_bank": "capacitor_switching",
    "reactor": "reactor_switching",
    "transformer": "transformer_switching",
    "load": "load_step",
}
_JUST_AFTER_S = 1e-9


class Span(NamedTuple):
    """A time during which a fault of one type was fed."""

    start_s: float
    end_s: float
    fault_type: str


def true_labels(
    case: Case,
    faults: list[FaultCourse],
    breakers: Mapping[str, Mechanism],
    events: Sequence[Event],
) -> dict[str, Value]:
    """A fault names the case; failing that, the first scheduled switching or change of a source."""
    supply = _Supply(case.wiring.network, breakers)
    labels: dict[str, Value] = {
        **dict.fromkeys(("kind", "action", "element", "phases"), ""),
        **dict.fromkeys(("inception_s", "clearing_s"), math.nan),
        **first_fault_labels(faults),
        "fault_distance_from": "",
        "fault_evolves_to": "",
        "fault_evolution_s": math.nan,
    }
    started = [course for course in faults if not math.isnan(course.inception_s)]
    started.sort(key=lambda course: course.inception_s)
    spans = [list(_fed_spans(course, supply, events)) for course in started]
    if started:
        labels |= _fault_labels(started[0], spans[0], supply.network, events)
    else:
        others = [*_switchings(supply), *_source_changes(case)]
        labels |= min(others, key=lambda each: each["inception_s"], default={"kind": "quiet"})
    return labels | _sample_labels(case, float(labels["inception_s"]), spans)


def _evolution_s(course: FaultCourse, events: Sequence[Event]) -> float:
    own = (e.time_s for e in events if e.event == "evolution" and e.device == course.name)
    return next(own, math.nan)


def _fault_labels(
    course: FaultCourse, spans: list[Span], network: Network, events: Sequence[Event]
) -> dict[str, Value]:
    fault, evolution_s = course.fault, _evolution_s(course, events)
    evolved = not math.isnan(evolution_s)
    kind = "evolving_fault" if evolved else "fault"
    if fault.model == "high_impedance":
        kind = "high_impedance_fault"
    starts_s = {span.start_s for span in spans}
    clearing_s = next((span.end_s for span in spans if span.end_s not in starts_s), math.inf)
    return {
        "kind": kind,
        "element": f"line.{fault.line}" if fault.line else f"bus.{fault.bus}",
        "phases": "".join(phase for phase in PHASES if phase in fault.type),
        "inception_s": course.inception_s,
        "clearing_s": clearing_s if clearing_s < math.inf else math.nan,
        "fault_distance_from": network.line(fault.line).buses[0] if fault.line else "",
        "fault_evolves_to": (evolved and fault.evolves_to) or "",
        "fault_evolution_s": evolution_s,
    }


class _Supply:
    """Which conductors have a path to a source through closed poles, at any time of the run."""

    def __init__(self, network: Network, breakers: Mapping[str, Mechanism]) -> None:
        self.network, self.breakers = network, breakers
        self.moves_s = sorted(
            {t for each in breakers.values() for pole in each.timelines for t, _ in pole[1:]}
        )

    def _closed(self, breaker: str | None, phase: str, time_s: float) -> bool:
        if breaker is None:
            return True
        timeline = self.breakers[breaker].timelines[PHASES.index(phase)]
        return next(closed for t, closed in reversed(timeline) if t <= time_s)

    @cached_property
    def _neighbours(self) -> dict[str, list[tuple[str, str | None]]]:
        """By place, each place that it joins, and the breaker between the two."""
        network = self.network
        links = [
            (key, f"bus.{bus}", network.breaker_at.get(Terminal(key, bus)))
            for key, part in network.components.items()
            for bus in part.terminal_buses
        ]
        links += [
            (f"bus.{tie.buses[0]}", f"bus.{tie.buses[1]}", name)
            for name, tie in network.breakers.items()
            if tie.buses
        ]
        neighbours: dict[str, list[tuple[str, str | None]]] = {}
        for near, far, breaker in links:
            neighbours.setdefault(near, []).append((far, breaker))
            neighbours.setdefault(far, []).append((near, breaker))
        return neighbours

    def feeds(self, place: str, phases: str, time_s: float) -> bool:
        """`place` is "kind.NAME" or "bus.NAME"."""
        network, reached = self.network, [(place, phase) for phase in phases]
        for here, phase in reached:
            if here in network.components and network.components[here].feeds:
                return True
            # Windings join the phases.
            onward = [(here, each) for each in PHASES] if here.startswith("transformer.") else []
            for there, breaker in self._neighbours.get(here, ()):
                if self._closed(breaker, phase, time_s):
                    onward.append((there, phase))
            reached += [each for each in onward if each not in reached]
        return False

    def feeds_without_switching(self) -> bool:
        """A network is checked to be fed throughout, so only a breaker can leave a part dead."""
        return not self.breakers


def _fed_spans(course: FaultCourse, supply: _Supply, events: Sequence[Event]) -> Iterator[Span]:
    fault, evolution_s = course.fault, _evolution_s(course, events)
    end_s = math.inf if math.isnan(course.extinction_s) else course.extinction_s
    place = f"line.{fault.line}" if fault.line else f"bus.{fault.bus}"
    changes_s = {t for t in (*supply.moves_s, evolution_s) if course.inception_s < t < end_s}
    start_s, before = course.inception_s, ""
    for time_s in (course.inception_s, *sorted(changes_s)):
        name = (time_s >= evolution_s and fault.evolves_to) or fault.type
        fed = (
            supply.feeds_without_switching()
            or supply.feeds(place, name.removesuffix("G"), time_s)
            or supply.feeds(f"line.{fault.cross_line}", fault.cross_phases or "", time_s)
        )
        if (now := name if fed else "") != before:
            if before:
                yield Span(start_s, time_s, before)
            start_s, before = time_s, now
    if before:
        yield Span(start_s, end_s, before)


def _switchings(supply: _Supply) -> Iterator[dict[str, Value]]:
    places = {name: at.component for at, name in supply.network.breaker_at.items()}
    for name, mechanism in supply.breakers.items():
        commanded_s = min((*mechanism.breaker.open_at_s, *mechanism.breaker.close_at_s, math.inf))
        moves = [
            (time_s, closed, phase)
            for phase, timeline in zip(PHASES, mechanism.timelines, strict=True)
            for time_s, closed in timeline[1:]
            if time_s >= commanded_s - _JUST_AFTER_S
        ]
        if moves:
            time_s, closed, _ = min(moves)
            element = places.get(name) or f"breaker.{name}"
            kind = _SWITCHED.get(element.partition(".")[0], "switching")
            was_dead = not supply.feeds(element, PHASES, time_s - _JUST_AFTER_S)
            if kind == "transformer_switching" and closed and was_dead:
                kind = "transformer_inrush"
            yield {
                "kind": kind,
                "action": "close" if closed else "open",
                "element": element,
                "phases": "".join(sorted({phase for _, to, phase in moves if to == closed})),
                "inception_s": time_s,
            }


def _source_changes(case: Case) -> Iterator[dict[str, Value]]:
    for name, source in case.scenario.source.items():
        for profile in (source.amplitude_profile, source.frequency_profile):
            for (time_s, before), (_, after) in pairwise(profile or ()):
                if after != before and time_s < case.settings.duration_s:
                    yield {
                        "kind": "source_change",
                        "element": f"source.{name}",
                        "phases": PHASES,
                        "inception_s": time_s,
                    }


def _sample_labels(case: Case, inception_s: float, spans: list[list[Span]]) -> dict[str, Value]:
    """By record, since each has its own clock. A sample taken as a switch moves is before it."""
    labels: dict[str, Value] = {}
    for name, tap in case.stored_taps.items():
        clock, count = tap.clock, case.samples(name)
        after_s = max(_JUST_AFTER_S, 2e-6 / clock.sample_rate_hz)
        first = count if math.isnan(inception_s) else clock.sample_at(inception_s + after_s)
        sample = float(max(first, 0)) if first < count else math.nan
        faulted = []
        for span in sorted(span for own in spans for span in own):
            start, end = (
                min(max(clock.sample_at(t + after_s), 0), count) if t < math.inf else count
                for t in (span.start_s, span.end_s)
            )
            faulted += [f"{span.fault_type}:{start}:{end}"] * (start < end)
        labels.setdefault("inception_sample", sample)
        labels[f"inception_sample.{name}"] = sample
        labels[f"faulted_samples.{name}"] = " ".join(faulted)
        labels[f"samples.{name}"] = float(count)
    return labels
