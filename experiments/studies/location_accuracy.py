"""Fault location on random faults: the error, and how often the stated uncertainty holds it."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import gridsim

SYSTEMS = {2: ("atp_case_1", "atp_case_2", "atp_case_3"), 3: ("atp_case_4", "atp_case_5")}
FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")
FAULT_S = 0.06


class Outcome(NamedTuple):
    """Distances are in % of the faulted line's length, and NaN if there was no location."""

    resistance_ohm: float
    error: float
    uncertainty: float
    error_km: float
    method: str


def random_faults(ends: int, cases: int, seed: int, waves: bool) -> Iterator[gridsim.Scenario]:
    rng = np.random.default_rng(seed)
    systems = [gridsim.load(name) for name in SYSTEMS[max(ends, 2)]]
    for case in range(cases):
        system = systems[case % len(systems)]
        line = str(rng.choice(list(system.line)))
        values: dict[str, Any] = {
            "simulation.seed": case,
            "simulation.duration_s": FAULT_S + 5 / 60,
            "fault.F.line": line,
            "fault.F.distance_km": rng.uniform(0.02, 0.98) * system.line[line].length_km,
            "fault.F.type": str(rng.choice(FAULT_TYPES)),
            "fault.F.resistance_ohm": rng.uniform(0, 100),
            "fault.F.time_s": FAULT_S + rng.uniform(0, 1 / 60),
        }
        for name in system.recorder:
            values[f"recorder.{name}.noise_snr_db"] = 60
            values[f"recorder.{name}.ct"] = "ct_c800"
            if waves:
                values |= {f"recorder.{name}.sample_rate_hz": 1e6, "simulation.step_us": 1}
            else:
                values[f"recorder.{name}.vt"] = str(rng.choice(["cvt_passive", "cvt_active"]))
                values[f"recorder.{name}.sample_rate_hz"] = rng.choice([1920, 3840, 5000, 15360])
                values[f"recorder.{name}.clock_offset_ms"] = rng.uniform(-5, 5)
        yield system.with_values(values)


def outcome(scenario: gridsim.Scenario, ends: int) -> Outcome:
    fault = scenario.fault["F"]
    records = list(gridsim.simulate(scenario).records.values())[:ends]
    found = gridsim.analyze(records, line=scenario).location
    if found is None:
        return Outcome(fault.resistance_ohm, np.nan, np.nan, np.nan, "none")
    length_km = scenario.line[fault.line].length_km
    error_km = abs(found.along_line_km - fault.distance_km)
    if found.line != fault.line:  # every leg runs from its terminal to the tap
        error_km = 2 * length_km - found.along_line_km - fault.distance_km
    error, uncertainty = 100 * error_km / length_km, 100 * found.uncertainty_km / length_km
    return Outcome(fault.resistance_ohm, error, uncertainty, error_km, found.method)


def study(ends: int, cases: int, seed: int = 0, waves: bool = False) -> list[Outcome]:
    return [outcome(each, ends) for each in random_faults(ends, cases, seed, waves)]


def print_summary(outcomes: list[Outcome]) -> None:
    print("method | cases | mean error, % | greatest, % | greatest, km | median stated, % | inside")
    for method in sorted({each.method for each in outcomes} - {"none"}):
        _, error, stated, km = np.array([o[:4] for o in outcomes if o.method == method]).T
        print(
            f"{method} | {len(error)} | {error.mean():.3f} | {error.max():.3f} | {km.max():.3f} | "
            f"{np.median(stated):.2f} | {np.mean(error <= stated):.1%}"
        )
    print(f"no location | {sum(each.method == 'none' for each in outcomes)}")


def plot(outcomes: list[Outcome]) -> Figure:
    ohms, error, stated = np.array([each[:3] for each in outcomes]).T
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.semilogy(ohms, stated, ".", color="0.7", label="stated uncertainty")
    axes.semilogy(ohms, error, ".", label="error")
    axes.set(xlabel="fault resistance, ohm", ylabel="% of the line's length")
    axes.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--ends", type=int, choices=(1, 2, 3), default=2)
    parser.add_argument("--waves", action="store_true", help="record at 1 MHz on one clock")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path, help="a folder for the figure")
    options = parser.parse_args()
    outcomes = study(options.ends, options.cases, options.seed, options.waves)
    print_summary(outcomes)
    if options.output:
        options.output.mkdir(parents=True, exist_ok=True)
        plot(outcomes).savefig(options.output / "location_accuracy.png", dpi=130)


if __name__ == "__main__":
    main()
