"""The default for phasors from one end of a line."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsim.analysis.location import checks, one_ended, synchronise, window
from gridsim.analysis.location.ends import End
from gridsim.analysis.location.from_all_ends import other_methods
from gridsim.analysis.location.line import Leg, LineData, NoLocationError, Phasors
from gridsim.analysis.location.methods import Evidence, fault_components
from gridsim.analysis.location.result import Location, Position
from gridsim.analysis.location.uncertainty import tolerance_km
from gridsim.arrays import Floats, Integers

_METHOD = "distributed_takagi"
# The angle between the fault's current and one end's share of it, in a transmission network.
_SKEW_RAD = math.radians(6)
_WORST_UNCERTAINTY = 1 / 3  # of the line's length
_FEWEST_INSTANTS = window.POINTS_PER_CYCLE // 4
_IDLE = 0.25  # of the load current


class _Estimate(NamedTuple):
    km: float
    uncertainty_km: float
    evidence: Evidence
    chosen: slice


def locate_from_one_end(
    line: LineData, end: End, warnings: list[str], tripped: bool
) -> list[Location]:
    """The default method's location, then those of the others."""
    (before,) = synchronise.load_before([end])
    instants_s = window.fault_instants([end], [0.0])
    phasors = end.at(instants_s)
    checks.require_primary_values(end.name, before, phasors)
    checks.require_three_sound_phases(end.name, before, phasors)
    strength = np.linalg.norm(fault_components(Evidence(line, [phasors], [before]))[0].i, axis=0)
    # Only in the fault's first state is the far breaker known to be as it was under load.
    lasts = window.first_state(phasors.i, phasors.minus(before).i)
    estimates = []
    if lasts >= min(_FEWEST_INSTANTS, len(instants_s)):
        first = Phasors(phasors.v[:, :lasts], phasors.i[:, :lasts])
        estimates.append(_in_first_state(line, first, before, strength[:lasts]))
    if not estimates or not window.is_strong(strength, slice(lasts)):
        estimates.append(_after_a_change(line, phasors, before, strength))
    km, uncertainty, evidence, chosen = min(
        estimates, key=lambda each: np.nan_to_num(each.uncertainty_km, nan=np.inf)
    )
    was_live = abs(before.v).min() > abs(evidence.during[0].v).max() / 2
    if was_live and checks.looks_backward(fault_components(evidence)[0]):
        raise NoLocationError(
            f"the fault lies behind {end.name}, outside the line; or its currents are reversed, "
            "or a series capacitor stands behind it."
        )
    _require_on_line(line, end, km, uncertainty, warnings, tripped)
    window_s = window.samples_behind(end, instants_s[chosen])
    best = Location.at(line, Position.on_leg(line, 0, km), uncertainty, _METHOD, window_s)
    return [best, *other_methods(evidence, best)]


def _in_first_state(
    line: LineData, phasors: Phasors, before: Phasors, strength: Floats
) -> _Estimate:
    loops = one_ended.select_loop(phasors.minus(before).i)
    track = _track(Evidence(line, [phasors], [before]), loops, far_open=False)
    chosen = window.steadiest(track, np.zeros_like(track), strength)
    during = window.averaged(phasors, chosen)
    fault_type = str(one_ended.select_loop(during.minus(before).i))
    return _estimate(Evidence(line, [during], [before], fault_type), "", track, chosen)


