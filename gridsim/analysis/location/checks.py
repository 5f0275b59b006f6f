"""Whether records show one fault, on this line. Each check raises the reason if they do not."""

import itertools

import numpy as np

from gridsim.analysis.location.line import POSITIVE, LineData, NoLocationError, Phasors
from gridsim.analysis.location.methods import Evidence, fault_components
from gridsim.analysis.location.result import Position
from gridsim.analysis.location.synchronise import angles_between, turned
from gridsim.arrays import Complexes

NOT_ONE_LINE = "Check that the records are of one event on this line, and their ratios."

_HIGHEST_SECONDARY_V = 150.0
_LEAST_PHASE_VOLTAGE, _LEAST_PHASE_CURRENT = 0.8, 0.1  # of the greatest phase
_RESOLVED = 0.02  # of the value during the fault
_VOLTAGE_MISMATCH = 0.08
_LOAD_MISMATCH = 0.2  # of the load current
_CURRENT_FLOOR = 0.005  # of the fault current: what a fault recorder can resolve
_REACTOR_ALLOWANCE = 1.2  # of the charging current, which shunt reactors may cancel
_THROUGH_FAULT = 0.25  # current lost in the line over the sum of the ends' currents
_WEAK_INFEED = 0.1  # of the strongest end's current
_REACTIVE_SHARE = 0.1  # of the real power in the fault: errors of angle, and an arc


def require_primary_values(name: str, *states: Phasors) -> None:
    if (volts := max(abs(state.v).max() for state in states)) < _HIGHEST_SECONDARY_V:
        raise NoLocationError(
            f"the voltages of {name} reach only {volts:.3g} V, so they are not primary values, "
            "as the line's ohms are. Put the transformers' ratios in the record."
        )


def require_three_sound_phases(name: str, before: Phasors, during: Phasors) -> None:
    """One end has nothing to be checked against, and a lost voltage looks like a close fault."""
    for noun, load, fault, least in (
        ("voltages", abs(before.v), abs(during.v), _LEAST_PHASE_VOLTAGE),
        ("currents", abs(before.i), abs(during.i), _LEAST_PHASE_CURRENT),
    ):
        if load.max() > _RESOLVED * fault.max() and load.min() < least * load.max():
            raise NoLocationError(
                f"the {noun} of {name} are far from balanced before the fault: a pole is open, or "
                "a channel is lost."
            )


def current_signs(
    line: LineData, names: list[str], before: list[Phasors], fault_a: float
) -> list[tuple[int, ...]]:
    """The polarities of the ends' currents with which the load that enters the line leaves it.

    With little load several will do. The polarity as recorded then comes first.
    """
    volts = [abs(end.sequences().v[POSITIVE]) for end in before]
    mismatches = {}
    for signs in itertools.product((1, -1), repeat=len(before)):
        ends = [end.scaled(1, sign) for end, sign in zip(before, signs, strict=True)]
        mismatches[signs] = _load_mismatch(line, ends, fault_a)
    fitting = sorted((s for s in mismatches if mismatches[s] <= 1), key=mismatches.__getitem__)
    if not fitting:
        amperes = [abs(end.sequences().i[POSITIVE]) for end in before]
        states = ", ".join(
            f"{name} has {v * 3**0.5 / 1e3:.4g} kV and {i:.4g} A"
            for name, v, i in zip(names, volts, amperes, strict=True)
        )
        raise NoLocationError(
            f"before the fault {states}, which do not fit the ends of this line. {NOT_ONE_LINE}"
        )
    as_recorded, all_reversed = (1,) * len(before), (-1,) * len(before)
    if as_recorded not in fitting:
        return fitting
    return [as_recorded, *(each for each in fitting if each not in (as_recorded, all_reversed))]


def _load_mismatch(line: LineData, before: list[Phasors], fault_a: float) -> float:
    """The worst imbalance of voltage or current at the junction, over what is tolerated."""
    ends = [end.sequences().part(POSITIVE) for end in before]
    floor_a = _LOAD_MISMATCH * max(abs(end.i) for end in ends) + _CURRENT_FLOOR * fault_a
    if line.legs[0].z1_ohm_per_km is None:
        # Only the real power can be compared, and the voltages loosely.
        volts = np.array([abs(end.v) for end in ends])
        lost_a = sum((end.v * np.conj(end.i)).real for end in ends) / volts.mean()
        return float(max(abs(lost_a) / floor_a, np.ptp(volts) / volts.max() / 0.2))
    there = line.to_junction(turned(ends, angles_between(line, before)))
    volts = np.array([abs(each.v) for each in there])
    lost = sum(each.i for each in there) * np.exp(-1j * np.angle(there[0].v))
    charging_a = volts.mean() * sum(abs(leg.shunt()) * leg.length_km for leg in line.legs)
    return float(
        np.max(
            [
                np.ptp(volts) / volts.max() / _VOLTAGE_MISMATCH,
                abs(lost.real) / floor_a,
                abs(lost.imag) / (floor_a + _REACTOR_ALLOWANCE * charging_a),
            ]
        )
    )


