"""Rodrigues (2020): Fourier and cosine filters with and without a least-squares DC filter."""

import argparse
import math
import runpy
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

import gridsim

FREQUENCY_HZ = 60
DURATION_S = 0.5
NC = math.nan  # never converges

# The settings that the published tables imply.
OPTIONS = {
    "half_cycle": {},
    "ls_half_cycle": {"fit_harmonics": True},
    "full_cycle": {},
    "ls_full_cycle": {"fit_harmonics": True},
    "cosine": {"kernel_offset": 1},
    "ls_cosine": {"fit_harmonics": True, "kernel_offset": 1},
}


class Case(NamedTuple):
    """The published rows follow the order of OPTIONS, and are as printed, misprints included."""

    current: gridsim.FaultSignal
    magnitude_s: list[float]
    angle_s: list[float]
    overshoot: list[float]
    error_percent: list[float]
    samples_per_cycle: int = 64
    filter_hz: float | None = None


ONE_OFFSET = gridsim.FaultSignal(1, 10, [(0.5, 0.05)])
NOISY = gridsim.FaultSignal(10, 10, [(5, 0.08)])
CASES = {
    "1, N = 32": Case(
        ONE_OFFSET,
        [0.35521, 0.079687, 0.23802, 0.061458, 0.1026, 0.65625],
        [0.44271, 0.16719, NC, 0.061458, 0.1901, 0.065625],
        [0.3255, 0.1057, 0.0250, 9.9e-5, 0.0017, 5.0e-6],
        [0.0496, 0.0510, 0.0491, 0.00072, 0.0510, 4.32e-5],
        samples_per_cycle=32,
    ),
    "1, N = 64": Case(
        ONE_OFFSET,
        [0.35495, 0.080208, 0.23802, 0.061719, 0.053906, 0.066146],
        [0.44245, 0.16771, 0.32552, 0.061979, 0.065365, 0.066146],
        [0.3259, 0.0870, 0.0250, 1.0e-4, 1.2e-4, 5.7e-7],
        [0.0511, 0.0511, 0.0501, 0.0076, 0.0108, 1.01e-5],
    ),
    "1, N = 96": Case(
        ONE_OFFSET,
        [0.35503, 0.0875, 0.23802, 0.061632, 0.06111, 0.066146],
        [0.44253, 0.17483, 0.32552, 0.062153, 0.14861, 0.066319],
        [0.3259, 0.0808, 0.0250, 3.8e-4, 6.6e-4, 2.8e-6],
        [0.0506, 0.0510, 0.0505, 0.0078, 0.0505, 2.03e-4],
        samples_per_cycle=96,
    ),
    "1, N = 128": Case(
        ONE_OFFSET,
        [0.35508, 0.08763, 0.23802, 0.061458, 0.077865, 0.066146],
        [0.44258, 0.175, 0.32552, 0.06224, 0.16536, 0.066406],
        [0.3260, 0.0776, 0.0250, 6.0e-4, 9.2e-4, 1.3e-5],
        [0.0504, 0.0509, 0.0504, 0.0079, 0.0506, 2.9e-4],
        samples_per_cycle=128,
    ),
    "1, N = 256": Case(
        ONE_OFFSET,
        [0.35508, 0.08776, 0.23802, 0.06224, 0.094596, 0.066081],
        [0.44251, 0.1752, 0.32546, 0.06237, 0.1821, 0.066536],
        [0.3260, 0.0729, 0.0250, 6.0e-4, 0.0011, 3.6e-4],
        [0.0507, 0.0511, 0.0509, 0.0079, 0.0513, 4.29e-4],
        samples_per_cycle=256,
    ),
    "2": Case(
        gridsim.FaultSignal(10, 10, [(5, 0.05)], {2: 0.01, 4: 0.01}),
        [NC, 0.080208, 0.23802, 0.061719, 0.053906, 0.066146],
        [NC, 0.16771, 0.32552, 0.061979, 0.066146, 0.065365],
        [NC, 0.8518, 0.2501, 0.0011, 5e-6, 0.0013],
        [NC, 0.0511, 0.0501, 0.0076, 0.0108, 1e-4],
        filter_hz=200,
    ),
    "3": Case(
        gridsim.FaultSignal(10, 10, [(5, 0.05), (3, 0.03)]),
        [0.35521, 0.1125, 0.23828, 0.061719, 0.078125, 0.066146],
        [0.44245, 0.18385, 0.32552, 0.092969, 0.13255, 0.066146],
        [4.8422, 2.2680, 0.4413, 0.0036, 0.0116, 1.24e-4],
        [0.0499, 0.0438, 0.0500, 0.0194, 0.0337, 5.93e-4],
    ),
    "4": Case(
        gridsim.FaultSignal(10, 10, [(5, 0.2), (3, 0.1)]),
        [NC, 0.053385, NC, 0.061719, 0.066146, 0.060937],
        [NC, 0.16667, NC, 0.061979, 0.33984, 0.066146],
        [NC, 2.3379, NC, 1e-4, 0.0074, 3e-6],
        [NC, 0.0338, NC, 0.0011, 0.0788, 1.055e-4],
    ),
    "5, 65 dB": Case(
        replace(NOISY, noise_snr_db=65),
        [NC, NC, 0.32037, NC, 0.083906, NC],
        [NC, NC, NC, NC, NC, NC],
        [NC, NC, 0.1813, NC, 0.0042, NC],
        [NC, NC, 0.07, NC, 0.00789, NC],
    ),
    "5, 75 dB": Case(
        replace(NOISY, noise_snr_db=75),
        [NC, NC, 0.32083, NC, 0.08386, 0.073698],
        [NC, NC, 0.45885, NC, 0.18099, NC],
        [NC, NC, 0.1813, NC, 0.0041, 0.0072],
        [NC, NC, 0.0657, NC, 0.0382, 0.1610],
    ),
    "5, 85 dB": Case(
        replace(NOISY, noise_snr_db=85),
        [NC, 0.53385, 0.32057, 0.061719, 0.053906, 0.066146],
        [NC, NC, 0.45104, NC, 0.15729, NC],
        [NC, 0.0025, 0.1822, 0.8522, 0.0046, 0.0024],
        [NC, 0.0361, 0.0641, 0.0714, 0.0399, 0.0480],
    ),
}
CASES["2, unfiltered"] = CASES["2"]._replace(filter_hz=None)


