"""The pi model against pulsim, a circuit simulator with the same trapezoidal rule.

`python tests/test_pulsim.py` prints the differences.
"""

import sys
from pathlib import Path

import numpy as np
import pytest

import gridsim

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1] / "experiments" / "benchmarks"))
pytest.importorskip("pulsim")

import pulsim_peer

TOLERANCE = 1e-5
# pulsim starts from rest. In this time its start-up falls to exp(-18) of its size.
RUN_IN_S = 0.6
CASES = [
    (2, pulsim_peer.Fault()),
    (18, pulsim_peer.Fault()),
    (6, pulsim_peer.Fault("BC", distance_km=50.0, resistance_ohm=2.0, time_s=0.104)),
    (6, pulsim_peer.Fault("CAG", distance_km=125.0, resistance_ohm=40.0, time_s=0.11)),
]


def largest_difference(waveforms, reference):
    """Over all samples and channels, each channel as a share of its own peak."""
    return max(
        (np.abs(waveforms[bus] - channels).max(axis=1) / np.abs(channels).max(axis=1)).max()
        for bus, channels in reference.items()
    )


def difference_from_pulsim(sections, fault):
    values = {"line.SR.model": "pi", "line.SR.sections": sections, "simulation.damping": False}
    values |= {f"fault.F.{name}": value for name, value in vars(fault).items()}
    records = gridsim.simulate(gridsim.load("benchmark_fault").with_values(values)).records
    waveforms = {
        bus: np.array([record[channel] for channel in pulsim_peer.CHANNELS])
        for bus, record in records.items()
    }
    return largest_difference(waveforms, pulsim_peer.simulate(sections, fault, run_in_s=RUN_IN_S))


@pytest.mark.parametrize(("sections", "fault"), CASES, ids=lambda x: getattr(x, "type", None))
def test_undamped_pi_line_matches_pulsim_at_every_step(sections, fault):
    assert difference_from_pulsim(sections, fault) < TOLERANCE


def test_both_pulsim_circuits_of_the_speed_benchmark_are_the_same_network():
    transformers, earth_wire = (
        pulsim_peer.simulate(2, pulsim_peer.Fault(), coupling) for coupling in pulsim_peer.COUPLINGS
    )
    assert largest_difference(earth_wire, transformers) < 1e-8


if __name__ == "__main__":
    print(f"Largest difference from pulsim, as a share of the channel's peak (limit {TOLERANCE:g})")
    for sections, fault in CASES:
        print(
            f"{sections:2} sections, {fault.type:3} at {fault.distance_km:3.0f} km: "
            f"{difference_from_pulsim(sections, fault):.1e}"
        )
