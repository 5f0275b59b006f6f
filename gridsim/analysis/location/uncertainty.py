"""How far errors that a record cannot show would move a distance.

Each tolerance is a bound that should hold 19 times in 20. Effects add as independent errors do.
"""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from gridsim.analysis.location.line import Phasors
from gridsim.analysis.location.methods import Evidence
from gridsim.analysis.location.result import Position

# Ratio and angle, well within the limits of protection-class transformers at rated burden.
VT_ERRORS = (1.01, cmath.exp(1j * math.radians(0.5)))
CT_ERRORS = (1.01, cmath.exp(1j * math.radians(0.5)))
# The soil, and the current in any parallel circuit, change the zero-sequence drop greatly.
LINE_ERRORS = {"z1_ohm_per_km": 0.97, "z0_ohm_per_km": 2 / 3}
LENGTH_TOLERANCE = 0.001  # sag, and where the length was measured from


def tolerance_km(evidence: Evidence, locate: Callable[[Evidence], Position]) -> float:
    """The combined effect on `locate` of the instruments' and the line data's tolerances."""
    line, position = evidence.line, locate(evidence)
    moves = [float(locate(each).gap_km(position, line)) for each in _perturbed(evidence)]
    return math.hypot(*moves, LENGTH_TOLERANCE * line.length_km)


def _perturbed(evidence: Evidence) -> Iterator[Evidence]:
    gains = [(error, 1.0 + 0j) for error in VT_ERRORS] + [(1.0 + 0j, error) for error in CT_ERRORS]
    for number in range(len(evidence.during)):
        for gain in gains:
            before = evidence.before and _with_gain(evidence.before, number, gain)
            yield evidence._replace(during=_with_gain(evidence.during, number, gain), before=before)
    line = evidence.line
    for number, leg in enumerate(line.legs):
        for key, factor in LINE_ERRORS.items():
            if value := getattr(leg, key):
                legs = list(line.legs)
                legs[number] = replace(leg, **{key: value * factor})
                yield evidence._replace(line=replace(line, legs=tuple(legs)))


def _with_gain(ends: list[Phasors], number: int, gain: tuple[complex, complex]) -> list[Phasors]:
    return [end.scaled(*gain) if k == number else end for k, end in enumerate(ends)]
