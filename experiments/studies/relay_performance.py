"""Dependability, security and trip time of a distance relay, against distance and resistance."""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from matplotlib.figure import Figure

import gridsim

LENGTH_KM = 180
ORIGIN_AND_SENSE = {"SB": (0, -1), "SR": (0, 1), "RN": (LENGTH_KM, 1)}


class Outcomes(NamedTuple):
    percent: np.ndarray
    """The fault's place as a share of the line: negative behind the relay, over 100 beyond it."""
    resistance_ohm: np.ndarray
    trip_ms: np.ndarray
    """From inception to a zone 1 trip; NaN without one."""


def run_campaign(path: Path, values: dict[str, object]) -> Outcomes:
    summary = gridsim.run(gridsim.load("relay_test", values), path)
    if summary.failed:
        raise SystemExit(summary.first_error)
    with h5py.File(path) as file:
        cases, relay = file["cases"], file["results/S21"]
        origin, sense = np.array([ORIGIN_AND_SENSE[line] for line in cases["fault_line"].asstr()]).T
        percent = 100 * (origin + sense * cases["fault_distance_km"][:]) / LENGTH_KM
        trip_ms = 1e3 * (relay["trip_time_s"][:] - cases["fault_inception_s"][:])
        by_zone_1 = relay["trip_element"][:] == b"zone1"
        return Outcomes(
            percent, cases["fault_resistance_ohm"][:], np.where(by_zone_1, trip_ms, np.nan)
        )


def print_tables(outcomes: Outcomes) -> None:
    percent, ohms, trip_ms = outcomes
    tripped, near, outside = (
        ~np.isnan(trip_ms),
        (percent >= 0) & (percent <= 70),
        (percent < 0) | (percent > 100),
    )
    print(f"Dependability: {tripped[near].sum()} of {near.sum()} faults within 70 % tripped")
    print(f"Security: {tripped[outside].sum()} of {outside.sum()} outside faults tripped")
    median_ms, greatest_ms = np.nanpercentile(trip_ms[near], [50, 100])
    print(f"Trip time within 70 %: median {median_ms:.1f} ms, greatest {greatest_ms:.1f} ms")
    bands = list(pairwise(np.linspace(0, np.ceil(ohms.max()), 6)))
    print("\nTripped / cases (median ms), by place and resistance")
    print(f"{'% of line':>12}" + "".join(f"{f'{low:g}-{high:g} ohm':>17}" for low, high in bands))
    for start, end in pairwise([-100, 0, 20, 40, 60, 70, 80, 90, 100, 200]):
        cells = []
        for low, high in bands:
            times = trip_ms[(percent >= start) & (percent < end) & (ohms >= low) & (ohms < high)]
            trips = times[~np.isnan(times)]
            cells.append(
                f"{len(trips)}/{len(times)}" + (f" ({np.median(trips):.1f})" if len(trips) else "")
            )
        print(f"{f'{start} to {end}':>12}" + "".join(f"{cell:>17}" for cell in cells))


def draw(outcomes: Outcomes, path: Path) -> None:
    percent, ohms, trip_ms = outcomes
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes, held = figure.subplots(), np.isnan(trip_ms)
    axes.scatter(
        percent[held], ohms[held], s=10, c="0.6", marker="x", linewidths=0.7, label="no trip"
    )
    dots = axes.scatter(percent[~held], ohms[~held], s=14, c=trip_ms[~held])
    axes.axvline(80, color="k", ls=":", label="zone 1 setting")
    axes.set(xlabel="place of the fault, % of the line", ylabel="fault resistance, ohm")
    axes.legend(loc="upper right")
    figure.colorbar(dots, label="zone 1 trip time, ms")
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--max-ohm", type=float, default=5)
    parser.add_argument("--shape", choices=["mho", "quadrilateral"], default="mho")
    parser.add_argument("--output", type=Path, default=Path("relay_performance"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    values = {
        "campaign.cases": options.cases,
        "simulation.seed": options.seed,
        "campaign.vary.fault.F.resistance_ohm": {"uniform": [0, options.max_ohm]},
        "relay.S21.distance.shape": options.shape,
    }
    outcomes = run_campaign(options.output / "relay_test.h5", values)
    print_tables(outcomes)
    draw(outcomes, options.output / "relay_performance.png")


if __name__ == "__main__":
    main()
