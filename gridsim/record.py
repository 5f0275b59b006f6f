"""Named channels on a time axis: the currency between simulation, files and analysis."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gridsim.arrays import Flags, Floats
from gridsim.errors import ChannelError, SignalError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VOLTAGES = ("va", "vb", "vc")
CURRENTS = ("ia", "ib", "ic")


class Event(NamedTuple):
    """Something that a device did."""

    time_s: float
    device: str
    event: str


@dataclass(eq=False, repr=False)
class Record:
    """Analogue channels in primary SI units, and digital channels, sampled at the same instants."""

    time_s: Floats
    analog: NDArray[np.floating[Any]]
    """[channel, sample]"""
    channels: tuple[str, ...]
    units: tuple[str, ...]
    sample_rate_hz: float | None = None
    """None if the samples are not evenly spaced."""
    frequency_hz: float | None = None
    """The system's nominal frequency, if known."""
    digital: Flags = field(default_factory=lambda: np.zeros((0, 0), bool))
    """[channel, sample]"""
    digital_channels: tuple[str, ...] = ()
    name: str = ""
    file: str = ""
    start_time: np.datetime64 | None = None
    """The recorder's clock, to the nanosecond, when `time_s` is 0."""
    trigger_s: float | None = None
    phases: tuple[str, ...] = ()
    """Per analogue channel, the phase as its file states it; empty if the file does not."""
    circuits: tuple[str, ...] = ()
    """Likewise, the circuit or bay that it belongs to."""
    warnings: list[str] = field(default_factory=list)
    """Wherever data were dropped or guessed in reading."""
    ratios: tuple[float, ...] = ()
    """Per analogue channel, primary over secondary as its file states it; empty if it does not."""
    to_primary: tuple[float, ...] = ()
    """Likewise, what the file's values were multiplied by: the unit's prefix, and any ratio."""
    skews_s: tuple[float, ...] = ()
    """Likewise, how long after `time_s` the channel was sampled. Values are not shifted."""
    device: str = ""
    """The recorder's own identification."""
    utc_offset_s: float | None = None
    """How far the clock of `start_time` is ahead of UTC, if the file says."""

    def __post_init__(self) -> None:
        if not self.digital_channels:
            self.digital = np.zeros((0, len(self.time_s)), bool)
        for values, names in ((self.analog, self.channels), (self.digital, self.digital_channels)):
            if values.shape != (len(names), len(self.time_s)):
                raise ChannelError(
                    f"{len(names)} channels of {len(self.time_s)} samples cannot have the shape "
                    f"{values.shape}. Arrays are [channel, sample]."
                )

    @classmethod
    def from_channels(
        cls,
        channels: Mapping[str, ArrayLike],
        sample_rate_hz: float,
        frequency_hz: float | None = None,
        name: str = "",
    ) -> "Record":
        """A record of evenly sampled arrays. Names va..vc get the unit V, and ia..ic the unit A."""
        analog = np.array(list(channels.values()), dtype=float)
        units = tuple(
            "V" if key in VOLTAGES else "A" if key in CURRENTS else "" for key in channels
        )
        time_s = np.arange(analog.shape[-1]) / sample_rate_hz
        return cls(time_s, analog, tuple(channels), units, sample_rate_hz, frequency_hz, name=name)

    def __getitem__(self, channel: str) -> NDArray[Any]:
        if channel in self.channels:
            return self.analog[self.channels.index(channel)]
        if channel in self.digital_channels:
            return self.digital[self.digital_channels.index(channel)]
        raise ChannelError(
            f"Record {self.name} has no channel {channel}. {suggest(str(channel), self)}"
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.channels + self.digital_channels)

    @property
    def voltages(self) -> NDArray[Any]:
        """va, vb and vc as [phase, sample]."""
        return np.stack([self[channel] for channel in VOLTAGES])

    @property
    def currents(self) -> NDArray[Any]:
        """ia, ib and ic as [phase, sample]."""
        return np.stack([self[channel] for channel in CURRENTS])

    @property
    def samples(self) -> int:
        return len(self.time_s)

    @property
    def duration_s(self) -> float:
        """From the first sample to the last."""
        return float(self.time_s[-1] - self.time_s[0]) if self.samples else 0.0

    def plot(self, channels: Sequence[str] | None = None) -> "Figure":
        """A panel for each unit, and the digital channels that change; or only `channels`."""
        from gridsim.reports.waveforms import plot_records

        return plot_records([self], channels=channels)

    def __repr__(self) -> str:
        return (
            f"Record({self.name!r}, {self.samples} samples over {self.duration_s:g} s, "
            f"channels {' '.join(self)})"
        )


def require_record(value: object) -> None:
    if not isinstance(value, Record):
        raise SignalError(
            f"A Record is needed, and this is a {type(value).__name__}. Read a file with "
            "gridsim.read_record, or take one from result.records."
        )
