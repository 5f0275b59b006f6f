"""What is drawn along a time axis, whichever library draws it: peaks, events, periods, signals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsim.record import Event, Record

_MARKED = ("inception", "evolution", "extinction", "trip", "reclose", "lockout", "open", "close")
_MOST_MARKS = 40
_MOST_LANES = 32
_SAME_S = 0.002  # devices sample one edge at their own rates
_MOST_SPANS = 500


class Period(NamedTuple):
    start_s: float
    end_s: float
    label: str
    kind: str
    """A key of PERIOD_COLOURS."""


class Mark(NamedTuple):
    time_s: float
    label: str
    row: int
    """Labels that would overlap stand in different rows."""


def keeping_peaks(values: NDArray[Any], most: int = 8000) -> NDArray[np.intp]:
    """The indices of about `most` samples: both ends, and the extremes of each stretch."""
    if len(values) <= most:
        return np.arange(len(values))
    stretch = -(-2 * len(values) // most)
    table = np.pad(values, (0, -len(values) % stretch), "edge").reshape(-1, stretch)
    low = high = table
    if (gaps := np.isnan(table)).any():
        low, high = np.where(gaps, np.inf, table), np.where(gaps, -np.inf, table)
    starts = np.arange(len(table)) * stretch
    extremes = [starts + low.argmin(axis=1), starts + high.argmax(axis=1), [0, len(values) - 1]]
    return np.unique(np.concatenate(extremes))


def scale_of(values: NDArray[Any], unit: str) -> tuple[float, str]:
    """The divisor and the unit that keep an axis's numbers short."""
    if unit in ("V", "A") and (np.abs(values) >= 1e3).any():
        return 1e3, f"k{unit}"
    return 1.0, unit


def event_marks(events: Sequence[Event], span_s: float, letters_across: int = 150) -> list[Mark]:
    """The main events. A breaker's poles make one mark, at the last of them to move."""
    moments: list[tuple[float, str]] = []
    for time_s, device, event in events:
        action = event[:-2] if event.endswith(("_a", "_b", "_c")) else event
        if action in _MARKED:
            label = f"{device} {action}"
            moments = [m for m in moments if m[1] != label or time_s - m[0] > 0.025]
            moments.append((time_s, label))
    marks, free_from = [], [-np.inf]
    for time_s, label in moments[:_MOST_MARKS]:
        row = next(row for row, free_s in enumerate(free_from) if free_s <= time_s)
        if row == len(free_from) - 1:
            free_from.append(-np.inf)
        free_from[row] = time_s + span_s * (len(label) + 2) / letters_across
        marks.append(Mark(time_s, label, row))
    return marks


def signal_lanes(
    records: Sequence[Record], channels: Sequence[str] | None = None, relays: Sequence[Record] = ()
) -> dict[str, NDArray[np.float64]]:
    """[span, (rise, fall)] of the chosen digital channels, or else of those that change.

    Recorders and relays repeat each other's signals under the name DEVICE.signal; one is kept.
    """
    lanes: dict[str, NDArray[np.float64]] = {}
    sources = [*records, *relays]
    for record in sources:
        # One stage for phase and one for earth add little to the relay's pickup and trip.
        is_simple = record in relays and sum(name.endswith("_pickup") for name in record) <= 2
        for name, values in zip(record.digital_channels, record.digital, strict=True):
            wanted = name in channels if channels is not None else values.any() and not values.all()
            if not wanted or (is_simple and name.endswith(("_pickup", "_operate"))):
                continue
            edges = np.flatnonzero(np.diff(values != 0, prepend=False, append=False))
            spans = record.time_s[np.minimum(edges, record.samples - 1)].reshape(-1, 2)
            spans = _joined(spans, record.duration_s / _MOST_SPANS)
            label = name if "." in name or len(sources) == 1 else f"{record.name}.{name}"
            known = lanes.setdefault(label, spans)
            if known.shape != spans.shape or np.abs(known - spans).max(initial=0) > _SAME_S:
                lanes[f"{record.name}: {name}"] = spans
    if channels is not None or len(lanes) <= _MOST_LANES:
        return lanes
    rest = {f"and {len(lanes) - _MOST_LANES} more": np.zeros((0, 2))}
    return dict(list(lanes.items())[:_MOST_LANES]) | rest


def _joined(spans: NDArray[np.float64], least_gap_s: float) -> NDArray[np.float64]:
    """A chattering contact can have more spans than a figure has pixels."""
    if len(spans) <= _MOST_SPANS:
        return spans
    apart = spans[1:, 0] - spans[:-1, 1] > least_gap_s
    return np.column_stack([spans[np.r_[True, apart], 0], spans[np.r_[apart, True], 1]])
