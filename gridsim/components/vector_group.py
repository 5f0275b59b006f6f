"""Vector groups in the notation of IEC 60076, and the limbs that each winding's phases lie on."""

import re
from typing import NamedTuple

from gridsim.errors import ScenarioError

_GROUP = re.compile(r"(YN|Y|D|ZN|Z)((?:(?:YN|Y|D|ZN|Z|A)\d\d?){1,2})")
_LATER_WINDING = re.compile(r"([A-Z]+)(\d+)")
# In hours of 30 degrees: how far phase A lags the limb that its coil starts on.
_OWN_LAG = {"Y": 0, "A": 0, "D": 1, "Z": -1}


class Winding(NamedTuple):
    shape: str
    """Y, D or Z; or A, the wye of an autotransformer, which shares the first winding's neutral."""
    earthed: bool
    first_limb: int
    """The limb of phase A's coil. Those of B and C follow it."""
    polarity: int


def windings_of(vector_group: str) -> list[Winding]:
    match = _GROUP.fullmatch(re.sub(r"[ ,]", "", vector_group.upper()))
    if not match:
        raise ScenarioError(
            f'vector_group = "{vector_group}" cannot be read. Write Y, YN, D, Z or ZN for each '
            'winding, with a clock number after all but the first: "YNd1", "Dyn11", "YNa0d1".'
        )
    first, windings = match[1], []
    for letters, clock in [(first, "0"), *_LATER_WINDING.findall(match[2])]:
        shape = letters[0]
        hours = int(clock) + _OWN_LAG[first[0]] - _OWN_LAG[shape]
        if shape == "A" and (int(clock) or first[0] != "Y"):
            raise ScenarioError(
                f'vector_group = "{vector_group}": an autotransformer is a wye with no phase '
                "shift. Write YNa0 or Ya0."
            )
        if hours % 2 or int(clock) > 11:
            parity = "an even" if (hours - int(clock)) % 2 == 0 else "an odd"
            raise ScenarioError(
                f'vector_group = "{vector_group}": no {letters.lower()} winding can lag a {first} '
                f"winding by {clock} hours. Give {parity} clock number under 12."
            )
        # The next limb lags by four hours, and a reversed coil by six.
        reverse = hours % 4 == 2
        limb = (hours - 6 * reverse) % 12 // 4
        windings.append(Winding(shape, letters.endswith("N"), limb, -1 if reverse else 1))
    return windings
