"""Compare the frequency estimators on Stalter's signals, beside the published results.

    python experiments/studies/stalter.py [--output stalter] [--estimator FILE.py:CLASS]...

An estimator of your own, a subclass of gridsim.FrequencyEstimator, joins every table and figure.
"""

import argparse
import math
import runpy
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
import stalter_published as published
from matplotlib.figure import Figure

import gridsim

NOMINAL_HZ = 60
SAMPLES_PER_CYCLE = 96
RATE_HZ = SAMPLES_PER_CYCLE * NOMINAL_HZ
QUARTER_CYCLE_MS = 250 / NOMINAL_HZ
CASES = published.CASES
POST_FILTERS = tuple(published.CONVERGENCE_MS)
# lms with a fixed step of 1 / |z|^2, which the paper's figures imply and its text does not.
UNIT_STEP = "lms, unit step"

Estimators = dict[str, Callable[..., np.ndarray]]
Results = dict[tuple[str, str], tuple]
"""Indices by (estimator, case)."""


def estimators(own: Iterable[type] = ()) -> Estimators:
    methods = gridsim.FREQUENCY_METHODS | {kind.__name__: kind for kind in own}
    chosen = {name: partial(estimate, method=kind) for name, kind in methods.items()}
    return chosen | {UNIT_STEP: partial(estimate, method="lms", min_step=2 / 3, max_step=2 / 3)}


def estimate(signal: gridsim.FrequencySignal, **settings: object) -> np.ndarray:
    return gridsim.estimate_frequency(
        signal.v_abc, signal.sample_rate_hz, signal.frequency_hz, **settings
    )


def measure(chosen: Estimators, post_filter: str | None, rate_hz: float = RATE_HZ) -> Results:
    signals = {case: gridsim.make_frequency_signal(case, rate_hz, NOMINAL_HZ) for case in CASES}
    return {
        (name, case): gridsim.frequency_indices(run(signal, post_filter=post_filter), signal)
        for name, run in chosen.items()
        for case, signal in signals.items()
    }


def rank_case(results: dict[str | None, Results], names: list[str], case: str) -> dict[str, int]:
    """Those that converge unfiltered come first; then the sooner, then the smaller mean error."""
    merit = {}
    for name in names:
        runs = [
            (post_filter is not None, indices.convergence_s, indices.mean_error_hz)
            for post_filter, table in results.items()
            if (indices := table[name, case]).converged
        ]
        if runs:
            merit[name] = min(runs)
    return {name: place for place, name in enumerate(sorted(merit, key=merit.get), 1)}


def convergence_times(results: dict[str | None, Results], name: str) -> list[float]:
    runs = (table[name, case] for table in results.values() for case in CASES)
    return [indices.convergence_s for indices in runs if indices.converged]


def rank_overall(results: dict[str | None, Results], names: list[str]) -> list[str]:
    """By how often each converges, as in the paper; ties go to the sooner."""
    times = {name: convergence_times(results, name) for name in names}
    return sorted(names, key=lambda name: (-len(times[name]), sum(times[name])))


