"""One event, from a simulation, from files or from a campaign, as the views look into it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import gridsim
from gridsim.analysis.location.line import LineData
from gridsim.analysis.location.result import Position
from gridsim.analysis.verdict import Finding
from gridsim.reports.analysis_wording import label
from gridsim.reports.excerpts import main_disturbance, periods_of, standard_record
from gridsim.reports.timeline import Period

_MOST_FOCUSES_A_RECORD = 50


class Focus(NamedTuple):
    """A record, and one of its disturbances if it has any."""

    finding: Finding
    disturbance: gridsim.Disturbance | None

    @property
    def start_s(self) -> float:
        return self.disturbance.start_s if self.disturbance else 0.0

    @property
    def title(self) -> str:
        if self.disturbance is None:
            return f"{self.finding.name}: from its start"
        return f"{self.finding.name}: {label(self.disturbance)} at {self.start_s * 1e3:.1f} ms"


class Strip(NamedTuple):
    """A record as it is drawn."""

    record: gridsim.Record
    primary: gridsim.Record | None = None
    """What its instruments were given."""
    periods: Sequence[Period] = ()

    @classmethod
    def of(cls, finding: Finding) -> "Strip":
        if finding.bay:
            return cls(standard_record(finding), periods=periods_of(finding))
        return cls(replace(finding.record, name=finding.name))


@dataclass(frozen=True)
class Study:
    title: str
    verdict: gridsim.Verdict
    strips: list[Strip]
    signals: Sequence[gridsim.Record] = ()
    """Relays' records, of which only the digital channels are drawn."""
    events: Sequence[gridsim.Event] = ()
    scenario: gridsim.Scenario | None = None
    labels: Mapping[str, object] = field(default_factory=dict)
    """The truth about a simulated fault."""

    @property
    def focuses(self) -> list[Focus]:
        """Each record's main disturbance comes before its others."""
        focuses = []
        for finding in self.verdict.records:
            main = main_disturbance(finding)
            others = [each for each in finding.disturbances or () if each is not main]
            focuses += [Focus(finding, each) for each in [main, *others][:_MOST_FOCUSES_A_RECORD]]
        return focuses

    @property
    def ends(self) -> list[Finding]:
        """The records of the line's terminals, where a file has others too."""
        line, findings = self.verdict.line, self.verdict.records
        if line is None or len(findings) <= len(line.terminals):
            return findings
        known = {*line.terminals, *line.recorders}
        return [each for each in findings if each.name in known] or findings

    @property
    def line(self) -> LineData | None:
        """With its terminals in the order of the records."""
        if (line := self.verdict.line) is None:
            return None
        known = {bus: bus for bus in line.terminals} | dict(line.recorders)
        buses = [known.get(each.name, "") for each in self.ends]
        return line.starting_with(buses) if all(buses) and len(set(buses)) == len(buses) else line

    @property
    def true_position(self) -> Position | None:
        if (line := self.line) is None:
            return None
        for number, leg in enumerate(line.legs):
            if leg.name == self.labels.get("fault_line"):
                km = float(str(self.labels["fault_distance_km"]))
                from_terminal = leg.buses[0] == line.terminals[number]
                return Position.on_leg(line, number, km if from_terminal else leg.length_km - km)
        return None


def line_around(scenario: gridsim.Scenario, name: str) -> LineData:
    """The named line; or the three legs of which it is one, if nothing else is at their tap."""
    graph = scenario.graph
    for bus in scenario.line[name].buses:
        legs = [each for each, line in scenario.line.items() if bus in line.buses]
        if len(legs) == graph.degree(bus) == 3 and not graph.nodes[bus]["shunts"]:
            with suppress(gridsim.ScenarioError):
                return gridsim.read_line(scenario, legs)
    return gridsim.read_line(scenario, [name])