def _after_a_change(
    line: LineData, phasors: Phasors, before: Phasors, strength: Floats
) -> _Estimate:
    """The fault may have spread or a CT saturated; but any of the far poles may have opened too."""
    leg, series = line.legs[0], Evidence(line, [phasors], [before])
    loops, idle = _loops(leg, phasors, before)
    if_open, if_closed = (_track(series, loops, far_open) for far_open in (True, False))
    track = np.where(idle > 0, if_open, if_closed)
    chosen = window.steadiest(np.where(idle == 3, np.nan, track), np.zeros_like(track), strength)
    during = window.averaged(phasors, chosen)
    loop, idle_phases = _loops(leg, during, before)
    fault_type = str(loop)
    evidence = Evidence(line, [during], [before], fault_type)
    if idle_phases == 2:
        return _estimate(evidence, fault_type, track, chosen)
    # The record does not tell which poles are open, so the range must hold every case.
    cases = ["", fault_type] + list(fault_type) * ("G" not in fault_type)
    rivals = [_distance_km(evidence, opened) for opened in cases]
    if loops[0] != fault_type:
        rivals.append(_distance_km(evidence._replace(fault_type=str(loops[0])), ""))
    opened = fault_type if idle_phases else ""
    found = _estimate(evidence, opened, if_open if opened else if_closed, chosen)
    doubt_km = float(np.max(abs(np.array(rivals) - found.km)))
    return found._replace(uncertainty_km=found.uncertainty_km + doubt_km)


def _loops(leg: Leg, during: Phasors, before: Phasors) -> tuple[NDArray[np.str_], Integers]:
    """The faulted loop, and how many phases have lost their load at the far bus."""
    now, load = (abs(each.i - leg.shunt() * leg.length_km * each.v) for each in (during, before))
    idle = np.sum(now < _IDLE * load.min(), axis=0)
    by_change = one_ended.select_loop(during.minus(before).i)
    return np.where(idle > 0, one_ended.select_loop(during.i), by_change), idle


def _distance_km(evidence: Evidence, opened: str, skew_rad: float = 0.0) -> Floats:
    """With the far poles `opened`, named as a loop; or with none."""
    line, (during,), before, fault_type = evidence
    assert before and fault_type
    if opened:
        return one_ended.far_end_open(line.legs[0], during, fault_type, opened, skew_rad)
    return one_ended.distributed_takagi(line.legs[0], during, before[0], fault_type, skew_rad)


def _track(series: Evidence, loops: NDArray[np.str_], far_open: bool) -> Floats:
    """A fault may spread, so the loop is that of each instant and not that of the diagnosis."""
    track = np.empty(len(loops))
    for name in set(loops.tolist()):
        by_loop = _distance_km(series._replace(fault_type=name), name if far_open else "")
        track[loops == name] = by_loop[loops == name]
    return track


def _estimate(evidence: Evidence, opened: str, track: Floats, chosen: slice) -> _Estimate:
    km = float(_distance_km(evidence, opened))
    skewed = [_distance_km(evidence, opened, skew) for skew in (_SKEW_RAD, -_SKEW_RAD)]
    uncertainty = math.hypot(
        tolerance_km(evidence, lambda e: Position.on_leg(e.line, 0, _distance_km(e, opened))),
        float(np.max(abs(np.array(skewed) - km))),
        2 * float(np.sqrt(np.mean((track[chosen] - km) ** 2))),
    )
    return _Estimate(km, uncertainty, evidence, chosen)


def _require_on_line(
    line: LineData, end: End, km: float, uncertainty_km: float, warnings: list[str], tripped: bool
) -> None:
    length_km, far_bus = line.length_km, line.terminals[1]
    if km - uncertainty_km > length_km or km + uncertainty_km < 0:
        raise NoLocationError(f"seen from {end.name}, the fault lies outside {line.legs[0].name}.")
    if not uncertainty_km <= _WORST_UNCERTAINTY * length_km:
        raise NoLocationError(
            "the fault's resistance is too high, or its phasors too unsteady, to locate it from "
            "one end. Add the record of the other end.",
            lacks_data=True,
        )
    if km + uncertainty_km >= length_km:
        doubt = f"from {end.name} alone, the fault cannot be told from one beyond bus {far_bus}."
        if not (tripped or _opened(end)):
            raise NoLocationError(f"{doubt} Add the record of the other end.")
        warnings.append(f"The breaker opened; but {doubt}")


def _opened(end: End) -> bool:
    """Whether a phase that carried load ends with none: an outside fault leaves the load on."""
    before = end.before()
    if end.interruption_s is None or before is None:
        return False
    return bool((abs(end.phasors[3:, -1]) < 0.1 * abs(before.i)).any())
