"""What one case gives."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from gridsim.record import Event, Record
from gridsim.scenario.scenario import Scenario
from gridsim.simulation.pacing import Pacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Value = float | str
"""A label or a result. Where one does not apply it is NaN, or "" for text."""


@dataclass(repr=False)
class Result:
    scenario: Scenario
    records: dict[str, Record]
    """By recorder."""
    events: list[Event]
    """In time order."""
    results: dict[str, dict[str, Value]]
    """By device, then quantity."""
    labels: dict[str, Value]
    """The truth about what happened, and about the first fault."""
    captures: dict[str, list[Record]] = field(default_factory=dict)
    """By triggered recorder, the stretches that it cut out around disturbances."""
    pacing: Pacing | None = None
    """How a real-time run kept up."""

    def plot(self, *records: str) -> "Figure":
        """The named records, or all, on one time axis with the events marked."""
        from gridsim.reports.waveforms import chosen_records, plot_records

        return plot_records(chosen_records(self.records, records), self.events)

    def __repr__(self) -> str:
        return f"Result(records {', '.join(self.records) or 'none'}; {len(self.events)} events)"
