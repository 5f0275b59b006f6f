"""FREQUENCY SCAN: the phasor solution with every steady source at each frequency in turn."""

from dataclasses import dataclass

import numpy as np

from gridsim.arrays import Complexes, Floats
from gridsim.atp import limits
from gridsim.atp.deck import Deck
from gridsim.atp.phasors import solve_phasors, steady_drives


@dataclass(repr=False)
class FrequencyScan:
    frequency_hz: Floats
    phasors: dict[str, Complexes]
    """By output. They are peak values, as ATP's are."""
    warnings: list[str]


def scan(deck: Deck) -> FrequencyScan:
    net, header = deck.net, deck.header
    steady = {each.frequency for drive in net.drives.values() for each in drive if each.is_steady}
    if not steady:
        raise header.card.error(
            "a scan, or a case with no TMAX, needs a type-14 source with a negative TSTART."
        )
    hertz = np.array(sorted(steady)) if header.scan_hz is None else header.scan_hz
    if 4 * len(hertz) * len(net.outputs) > limits.MAX_VALUES:
        raise header.card.error(f"a scan holds at most {limits.MAX_VALUES // 4:,} phasors.")

    def solve(omegas: Floats, only: float | None) -> Complexes:
        drives = steady_drives(net, only)[:, None]
        return solve_phasors(net, omegas, drives, net.outputs, header.exact_lines)[:, :, 0]

    omegas = 2 * np.pi * hertz
    if header.scan_hz is None:
        phasors = np.concatenate([solve(np.array([omega]), omega) for omega in omegas])
    else:
        phasors = solve(omegas, None)
    return FrequencyScan(hertz, dict(zip(deck.channels, phasors.T, strict=True)), deck.warnings)
