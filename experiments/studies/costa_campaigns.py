"""Costa's four 1,000-case campaigns, with fault recorders in the loop, beside his figures."""

import argparse
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from matplotlib.figure import Figure

import gridsim

# Per cent of faults recognised, and of those typed correctly: Costa (2010).
PUBLISHED = {1: (98.90, 99.95), 2: (98.85, 100.0), 3: (100.0, 100.0), 4: (99.85, 99.80)}
TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"]


class Score(NamedTuple):
    """One entry for each case and each recorder on the faulted line, unless said otherwise."""

    truth: np.ndarray
    kind: np.ndarray
    found: np.ndarray
    delay_samples: np.ndarray
    healthy_kind: np.ndarray
    """For each case and each recorder on a healthy line."""

    @property
    def recognised(self) -> np.ndarray:
        return self.kind == "fault"

    @property
    def percentages(self) -> tuple[float, float]:
        return 100 * self.recognised.mean(), 100 * (self.found == self.truth)[
            self.recognised
        ].mean()


def campaign(
    number: int, method: str, cases: int, seed: int, instruments: bool, noiseless: bool = False
) -> gridsim.Scenario:
    scenario = gridsim.load(
        f"costa_campaign_{number}", {"campaign.cases": cases, "simulation.seed": seed}
    )
    keys: dict[str, str | None] = {"trigger": method}
    if instruments:
        keys |= {"ct": "ct_c800", "vt": "cvt_passive"}
    if noiseless:
        keys["noise_snr_db"] = None
    return scenario.with_values(
        {
            f"recorder.{name}.{key}": value
            for name in scenario.recorder
            for key, value in keys.items()
        }
    )


def on_faulted_line(scenario: gridsim.Scenario) -> list[str]:
    return [name for name in scenario.recorder if name.startswith(f"{scenario.fault['F'].line}_")]


def without_healthy_recorders(scenario: gridsim.Scenario) -> gridsim.Scenario:
    healthy = set(scenario.recorder) - set(on_faulted_line(scenario))
    return scenario.with_values({f"recorder.{name}": None for name in healthy})


def score(scenario: gridsim.Scenario, path: Path) -> Score:
    near = on_faulted_line(scenario)
    healthy = [name for name in scenario.recorder if name not in near]
    data = scenario.network().line(str(scenario.fault["F"].line))
    assert data.z1_ohm_per_km and data.c1_nf_per_km
    km_per_s = np.sqrt(2 * np.pi * 60 / (data.z1_ohm_per_km[1] * data.c1_nf_per_km * 1e-9))
    with h5py.File(path) as file:

        def texts(names: list[str], quantity: str) -> np.ndarray:
            return np.array(
                [file[f"results/{name}/{quantity}"].asstr()[:] for name in names], str
            ).ravel()

        first, last = (
            file[f"cases/fault_{key}"].asstr()[:].astype(str) for key in ("type", "evolves_to")
        )
        km = file["cases/fault_distance_km"][:]
        arrival_s = (
            file["cases/fault_inception_s"][:] + np.array([km, data.length_km - km]) / km_per_s
        )
        delay_s = np.array([file[f"results/{name}/detected_s"][:] for name in near]) - arrival_s
        return Score(
            np.tile(np.where(last == "", first, last), 2),
            texts(near, "kind"),
            texts(near, "fault_type"),
            delay_s.ravel() * scenario.recorder[near[0]].sample_rate_hz,
            texts(healthy, "kind"),
        )


def tally(values: np.ndarray) -> str:
    names, counts = np.unique(values, return_counts=True)
    return (
        ", ".join(f"{count} {name or 'nothing'}" for name, count in zip(names, counts, strict=True))
        or "none"
    )


def print_details(result: Score) -> None:
    print(f"  not recognised: {tally(result.kind[~result.recognised])}")
    print(f"  recorders on healthy lines: {tally(result.healthy_kind)}")
    print(
        f"  median delay after the wave arrives: {np.nanmedian(result.delay_samples):.1f} samples"
    )
    print("  true \\ found" + "".join(f"{name:>5}" for name in [*TYPES, "none"]))
    for name in TYPES:
        if (rows := result.recognised & (result.truth == name)).any():
            counts = [(result.found[rows] == each).sum() for each in [*TYPES, ""]]
            print(f"  {name:<12}" + "".join(f"{count or '.':>5}" for count in counts))


def draw_triangle(scenario: gridsim.Scenario, path: Path, cases: int) -> None:
    """Each fault's share of wavelet energy by phase, a quarter cycle after its inception."""
    name = next(iter(scenario.recorder))
    scenario = scenario.with_values(
        {f"recorder.{name}.continuous": True, "simulation.duration_s": 0.05}
    )
    points: dict[str, list[np.ndarray]] = {}
    for index in range(cases):
        result = gridsim.simulate(gridsim.case_scenario(scenario, index))
        record = result.records[name]
        assert record.sample_rate_hz
        inception_s = float(result.labels["fault_inception_s"])
        sample = np.searchsorted(record.time_s, inception_s + 0.25 / 60)
        shares = gridsim.fault_triangle(record.currents, record.sample_rate_hz, 60)[:3, sample]
        points.setdefault(str(result.labels["fault_type"]), []).append(shares)
    corners = np.array([[0.5, np.sqrt(3) / 2], [0, 0], [1, 0]])
    figure = Figure(figsize=(6, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.fill(*corners.T, fill=False)
    for corner, phase in zip(corners, "ABC", strict=True):
        axes.annotate(
            phase,
            corner,
            (corner - corners.mean(axis=0)) * 1.08 + corners.mean(axis=0),
            ha="center",
        )
    for kind in filter(points.__contains__, TYPES):
        x, y = (np.array(points[kind]) @ corners).T
        axes.scatter(x, y, s=14, marker="o" if "G" in kind else "x", label=kind)
    axes.set_aspect("equal")
    axes.set_axis_off()
    figure.legend(loc="outside right center")
    figure.savefig(path, dpi=130)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--campaigns", type=int, nargs="+", default=list(PUBLISHED), choices=PUBLISHED
    )
    parser.add_argument("--methods", nargs="+", default=["wavelet_energy", "auto"])
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--instruments", action="store_true", help="record through a CT and a CVT")
    parser.add_argument("--noiseless", action="store_true", help="add no noise, as in the thesis")
    parser.add_argument("--faulted-only", action="store_true", help="no recorders on other lines")
    parser.add_argument("--triangle-cases", type=int, default=150)
    parser.add_argument("--output", type=Path, default=Path("costa_campaigns"))
    options = parser.parse_args(arguments)
    options.output.mkdir(parents=True, exist_ok=True)
    for number in options.campaigns:
        for method in options.methods:
            scenario = campaign(
                number, method, options.cases, options.seed, options.instruments, options.noiseless
            )
            if options.faulted_only:
                scenario = without_healthy_recorders(scenario)
            summary = gridsim.run(scenario, options.output / f"campaign_{number}_{method}.h5")
            if summary.failed:
                raise SystemExit(summary.first_error)
            result = score(scenario, summary.path)
            (recognised, typed), published = result.percentages, PUBLISHED[number]
            print(
                f"\nCampaign {number}, {method}: recognised {recognised:.2f} % (published "
                f"{published[0]:.2f}), typed {typed:.2f} % (published {published[1]:.2f})"
            )
            print_details(result)
        if cases := min(options.triangle_cases, options.cases):
            draw_triangle(scenario, options.output / f"triangle_{number}.png", cases)


if __name__ == "__main__":
    main()
