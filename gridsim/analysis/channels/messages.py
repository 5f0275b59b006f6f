"""Channels as messages name them."""

from collections.abc import Iterable

from gridsim.analysis.channels.sets import PhaseSet
from gridsim.record import CURRENTS, VOLTAGES, Record

KEYS = {"V": VOLTAGES, "A": CURRENTS}
NOUNS = {"V": "voltages", "A": "currents"}
_MOST_LISTED = 40


def describe(record: Record, phases: PhaseSet) -> str:
    return ", ".join(record.channels[row] for row in phases.recorded)


def offer(record: Record, sets: Iterable[PhaseSet]) -> str:
    """Each set with the option that selects it. Numbers need no quoting and are never doubled."""
    offers = []
    for phases in sets:
        keys = zip(KEYS[phases.quantity], phases.rows, strict=True)
        option = ",".join(f"{key}={row + 1}" for key, row in keys if row is not None)
        offers.append(f"{describe(record, phases)} (--channels {option})")
    return "; ".join(offers)


def inventory(record: Record) -> str:
    if not record.channels:
        return "It has no analogue channels."
    listed = [f"{row} {name}" for row, name in enumerate(record.channels[:_MOST_LISTED], 1)]
    more = len(record.channels) - len(listed)
    return f"Its channels are: {', '.join(listed)}{f' and {more} more' if more else ''}."
