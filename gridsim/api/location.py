"""Analysing records, and locating faults."""

import os
from collections.abc import Iterable, Mapping, Sequence

from gridsim.analysis.location.line import LineData
from gridsim.analysis.location.methods import locate_phasors
from gridsim.analysis.location.result import Location
from gridsim.analysis.location.trace import trace_location
from gridsim.analysis.verdict import Verdict, judge
from gridsim.api.files import read_records
from gridsim.errors import ChannelError, SignalError
from gridsim.formats.line_file import line_of_length, read_line
from gridsim.record import Record
from gridsim.scenario.scenario import Scenario

__all__ = ["Location", "Verdict", "analyze", "locate_phasors", "read_line", "trace_location"]

Source = str | os.PathLike[str] | Record


def analyze(
    *records: Source | Iterable[Source],
    line: str | os.PathLike[str] | Scenario | LineData | None = None,
    length_km: float | None = None,
    channels: Mapping[str, str] | Sequence[Mapping[str, str] | None] | None = None,
    line_names: Sequence[str] = (),
    case: int | None = None,
) -> Verdict:
    """What happened, when, on which phases and where, from the records of a line's ends.

    A file with several terminals counts as several records; `case` picks one case of a campaign.
    `line` is a line file, a scenario or a bundled name, among whose lines `line_names` picks.
    `channels`, as {"va": "name in the file"}, holds for every record, or is a list of one for each.
    """
    if line is not None and length_km is not None:
        raise SignalError("Give the line or its length, not both: the line's data hold its length.")
    if line_names and (line is None or isinstance(line, LineData)):
        raise SignalError("Line names pick among the lines of a file. Give that file as the line.")
    read = [record for source in records for record in _records(source, case)]
    if not read:
        raise SignalError("There is no record to analyse. Give at least one.")
    if isinstance(channels, str):
        raise ChannelError('Give the channels as a mapping, as {"va": "name in the file"}.')
    overrides = channels if isinstance(channels, Sequence) else [channels] * len(read)
    if len(overrides) != len(read):
        raise ChannelError(
            f"Channels are named for {len(overrides)} records, but there are {len(read)}. "
            "Name them once for all, or once for each."
        )
    if length_km is not None:
        line = line_of_length(length_km)
    elif line is not None and not isinstance(line, LineData):
        line = read_line(line, line_names, recorders=[record.name for record in read])
    return judge(read, line, overrides)


def _records(source: Source | Iterable[Source], case: int | None) -> list[Record]:
    if isinstance(source, Record):
        return [source]
    if isinstance(source, str | os.PathLike):
        return read_records(source, case=case)
    if not isinstance(source, Iterable):
        raise SignalError(f"A record is a file's path or a Record, not a {type(source).__name__}.")
    items = source.values() if isinstance(source, Mapping) else source
    return [record for item in items for record in _records(item, case)]
