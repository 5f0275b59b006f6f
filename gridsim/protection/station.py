"""What the devices of one case share: a SimPy clock, a log, and each other."""

from collections.abc import Callable
from typing import Any

import simpy

from gridsim.record import Event

_RANKS = 4096


def _tick(time_s: float, rank: int) -> int:
    """Whole nanoseconds, then the rank: rounding must not order simultaneous events."""
    return round(time_s * 1e9) * _RANKS + min(rank, _RANKS - 1)


class Station:
    def __init__(self) -> None:
        self.clock = simpy.Environment()
        self.events: list[Event] = []
        self.relays: dict[str, Any] = {}

    @property
    def now_s(self) -> float:
        return self.clock.now // _RANKS / 1e9

    def at(self, time_s: float, action: Callable[[], None], rank: int = 0) -> None:
        """Have SimPy call `action` at a time. At equal times, the lower rank goes first."""
        timeout = self.clock.timeout(max(_tick(time_s, rank) - self.clock.now, 0))
        timeout.callbacks.append(lambda _: action())

    def run_through(self, time_s: float) -> None:
        last = _tick(time_s, _RANKS)
        while self.clock.peek() <= last:
            self.clock.step()

    def log(self, time_s: float, device: str, event: str) -> None:
        self.events.append(Event(time_s, device, event))