def looks_backward(change: Phasors) -> bool:
    """A fault in front draws its aerial currents through the inductive network behind."""
    return bool(np.sum(change.v * change.i.conj()).imag > 0)


def fault_current(evidence: Evidence) -> Complexes:
    """The aerial currents that the line loses."""
    line, changes = evidence.line, fault_components(evidence)
    if line.legs[0].z1_ohm_per_km is not None:
        changes = line.to_junction(changes)
    return np.sum([each.i for each in changes], axis=0)


def ends_looking_backward(evidence: Evidence) -> dict[int, bool]:
    """For each end that feeds the fault enough to tell, whether it sees the fault behind it."""
    changes = fault_components(evidence)
    infeeds = [np.linalg.norm(change.i) for change in changes]
    return {
        number: looks_backward(change)
        for number, change in enumerate(changes)
        if infeeds[number] >= _WEAK_INFEED * np.max(infeeds)
    }


def require_internal(evidence: Evidence, names: list[str]) -> None:
    backward = ends_looking_backward(evidence)
    behind = " and ".join(names[number] for number in backward if backward[number])
    infeed = sum(np.linalg.norm(change.i) for change in fault_components(evidence))
    if np.linalg.norm(fault_current(evidence)) <= _THROUGH_FAULT * infeed:
        raise NoLocationError(
            "the fault's current passes through the line, so the fault is outside it"
            f"{', behind ' * bool(behind)}{behind}."
        )
    # One such end proves nothing: a series capacitor behind it has the same effect.
    if all(backward.values()):
        raise NoLocationError(
            f"the fault lies behind {behind}, outside the line; or the currents are reversed."
        )


def require_clear_of_doubtful_ends(
    evidence: Evidence, names: list[str], signs: tuple[int, ...], found: Position, within_km: float
) -> None:
    """A fault just behind an end mimics one just in front, if a CT saturates or is reversed."""
    line = evidence.line
    for number, backward in ends_looking_backward(evidence).items():
        terminal = Position.on_leg(
            line, *((number, 0) if line.tapped else (0, number * line.length_km))
        )
        near = found.gap_km(terminal, line) <= within_km + 0.05 * line.length_km
        if near and (backward or signs[number] < 0):
            raise NoLocationError(
                f"the fault lies behind {names[number]}, outside the line; or the currents there "
                "are reversed."
            )


def reactive_gap_km(evidence: Evidence, position: Position) -> float:
    """How far the place where the fault would be a pure resistance lies from `position`.

    It is near zero for one fault on a line with the right data. Records of two different faults
    leave a gap on both sides, as does a wrong impedance or a series capacitor.
    """
    line, number = evidence.line, int(position.leg)
    if any(leg.z0_ohm_per_km is None for leg in line.legs):
        return 0.0
    leg, km = line.legs[number], float(position.from_terminal_km(line))
    ends = [end.sequences() for end in evidence.during]
    near, others = ends[number], [k for k in range(len(ends)) if k != number]
    far = ends[1]
    if line.tapped:
        one, two = (line.legs[k].carry_all(ends[k], line.legs[k].length_km) for k in others)
        far = Phasors((one.v + two.v) / 2, one.i + two.i)
    sides = [leg.carry_all(near, km), leg.carry_all(far, leg.length_km - km)]
    current = sides[0].i + sides[1].i
    impedances = np.array([leg.series(sequence) for sequence in range(3)])
    gaps = []
    for side in sides:
        power = np.vdot(current, side.v)
        excess = max(abs(power.imag) - _REACTIVE_SHARE * abs(power.real), 0.0)
        gaps.append(np.sign(power.imag) * excess / abs(np.vdot(current, impedances * side.i)))
    # Gaps of opposite signs come from the zero sequence of a parallel circuit.
    return float(np.min(np.abs(gaps))) if gaps[0] * gaps[1] > 0 else 0.0