def estimates(case: Case, method: str, runs: int = 1) -> tuple[np.ndarray, int]:
    """Phasors as [run, sample] from the fault on, and the length of the method's window."""
    rate_hz = case.samples_per_cycle * FREQUENCY_HZ
    current = np.array([case.current.sample(rate_hz, DURATION_S, seed) for seed in range(runs)])
    if case.filter_hz:
        low_pass = signal.butter(2, case.filter_hz, fs=rate_hz)
        gain = signal.freqz(*low_pass, [FREQUENCY_HZ], fs=rate_hz)[1][0]
        current = signal.lfilter(*low_pass, current)
    else:
        gain = 1
    before = 2 * case.samples_per_cycle
    estimator = gridsim.make_phasor_estimator(
        method,
        rate_hz,
        FREQUENCY_HZ,
        channels=runs,
        first_sample=-before,
        **OPTIONS.get(method, {}),
    )
    estimator.process(np.zeros((runs, before)))
    return estimator.process(current) / gain, estimator.history_samples


def measure(case: Case, method: str, runs: int = 100) -> list[float]:
    """The four published indices. With noise: their means, or NC unless every run converges."""
    phasors, window = estimates(case, method, 1 if case.current.noise_snr_db is None else runs)
    truth, rate_hz = case.current.phasor, case.samples_per_cycle * FREQUENCY_HZ
    rows = []
    for run in phasors:
        indices = gridsim.phasor_indices(run, truth, rate_hz, FREQUENCY_HZ)
        time_s, error_percent = indices.magnitude
        overshoot = max(0, np.abs(run[window - 1 :]).max() - abs(truth))
        overshoot = NC if math.isnan(time_s) else overshoot
        rows.append([time_s, indices.angle.time_s, overshoot, error_percent])
    return list(np.mean(rows, axis=0))


def print_table(name: str, case: Case, runs: int) -> None:
    headings = ["magnitude converges, s", "angle converges, s", "overshoot, RMS", "error after, %"]
    print(f"\n{'Case ' + name:20}" + "".join(f"{heading:>24}" for heading in headings))
    print(f"{'':20}" + f"{'ours':>14}{'paper':>10}" * len(headings))
    rows = zip(case.magnitude_s, case.angle_s, case.overshoot, case.error_percent, strict=True)
    published = dict(zip(OPTIONS, rows, strict=True))
    for method in {**OPTIONS, **gridsim.PHASOR_METHODS}:
        paper = [cell(value) for value in published.get(method, ())] or [""] * len(headings)
        pairs = zip(measure(case, method, runs), paper, strict=True)
        print(f"{method:20}" + "".join(f"{cell(ours):>14}{theirs:>10}" for ours, theirs in pairs))


def cell(value: float) -> str:
    return "NC" if math.isnan(value) else f"{value:.5f}"


def draw(name: str, case: Case, path: Path) -> None:
    figure = Figure(figsize=(13, 8), layout="constrained")
    figure.suptitle(f"Rodrigues (2020), case {name}")
    axes = figure.subplots(3, 3, sharex=True, sharey="row")
    truth = case.current.phasor
    for column, classical in zip(axes.T, ("half_cycle", "full_cycle", "cosine"), strict=True):
        for method in (classical, f"ls_{classical}", "auto"):
            phasors = estimates(case, method)[0][0]
            time_s = np.arange(len(phasors)) / case.samples_per_cycle / FREQUENCY_HZ
            column[0].plot(time_s, np.abs(phasors), label=method, lw=1)
            column[1].plot(time_s, np.angle(phasors, deg=True), lw=1)
            column[2].semilogy(time_s, 100 * np.abs(np.abs(phasors / truth) - 1), lw=1)
        column[0].legend(loc="lower right")
        column[2].axhline(0.1, color="black", ls=":")
        column[2].set(xlabel="Time after the fault (s)", xlim=(0, 0.25))
    axes[0, 0].set(ylabel="Magnitude (RMS)", ylim=(0, 1.8 * abs(truth)))
    axes[1, 0].set(ylabel="Angle (deg)", ylim=(-30, 50))
    axes[2, 0].set(ylabel="Magnitude error (%)", ylim=(1e-4, 100))
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("rodrigues"), help="for the figures")
    parser.add_argument("--methods", help="a Python file that adds to gridsim.PHASOR_METHODS")
    parser.add_argument("--runs", type=int, default=100, help="of each noisy case")
    arguments = parser.parse_args()
    if arguments.methods:
        runpy.run_path(arguments.methods)
    for name, case in sorted(CASES.items(), key=lambda item: item[0][0]):
        print_table(name, case, arguments.runs)
    print("\nNC: does not converge. Overshoot counts from the first window after the fault.")
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in ("1, N = 64", "2", "3", "4", "5, 75 dB"):
        draw(name, CASES[name], arguments.output / f"case_{name[0]}.png")
    print(f"Figures are in {arguments.output}")


if __name__ == "__main__":
    main()
