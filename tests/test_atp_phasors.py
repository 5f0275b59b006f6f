"""The five bundled ATP scenarios against the phasors that Nascimento (2020) published for them.

`python tests/test_atp_phasors.py` prints the errors.
"""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import gridsim

PUBLISHED = tomllib.loads(
    (Path(__file__).parent / "data" / "atp_faults.toml").read_text(encoding="utf-8")
)
FREQUENCY_HZ = 60
SAMPLES_PER_CYCLE = 256
# Where the DFT window starts, in cycles after the fault.
WINDOW_START = {"before": -2, "during": 2}
QUANTITIES = {"v": "voltages", "i": "currents"}
LARGEST_WINDOW_OFFSET_DEG = 1.7


class Errors(NamedTuple):
    magnitude_percent: float
    angle_deg: float


def tolerance(case, period, quantity):
    # These voltages still ring in the third cycle, so their DFT is sensitive to the window.
    if (case, period, quantity) == ("atp_case_3", "during", "v"):
        return Errors(3.0, 1.0)
    return Errors(0.5, 0.3)


@cache
def simulated_records(case):
    return gridsim.simulate(gridsim.load(case)).records


def peak_phasor(record, channel, start_s):
    first = round(start_s * FREQUENCY_HZ * SAMPLES_PER_CYCLE)
    window = slice(first, first + SAMPLES_PER_CYCLE)
    rotation = np.exp(-2j * np.pi * FREQUENCY_HZ * record.time_s[window])
    return 2 * np.mean(record[channel][window] * rotation)


def compare(case, period):
    """The table's common angle offset, and the largest errors by quantity once it is removed."""
    start_s = PUBLISHED[case]["fault_time_s"] + WINDOW_START[period] / FREQUENCY_HZ
    ratios = {quantity: [] for quantity in QUANTITIES}
    for bus, phasors in PUBLISHED[case][period].items():
        for channel, (magnitude, angle_deg) in phasors.items():
            simulated = peak_phasor(simulated_records(case)[bus], channel, start_s)
            ratios[channel[0]].append(simulated / (magnitude * np.exp(1j * np.radians(angle_deg))))
    offset_deg = np.median(np.angle(ratios["v"] + ratios["i"], deg=True))
    return offset_deg, {
        quantity: Errors(
            100 * np.abs(np.abs(values) - 1).max(),
            np.abs(np.angle(values, deg=True) - offset_deg).max(),
        )
        for quantity, values in ratios.items()
    }


@pytest.mark.parametrize("period", WINDOW_START)
@pytest.mark.parametrize("case", PUBLISHED)
def test_phasors_match_atp(case, period):
    offset_deg, errors = compare(case, period)
    # Without this bound, removing the offset would hide a wrong angle reference.
    assert abs(offset_deg) < LARGEST_WINDOW_OFFSET_DEG
    for quantity, error in errors.items():
        limit = tolerance(case, period, quantity)
        assert error.magnitude_percent < limit.magnitude_percent, QUANTITIES[quantity]
        assert error.angle_deg < limit.angle_deg, QUANTITIES[quantity]


if __name__ == "__main__":
    print("Largest errors against ATP's phasors, after removing each table's common angle offset")
    for case in PUBLISHED:
        for period in WINDOW_START:
            offset_deg, errors = compare(case, period)
            cells = [
                f"{QUANTITIES[quantity]} {error.magnitude_percent:.3f} % {error.angle_deg:.3f} deg"
                for quantity, error in errors.items()
            ]
            print(f"{case} {period}", *cells, f"offset {offset_deg:+.2f} deg", sep="   ")
