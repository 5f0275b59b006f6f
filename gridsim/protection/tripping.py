"""From operating elements to breaker commands: pole selection, auto-reclosing and lockout."""

from collections.abc import Mapping

from pydantic import Field

from gridsim.parameters import Positive
from gridsim.protection.element import ALL_PHASES, Function, Signal
from gridsim.protection.timer import Timer
from gridsim.protection.virtual_relay import VirtualRelay

_TRIP_RESET_S = 0.05


class Reclose(Function):
    """Auto-reclosing (ANSI 79). Zone 3, voltage and frequency elements trip to lockout."""

    dead_times_s: list[Positive] = Field(
        [0.5], min_length=1, description="From trip command to close command, for each shot"
    )
    single_pole_dead_time_s: Positive | None = Field(
        None, description="After a single-pole trip; the first of dead_times_s if not given"
    )
    reclaim_s: Positive = Field(3, description="A trip this soon after a shot uses the next shot")


class TripLogic:
    """Only a first trip may be single-pole. One that spreads during the dead time restarts it."""

    def __init__(self, relay: VirtualRelay, single_pole: bool, reclose: Reclose | None) -> None:
        self._relay, self._single_pole, self._reclose = relay, single_pole, reclose
        self._operating: Mapping[Signal, int] = {}
        self._tripped = self._shots = 0
        self._locked_out = False
        self._reset = Timer(relay.at, self._reset_trip)
        self._dead_time = Timer(relay.at, self._close)
        self._reclaim = Timer(relay.at, self._restore_shots)
        relay.results |= {"trip_element": "", "recloses": 0.0, "lockout": 0.0}

    def follow(self, time_s: float, operating: Mapping[Signal, int]) -> None:
        """`operating` has the phases of each tripping signal that is high."""
        self._operating = operating
        if not operating:
            self._reset.start(time_s + _TRIP_RESET_S)
            return
        self._reset.cancel()
        single_allowed = self._single_pole and not self._shots and not self._locked_out
        poles = self._tripped
        for signal, phases in operating.items():
            poles |= phases if single_allowed and signal.selects_phase else ALL_PHASES
        if poles.bit_count() > 1:
            poles = ALL_PHASES
        if poles != self._tripped:
            self._trip(time_s, poles)

    def _trip(self, time_s: float, poles: int) -> None:
        relay, reclose = self._relay, self._reclose
        self._tripped = poles
        relay.trip(time_s, _letters(poles))
        if not relay.results["trip_element"]:
            relay.results["trip_element"] = next(iter(self._operating)).name.removesuffix(
                "_operate"
            )
        if reclose is None or self._locked_out:
            return
        self._reclaim.cancel()
        if self._shots == len(reclose.dead_times_s) or not all(s.recloses for s in self._operating):
            self._lock_out(time_s)
        elif poles != ALL_PHASES and reclose.single_pole_dead_time_s:
            self._dead_time.start(time_s + reclose.single_pole_dead_time_s)
        else:
            self._dead_time.start(time_s + reclose.dead_times_s[self._shots])

    def _lock_out(self, time_s: float) -> None:
        self._dead_time.cancel()
        self._locked_out, self._relay.results["lockout"] = True, 1.0
        self._relay.log(time_s, "lockout")
        if self._tripped != ALL_PHASES:
            self._trip(time_s, ALL_PHASES)

    def _close(self, time_s: float) -> None:
        assert self._reclose
        if self._operating:
            self._lock_out(time_s)  # the fault current never stopped
            return
        self._relay.reclose(time_s, _letters(self._tripped))
        self._relay.results["recloses"] = float(self._relay.results["recloses"]) + 1
        self._tripped, self._shots = 0, self._shots + 1
        self._reclaim.start(time_s + self._reclose.reclaim_s)

    def _reset_trip(self, time_s: float) -> None:
        self._relay.timeline.append((time_s, "trip", False))
        if not self._dead_time.running:
            self._tripped = 0

    def _restore_shots(self, time_s: float) -> None:
        self._shots = 0


def _letters(phases: int) -> str:
    return "".join(letter for bit, letter in enumerate("ABC") if phases >> bit & 1)
