"""Parsing the configuration (.cfg) file."""

import csv
import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.errors import FileError
from gridsim.formats.clock import seconds_between
from gridsim.formats.comtrade.dates import has_nanoseconds, parse_instant, parse_utc_offset
from gridsim.formats.limits import check_record_size

BINARY_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
DATA_TYPES = ("ASCII", *BINARY_TYPES)
REVISIONS = (1991, 1999, 2013)


class AnalogChannel(NamedTuple):
    name: str
    phase: str
    circuit: str
    unit: str
    gain: float
    offset: float
    skew_s: float
    lowest: float
    highest: float
    ratio: float
    """Primary over secondary; NaN if not given."""
    secondary: bool


class Segment(NamedTuple):
    rate_hz: float
    last_sample: int


@dataclass
class Config:
    station: str
    device: str
    revision: int
    analog: list[AnalogChannel]
    digital: list[str]
    frequency_hz: float | None
    segments: list[Segment]
    start: np.datetime64 | None
    trigger_s: float | None
    data_type: str
    time_multiplier: float
    nanosecond_dates: bool
    utc_offset_s: float | None


class _Lines:
    """The lines in turn, as fields. Errors name the line last taken."""

    def __init__(self, text: str) -> None:
        lines = enumerate(text.replace("\0", " ").replace("\x1a", "").split("\n"), 1)
        self._left = [(number, line) for number, line in lines if line.strip()][::-1]
        self._number, self.text = 0, ""

    def peek(self) -> str:
        return self._left[-1][1] if self._left else ""

    def take(self, what: str) -> list[str]:
        if not self._left:
            raise FileError(f"the configuration ends before {what}. Is the file cut short?")
        self._number, self.text = self._left.pop()
        if len(self.text) > 10_000:
            raise self.error("it is too long for a COMTRADE configuration")
        fields = self.text.split(",")
        if self.text.count('"') % 2 == 0 and re.search(r'(^|,) *"[^"]*" *(,|$)', self.text):
            fields = next(csv.reader([self.text], skipinitialspace=True))
        return [field.strip() for field in fields]

    def take_optional(self) -> list[str]:
        return self.take("") if self._left else [""]

    def error(self, problem: str) -> FileError:
        return FileError(f"line {self._number}, {self.text.strip()[:100]!r}: {problem}.")

    def number(self, field: str, what: str, blank: float | None = None) -> float:
        if not field and blank is not None:
            return blank
        if not math.isfinite(value := _number_or_nan(field)):
            raise self.error(f"{what} should be a number, and is {field[:30]!r}")
        return value

    def count(self, field: str, what: str, blank: float | None = None) -> int:
        value = self.number(field, what, blank)
        if not 0 <= value < 1e15 or value % 1:
            raise self.error(f"{what} should be a whole number, and is {field[:30]!r}")
        return int(value)


def _number_or_nan(field: str) -> float:
    try:
        return float(field.lower().replace("d", "e").replace("\u2212", "-").replace("_", "?"))
    except ValueError:
        return math.nan


def parse_config(text: str, warnings: list[str]) -> Config:
    lines = _Lines(text)
    nameless = re.fullmatch(r"\s*\d+\s*,\s*\d+\s*A\s*,\s*\d+\s*D\s*", lines.peek(), re.IGNORECASE)
    station, device, revision = _identity(
        [""] if nameless else lines.take("its first line"), warnings
    )
    analog_count, digital_count = _channel_counts(lines, warnings)
    analog = [_analog_channel(lines, warnings) for _ in range(analog_count)]
    digital = [_digital_name(lines) for _ in range(digital_count)]
    frequency_hz, segments = _frequency_and_rates(lines)
    dates = [",".join(lines.take(what)) for what in ("the start time", "the trigger time")]
    data_type = lines.take("the data type")[0].upper().replace(" ", "")
    data_type = {"BINARY16": "BINARY", "ASCI": "ASCII", "FLOAT": "FLOAT32"}.get(
        data_type, data_type
    )
    if data_type not in DATA_TYPES:
        raise lines.error(f"the data type should be here, one of {', '.join(DATA_TYPES)}")
    start, trigger_s = _start_and_trigger(dates, revision, warnings)
    multiplier = _number_or_nan(_decimal(lines.take_optional()) or "1")
    return Config(
        station,
        device,
        revision,
        analog,
        digital,
        frequency_hz,
        segments,
        start,
        trigger_s,
        data_type,
        multiplier,
        has_nanoseconds(dates[0]),
        parse_utc_offset(lines.take_optional()[0]),
    )


def _decimal(fields: list[str]) -> str:
    """A line that holds one number, which may have been written with a decimal comma."""
    return ".".join(field for field in fields if field)


def _identity(fields: list[str], warnings: list[str]) -> tuple[str, str, int]:
    while len(fields) > 2 and not fields[-1]:
        fields.pop()
    if len(fields) < 3:
        return fields[0], "".join(fields[1:]), 1991
    year = _number_or_nan(fields[-1])
    revision = 1991 if year < 1997 and year > 1900 else 2013 if year >= 2011 else 1999
    if year not in (*REVISIONS, 2001):  # IEC adopted the 1999 text in 2001
        warnings.append(f"There is no revision {fields[-1][:20]}; it was read as {revision}.")
    return fields[0], ",".join(fields[1:-1]), revision


