"""The base of every relay, ours and users'."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple, Protocol

from gridsim.arrays import Floats
from gridsim.protection.site import Site
from gridsim.protection.station import Station


class Samples(NamedTuple):
    """A block of a relay's samples, in primary volts and amperes."""

    first: int
    """The number of its first sample; sample 0 is the first of the run."""
    time_s: Floats
    voltages: Floats
    """[phase, sample]"""
    currents: Floats
    """[phase, sample]; no rows on a bare bus."""
    remote_currents: Floats
    """[phase, sample]: the sum over a differential element's other terminals, if it has one."""

    @classmethod
    def of(cls, first: int, time_s: Floats, values: Floats) -> "Samples":
        """`values` is [channel, sample]: voltages, currents, then remote currents."""
        return cls(first, time_s, values[:3], values[3:6], values[6:])


class Switchgear(Protocol):
    def open(self, now_s: float, poles: str) -> None: ...
    def close(self, now_s: float, poles: str) -> None: ...


class Connections(NamedTuple):
    name: str
    site: Site
    station: Station
    breakers: Sequence[Switchgear]


class VirtualRelay:
    """Subclass it, and write `process`. Each case gets a new instance.

    Blocks may have any length. A relay that keeps its state between them, and stamps what it does
    with the time of the sample that decided it, gives the same result for every length.
    """

    history_s = 0.0
    """How much of the steady state before t = 0 `prime` should get."""

    def __init__(self, connections: Connections) -> None:
        self.name, self.site, self._station, self._breakers = connections
        self.results: dict[str, float | str] = {
            "trip_time_s": float("nan"),
            "trip_poles": "",
        }
        """One value per case, stored under /results/NAME. Give each key a value in `setup`."""
        self.signal_names: list[str] = ["pickup", "trip"]
        self.timeline: list[tuple[float, str, bool]] = []
        """When each digital signal changed."""
        self.guard: Callable[[str], AbstractContextManager[object]] = nullcontext
        self._block_start_s: float | None = None
        self._station.relays[self.name] = self
        self._rank = len(self._station.relays)

    def setup(self, *positional: Any, **settings: Any) -> None:
        """Called once, with the keys of the relay's `settings` table."""
        if settings:
            raise TypeError(f"it has no setup method to take {', '.join(settings)}")

    def prime(self, samples: Samples) -> None:
        """Called once before the run, with `history_s` of steady samples."""

    def process(self, samples: Samples) -> None:
        """Called with each block, in order."""
        raise NotImplementedError("a relay needs a process(self, samples) method")

    def finish(self) -> None:
        """Called once after the run."""

    def trip(self, time_s: float, poles: str = "ABC") -> None:
        """Command the relay's breakers to open."""
        self.at(time_s, partial(self._open, float(time_s), _checked(poles)))

    def reclose(self, time_s: float, poles: str = "ABC") -> None:
        """Command them to close."""
        self.at(time_s, partial(self._close, float(time_s), _checked(poles)))

    def log(self, time_s: float, event: str) -> None:
        """Add to the sequence of events."""
        self.at(time_s, partial(self._station.log, float(time_s), self.name, str(event)))

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        """Have `action` called at a time, which may not lie before the present block."""
        earliest_s = self._station.now_s if self._block_start_s is None else self._block_start_s
        if not earliest_s - 1e-8 <= time_s < float("inf"):
            raise ValueError(f"it cannot act at {time_s:g} s, since {earliest_s:g} s has come")

        def guarded() -> None:
            with self.guard(f"at t = {time_s:.6g} s"):
                action()

        # What a block schedules ranks apart from what timers do, or block length would order them.
        self._station.at(time_s, guarded, 2 * self._rank + (self._block_start_s is not None))

    def receive_block(self, samples: Samples) -> None:
        self._block_start_s = samples.time_s[0]
        self.process(samples)
        self._block_start_s = None

    def _open(self, time_s: float, poles: str) -> None:
        self._station.log(time_s, self.name, "trip")
        if len(poles) == 1:
            self._station.log(time_s, self.name, f"trip_{poles.lower()}")
        if not self.results["trip_poles"]:
            self.results |= {"trip_time_s": time_s, "trip_poles": poles}
        self.timeline.append((time_s, "trip", True))
        for breaker in self._breakers:
            breaker.open(time_s, poles)

    def _close(self, time_s: float, poles: str) -> None:
        self._station.log(time_s, self.name, "reclose")
        self.timeline.append((time_s, "trip", False))
        for breaker in self._breakers:
            breaker.close(time_s, poles)


def _checked(poles: str) -> str:
    if not poles or not set(poles.upper()) <= set("ABC"):
        raise ValueError(f'poles = {poles!r} must be letters from "ABC"')
    return "".join(sorted(set(poles.upper())))
