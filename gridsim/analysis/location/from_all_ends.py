"""The default for phasors from every end of a line: synchronise, choose a window, check, locate."""

import itertools
import math

import numpy as np

from gridsim.analysis.location import checks, synchronise, two_ended, window
from gridsim.analysis.location.ends import End
from gridsim.analysis.location.line import LineData, NoLocationError
from gridsim.analysis.location.methods import Evidence, best_fit, locators_for, solve
from gridsim.analysis.location.result import Location, Position
from gridsim.analysis.location.uncertainty import tolerance_km
from gridsim.arrays import Floats

_WORST_MISFIT = 0.08  # of the line's length
_WORST_UNCERTAINTY = 0.2
_WORST_GAP = 0.04
_INCEPTION_MISMATCH_CYCLES = 0.3
_CLOCKS_AGREE_S = 0.5
_CHANGING = 0.1  # of the fault current
_UNTRANSPOSED = 0.015  # of the line's length


def locate_from_all_ends(line: LineData, ends: list[End], warnings: list[str]) -> list[Location]:
    """The default method's location, then those of the others."""
    names, before = [end.name for end in ends], synchronise.load_before(ends)
    if line.legs[0].z1_ohm_per_km is not None:
        for end, load in zip(ends, before, strict=True):
            checks.require_primary_values(end.name, load, end.at(end.time_s[-1:]))
    if any(np.array_equal(a.samples, b.samples) for a, b in itertools.combinations(ends, 2)):
        raise NoLocationError("two of the records hold the same samples. Give one from each end.")
    fault_a = max(abs(end.samples[3:]).max() for end in ends) / math.sqrt(2)
    refusals = []
    for signs in checks.current_signs(line, names, before, fault_a):
        notes: list[str] = []
        try:
            locations = _locate(line, ends, signs, notes)
        except NoLocationError as refusal:
            refusals.append(refusal)
            continue
        warnings += [
            f"The currents of {name} fit the other records only if they flow out of the line. "
            "They were reversed for the location."
            for name, sign in zip(names, signs, strict=True)
            if sign < 0
        ]
        if (apart_s := _clocks_apart_s(ends)) and apart_s > _CLOCKS_AGREE_S:
            notes.append(
                f"By their clocks the records' faults are {apart_s:,.1f} s apart. They were "
                "aligned on their waveforms: make sure that they are of one event."
            )
        warnings += notes
        return locations
    raise refusals[0]


def _locate(
    line: LineData, ends: list[End], signs: tuple[int, ...], notes: list[str]
) -> list[Location]:
    instants_s, series = _synchronised(line, ends, signs)
    has_impedance = line.legs[0].z1_ohm_per_km is not None
    method = locators_for(len(ends))[0] if has_impedance else "preston"
    strength = np.linalg.norm(checks.fault_current(series), axis=0)
    names = [end.name for end in ends]
    if has_impedance:
        track, misfits = best_fit(series)
    else:
        track, misfits = solve(method, series), np.zeros_like(strength)
        if np.isnan(track.distance_km[strength.argmax()]):
            checks.require_internal(_mean(series, slice(0, len(strength))), names)
            raise NoLocationError(
                "a balanced fault needs the line's impedance. Give a line file.", lacks_data=True
            )
    chosen = window.steadiest(track.distance_km, misfits, strength)
    evidence = _mean(series, chosen)
    checks.require_internal(evidence, names)

    position = solve(method, evidence)
    if has_impedance:
        misfit = float(best_fit(evidence)[1])
        if not misfit <= _WORST_MISFIT * line.length_km:
            raise NoLocationError(
                f"the ends agree on no point of the line: at best they are {misfit:.3g} km apart. "
                f"{checks.NOT_ONE_LINE} A saturated CT has the same effect."
            )
        # The mean over a fault that changes is no state of one resistance; either end of it is.
        changing = np.ptp(strength[chosen]) > _CHANGING * strength[chosen].max()
        edges = [slice(k, k + 1) for k in (0, len(strength) - 1)] if changing else []
        states = [evidence, *(_mean(series, edge) for edge in edges)]
        gap_km = min(checks.reactive_gap_km(state, position) for state in states)
        _judge_gap(gap_km, line.length_km, ends, notes)
    else:
        misfit, gap_km = _preston_misfit_km(evidence), 0.0
    wander = float(np.sqrt(np.mean(track.gap_km(position, line)[chosen] ** 2)))
    tolerance = tolerance_km(evidence, lambda each: solve(method, _synchronised_again(each)))
    uncertainty = math.hypot(tolerance, 2 * misfit, 2 * wander, gap_km)
    _require_on_line(line, position, uncertainty, has_impedance)
    checks.require_clear_of_doubtful_ends(evidence, names, signs, position, uncertainty)

    window_s = window.samples_behind(ends[0], instants_s[chosen])
    best = Location.at(line, position, uncertainty, method, window_s)
    return [best, *other_methods(evidence, best)]