def _channel_counts(lines: _Lines, warnings: list[str]) -> tuple[int, int]:
    fields = [field.upper() for field in lines.take("the numbers of channels") if field]
    counts = {field[-1]: field[:-1].strip() for field in fields[1:]}
    if len(fields) == 3 and not counts.keys() & {"A", "D"}:
        counts = {"A": fields[1], "D": fields[2]}
    if not counts or len(counts) != len(fields) - 1 or counts.keys() - {"A", "D"}:
        raise lines.error("the numbers of channels should be here, as in 8,6A,2D")
    analog, digital = (lines.count(counts.get(kind, ""), "a count", 0) for kind in "AD")
    check_record_size(0, analog, digital)
    if analog + digital == 0:
        raise lines.error("the record has no channels")
    if _number_or_nan(fields[0]) != analog + digital:
        warnings.append(f"The total of {fields[0]} channels is not {analog} + {digital}; ignored.")
    return analog, digital


def _analog_channel(lines: _Lines, warnings: list[str]) -> AnalogChannel:
    fields = lines.take("the last analogue channel")
    while len(fields) > 13 and not fields[-1]:
        fields.pop()
    if (extra := len(fields) - (13 if fields[-1].upper() in ("P", "S") else 10)) > 0 and (
        len(fields) > 13 or math.isnan(_number_or_nan(fields[5] or "1"))
    ):
        # A comma in the name moves the unit along. Decimal commas would leave it in place.
        if not math.isnan(_number_or_nan(fields[4 + extra])):
            raise lines.error("it has too many fields. Write numbers with a decimal point")
        fields[1 : 2 + extra] = [",".join(fields[1 : 2 + extra])]
        warnings.append(f"Channel {fields[1]} has surplus commas, taken as part of its name.")
    if len(fields) < 7:
        raise lines.error("an analogue channel should be here. Check the counts on line 2")
    fields += [""] * (13 - len(fields))
    name, flag = fields[1], fields[12].upper()[:1]
    if not fields[5]:
        warnings.append(f"Channel {name} has no multiplier; 1 was assumed.")
    primary, secondary = _number_or_nan(fields[10]), _number_or_nan(fields[11])
    ratio = primary / secondary if primary and secondary else math.nan
    if not 0 < ratio < math.inf:
        ratio = math.nan
    if flag not in ("P", "S") and ratio != 1 and not math.isnan(ratio):
        warnings.append(f"Channel {name} is not marked P or S; its values were taken as primary.")
    return AnalogChannel(
        name,
        fields[2],
        fields[3],
        fields[4],
        gain=lines.number(fields[5], "the multiplier", 1.0),
        offset=lines.number(fields[6], "the offset", 0.0),
        skew_s=lines.number(fields[7], "the skew", 0.0) * 1e-6,
        lowest=_number_or_nan(fields[8]),
        highest=_number_or_nan(fields[9]),
        ratio=ratio,
        secondary=flag == "S",
    )


def _digital_name(lines: _Lines) -> str:
    fields = lines.take("the last status channel")
    if len(fields) < 2 or (len(fields) >= 10 and math.isfinite(_number_or_nan(fields[5]))):
        raise lines.error("a status channel should be here. Check the counts on line 2")
    while len(fields) > 5 and not fields[-1]:
        fields.pop()
    return ",".join(fields[1 : max(2, len(fields) - 3)])


def _frequency_and_rates(lines: _Lines) -> tuple[float | None, list[Segment]]:
    first = _decimal(lines.take("the line frequency")).lower().removesuffix("hz").strip()
    if re.search(r",\s*\d", lines.peek()):  # the frequency was left blank, and this is a rate
        frequency_hz, rates = 0.0, lines.count(first, "the number of rates")
    else:
        frequency_hz = lines.number(first, "the line frequency", 0.0)
        rates = lines.count(lines.take("the number of rates")[0], "the number of rates", 0)
    segments: list[Segment] = []
    while len(segments) < rates or (not segments and ":" not in lines.peek()):
        fields = [*lines.take("the last sample rate"), ""]
        if any(fields[2:]):
            raise lines.error("a rate and the number of its last sample should be here")
        rate_hz = lines.number(fields[0], "the sample rate", 0.0)
        if rate_hz and not 1e-6 <= rate_hz <= 1e12:
            raise lines.error("the sample rate is out of range")
        segments.append(Segment(rate_hz, lines.count(fields[1], "the last sample's number", 0)))
    return frequency_hz if frequency_hz > 0 else None, segments or [Segment(0.0, 0)]


def _start_and_trigger(
    dates: list[str], revision: int, warnings: list[str]
) -> tuple[np.datetime64 | None, float | None]:
    month_first = revision == 1991
    for order in (month_first, not month_first):
        start, trigger = (parse_instant(date, order) for date in dates)
        if start is not None:
            if order != month_first:
                warnings.append(f"In the date {dates[0]}, day and month were taken as swapped.")
            return start, None if trigger is None else seconds_between(start, trigger)
    warnings.append(f"The start time {dates[0][:40]!r} is impossible; the record has no clock.")
    # The times of day still place the trigger.
    start, trigger = (parse_instant(f"1/1/00,{date.partition(',')[2]}", False) for date in dates)
    return None, None if start is None or trigger is None else seconds_between(start, trigger)
