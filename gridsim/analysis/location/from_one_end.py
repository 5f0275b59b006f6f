"""The default for phasors from one end of a line."""

import math

import numpy as np

from gridsim.analysis.location import checks, one_ended, synchronise, window
from gridsim.analysis.location.ends import End
from gridsim.analysis.location.from_all_ends import other_methods
from gridsim.analysis.location.line import LineData, NoLocationError
from gridsim.analysis.location.methods import Evidence, fault_components, solve
from gridsim.analysis.location.result import Location
from gridsim.analysis.location.uncertainty import tolerance_km

_METHOD = "distributed_takagi"
# The angle between the fault's current and one end's share of it, in a transmission network.
_SKEW_RAD = math.radians(6)
_WORST_UNCERTAINTY = 1 / 3  # of the line's length


def locate_from_one_end(
    line: LineData, end: End, warnings: list[str], tripped: bool
) -> list[Location]:
    """The default method's location, then those of the others."""
    leg, (before,) = line.legs[0], synchronise.load_before([end])
    instants_s = window.fault_instants([end], [0.0])
    phasors = end.at(instants_s)
    checks.require_primary_values(end.name, before, phasors)
    checks.require_three_sound_phases(end.name, before, phasors)
    series = Evidence(line, [phasors], [before])
    # A fault may spread, so the loop is that of each instant and not that of the diagnosis.
    loops, track = one_ended.select_loop(phasors.minus(before).i), np.empty(len(instants_s))
    for name in set(loops.tolist()):
        by_loop = solve(_METHOD, series._replace(fault_type=name)).distance_km
        track[loops == name] = by_loop[loops == name]
    strength = np.linalg.norm(fault_components(series)[0].i, axis=0)
    chosen = window.steadiest(track, np.zeros_like(track), strength)
    during = window.averaged(phasors, chosen)
    fault_type = str(one_ended.select_loop(during.minus(before).i))
    evidence = Evidence(line, [during], [before], fault_type)
    was_live = abs(before.v).min() > abs(during.v).max() / 2
    if was_live and checks.looks_backward(fault_components(evidence)[0]):
        raise NoLocationError(
            f"the fault lies behind {end.name}, outside the line; or its currents are reversed, "
            "or a series capacitor stands behind it."
        )

    position = solve(_METHOD, evidence)
    km = float(position.distance_km)
    skewed = [
        one_ended.distributed_takagi(leg, during, before, fault_type, skew)
        for skew in (_SKEW_RAD, -_SKEW_RAD)
    ]
    uncertainty = math.hypot(
        tolerance_km(evidence, lambda each: solve(_METHOD, each)),
        float(np.max(abs(np.array(skewed) - km))),
        2 * float(np.sqrt(np.mean((track[chosen] - km) ** 2))),
    )
    _require_on_line(line, end, km, uncertainty, warnings, tripped)
    window_s = window.samples_behind(end, instants_s[chosen])
    best = Location.at(line, position, uncertainty, _METHOD, window_s)
    return [best, *other_methods(evidence, best)]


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
