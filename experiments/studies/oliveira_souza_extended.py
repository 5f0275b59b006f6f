"""Every phasor method on offset faults at any angle, with harmonics, noise and a second offset."""

import argparse
import math
import runpy
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gridsim

FREQUENCY_HZ = 60
SAMPLES_PER_CYCLE = 64
RATE_HZ = SAMPLES_PER_CYCLE * FREQUENCY_HZ
DURATION_S = 6 / FREQUENCY_HZ
DEADLINE_CYCLES = 1.25
TIME_CONSTANTS_S = np.array([0.5, 0.7, 1, 2, 3, 5, 10]) / FREQUENCY_HZ
SECOND_TIME_CONSTANT_S = 0.7 / FREQUENCY_HZ
ANGLES_DEG = range(0, 360, 15)
GRID = [(angle, tau) for angle in ANGLES_DEG for tau in TIME_CONSTANTS_S]

# The offset is a full peak at every angle, which is more than a network can produce.
DISTORTED = [
    gridsim.FaultSignal(1, angle, [(-1, tau)], dict.fromkeys(range(2, 8), 0.05), noise_snr_db=60)
    for angle, tau in GRID
]
TWO_OFFSETS = [
    gridsim.FaultSignal(1, angle, [(-0.6, tau), (-0.4, SECOND_TIME_CONSTANT_S)])
    for angle, tau in GRID
]
OPPOSED_OFFSETS = [
    gridsim.FaultSignal(1, angle, [(-1, tau), (0.4, SECOND_TIME_CONSTANT_S)]) for angle, tau in GRID
]
CONTINUOUS = [
    gridsim.FaultSignal(1, angle, [(-math.cos(math.radians(angle)), tau)]) for angle, tau in GRID
]
STEPS = [gridsim.FaultSignal(1, angle) for angle in ANGLES_DEG]


def relative_estimates(signals: list[gridsim.FaultSignal], method: str) -> np.ndarray:
    """[signal, sample from the fault on]: the estimate over the true phasor."""
    before = 3 * SAMPLES_PER_CYCLE
    samples = [each.sample(RATE_HZ, DURATION_S, seed) for seed, each in enumerate(signals)]
    samples = np.pad(samples, ((0, 0), (before, 0)))
    phasors = gridsim.estimate_phasor(samples, RATE_HZ, FREQUENCY_HZ, method)
    return phasors[:, before:] / [[each.phasor] for each in signals]


def worst_error_percent(signals: list[gridsim.FaultSignal], method: str) -> np.ndarray:
    return 100 * np.abs(relative_estimates(signals, method) - 1).max(axis=0)


def late_error_percent(signals: list[gridsim.FaultSignal], method: str) -> float:
    return worst_error_percent(signals, method)[round(DEADLINE_CYCLES * SAMPLES_PER_CYCLE) :].max()


def overshoot_percent(signals: list[gridsim.FaultSignal], method: str) -> float:
    return 100 * max(0, np.abs(relative_estimates(signals, method)).max() - 1)


def noise_gain(method: str) -> float:
    """The spread of the estimate in white noise, over that of the full-cycle transform."""
    samples = gridsim.FaultSignal(noise_snr_db=60).sample(RATE_HZ, 10)
    ours, fourier = (
        np.nanstd(gridsim.estimate_phasor(samples, RATE_HZ, FREQUENCY_HZ, name))
        for name in (method, "full_cycle")
    )
    return ours / fourier


def off_nominal_percent(method: str) -> float:
    """The largest error in magnitude, 1 Hz from nominal."""
    samples = [gridsim.FaultSignal(frequency_hz=hz).sample(RATE_HZ, 1) for hz in (59, 61)]
    magnitude = np.abs(gridsim.estimate_phasor(samples, RATE_HZ, FREQUENCY_HZ, method))
    return 100 * np.nanmax(np.abs(magnitude * math.sqrt(2) - 1))


def print_table() -> None:
    print(f"{'':18}{f'largest TVE from {DEADLINE_CYCLES} cycles, %':^36}{'overshoot, %':^24}")
    headings = [
        "distorted",
        "two offsets",
        "opposed",
        "current",
        "step",
        "noise gain",
        "1 Hz off %",
    ]
    print(f"{'':18}" + "".join(f"{heading:>12}" for heading in headings))
    for method in gridsim.PHASOR_METHODS:
        row = [
            late_error_percent(each, method) for each in (DISTORTED, TWO_OFFSETS, OPPOSED_OFFSETS)
        ]
        row += [overshoot_percent(each, method) for each in (CONTINUOUS, STEPS)]
        row += [noise_gain(method), off_nominal_percent(method)]
        print(f"{method:18}" + "".join(f"{value:12.2f}" for value in row))


def draw(path: Path) -> None:
    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplots()
    for method in gridsim.PHASOR_METHODS:
        error = worst_error_percent(DISTORTED, method)
        style = {"color": "black", "lw": 2} if method == "auto" else {"lw": 1}
        axes.semilogy(np.arange(len(error)) / SAMPLES_PER_CYCLE, error, label=method, **style)
    axes.plot([DEADLINE_CYCLES, DEADLINE_CYCLES, 6], [200, 1, 1], "k:", label="target")
    axes.set(xlabel="Cycles after the fault", ylabel="Largest total vector error (%)")
    axes.set_title("Full offset of 0.5 to 10 cycles, 5 % of harmonics 2 to 7, noise at 60 dB")
    figure.legend(loc="outside right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("oliveira_souza"), help="for figures")
    parser.add_argument("--methods", help="a Python file that adds to gridsim.PHASOR_METHODS")
    arguments = parser.parse_args()
    if arguments.methods:
        runpy.run_path(arguments.methods)
    print_table()
    arguments.output.mkdir(parents=True, exist_ok=True)
    draw(arguments.output / "worst_error.png")
    print(f"\nThe figure is in {arguments.output}")


if __name__ == "__main__":
    main()