def print_table(title: str, columns: Iterable[str], rows: dict[str, Iterable[str]]) -> None:
    lines = [["", *columns], *([name, *cells] for name, cells in rows.items())]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{title}")
    for name, *cells in lines:
        print(name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")


def number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def print_beside(
    title: str, names: Iterable[str], ours: Callable, paper: dict[str, dict], form: str
) -> None:
    def cell(name: str, case: str) -> str:
        theirs = paper.get("lms" if name == UNIT_STEP else name)
        beside = f" ({number(theirs[case], form)})" if theirs else ""
        return number(ours(name, case), form) + beside

    rows = {name: [cell(name, case) for case in CASES] for name in names}
    print_table(f"{title}: ours (published)", CASES, rows)


def print_convergence(results: Results, names: list[str], post_filter: str | None) -> None:
    def ours(name: str, case: str) -> float:
        return 1e3 * results[name, case].convergence_s

    paper = published.CONVERGENCE_MS[post_filter]
    print_beside(f"Convergence in ms, post-filter {post_filter}", names, ours, paper, ".1f")
    pairs = np.array([(ours(name, case), paper[name][case]) for name in paper for case in CASES])
    failed = np.isnan(pairs)
    print(
        f"Same verdict in {np.sum(failed[:, 0] == failed[:, 1])} of {len(pairs)}; within a quarter "
        f"cycle in {np.sum(np.abs(np.diff(pairs)) <= QUARTER_CYCLE_MS)} of the "
        f"{np.sum(~failed.any(axis=1))} where both converge."
    )


def print_errors(results: Results, names: list[str]) -> None:
    for index, paper in published.ERRORS_HZ.items():
        ours = {key: getattr(indices, index) for key, indices in results.items()}
        print_beside(f"{index}, unfiltered", names, lambda *key, ours=ours: ours[key], paper, ".0e")


def print_settling(chosen: Estimators) -> None:
    for samples_per_cycle in (16, 32, 64, SAMPLES_PER_CYCLE):
        results = measure(chosen, None, samples_per_cycle * NOMINAL_HZ)
        rows = {
            name: [number(1e3 * results[name, case].settling_s, ".1f") for case in CASES]
            for name in chosen
        }
        title = f"Within 0.05 Hz for good after, in ms; unfiltered, {samples_per_cycle} a cycle"
        print_table(title, CASES, rows)


def print_rankings(results: dict[str | None, Results], names: list[str]) -> None:
    ranks = {case: rank_case(results, names, case) for case in CASES}
    print_beside(
        "Rank", names, lambda name, case: ranks[case].get(name, math.nan), published.RANKS, ".0f"
    )
    rows = {
        name: [
            str(place),
            str(published.OVERALL_RANKS.get(name, "")),
            str(len(convergence_times(results, name))),
        ]
        for place, name in enumerate(rank_overall(results, names), 1)
    }
    runs = len(CASES) * len(POST_FILTERS)
    print_table("Overall", ["rank", "published", f"converged, of {runs}"], rows)


def harder_signals() -> dict[str, list[gridsim.FrequencySignal]]:
    sine = partial(gridsim.make_frequency_signal, "pure_sine", RATE_HZ, NOMINAL_HZ, duration_s=0.5)
    offsets = (-2, -1, 0, 1, 2)
    steady = sine()
    angle = 2 * np.pi * (NOMINAL_HZ * steady.time_s - np.arange(3)[:, np.newaxis] / 3)
    jumped = np.cos(angle + np.radians(10) * (steady.time_s >= 0.3))
    return {
        "+-2 Hz": [sine(offset_hz=offset) for offset in offsets],
        "and 1 % harmonic": [
            sine(offset_hz=offset, tones=[(order, 0.01, order)])
            for offset in offsets
            for order in range(2, 47)
        ],
        "5 % unbalance": [sine(offset_hz=offset, tones=[(1, 0.05, -1)]) for offset in offsets],
        "60 dB noise": [sine(noise_snr_db=60, seed=seed) for seed in range(10)],
        "40 dB noise": [sine(noise_snr_db=40, seed=seed) for seed in range(10)],
        "1 % at 85 Hz": [sine(tones=[(85 / NOMINAL_HZ, 0.01)])],
        "1 % at 210 Hz": [sine(tones=[(3.5, 0.01)])],
        "10 degree jump": [gridsim.FrequencySignal(jumped, steady.true_hz, RATE_HZ, NOMINAL_HZ)],
    }


def print_harder_signals(chosen: Estimators) -> None:
    def worst_mhz(run: Callable, signals: list[gridsim.FrequencySignal]) -> str:
        errors = [(run(signal) - signal.true_hz)[signal.time_s >= 0.2] for signal in signals]
        return number(1e3 * np.abs(errors).max(), ".2f")

    families = harder_signals()
    rows = {
        name: [worst_mhz(run, signals) for signals in families.values()]
        for name, run in chosen.items()
    }
    print_table("Beyond the paper: largest error after 0.2 s, in mHz; - if invalid", families, rows)


def draw_case(chosen: Estimators, case: str, path: Path) -> None:
    signal = gridsim.make_frequency_signal(case, RATE_HZ, NOMINAL_HZ)
    shown = (signal.time_s >= signal.change_s - 0.05) & (signal.time_s <= signal.change_s + 0.45)
    time_s, true_hz = signal.time_s[shown], signal.true_hz[shown]
    figure = Figure(figsize=(13, 2.2 * math.ceil(len(chosen) / 4) + 0.8), layout="constrained")
    panels = figure.subplots(math.ceil(len(chosen) / 4), 4, sharex=True, sharey=True).ravel()
    for panel, (name, run) in zip(panels, chosen.items(), strict=False):
        panel.plot(time_s, true_hz, "k--", linewidth=0.8, label="true")
        for post_filter in POST_FILTERS:
            hz = run(signal, post_filter=post_filter)[shown]
            panel.plot(time_s, hz, linewidth=1, label=post_filter or "unfiltered")
        panel.set(title=name, ylim=(true_hz.min() - 0.6, true_hz.max() + 0.6))
    for panel in panels[len(chosen) :]:
        panel.set_axis_off()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(case.replace("_", " ").capitalize())
    figure.supxlabel("Time (s)")
    figure.supylabel("Frequency (Hz)")
    figure.savefig(path, dpi=110)


def load_estimator(place: str) -> type:
    file, _, name = place.rpartition(":")
    kind = runpy.run_path(file).get(name) if Path(file).is_file() else None
    if not (isinstance(kind, type) and issubclass(kind, gridsim.FrequencyEstimator)):
        raise argparse.ArgumentTypeError(f"{place} is not FILE.py:CLASS of a FrequencyEstimator")
    return kind


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--output", type=Path, default=Path("stalter"), help="folder for figures")
    parser.add_argument(
        "--estimator", type=load_estimator, action="append", default=[], metavar="FILE.py:CLASS"
    )
    arguments = parser.parse_args()

    chosen = estimators(arguments.estimator)
    results = {post_filter: measure(chosen, post_filter) for post_filter in POST_FILTERS}
    for post_filter, table in results.items():
        print_convergence(table, list(chosen), post_filter)
    print_errors(results[None], list(chosen))
    print_settling(chosen)
    print_harder_signals(chosen)
    print_rankings(results, [name for name in chosen if name != UNIT_STEP])

    arguments.output.mkdir(parents=True, exist_ok=True)
    for case in CASES:
        draw_case(chosen, case, arguments.output / f"{case}.png")
    print(f"\nFigures are in {arguments.output}")


if __name__ == "__main__":
    main()
