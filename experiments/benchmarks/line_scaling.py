"""Time networks of 30 to 3,000 buses, and the frequency-dependent line beside the Bergeron line.

    python experiments/benchmarks/line_scaling.py [--repeats 3] [--cases 160]

Times are the process's CPU time, the least of the repeats, after a first run that loads the kernel.
A step's time is the difference between a long and a short run; set-up is what the short one leaves.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import gridsim

BUSES = (30, 100, 300, 1000, 3000)
MODELS = ("bergeron", "frequency_dependent")
STEP_US = 20


def cpu_s(work: Callable[[], object], repeats: int) -> float:
    """Of this thread: after a fit, the threads of the linear algebra spin idly for a while."""
    spans = []
    for _ in range(repeats):
        start = time.thread_time()
        work()
        spans.append(time.thread_time() - start)
    return min(spans)


def run_network(buses: int, steps: int) -> None:
    """A meshed strip with 1.4 lines to a bus, a load on each bus and a source on every tenth."""
    random = np.random.default_rng(0)
    ends = [(k, k + 1) for k in range(buses - 1)]
    ends += [(k, k + 3 + k % 7) for k in range(buses - 10) if k % 5 < 2]
    source = {"rated_kv": 230, "z1_ohm": [2, 20]}
    tables = {
        "simulation": {"step_us": STEP_US, "duration_s": steps * STEP_US / 1e6},
        "source": {f"G{k}": source | {"bus": k} for k in range(0, buses, 10)},
        "load": {
            f"P{k}": {"bus": k, "rated_kv": 230, "p_mw": 20, "q_mvar": 8} for k in range(buses)
        },
        "line": {
            f"L{k}": {"buses": pair, "type": "230kv", "length_km": random.uniform(20, 100)}
            for k, pair in enumerate(ends)
        },
        "fault": {"F": {"bus": 5, "type": "AG", "time_s": 0}},
        "recorder": {"S": {"line": "L0", "bus": 0, "sample_rate_hz": 1000}},
    }
    gridsim.simulate(gridsim.Scenario.from_dict(tables))


def scaling(repeats: int) -> None:
    run_network(BUSES[0], 100)
    print("buses   us a step   ns a step and bus   set-up, s   ms a bus")
    rows = []
    for buses in BUSES:
        steps = 6_000_000 // buses
        # A size of its own each time, so that no earlier analysis of the matrix is reused.
        set_up = min(cpu_s(partial(run_network, buses + k + 1, 50), 1) for k in range(repeats))
        run_network(buses, 50)
        short, long = (cpu_s(partial(run_network, buses, n), repeats) for n in (50, 50 + steps))
        step = (long - short) / steps
        rows.append((step, set_up))
        print(f"{buses:5}{1e6 * step:12.1f}{1e9 * step / buses:20.0f}", end="")
        print(f"{set_up:12.3f}{1e3 * set_up / buses:11.2f}")
    exponents = np.polyfit(np.log(BUSES), np.log(rows), 1)[0]
    print("A step grows as buses ^ {:.2f}, and set-up as buses ^ {:.2f}.\n".format(*exponents))


def run_campaign(scenario: gridsim.Scenario, cases: int, folder: Path) -> None:
    """New distances each time, so that no fit of an earlier repeat is reused."""
    seed = len(list(folder.iterdir()))
    values = {f"recorder.{bus}.sample_rate_hz": 15360 for bus in "SR"}
    values |= {"simulation.seed": seed, "campaign.cases": cases}
    vary = {"campaign.vary": {"fault.F.distance_km": {"uniform": [5, 175]}}}
    gridsim.run(scenario.with_values(values | vary), folder / f"{seed}.h5", workers=1)


def line_models(repeats: int, cases: int) -> None:
    times: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for model in MODELS:
            scenario = gridsim.load("benchmark_fault", {"line.SR.model": model})
            bare = {f"recorder.{bus}.sample_rate_hz": 100 for bus in "SR"}
            bare_run = scenario.with_values(bare | {"simulation.duration_s": 10})
            campaign = partial(run_campaign, scenario, cases, Path(folder))
            for name, work, count in (
                (
                    "a step, ns",
                    partial(gridsim.simulate, bare_run),
                    1e-9 * bare_run.simulation.steps,
                ),
                ("one case, ms", partial(gridsim.simulate, scenario), 1e-3),
                ("a campaign's case, with its fits, ms", campaign, 1e-3 * cases),
            ):
                work()
                times.setdefault(name, []).append(cpu_s(work, repeats) / count)
    print(f"{'':38}{'Bergeron':>10}{'fitted':>10}{'ratio':>8}")
    for name, (constant, fitted) in times.items():
        print(f"{name:38}{constant:10.1f}{fitted:10.1f}{fitted / constant:8.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cases", type=int, default=160)
    arguments = parser.parse_args()
    scaling(arguments.repeats)
    line_models(arguments.repeats, arguments.cases)
