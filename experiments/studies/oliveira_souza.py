"""Oliveira and Souza (2012): overshoot and rise time under decaying DC and under harmonics."""

import argparse
import runpy
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gridsim

FREQUENCY_HZ = 60
SAMPLES_PER_CYCLE = 16
RATE_HZ = SAMPLES_PER_CYCLE * FREQUENCY_HZ
# The paper gives no current before the fault. This peak accounts for its four odd entries.
INFERRED_LOAD = 0.15

SIGNALS = {
    f"tau = {cycles:g}": gridsim.FaultSignal(offsets=[(-1, cycles / FREQUENCY_HZ)])
    for cycles in (0.5, 1, 2, 3, 4, 5)
} | {"harmonics": gridsim.FaultSignal(harmonics={order: 1 / order for order in range(2, 9)})}

OPTIONS = {"adaptive_mimic": {"round_time_constant": True}}
PUBLISHED_OVERSHOOT_PERCENT = {
    "full_cycle": [15.4372, 15.6375, 11.2445, 8.5001, 6.8019, 6.6612, 0],
    "guo": [5.0532, 4.4299, 2.7854, 1.9742, 1.5215, 1.2357, 61.6875],
    "cosine": [7.3779, 6.3206, 3.9309, 4.2409, 4.8746, 5.2460, 0.0189],
    "modified_cosine": [5.0617, 4.4516, 2.7869, 1.9741, 1.5209, 1.2349, 3.8145],
    "adaptive_mimic": [0.4155, 0.1609, 0.0355, 0.0127, 0.0055, 0.0012, 13.6031],
}
PUBLISHED_RISE_CYCLES = {
    "full_cycle": [0.6861, 0.6238, 0.3743, 0.3743, 0.3743, 0.3743, 0.8733],
    "guo": [0.8733, 0.6861, 0.6861, 0.6861, 0.6861, 0.6861, 0.6861],
    "cosine": [0.9356, 0.6861, 0.6861, 0.6861, 0.6861, 0.6861, 0.8733],
    "modified_cosine": [0.9356, 0.6861, 0.6861, 0.6861, 0.6861, 0.6238, 0.8733],
    "adaptive_mimic": [0.7485, 0.6861, 0.7485, 0.7485, 0.7485, 0.7485, 0.8733],
}


def estimates(current: gridsim.FaultSignal, method: str, load: float = 0) -> np.ndarray:
    """From the fault on. Before it flows a current of peak `load`, in phase with the fault's."""
    before = load * gridsim.FaultSignal().sample(RATE_HZ, 3 / FREQUENCY_HZ)
    samples = np.concatenate([before, current.sample(RATE_HZ, 0.5)])
    options = OPTIONS.get(method, {})
    phasors = gridsim.estimate_phasor(samples, RATE_HZ, FREQUENCY_HZ, method, **options)
    return phasors[len(before) :]


def measure(method: str, index: str, load: float = 0) -> list[float]:
    """One index, for each of SIGNALS."""
    all_indices = (
        gridsim.phasor_indices(estimates(each, method, load), each.phasor, RATE_HZ, FREQUENCY_HZ)
        for each in SIGNALS.values()
    )
    return [getattr(indices, index) for indices in all_indices]


def print_table(title: str, index: str, published: dict[str, list[float]], load: float = 0) -> None:
    print(f"\n{title}\n{'':24}" + "".join(f"{name:>11}" for name in SIGNALS))
    for method in {**published, **gridsim.PHASOR_METHODS}:
        print(f"{method:24}" + "".join(f"{ours:11.4f}" for ours in measure(method, index, load)))
        if method in published:
            print(f"{'  paper':24}" + "".join(f"{theirs:11.4f}" for theirs in published[method]))


def draw(path: Path) -> None:
    figure = Figure(figsize=(13, 8), layout="constrained")
    figure.suptitle("Oliveira and Souza (2012), 16 samples a cycle; tau in cycles")
    names = ("tau = 0.5", "tau = 2", "tau = 5", "harmonics")
    for axes, name in zip(figure.subplots(2, 2).flat, names, strict=True):
        for method in (*PUBLISHED_OVERSHOOT_PERCENT, "auto"):
            magnitude = np.abs(estimates(SIGNALS[name], method) / SIGNALS[name].phasor)
            axes.plot(np.arange(len(magnitude)) / SAMPLES_PER_CYCLE, magnitude, label=method, lw=1)
        axes.set(title=name, xlabel="Cycles after the fault", ylabel="Magnitude (pu)", xlim=(0, 5))
    figure.axes[0].legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("oliveira_souza"), help="for figures")
    parser.add_argument("--methods", help="a Python file that adds to gridsim.PHASOR_METHODS")
    arguments = parser.parse_args()
    if arguments.methods:
        runpy.run_path(arguments.methods)
    print_table("Overshoot, %", "overshoot_percent", PUBLISHED_OVERSHOOT_PERCENT)
    print_table(
        f"Overshoot, %, after a load of {INFERRED_LOAD} pu",
        "overshoot_percent",
        PUBLISHED_OVERSHOOT_PERCENT,
        INFERRED_LOAD,
    )
    print_table("Rise time, cycles", "rise_time_cycles", PUBLISHED_RISE_CYCLES)
    print_table("ID1 (nan: never reaches 1)", "id1", {})
    print_table("ID3 (nan: never settles)", "id3", {})
    arguments.output.mkdir(parents=True, exist_ok=True)
    draw(arguments.output / "analytic_signals.png")
    print(f"\nThe figure is in {arguments.output}")


if __name__ == "__main__":
    main()
