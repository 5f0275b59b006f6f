"""Oliveira and Souza (2012): phasors of simulated faults along a line, through a saturating CT."""

import argparse
import math
import runpy
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gridsim

DISTANCES_KM = range(10, 171, 10)
FAULT_TYPES = ("AG", "AB", "ABG", "ABC")
INCEPTIONS_DEG = (0, 45, 90)
RECORDERS = {"ideal": "no CT", "c400": "C400 CT", "c100": "C100 CT"}
OPTIONS = {"adaptive_mimic": {"round_time_constant": True}}
PAPER_METHODS = ("full_cycle", "guo", "cosine", "modified_cosine", "adaptive_mimic")
PUBLISHED = "Paper: adaptive_mimic overshoots least of its five, below 1 % at most distances."


def simulate(distance_km: float, fault_type: str, inception_deg: float) -> gridsim.Result:
    values = {"distance_km": distance_km, "type": fault_type, "inception_deg": inception_deg}
    overrides = {f"fault.F.{key}": value for key, value in values.items()}
    return gridsim.simulate(gridsim.load("oliveira_souza_line", overrides))


def phasors(record: gridsim.Record, method: str) -> np.ndarray:
    return gridsim.estimate_phasor(
        record["ia"], record.sample_rate_hz, record.frequency_hz, method, **OPTIONS.get(method, {})
    )


def measure(result: gridsim.Result, recorder: str, method: str) -> tuple[float, float, float]:
    """Overshoot in %, rise time in cycles, and the deepest sag in % from two cycles on."""
    record = result.records[recorder]
    rate_hz, frequency_hz = record.sample_rate_hz, record.frequency_hz
    # The offset is long gone by the end, and the ideal recorder shares the filter's gain.
    truth = phasors(result.records["ideal"], "full_cycle")[-1]
    inception = np.searchsorted(record.time_s, result.labels["fault_inception_s"])
    estimates = phasors(record, method)[inception:]
    indices = gridsim.phasor_indices(estimates, truth, rate_hz, frequency_hz)
    late = estimates[math.ceil(2 * rate_hz / frequency_hz) :]
    sag_percent = 100 * (1 - np.abs(late / truth).min())
    return indices.overshoot_percent, indices.rise_time_cycles, sag_percent


def study() -> dict[tuple[str, str], np.ndarray]:
    """By recorder and method, [distance, index]: the means over fault types and inceptions."""
    rows = {key: [] for key in product(RECORDERS, gridsim.PHASOR_METHODS)}
    for distance_km in DISTANCES_KM:
        results = [simulate(distance_km, *fault) for fault in product(FAULT_TYPES, INCEPTIONS_DEG)]
        for key, row in rows.items():
            row.append(np.nanmean([measure(result, *key) for result in results], axis=0))
    return {key: np.array(row) for key, row in rows.items()}


def print_tables(means: dict[tuple[str, str], np.ndarray]) -> None:
    headings = [
        "overshoot %",
        "distances < 1 %",
        "rise, cycles",
        "sag %",
        f"sag at {DISTANCES_KM[0]} km",
    ]
    for recorder, title in RECORDERS.items():
        print(f"\n{title:18}" + "".join(f"{heading:>17}" for heading in headings))
        for method in gridsim.PHASOR_METHODS:
            overshoot, rise, sag = means[recorder, method].T
            below = f"{np.sum(overshoot < 1)} of {len(overshoot)}"
            print(
                f"{method:18}{overshoot.mean():17.2f}{below:>17}"
                f"{np.nanmean(rise):17.2f}{sag.mean():17.2f}{sag[0]:17.2f}"
            )
    print("\nRise times leave out the faults that saturation keeps below 90 %.")
    print(PUBLISHED)


def draw_means(means: dict[tuple[str, str], np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(13, 9), layout="constrained")
    axes = figure.subplots(3, len(RECORDERS), sharex=True, sharey="row")
    for column, (recorder, title) in zip(axes.T, RECORDERS.items(), strict=True):
        for method, index in product((*PAPER_METHODS, "auto"), range(3)):
            column[index].plot(DISTANCES_KM, means[recorder, method][:, index], ".-", label=method)
        column[0].set_title(title)
        column[-1].set_xlabel("Distance to the fault (km)")
    for row, label in zip(axes, ("overshoot (%)", "rise time (cycles)", "sag (%)"), strict=True):
        row[0].set_ylabel(f"Mean {label}")
    axes[0, 0].legend()
    figure.savefig(path, dpi=110)


def draw_saturation(path: Path) -> None:
    records = simulate(DISTANCES_KM[0], "ABC", 0).records
    figure = Figure(figsize=(10, 7), layout="constrained")
    waves, magnitudes = figure.subplots(2, sharex=True)
    for recorder, title in RECORDERS.items():
        waves.plot(records[recorder].time_s, records[recorder]["ia"] / 1e3, label=title, lw=1)
    for method in (*PAPER_METHODS, "auto"):
        magnitude = np.abs(phasors(records["c100"], method))
        magnitudes.plot(records["c100"].time_s, magnitude / 1e3, label=method, lw=1)
    waves.set(ylabel="ia (kA)", title=f"A fully offset three-phase fault at {DISTANCES_KM[0]} km")
    magnitudes.set(ylabel="Through the C100 CT (kA RMS)", xlabel="Time (s)", xlim=(0.04, 0.2))
    waves.legend()
    magnitudes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("oliveira_souza"), help="for figures")
    parser.add_argument("--methods", help="a Python file that adds to gridsim.PHASOR_METHODS")
    arguments = parser.parse_args()
    if arguments.methods:
        runpy.run_path(arguments.methods)
    means = study()
    print_tables(means)
    arguments.output.mkdir(parents=True, exist_ok=True)
    draw_means(means, arguments.output / "faults_by_distance.png")
    draw_saturation(arguments.output / "saturation.png")
    print(f"Figures are in {arguments.output}")


if __name__ == "__main__":
    main()
