"""Nascimento's (2020) five faults: every locator on every phasor estimator, cycle by cycle."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gridsim

# The thesis's own results, in km from S: full-cycle Fourier phasors of the fault's third cycle.
PUBLISHED_KM = {
    "atp_case_1": {"girgis": 67.45, "preston": 67.44, "johns_jamali": 67.5},
    "atp_case_2": {"girgis": 90.01, "preston": 89.99, "johns_jamali": 90.69},
    "atp_case_3": {"girgis": 66.1, "preston": 72.52, "johns_jamali": 62.75},
    "atp_case_4": {"girgis_three_terminal": 157.2},
    "atp_case_5": {"girgis_three_terminal": 227.1},
}
ESTIMATORS = ("full_cycle", "half_cycle", "cosine", "modified_cosine", "guo", "mimic", "auto")
CYCLES = (2, 3, 4, 5)
PUBLISHED_CYCLE = 3


class Case:
    def __init__(self, name: str, clock_offset_ms: float = 0) -> None:
        self.scenario = gridsim.load(name, {"recorder.R.clock_offset_ms": clock_offset_ms})
        self.records = list(gridsim.simulate(self.scenario).records.values())
        self.line = gridsim.read_line(self.scenario)
        fault = self.scenario.fault["F"]
        self.faulted_line = fault.line
        self.length_km = self.scenario.line[fault.line].length_km
        # The legs are equally long, and each runs from its terminal to the tap.
        from_s = fault.line.startswith("S")
        self.true_km = fault.distance_km if from_s else 2 * self.length_km - fault.distance_km

    def trace(self, locator: str, estimator: str):
        """As in the thesis: Monteiro's method synchronises two ends, and nothing three."""
        return gridsim.trace_location(
            self.records,
            self.line,
            locator,
            rated_kv=self.scenario.source["GS"].rated_kv,
            estimator=estimator,
            synchroniser="monteiro" if len(self.records) == 2 else "none",
        )

    def third_cycle_km(self, locator: str) -> float:
        trace = self.trace(locator, "full_cycle")
        return float(trace.distance_km[trace.cycles < PUBLISHED_CYCLE][-1])

    def percent(self, km):
        return 100 * abs(km - self.true_km) / self.length_km


def errors_per_cycle(case: Case, trace) -> list[tuple[float, float, float]]:
    """The mean, least and greatest error, in % of the line, of the estimates in each cycle."""
    errors = case.percent(trace.distance_km)
    chosen = [errors[(trace.cycles >= cycle - 1) & (trace.cycles < cycle)] for cycle in CYCLES]
    return [(each.mean(), each.min(), each.max()) for each in chosen]


def report(name: str, output: Path | None) -> None:
    case, locators = Case(name), PUBLISHED_KM[name]
    figure = Figure(figsize=(4.5 * len(locators) + 1, 3.6), layout="constrained")
    panels = figure.subplots(1, len(locators), sharey=True, squeeze=False)[0]
    print(f"\n{name}: the fault is {case.true_km:g} km from S, on {case.faulted_line}")
    for offset_ms in (0, 5):
        found = gridsim.analyze(Case(name, offset_ms).records, line=case.line).location
        print(
            f"  auto, clock of R {offset_ms} ms ahead: {found.distance_km:.3f} +/- "
            f"{found.uncertainty_km:.2f} km on {found.line}"
        )
    for axes, (locator, published_km) in zip(panels, locators.items(), strict=True):
        axes.set(title=locator, xlabel="cycles after the fault", xlim=(1, CYCLES[-1]))
        try:
            print(f"  {locator}: {case.third_cycle_km(locator):.2f} km; published {published_km}")
        except gridsim.SignalError as error:
            print(f"  {locator}: {error} Published {published_km}")
            continue
        print(f"    error in %, as mean (least, greatest), in cycles {CYCLES}")
        for estimator in ESTIMATORS:
            trace = case.trace(locator, estimator)
            cells = ["{:7.3f} ({:.3f}, {:.3f})".format(*e) for e in errors_per_cycle(case, trace)]
            print(f"    {estimator:16}", *cells)
            errors = np.maximum(case.percent(trace.distance_km), 1e-4)
            axes.semilogy(trace.cycles, errors, lw=0.8, label=estimator)
    if output:
        panels[0].set_ylabel("error, % of the line")
        panels[0].legend(fontsize=8)
        figure.savefig(output / f"nascimento_{name}.png", dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, help="a folder for the figures")
    output = parser.parse_args().output
    if output:
        output.mkdir(parents=True, exist_ok=True)
    for name in PUBLISHED_KM:
        report(name, output)


if __name__ == "__main__":
    main()
