"""Whether one cycle, set against the state before the disturbance, looks like a fault."""

import cmath
import math
from enum import IntEnum
from typing import NamedTuple

from gridsim.analysis.diagnosis.base import name_fault
from gridsim.analysis.diagnosis.cycle import Cycle, Phases
from gridsim.analysis.diagnosis.symmetry import EARTH_SHARE, residual_share, type_of_change

SAG = 0.9
DEAD_SHARE = 0.04  # of the load
CUT_SHARE = 0.3  # likewise: what an open line's reactors and neighbours may still drive
_INRUSH_DISTORTION = 0.15
_LEAST_UNBALANCED_CHANGE = 0.08  # of the load


class Weight(IntEnum):
    NONE = 0
    SUSPECT = 1
    """A load or a switching could do the same: a fault only if a breaker then opens."""
    CLEAR = 2
    SEVERE = 3


class Before(NamedTuple):
    """The state that a disturbance started from."""

    cycle: Cycle
    stop: int
    slip_per_sample: float
    """Radians by which phasors turn, off nominal frequency."""
    volts: float
    """The largest phase voltage; 0 if there is none."""
    load: float
    """The largest phase current, or the last that was known if none flows; 0 if none ever has."""
    dead_below: float
    live: list[bool]
    """Per phase, whether current flowed."""
    is_abc: bool | None
    """The order of the phases; None if all was dead."""

    def unbalance(self, phases: Phases) -> float:
        """Zero plus negative sequence, in the order of phases that this state shows."""
        zero, abc, acb = phases.sequences()
        if self.is_abc is None:
            return zero + min(abc, acb)
        return zero + (acb if self.is_abc else abc)

    def change(self, now: Cycle, stop: int) -> Cycle:
        slip = cmath.rect(1, self.slip_per_sample * (stop - self.stop))
        voltage, current = self.cycle
        return Cycle(now.voltage.since(voltage, slip), now.current.since(current, slip))

    def retained(self, voltage: Phases) -> float:
        """The lowest share that a phase or line voltage has kept."""
        earlier = self.cycle.voltage
        pairs = zip(
            voltage.sizes + voltage.line_sizes(), earlier.sizes + earlier.line_sizes(), strict=True
        )
        return min((now / then for now, then in pairs if then > self.volts / 2 > 0), default=1.0)


class Evidence(NamedTuple):
    weight: Weight
    fault_type: str | None = None


NOTHING = Evidence(Weight.NONE)


def weigh(before: Before, now: Cycle, change: Cycle, is_known: bool) -> Evidence:
    """If a fault `is_known`, distortion is put down to a change of stage and not to inrush."""
    retained = before.retained(now.voltage)
    flows = max(now.current.sizes) > before.dead_below
    if not flows and before.load:
        return NOTHING  # an open line's voltages ring and couple in any pattern
    if flows and not all(before.live):
        return _weigh_closing(before, now, change, retained)
    if retained < SAG and _is_neutral_shift(change.voltage):
        lowest = now.voltage.sizes.index(min(now.voltage.sizes))
        return Evidence(Weight.CLEAR, "ABC"[lowest] + "G")
    if not flows:
        return _weigh_voltages(before, now, change, retained)

    if max(now.current.sizes) < CUT_SHARE * before.load:
        return NOTHING

    volts = max(change.voltage.sizes) / before.volts if before.volts else 0.0
    amperes = max(change.current.sizes) / before.load
    distorted = change.current.distortion() > _INRUSH_DISTORTION
    # A saturating CT spoils the currents' symmetry, but only in a fault that marks the voltages.
    by_voltage = retained < SAG and (distorted or amperes < volts / 2)
    witness = change.voltage if by_voltage else change.current
    fault_type = type_of_change(witness.phasors, _involves_earth(change, volts))
    dead = sum(size < before.dead_below / 4 for size in now.current.sizes)
    involved = [phase for phase in range(3) if "ABC"[phase] in (fault_type or "")]
    if dead >= min(2, len(involved)) and max(now.current.sizes) < 1.5 * before.load:
        return NOTHING  # poles have opened here
    if distorted and not (is_known or retained < 0.8 or _is_clean_dip(change.voltage, retained)):
        return Evidence(Weight.SUSPECT, fault_type) if amperes > 3 else NOTHING
    if fault_type == "ABC":
        return Evidence(_weigh_balanced(before, now, amperes, volts, retained), fault_type)

    earlier = before.cycle
    grown = (before.unbalance(now.current) - before.unbalance(earlier.current)) / before.load
    if retained < SAG and before.unbalance(now.voltage) > before.unbalance(earlier.voltage):
        return Evidence(Weight.SEVERE if amperes > 1.5 else Weight.CLEAR, fault_type)
    if amperes < _LEAST_UNBALANCED_CHANGE or grown < amperes / 10:
        return NOTHING
    to_earth = "G" in (fault_type or "")
    if to_earth and all(_has_lost_load(before, now, phase) for phase in involved):
        # A far pole has opened, or a fault draws just what the load did. In a mesh, the sound
        # phases take over part of an open one's load, which leaves less in the residual.
        is_open = residual_share(change.current.phasors) < 0.7 and len(involved) == 1
        return NOTHING if is_open else Evidence(Weight.SUSPECT, fault_type)
    return Evidence(Weight.SEVERE if amperes > 3 else Weight.CLEAR, fault_type)


