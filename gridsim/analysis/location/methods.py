"""The phasor locators by name, behind one signature."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridsim.analysis.location import one_ended, three_ended, two_ended
from gridsim.analysis.location.line import LineData, NoLocationError, Phasors
from gridsim.analysis.location.result import Position
from gridsim.arrays import Floats
from gridsim.components.fault import fault_type as standard_fault_type
from gridsim.errors import SignalError, suggest


class Evidence(NamedTuple):
    """Synchronised phase phasors, in the order of the line's terminals."""

    line: LineData
    during: list[Phasors]
    before: list[Phasors] | None = None
    fault_type: str | None = None


class Locator(NamedTuple):
    ends: int
    solve: Callable[[Evidence], Position]


def best_fit(evidence: Evidence) -> tuple[Position, Floats]:
    """Our position from two or three ends, and its misfit in km."""
    line, changes = evidence.line, fault_components(evidence)
    if line.tapped:
        return three_ended.tapped_meeting_point(line, changes)
    km, misfit = two_ended.meeting_point(line.legs[0], *changes)
    return Position.on_leg(line, 0, km), misfit


def fault_components(evidence: Evidence) -> list[Phasors]:
    before: Sequence[Phasors | None] = evidence.before or [None] * len(evidence.during)
    return list(map(two_ended.fault_components, evidence.during, before))


def _two_ended(method: Callable[..., ArrayLike]) -> Locator:
    return Locator(2, lambda e: Position.on_leg(e.line, 0, method(e.line.legs[0], *e.during)))


def _one_ended(method: Callable[..., ArrayLike], *, uses_load: bool) -> Locator:
    def solve(evidence: Evidence) -> Position:
        line, during, before, fault_type = evidence
        if not fault_type:
            raise NoLocationError("from one end, the fault type must be known.")
        if uses_load and not before:
            raise NoLocationError("this method needs the phasors from before the fault.")
        load = before[:1] if uses_load and before else []
        return Position.on_leg(line, 0, method(line.legs[0], during[0], *load, fault_type))

    return Locator(1, solve)


LOCATORS = {
    "distributed_takagi": _one_ended(one_ended.distributed_takagi, uses_load=True),
    "takagi": _one_ended(one_ended.takagi, uses_load=True),
    "reactance": _one_ended(one_ended.reactance, uses_load=False),
    "distributed": Locator(2, lambda e: best_fit(e)[0]),
    "johns_jamali": _two_ended(two_ended.johns_jamali),
    "girgis": _two_ended(two_ended.girgis),
    "preston": _two_ended(two_ended.preston),
    "distributed_three_terminal": Locator(3, lambda e: best_fit(e)[0]),
    "girgis_three_terminal": Locator(
        3, lambda e: three_ended.girgis_three_terminal(e.line, e.during)
    ),
}
"""For each number of ends, the first is the default."""


def locators_for(ends: int) -> list[str]:
    return [name for name, locator in LOCATORS.items() if locator.ends == ends]


def solve(method: str, evidence: Evidence) -> Position:
    """Run a locator by name. Phasors that it cannot use give NaN."""
    ends, terminals = len(evidence.during), len(evidence.line.terminals)
    if ends not in (1, terminals):
        raise NoLocationError(f"the line has {terminals} terminals, but {ends} ends are given.")
    method = locators_for(ends)[0] if method == "auto" else method
    if method not in LOCATORS:
        raise SignalError(f"There is no phasor locator {method}. {suggest(method, LOCATORS)}")
    if LOCATORS[method].ends != ends:
        raise SignalError(
            f"{method} takes {LOCATORS[method].ends} of a line's ends, not {ends}. "
            f"Choose from {', '.join(locators_for(ends))}."
        )
    with np.errstate(all="ignore"):
        return LOCATORS[method].solve(evidence)


def locate_phasors(
    line: LineData,
    during: Sequence[tuple[ArrayLike, ArrayLike]],
    method: str = "auto",
    *,
    frequency_hz: float,
    before: Sequence[tuple[ArrayLike, ArrayLike]] | None = None,
    fault_type: str | None = None,
) -> Position:
    """A locator's bare answer, with no check that the fault is on the line.

    `during` and `before` hold (voltages, currents) for each end, in the order of the line's
    terminals: synchronised phasors of rotation ABC, as [phase] or, in `during`, [phase, sample].
    """
    try:
        fault_type = fault_type and standard_fault_type(fault_type)
    except ValueError as error:
        raise SignalError(f"fault_type = {fault_type!r} {error}.") from None
    if before is not None and len(before) != len(during):
        raise SignalError("before and during must hold the same ends.")
    load = None if before is None else _checked(before)
    evidence = Evidence(line.at_frequency(frequency_hz), _checked(during), load, fault_type)
    position = solve(method, evidence)
    # Any fault looks unbalanced while a window fills, so the newest phasors decide.
    if method == "preston" and np.isnan(position.distance_km.flat[-1:]).any():
        raise NoLocationError("preston is undefined on a balanced fault. Choose another method.")
    return position


def _checked(ends: Sequence[tuple[ArrayLike, ArrayLike]]) -> list[Phasors]:
    arrays = [[np.asarray(quantity, complex) for quantity in end] for end in ends]
    shapes = {quantity.shape for end in arrays for quantity in end}
    if {len(end) for end in arrays} != {2} or len(shapes) != 1 or shapes.pop()[:1] != (3,):
        raise SignalError(
            "Give (voltages, currents) for each end, all of one shape, with three phases first."
        )
    return [Phasors(*end) for end in arrays]
