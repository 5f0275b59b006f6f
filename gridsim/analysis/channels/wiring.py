"""Phase rotation and reversed connections, from the cycles in which a set is balanced."""

from typing import Literal, NamedTuple

import numpy as np

from gridsim.analysis.channels.waveforms import View

Rotation = Literal["ABC", "ACB"]

MOST_UNBALANCE = 0.3
"""Negative plus zero sequence over positive. One reversed phase gives 2 at least."""
_TURN = np.exp(2j * np.pi / 3)
_SEQUENCES = np.array([[1, 1, 1], [1, _TURN, _TURN**2], [1, _TURN**2, _TURN]])


class Wiring(NamedTuple):
    rotation: Rotation
    reversed_phase: int | None


def find_wiring(view: View, voltages: View | None = None) -> Wiring | None:
    """The connection that makes the set balanced, or None if the record does not show one."""
    usable = view.clean
    if voltages is not None and voltages.clean.any():
        # Currents need not be balanced while the voltages are not.
        zero, *turning = np.abs(_SEQUENCES @ voltages.phasors)
        usable = usable & ~(zero + np.min(turning, axis=0) > 0.1 * np.max(turning, axis=0))
    phasors = view.phasors[:, usable]
    votes: dict[Wiring, int] = {}
    for phase in (None, 0, 1, 2):
        signs = np.where(np.arange(3) == phase, -1, 1)
        zero, forward, backward = np.abs((_SEQUENCES * signs) @ phasors)
        votes[Wiring("ABC", phase)] = int((zero + backward < MOST_UNBALANCE * forward).sum())
        votes[Wiring("ACB", phase)] = int((zero + forward < MOST_UNBALANCE * backward).sum())
    sound = max(Wiring("ABC", None), Wiring("ACB", None), key=votes.__getitem__)
    best = max(votes, key=votes.__getitem__)
    # A fault can mimic a reversal, but a real one leaves no cycle that is balanced as wired.
    if votes[sound]:
        return sound
    return best if votes[best] >= min(2, max(1, len(view.clean))) else None
