"""Telling the user what a format has no place for."""

from collections.abc import Iterable

from gridsim.formats.clock import simulated_start_s
from gridsim.formats.units import unit_by_name
from gridsim.record import Record


def note_dropped(records: list[Record], fields: Iterable[str], format_name: str) -> list[str]:
    """A sentence on those of `fields` that hold something."""
    dropped = [field for field in fields if any(_held(record)[field] for record in records)]
    return [f"{format_name} has no place for: {', '.join(dropped)}."] if dropped else []


def _held(record: Record) -> dict[str, bool]:
    return {
        "units": record.units != tuple(map(unit_by_name, record.channels)),
        "start time": simulated_start_s(record) is None,
        "trigger time": record.trigger_s is not None,
        "nominal frequency": record.frequency_hz is not None,
        "phases": any(record.phases),
        "circuits": any(record.circuits),
        "ratios": any(ratio != 1 for ratio in record.ratios),
        "skews": any(record.skews_s),
        "station and device": bool(record.device),
        "time zone": record.utc_offset_s is not None,
    }
