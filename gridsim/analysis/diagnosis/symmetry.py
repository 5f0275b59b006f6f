"""The type of a fault, from the symmetry of the change that it makes.

In a balanced network the superimposed voltages and currents obey, at every instant,

    AG:  db - dc = 0        BC:  da = 0 and da + db + dc = 0

whatever the load, the resistance, the inception angle or the order of the phases. BCG is mostly
BC with a residual; ABC has neither a null nor a residual.
"""

from collections.abc import Callable, Sequence
from typing import Any

from gridsim.analysis.diagnosis.base import name_fault

# Between two phases the change is, as a share of the largest, 0 for the sound pair of an earth
# fault, and about a half or more in any other fault.
_SOUND_PAIR = 0.25
# Without its zero sequence, a phase's change is 0 if two others are shorted, and 1 in ABC.
_SOUND_PHASE = 0.4
EARTH_SHARE = 0.12

Size = Callable[[Any], float]


def residual_share(change: Sequence[Any], size: Size = abs) -> float:
    """The residual over the largest phase."""
    a, b, c = change
    largest = max(size(a), size(b), size(c))
    return size(a + b + c) / largest if largest else 0.0


def type_of_change(change: Sequence[Any], earth: bool, size: Size = abs) -> str | None:
    """`change` holds three phasors, or three waveforms with a norm as `size`."""
    a, b, c = change
    opposite = [size(b - c), size(c - a), size(a - b)]
    zero = (a + b + c) / 3
    own = [size(a - zero), size(b - zero), size(c - zero)]
    if not max(opposite):
        return None
    if min(opposite) < _SOUND_PAIR * max(opposite):
        phase = opposite.index(min(opposite))
        return name_fault(phase == 0, phase == 1, phase == 2, True)
    if min(own) > (0.8 if earth else _SOUND_PHASE) * max(own):
        return "ABC"
    sound = opposite.index(max(opposite))
    return name_fault(sound != 0, sound != 1, sound != 2, earth)
