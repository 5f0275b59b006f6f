"""Following one disturbance, a quarter of a cycle at a time, from its onset to a verdict."""

from collections import deque

from gridsim.analysis.diagnosis.base import Kind
from gridsim.analysis.diagnosis.cycle import Cycle
from gridsim.analysis.diagnosis.evidence import (
    CUT_SHARE,
    DEAD_SHARE,
    NOTHING,
    SAG,
    Before,
    Evidence,
    Weight,
    weigh,
)
from gridsim.analysis.diagnosis.symmetry import EARTH_SHARE, residual_share

LOOKS_PER_CYCLE = 4
_LOOKS_TO_BELIEVE = {Weight.SUSPECT: 4, Weight.CLEAR: 4, Weight.SEVERE: 2}
_LOOKS_TO_SPREAD = 2
_SETTLED_LOOKS = 1 * LOOKS_PER_CYCLE
_UNSETTLED_LOOKS = 6 * LOOKS_PER_CYCLE  # ringing and inrush may last for seconds
_TRIP_LOOKS = 12 * LOOKS_PER_CYCLE  # how long a suspect waits for a breaker
_LONGEST_LOOKS = 300 * LOOKS_PER_CYCLE
_CLEARED_SHARE = 0.3


class Episode:
    def __init__(self, before: Before, start: int, detected: int, period: float) -> None:
        self.before = before
        self.start = start
        self.detected = detected
        self.fault_type: str | None = None
        self.fault_is_on = False
        self.sagging = False
        self.looks = 0
        self.live = before.live
        self.end: float = start
        self._period = period
        self._recent: deque[tuple[Cycle, int]] = deque(maxlen=LOOKS_PER_CYCLE)
        self._suspected: str | None = None
        self._live_when_suspected = 0
        self._last = NOTHING
        self._agreeing = 0
        self._faulty_looks = 0
        self._peak = 0.0
        self._believed_change: Cycle | None = None
        self._peak_current = 0.0
        self._pole_opened = False
        self._sagged_looks = 0
        self._settled_looks = 0
        self._idle_looks = 0
        self._ringing_looks = 0
        self._rung_looks = 0
        self._dark = False

    def look(self, now: Cycle, stop: int, swings: list[float]) -> None:
        """Take in the cycle before sample `stop`. `swings` are the currents' latest ranges."""
        before = self.before
        change = before.change(now, stop)
        self.looks += 1
        self._peak_current = max(self._peak_current, *now.current.sizes)
        dead_below = max(before.dead_below, 0.002 * self._peak_current)
        if self.fault_type or self._suspected:
            # Over a quarter of a cycle, a sinusoid swings by 0.4 of its RMS value or more.
            self._pole_opened |= any(
                swing < max(min(size, before.load) / 10, dead_below / 4)
                for size, swing, live in zip(now.current.sizes, swings, self.live, strict=True)
                if live
            )
        self.live = [size > dead_below for size in now.current.sizes]
        self._dark = max(now.voltage.sizes) < 2 * DEAD_SHARE * before.volts
        self.sagging = before.retained(now.voltage) < SAG and not (self._dark or self._is_cut(now))
        self._sagged_looks += self.sagging

        if self.fault_type:
            self._follow_fault(now, change)
        rings = self._rings(now, change, stop)
        self._ringing_looks = self._ringing_looks + 1 if rings else 0
        self._rung_looks += rings
        if not self._pole_opened:
            evidence = NOTHING if rings else weigh(before, now, change, bool(self.fault_type))
            self._consider(evidence, now, change)
        self._settled_looks = self._settled_looks + 1 if self._is_settled(now, stop) else 0
        self._recent.append((now, stop))
        self._idle_looks = 0 if self.fault_is_on or self.sagging else self._idle_looks + 1
        if self.fault_is_on:
            self.end = stop - 1
        elif not self.fault_type and self.sagging:
            self.end = stop - self._period / 2
        elif not (self.fault_type or self._settled_looks or self._sagged_looks):
            self.end = max(self.end, stop - 1.5 * self._period)

    @property
    def just_cleared(self) -> bool:
        """The fault ended between one and two cycles ago."""
        return bool(self.fault_type) and self._idle_looks == LOOKS_PER_CYCLE

    @property
    def is_over(self) -> bool:
        if self.looks >= _LONGEST_LOOKS:
            return True
        if (self._suspected or self._last.weight) and not (self.fault_type or self._pole_opened):
            return self._idle_looks >= _TRIP_LOOKS
        settled = self._settled_looks >= _SETTLED_LOOKS and self._idle_looks > LOOKS_PER_CYCLE
        return settled or self._idle_looks >= _UNSETTLED_LOOKS

    def verdict(self) -> tuple[Kind, str | None]:
        before = self.before
        has_currents = bool(before.load) or self._peak_current > before.dead_below
        tripped = self._dark
        if has_currents and self._recent:
            tripped = not self.fault_is_on and self._is_cut(self._recent[-1][0])
        opened_since = sum(self.live) < self._live_when_suspected or not has_currents
        closed_on = has_currents and not all(before.live)
        fault_type = self.fault_type or (self._suspected if tripped and opened_since else None)
        if fault_type and tripped:
            return "failed_reclose" if closed_on else "fault", fault_type
        if fault_type:
            return "fault" if self.fault_is_on else "sag", fault_type
        if has_currents:
            was_live, is_live = any(before.live), any(self.live) and not (tripped and self._dark)
            is_live &= not self._is_islanded
            if sum(self.live) > sum(before.live) and (all(self.live) or not was_live):
                return "energisation", None
        else:
            was_live = bool(before.volts)
            is_live = not self._dark if was_live else self._voltage_has_come()
        if was_live != is_live:
            return "energisation" if is_live else "de_energisation", None
        # A dip of half a cycle shows in the one-cycle window of at least this many looks.
        return "sag" if self._sagged_looks >= 2 and not tripped else "switching", None

    def _rings(self, now: Cycle, change: Cycle, stop: int) -> bool:
        """An open line swings with its reactors, off the system's frequency, at about its load."""
        before = self.before
        if not (self._recent and before.volts) or max(now.current.sizes) > 2 * before.load:
            return False
        if self.fault_type and max(change.current.sizes) > 1.4 * before.load:
            return False  # the voltage also moves when a fault spreads
        moved = self._change_since(-1, now, stop).voltage
        return max(moved.sizes) > max(0.08 * max(now.voltage.sizes), 0.01 * before.volts)

    def _change_since(self, look: int, now: Cycle, stop: int) -> Cycle:
        then, its_stop = self._recent[look]
        return self.before._replace(cycle=then, stop=its_stop).change(now, stop)

    @property
    def _is_islanded(self) -> bool:
        """It has rung for longer than a fault's few steps stay in the window."""
        return self._rung_looks > 3 * LOOKS_PER_CYCLE

    def _is_cut(self, now: Cycle) -> bool:
        """A phase has lost its current, and not by a load that has merely fallen."""
        sizes, load = now.current.sizes, self.before.load
        if not self._peak_current > self.before.dead_below and not load:
            return False
        if not all(self.live) or self._is_islanded:
            return True
        is_lopsided = min(sizes) < CUT_SHARE * max(sizes)
        is_abnormal = self.before.unbalance(now.voltage) > 0.1 * self.before.volts > 0 or self._dark
        return min(sizes) < CUT_SHARE * load and (is_lopsided or is_abnormal)

    def _voltage_has_come(self) -> bool:
        earlier = max(self.before.cycle.voltage.sizes)
        return bool(self._recent) and min(self._recent[-1][0].voltage.sizes) > 10 * earlier

    def _consider(self, evidence: Evidence, now: Cycle, change: Cycle) -> None:
        same = evidence.weight and evidence.fault_type == self._last.fault_type
        self._agreeing = self._agreeing + 1 if same else 1
        self._faulty_looks = self._faulty_looks + 1 if evidence.weight else 0
        weight = min(evidence.weight, self._last.weight)
        self._last = evidence
        if not (weight and evidence.fault_type) or self._agreeing < _LOOKS_TO_SPREAD:
            return
        if self.fault_type:
            if self._has_spread(self.fault_type, evidence.fault_type, now, change):
                self._believe(evidence.fault_type, now, change)
        elif self._faulty_looks >= _LOOKS_TO_BELIEVE[weight]:
            if weight > Weight.SUSPECT:
                first, latest = self._suspected or evidence.fault_type, evidence.fault_type
                differs = first != "ABC" and not self._has_spread(first, latest, now, change)
                self._believe(first if differs and first[0] in latest else latest, now, change)
            elif not self._suspected:
                self._suspected, self._live_when_suspected = evidence.fault_type, sum(self.live)
            elif self._suspect_has_spread(self._suspected, evidence.fault_type, now, change):
                self._suspected = evidence.fault_type

    def _believe(self, fault_type: str, now: Cycle, change: Cycle) -> None:
        self.fault_type = fault_type
        self.fault_is_on = True
        self._believed_change = change
        self._peak = self._severity(now, change)

    def _has_spread(self, old: str, new: str, now: Cycle, change: Cycle) -> bool:
        """A far breaker that opens also changes the symmetry, but sends no current into a phase."""
        if old in (new, "ABC") or not set(old) - {"G"} <= set(new):
            return False
        if "G" in old and "G" not in new and new != "ABC":
            return False
        joined = [phase for phase in range(3) if "ABC"[phase] in set(new) - set(old)]
        if not joined:
            # The residual of a pole that opens is a burst, and so is rich in second harmonic.
            return any(
                residual_share(group.phasors) > 1.5 * EARTH_SHARE
                and abs(sum(group.second_harmonics)) < 0.3 * abs(sum(group.phasors))
                for group in change
                if max(group.sizes) > 0
            )
        if self._has_receded(change):
            return False
        if not self._peak_current > self.before.dead_below:
            return all(change.voltage.sizes[p] > max(change.voltage.sizes) / 2 for p in joined)
        faulted = min(now.current.sizes[p] for p in range(3) if "ABC"[p] in old)
        return all(
            change.current.sizes[p] > 0.4 * max(change.current.sizes)
            and now.current.sizes[p] > 0.4 * faulted
            and not self._only_charges_line(now, p)
            for p in joined
        )

    def _only_charges_line(self, now: Cycle, phase: int) -> bool:
        """Open at its far end, a sound phase draws a leading current, which lifts its voltage."""
        power = now.voltage.phasors[phase] * now.current.phasors[phase].conjugate()
        has_risen = now.voltage.sizes[phase] > self.before.cycle.voltage.sizes[phase]
        return has_risen and -power.imag > abs(power.real)

    def _suspect_has_spread(self, old: str, new: str, now: Cycle, change: Cycle) -> bool:
        """A fault and an open far pole may both cancel a load; the fault also moves its voltage."""
        moved = [change.voltage.sizes[p] for p in range(3) if "ABC"[p] in new]
        return min(moved) > max(moved) / 2 and self._has_spread(old, new, now, change)

    def _marks_voltage(self) -> bool:
        change = self._believed_change
        return change is not None and max(change.voltage.sizes) > 0.005 * self.before.volts > 0

    def _has_receded(self, change: Cycle) -> bool:
        """A fault that spreads grows. The load taken over from a tripped neighbour does not."""
        if self._believed_change is None:
            return False
        voltage, current = (max(group.sizes) for group in self._believed_change)
        if self._marks_voltage():
            return max(change.voltage.sizes) < 0.8 * voltage
        return max(change.current.sizes) < 0.6 * current

    def _severity(self, now: Cycle, change: Cycle) -> float:
        """A size that returns to nothing with the fault, even if the load has changed meanwhile."""
        before = self.before
        if self.fault_type == "ABC":
            if before.volts and self._sagged_looks:
                return 1 - before.retained(now.voltage)
            if self._marks_voltage():
                return max(change.voltage.sizes) / before.volts
            return max(change.current.sizes) / (before.load or self._peak_current)
        volts = self.before.unbalance(now.voltage) - self.before.unbalance(before.cycle.voltage)
        amperes = self.before.unbalance(now.current) - self.before.unbalance(before.cycle.current)
        scale = before.load or self._peak_current
        in_current = amperes / scale if self._peak_current > before.dead_below else 0.0
        return in_current + (volts / before.volts if before.volts else 0.0)

    def _follow_fault(self, now: Cycle, change: Cycle) -> None:
        severity = self._severity(now, change)
        self._peak = max(self._peak, severity)
        faulted = [p for p in range(3) if "ABC"[p] in (self.fault_type or "")]
        has_flowed = self._peak_current > self.before.dead_below
        cut_off = not any(self.live[p] for p in faulted) if has_flowed else self._dark
        self.fault_is_on = severity > _CLEARED_SHARE * self._peak and not (
            cut_off or self._ringing_looks > LOOKS_PER_CYCLE
        )

    def _is_settled(self, now: Cycle, stop: int) -> bool:
        if len(self._recent) < LOOKS_PER_CYCLE:
            return False
        before, change = self.before, self._change_since(0, now, stop)
        amperes = max(0.03 * max(now.current.sizes), before.dead_below)
        volts = 0.02 * max(before.volts, *now.voltage.sizes)
        ringing = bool(before.load) and not any(self.live)
        return max(change.current.sizes) <= amperes and (
            ringing or not before.volts or max(change.voltage.sizes) <= volts
        )
