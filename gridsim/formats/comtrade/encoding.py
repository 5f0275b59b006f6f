"""From a record to the bytes of a configuration and its data."""

import math
import re
from collections.abc import Iterator

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import FileError
from gridsim.formats.clock import clock_at, even_rate_hz
from gridsim.formats.comtrade.config import DATA_TYPES, REVISIONS
from gridsim.formats.comtrade.dates import format_instant, format_utc_offset
from gridsim.formats.comtrade.rows import NO_STAMP, row_type
from gridsim.formats.losses import note_dropped
from gridsim.formats.request import listed
from gridsim.record import CURRENTS, VOLTAGES, Record

_FULL_SCALE = {"ASCII": 99_998, "BINARY": 2**15 - 1, "BINARY32": 2**31 - 1, "FLOAT32": 1e38}
_MISSING = {"ASCII": 99_999, "BINARY": -(2**15), "BINARY32": -(2**31), "FLOAT32": math.nan}
_BLOCK_VALUES = 2**17


class Encoder:
    """Values are written as primary, each channel scaled to the full range of the data type."""

    def __init__(self, record: Record, revision: int, data_type: str) -> None:
        self.record, self.revision = record, revision
        self.data_type = str(data_type).upper()
        self.notes: list[str] = []
        self._check()
        self._rate_hz = even_rate_hz(record)
        self._time_s = record.time_s - record.time_s[0]
        self._start = clock_at(record, float(record.time_s[0]))
        trigger_s = record.trigger_s
        self._trigger = self._start if trigger_s is None else clock_at(record, trigger_s)
        self._nanoseconds = revision == 2013 and not self._whole_microseconds()
        self._tick_s = self._choose_tick()
        scales = [self._scale(values) for values in record.analog]
        self._gains, self._offsets = np.array(scales).reshape(-1, 2).T
        self._note_losses()

    def _check(self) -> None:
        if self.revision not in REVISIONS:
            raise FileError(f"the revision is 1991, 1999 or 2013, not {self.revision!r}.")
        if self.data_type not in DATA_TYPES:
            raise FileError(
                f"the data type is one of {', '.join(DATA_TYPES)}, not {self.data_type}."
            )
        if self.revision < 2013 and self.data_type in ("BINARY32", "FLOAT32"):
            raise FileError(f"{self.data_type} needs revision 2013.")
        if self._avoids_minus_one and not np.isfinite(self.record.analog).all():
            raise FileError(
                "samples are missing, and 1991 BINARY marks them with a code that is also a value. "
                "Choose ASCII or a later revision."
            )

    @property
    def _avoids_minus_one(self) -> bool:
        return self.revision == 1991 and self.data_type == "BINARY"

    def _whole_microseconds(self) -> bool:
        return all(time == time.astype("datetime64[us]") for time in (self._start, self._trigger))

    def _choose_tick(self) -> float:
        """A microsecond where that is enough, else the finest power of ten that fits 32 bits."""
        fits = 10.0 ** math.ceil(math.log10(max(self._time_s[-1] / (NO_STAMP - 1), 1e-9)))
        if self.revision == 1991:
            if not self._rate_hz and (fits > 1e-6 or (np.diff(self._time_s) < 1e-6).any()):
                raise FileError(
                    "1991 time stamps cannot hold these times. Choose a later revision."
                )
            return 1e-6
        return max(fits, 1e-6) if self._rate_hz and self._rate_hz <= 1e5 else fits

    def _scale(self, values: Floats) -> tuple[float, float]:
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        if self.data_type == "FLOAT32":
            return max(1.0, max(-low, high) / _FULL_SCALE["FLOAT32"]), 0.0
        gain = (high / 2 - low / 2) / _FULL_SCALE[self.data_type]
        return gain or 1.0, high / 2 + low / 2

    def _note_losses(self) -> None:
        record = self.record
        if self.data_type != "FLOAT32" and record.channels:
            self.notes.append(
                f"Values were rounded to steps of 1/{2 * _FULL_SCALE[self.data_type]:,} of each "
                "channel's range."
            )
        elif record.analog.dtype.itemsize > 4 and record.channels:
            self.notes.append("Values were rounded to 7 significant digits.")
        if record.start_time is None:
            self.notes.append(f"The record has no clock, and was dated {str(self._start)[:10]}.")
        if record.trigger_s is None:
            self.notes.append("The record has no trigger time; its start was written as one.")
        if np.isinf(record.analog).any():
            self.notes.append("Infinite values were written as missing.")
        ticks = self._time_s / self._tick_s
        if not self._rate_hz and np.abs(ticks - np.rint(ticks)).max() > 1e-3:
            self.notes.append(f"Sample times were rounded to {self._tick_s:g} s.")
        if self.revision < 2013 and not self._whole_microseconds():
            self.notes.append("Start and trigger times were cut to the microsecond.")
        if self.revision == 1991 and not "1970" <= str(self._start) < "2070":
            self.notes.append("The century of the date was lost.")
        lacking = {1991: ("ratios", "time zone"), 1999: ("time zone",), 2013: ()}[self.revision]
        self.notes += note_dropped([record], lacking, f"Revision {self.revision}")
        texts = (
            record.name,
            record.device,
            *record,
            *record.units,
            *record.phases,
            *record.circuits,
        )
        if changed := [repr(text) for text in dict.fromkeys(texts) if _field(text) != text]:
            self.notes.append(
                f"Commas, quotes or control codes were replaced in {listed(changed)}."
            )

    def header(self) -> bytes:
        record, modern = self.record, self.revision > 1991
        analog, digital = len(record.channels), len(record.digital_channels)
        identity = f"{_field(record.name)},{_field(record.device) or 'gridsim'}"
        lines = [
            f"{identity},{self.revision}" if modern else identity,
            f"{analog + digital},{analog}A,{digital}D",
            *map(self._analog_line, range(analog)),
            *(
                f"{number},{_field(name)},{',,' if modern else ''}0"
                for number, name in enumerate(record.digital_channels, 1)
            ),
            _real(record.frequency_hz or 0),
            "1" if self._rate_hz else "0",
            f"{_real(self._rate_hz or 0)},{record.samples}",
            format_instant(self._start, self.revision, self._nanoseconds),
            format_instant(self._trigger, self.revision, self._nanoseconds),
            self.data_type,
        ]
        if modern:
            lines.append(f"{self._tick_s / (1e-9 if self._nanoseconds else 1e-6):.9g}")
        if self.revision == 2013:
            zone = format_utc_offset(record.utc_offset_s or 0)
            lines += [f"{zone},{zone}", "0,0" if record.start_time is None else "F,3"]
        return "".join(f"{line}\r\n" for line in lines).encode(errors="replace")

    def _analog_line(self, index: int) -> str:
        record, name = self.record, self.record.channels[index]
        implied_phase = name[-1].upper() if name in VOLTAGES + CURRENTS else ""
        full_scale = _FULL_SCALE[self.data_type]
        fields = [
            str(index + 1),
            _field(name),
            _field(record.phases[index]) if record.phases else implied_phase,
            _field(record.circuits[index]) if record.circuits else "",
            _field(record.units[index]),
            _real(self._gains[index]),
            _real(self._offsets[index]),
            f"{record.skews_s[index] * 1e6 if record.skews_s else 0:.12g}",
            _real(-full_scale),
            _real(full_scale),
        ]
        if self.revision > 1991:
            fields += [_real(record.ratios[index] if record.ratios else 1), "1", "P"]
        return ",".join(fields)

    @property
    def binary_size(self) -> int:
        counts = len(self.record.channels), len(self.record.digital_channels)
        return self.record.samples * row_type(self.data_type, *counts).itemsize

    def data(self) -> Iterator[bytes]:
        record = self.record
        step = max(1, _BLOCK_VALUES // len(list(record)))
        for start in range(0, record.samples, step):
            part = slice(start, start + step)
            stamps = np.rint(self._time_s[part] / self._tick_s) % 2**32
            numbers = np.arange(len(stamps)) + start + 1
            codes, states = (
                self._codes(record.analog[:, part].T.astype(float)),
                record.digital[:, part].T != 0,
            )
            if self.data_type == "ASCII":
                yield self._text(np.column_stack((numbers, stamps, codes, states)))
                continue
            rows = np.zeros(len(stamps), row_type(self.data_type, codes.shape[1], states.shape[1]))
            rows["number"], rows["stamp"], rows["analog"] = numbers, stamps, codes
            packed = np.packbits(states, axis=1, bitorder="little")
            rows["digital"][:, : packed.shape[1]] = packed
            yield rows.tobytes()

    def _codes(self, values: Floats) -> Floats:
        codes = exact = (values - self._offsets) / self._gains
        if self.data_type != "FLOAT32":
            full_scale = _FULL_SCALE[self.data_type]
            codes = np.clip(np.rint(exact), -full_scale, full_scale)
        if self._avoids_minus_one:  # other readers take it for a missing value
            codes = np.where(codes == -1, np.where(exact < -1, -2, 0), codes)
        blank = self.revision == 1991
        return np.where(np.isfinite(values), codes, math.nan if blank else _MISSING[self.data_type])

    @staticmethod
    def _text(table: Floats) -> bytes:
        row = ",".join(["%.0f"] * table.shape[1]) + "\r\n"
        return (
            ((row * len(table)) % tuple((table + 0.0).ravel().tolist())).replace("nan", "").encode()
        )


def _field(text: str) -> str:
    """The format has no quoting. Three hyphens could open a section of a CFF file."""
    text = text.replace(",", ";").replace('"', "'")
    text = re.sub(r"(?i)-(?=-- ?file type)", "_", text)
    return re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", text).strip()


def _real(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