def _preston_misfit_km(evidence: Evidence) -> float:
    """The method leaves out the charging current, and takes the line to be perfectly transposed."""
    leg = evidence.line.legs[0]
    unexplained_km = float(two_ended.preston(leg, *evidence.during).imag)
    omitted = (leg.electrical_length_rad**2 / 2, _UNTRANSPOSED)
    return math.hypot(unexplained_km, *(share * leg.length_km for share in omitted))


def _clocks_apart_s(ends: list[End]) -> float | None:
    stamps = [end.inception_time for end in ends if end.inception_time is not None]
    if len(stamps) < len(ends):
        return None
    return float((max(stamps) - min(stamps)) / np.timedelta64(1, "s"))


def _judge_gap(gap_km: float, length_km: float, ends: list[End], notes: list[str]) -> None:
    """Where the clocks vouch for one event, a reactive gap is put down to the line's data."""
    apart_s = _clocks_apart_s(ends)
    vouched = apart_s is not None and apart_s <= _CLOCKS_AGREE_S
    if gap_km > _WORST_GAP * length_km and not vouched:
        raise NoLocationError(
            "where the ends' voltages agree, the fault would not be a resistance. "
            f"{checks.NOT_ONE_LINE} A series capacitor or a wrong impedance has the same effect."
        )
    if gap_km > _WORST_GAP * length_km / 4:
        notes.append(
            f"The records fit the line's data poorly, by {gap_km:.3g} km, which the uncertainty "
            "includes. The impedance may be wrong, or the line may hold a series capacitor."
        )


def _synchronised(
    line: LineData, ends: list[End], signs: tuple[int, ...]
) -> tuple[Floats, Evidence]:
    loads = synchronise.load_before(ends)
    before = [load.scaled(1, sign) for load, sign in zip(loads, signs, strict=True)]
    angles = synchronise.angles_between(line, before)
    shifts_s = synchronise.shifts_s(ends, angles)
    for end, shift_s in zip(ends, shifts_s, strict=True):
        late_s = end.inception_s - shift_s - ends[0].inception_s
        if abs(late_s) > _INCEPTION_MISMATCH_CYCLES * end.cycle_s + line.length_km / 1.5e5:
            raise NoLocationError(
                f"the fault starts at different points of the wave in {ends[0].name} and "
                f"{end.name}. {checks.NOT_ONE_LINE} Check also that they name the phases alike."
            )
    instants_s = window.fault_instants(ends, shifts_s)
    during = [
        end.at(instants_s, shift_s).scaled(1, sign)
        for end, shift_s, sign in zip(ends, shifts_s, signs, strict=True)
    ]
    return instants_s, Evidence(line, during, synchronise.turned(before, angles))


def _synchronised_again(evidence: Evidence) -> Evidence:
    """An error in the data also moves the angle between the ends."""
    assert evidence.before
    angles = synchronise.angles_between(evidence.line, evidence.before)
    return evidence._replace(
        during=synchronise.turned(evidence.during, angles),
        before=synchronise.turned(evidence.before, angles),
    )


def _mean(series: Evidence, chosen: slice) -> Evidence:
    return series._replace(during=[window.averaged(end, chosen) for end in series.during])


def _require_on_line(
    line: LineData, position: Position, uncertainty_km: float, has_impedance: bool
) -> None:
    if not uncertainty_km <= _WORST_UNCERTAINTY * line.length_km:
        remedy = "Check the line's data." if has_impedance else "Give its impedance in a line file."
        raise NoLocationError(
            f"the distance would be uncertain by over {_WORST_UNCERTAINTY:.0%} of the line. "
            + remedy,
            lacks_data=True,
        )
    km = float(position.from_terminal_km(line))
    if max(-km, km - line.legs[int(position.leg)].length_km) > uncertainty_km:
        raise NoLocationError(
            "the fault's current enters the line, but the voltages put the fault beyond its end. "
            "Check the line's length and impedance."
        )


def other_methods(evidence: Evidence, best: Location) -> list[Location]:
    """The other locators on the same phasors. What parts each from the best counts as its error."""
    line, locations = evidence.line, []
    for method in locators_for(len(evidence.during)):
        try:
            position = solve(method, evidence)
        except NoLocationError:
            continue
        gap_km = float(position.gap_km(best.position(line), line))
        if method != best.method and gap_km <= _WORST_UNCERTAINTY * line.length_km:
            uncertainty = best.uncertainty_km + gap_km
            locations.append(Location.at(line, position, uncertainty, method, best.window_s))
    return locations
