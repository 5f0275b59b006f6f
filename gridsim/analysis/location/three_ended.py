"""Locators for synchronised phasors from the three ends of a tapped line."""

import numpy as np

from gridsim.analysis.location.line import LineData, Phasors
from gridsim.analysis.location.result import Position
from gridsim.analysis.location.two_ended import girgis, meeting_point
from gridsim.arrays import Floats

OTHERS = ((1, 2), (0, 2), (0, 1))


def girgis_three_terminal(line: LineData, ends: list[Phasors]) -> Position:
    """Girgis, Hart and Peterson (1992), with no capacitance.

    For leg k, each other terminal j gives the tap's voltage, Vj - Lj zj Ij, and the two together
    give its current. `girgis` then has two answers, and both lie on the leg only if it is the
    faulted one. Errors can put a healthy leg's just inside it, so the leg that holds its answers
    farthest from the tap is taken, with their mean.
    """
    at_tap = [
        end.v - leg.length_km * leg.drop(end.i) for leg, end in zip(line.legs, ends, strict=True)
    ]
    means, margins = [], []
    for leg, end, others in zip(line.legs, ends, OTHERS, strict=True):
        inflow = ends[others[0]].i + ends[others[1]].i
        answers = np.real([girgis(leg, end, Phasors(at_tap[j], inflow)) for j in others])
        means.append(answers.mean(axis=0))
        margins.append(leg.length_km - answers.max(axis=0))
    faulted = np.argmax(margins, axis=0)
    return Position.on_leg(line, faulted, np.choose(faulted, means))


def tapped_meeting_point(line: LineData, ends: list[Phasors]) -> tuple[Position, Floats]:
    """Ours, on aerial sequences: `meeting_point` between each terminal and the tap.

    The two healthy legs agree on the tap's voltage, so the leg is the one with the least misfit
    once their disagreement is counted in. Gives the position and that misfit.
    """
    at_tap = line.to_junction(ends)
    fault_current = np.linalg.norm(np.sum([each.i for each in at_tap], axis=0), axis=0)
    distances, misfits = [], []
    for leg, end, (j, k) in zip(line.legs, ends, OTHERS, strict=True):
        tap = Phasors((at_tap[j].v + at_tap[k].v) / 2, at_tap[j].i + at_tap[k].i)
        km, misfit = meeting_point(leg, end, tap)
        disagreement = np.linalg.norm(at_tap[j].v - at_tap[k].v, axis=0)
        past_tap = np.maximum(km - leg.length_km, 0)
        distances.append(km)
        misfits.append(
            np.hypot(np.hypot(misfit, past_tap), disagreement / abs(leg.series() * fault_current))
        )
    faulted = np.argmin(misfits, axis=0)
    return Position.on_leg(line, faulted, np.choose(faulted, distances)), np.min(misfits, axis=0)
