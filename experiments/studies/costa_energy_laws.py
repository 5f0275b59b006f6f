"""Fit Costa's laws of wavelet energy against inception angle and fault resistance."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

import gridsim

RATE_HZ = 20_000
PUBLISHED_PEAK_DEG = {"AG": 90, "BG": 30, "CG": 150, "AB": 60, "BC": 0, "CA": 120}
PUBLISHED_R_SQUARED = 0.9998
RESISTANCE_TYPES = ("AG", "AB", "ABC")


def energies(fault_type: str, inception_deg: float, resistance_ohm: float) -> np.ndarray:
    """E of the first faulted current, then of ia ib ic, a cycle after the wave arrives."""
    fault = {
        "line": "SR",
        "distance_km": 90,
        "type": fault_type,
        "resistance_ohm": float(resistance_ohm),
        "time_s": 0.02,
        "inception_deg": float(inception_deg),
    }
    values = {f"fault.F.{key}": value for key, value in fault.items()}
    values |= {"recorder.S.line": "SR", "recorder.S.bus": "S", "recorder.S.sample_rate_hz": RATE_HZ}
    # Stepping at the sample rate, as the thesis did, every wave meets the samples alike.
    values |= {"simulation.step_us": 1e6 / RATE_HZ, "simulation.duration_s": 0.06}
    record = gridsim.simulate(gridsim.load("radial_230kv", values)).records["S"]
    detail, _ = gridsim.wavelet_energies(record.currents, RATE_HZ, 60)
    phases = np.nanmax(detail, axis=1)  # the window that starts with the wave holds the most
    return np.array([phases["ABC".index(fault_type[0])], *phases])


def r_squared(measured: np.ndarray, fitted: np.ndarray) -> float:
    return 1 - np.var(measured - fitted) / np.var(measured)


def fit_sine_squared(angles_deg: np.ndarray, energy: np.ndarray) -> tuple[float, float, np.ndarray]:
    """E = E0 + E1 sin^2(angle + delta): the angle of its peak, R^2, and the fitted values."""
    double = 2 * np.radians(angles_deg)
    basis = np.stack([double**0, np.cos(double), np.sin(double)], axis=1)
    weights = np.linalg.lstsq(basis, energy)[0]
    peak_deg = (np.degrees(np.arctan2(weights[2], weights[1])) / 2 + 10) % 180 - 10
    return peak_deg, r_squared(energy, basis @ weights), basis @ weights


def fit_exponential(ohms: np.ndarray, energy: np.ndarray) -> tuple[float, float, np.ndarray]:
    """E = E2 exp(-R / tau): tau, R^2, and the fitted values."""

    def law(resistance: np.ndarray, size: float, tau: float) -> np.ndarray:
        return size * np.exp(-resistance / tau)

    (size, tau), _ = curve_fit(law, ohms, energy, p0=(energy[0], 50))
    return tau, r_squared(energy, law(ohms, size, tau)), law(ohms, size, tau)


def fit_divider(ohms: np.ndarray, energy: np.ndarray) -> float:
    """R^2 of E = (K / (R + R0))^2, as the fault's resistance divides with the surge impedance."""
    line = np.polynomial.Polynomial.fit(ohms, energy**-0.5, 1, w=energy**1.5)
    return r_squared(energy, line(ohms) ** -2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("costa_energy_laws"))
    output = parser.parse_args().output
    output.mkdir(parents=True, exist_ok=True)
    figure = Figure(figsize=(15, 4.5), layout="constrained")
    by_angle, by_resistance, triangle = figure.subplots(1, 3)

    angles = np.arange(0, 180, 10)
    print("| Fault | Peak, degrees | Published | R^2 | Published |\n|---|---|---|---|---|")
    for fault_type, published_deg in PUBLISHED_PEAK_DEG.items():
        energy = np.array([energies(fault_type, angle, 10) for angle in angles])
        peak_deg, quality, fitted = fit_sine_squared(angles, energy[:, 0])
        print(
            f"| {fault_type} | {peak_deg:.1f} | {published_deg} | {quality:.4f} "
            f"| {PUBLISHED_R_SQUARED} |"
        )
        colour = by_angle.plot(angles, fitted, label=fault_type)[0].get_color()
        by_angle.plot(angles, energy[:, 0], ".", color=colour)
        _, b, c = energy[:, 1:].T / energy[:, 1:].sum(axis=1)
        triangle.plot(b + c / 2, c * np.sqrt(3) / 2, "o", color=colour, label=fault_type)

    ohms = np.linspace(1, 100, 12)
    print("\n| Fault | tau, ohm | R^2 | Published | R^2 of the divider |\n|---|---|---|---|---|")
    for fault_type in RESISTANCE_TYPES:
        energy = np.array([energies(fault_type, 45, resistance)[0] for resistance in ohms])
        tau, quality, fitted = fit_exponential(ohms, energy)
        print(
            f"| {fault_type} | {tau:.0f} | {quality:.4f} | {PUBLISHED_R_SQUARED} "
            f"| {fit_divider(ohms, energy):.4f} |"
        )
        colour = by_resistance.plot(ohms, fitted, label=fault_type)[0].get_color()
        by_resistance.plot(ohms, energy, ".", color=colour)

    by_angle.set(xlabel="Inception angle (degrees)", ylabel="E of the faulted current (A²)")
    by_resistance.set(xlabel="Fault resistance (ohm)")
    triangle.plot([0, 1, 0.5, 0], [0, 0, np.sqrt(3) / 2, 0], color="grey")
    triangle.set(title="Fault triangle: A left, B right, C top", aspect="equal")
    triangle.set_axis_off()
    for axes in figure.axes:
        axes.legend()
    figure.savefig(output / "energy_laws.png", dpi=120)
    print(f"\nThe figure is {output / 'energy_laws.png'}")


if __name__ == "__main__":
    main()
