"""Permissive overreach transfer trip (POTT)."""

from collections.abc import Callable
from functools import partial

from pydantic import Field

from gridsim.parameters import Name, NonNegative
from gridsim.protection.element import Function
from gridsim.protection.timer import Scheduler, Timer


class TransferTrip(Function):
    """Zone 2 trips at once while the far relay's zone 2 sees the fault too."""

    remote: Name | None = Field(
        None, description="The far relay; the one at the line's far end if not given"
    )
    channel_delay_ms: NonNegative = Field(8, description="One way")
    reversal_guard_ms: NonNegative = Field(
        50, description="After a fault behind it, the relay neither sends nor trips for this long"
    )


class Permission:
    """One end of the scheme. It reports "pott_send", "pott_receive" and "pott_operate"."""

    def __init__(
        self, settings: TransferTrip, at: Scheduler, report: Callable[[float, str, int], None]
    ) -> None:
        self._settings, self._at, self._report = settings, at, report
        self.remote: Permission | None = None
        self._forward = self._received = self._sending = 0
        self._reverse = False
        self._guard = Timer(at, self._decide)

    def follow(self, time_s: float, signal: str, phases: int) -> None:
        if signal == "zone2_pickup":
            self._forward = phases
        elif signal == "reverse_pickup":
            self._reverse = bool(phases)
            if not phases:
                self._guard.start(time_s + self._settings.reversal_guard_ms / 1e3)
        else:
            return
        self._decide(time_s)

    def receive(self, time_s: float, phases: int) -> None:
        self._received = phases
        self._report(time_s, "pott_receive", phases)
        self._decide(time_s)

    def _decide(self, time_s: float) -> None:
        sending = 0 if self._reverse or self._guard.running else self._forward
        if sending != self._sending:
            self._sending = sending
            self._report(time_s, "pott_send", sending)
            if self.remote:
                arrival_s = time_s + self._settings.channel_delay_ms / 1e3
                self._at(arrival_s, partial(self.remote.receive, arrival_s, sending))
        self._report(time_s, "pott_operate", sending if self._received else 0)