def _is_clean_dip(change: Phases, retained: float) -> bool:
    """Inrush distorts the dip that it causes; a saturating CT leaves the voltage alone."""
    return retained < SAG and change.distortion() < _INRUSH_DISTORTION


def _is_neutral_shift(change: Phases) -> bool:
    """An earth fault in an unearthed network moves the three voltages together."""
    return max(change.line_sizes()) < 0.2 * abs(sum(change.phasors)) / 3


def _involves_earth(change: Cycle, volts: float) -> bool:
    in_voltage = residual_share(change.voltage.phasors) if volts > 0.02 else None
    if in_voltage is not None and in_voltage > 2.5 * EARTH_SHARE:
        return True  # there may be no path for residual current behind this terminal
    if residual_share(change.current.phasors) < EARTH_SHARE:
        return False
    current = change.current
    clean = abs(sum(current.second_harmonics)) < _INRUSH_DISTORTION * abs(sum(current.phasors))
    return clean or in_voltage is None or in_voltage > EARTH_SHARE / 2


def _has_lost_load(before: Before, now: Cycle, phase: int) -> bool:
    current, voltage = now.current.phasors[phase], now.voltage.phasors[phase]
    if not (before.volts and voltage):
        return abs(current) < 0.3 * before.load
    active = (current * voltage.conjugate()).real / abs(voltage)
    return abs(active) < 0.15 * before.load and abs(current) < before.load


def _weigh_balanced(
    before: Before, now: Cycle, amperes: float, volts: float, retained: float
) -> Weight:
    """A three-phase fault differs from a load only in size."""
    fed = max(now.current.sizes) > 1.2 * before.load or amperes > 1.2
    if not before.volts:
        return Weight.CLEAR if amperes > 3 else Weight.SUSPECT if fed else Weight.NONE
    if retained < SAG and fed:
        return Weight.SEVERE
    if retained > 1.005:
        return Weight.NONE
    if amperes > 2 and volts > 0.04:
        return Weight.CLEAR
    return Weight.SUSPECT if fed or retained < SAG or volts > 0.04 else Weight.NONE


def _weigh_voltages(before: Before, now: Cycle, change: Cycle, retained: float) -> Evidence:
    if retained >= SAG or max(now.voltage.sizes) < DEAD_SHARE * before.volts:
        return NOTHING
    if not _is_clean_dip(change.voltage, retained) and retained > 0.8:
        return NOTHING
    phasors = change.voltage.phasors
    fault_type = type_of_change(phasors, residual_share(phasors) > EARTH_SHARE)
    if fault_type == "ABC":
        return Evidence(Weight.CLEAR if retained < 0.7 else Weight.SUSPECT, fault_type)
    grown = before.unbalance(now.voltage) > before.unbalance(before.cycle.voltage)
    return Evidence(Weight.CLEAR, fault_type) if grown else NOTHING


def _weigh_closing(before: Before, now: Cycle, change: Cycle, retained: float) -> Evidence:
    """Current has started in a dead phase. The change includes the load, so sizes must tell."""
    current, largest = now.current, max(now.current.sizes)
    highest = max(now.voltage.sizes)
    depressed = retained < 0.8 or (
        min(now.voltage.sizes) < 0.7 * highest and now.voltage.distortion() < 0.05
    )
    inrush = current.distortion() > _INRUSH_DISTORTION and retained > 0.7
    if inrush or largest < 1.3 * before.load or max(change.current.sizes) < largest / 2:
        return NOTHING
    a, b, c = (size > 0.6 * largest for size in current.sizes)
    fault_type = name_fault(a, b, c, residual_share(current.phasors) > 2 * EARTH_SHARE)
    if fault_type == "ABC":
        heavy = retained < SAG or largest > 4 * (before.load or math.inf)
        return Evidence(Weight.CLEAR if heavy else Weight.SUSPECT, fault_type)
    # One pole closed alone is as unbalanced as a fault, but leaves the other phases dead.
    poles_closed = min(current.sizes) > before.dead_below
    heavy = depressed or largest > 2 * (before.load or math.inf)
    return Evidence(Weight.CLEAR if heavy or poles_closed else Weight.SUSPECT, fault_type)
