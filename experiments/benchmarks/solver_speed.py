"""Time gridsim beside pulsim on benchmark_fault.toml, on one core, and print the ratios.

    python experiments/benchmarks/solver_speed.py [--cases 1000] [--peer-cases 10] [--repeats 5]

The programs take turns, so that a change in the machine's load falls on both. Each ratio is the
median over the repeats, with its range. Set-up is timed; compiling and importing are not.

Doubts go pulsim's way. It starts from rest and is not charged for reaching steady state. In the
campaign it stores every sixth step (16.7 kHz) and does not resample. Its cost per case does not
depend on the number of cases, so it runs only the first few of the campaign's draws.
"""

import argparse
import os
import platform
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import psutil
import pulsim_peer

import gridsim

SAMPLE_RATE_HZ = 15360
FAULT_TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"]
VARY = {
    "fault.F.type": {"choice": FAULT_TYPES},
    "fault.F.distance_km": {"uniform": [15, 165]},
    "fault.F.resistance_ohm": {"uniform": [1, 100]},
    "fault.F.inception_deg": {"uniform": [0, 360]},
}
# The number of pi sections; None stands for the Bergeron line, which pulsim does not have.
LINE_MODELS = {"2 pi sections": 2, "18 pi sections": 18, "Bergeron": None}

Seconds = dict[str, list[float]]


def benchmark_scenario(sections: int | None, values: dict[str, Any]) -> gridsim.Scenario:
    line = {} if sections is None else {"line.SR.model": "pi", "line.SR.sections": sections}
    return gridsim.load("benchmark_fault").with_values(line | values)


def gridsim_single(sections: int | None) -> None:
    gridsim.simulate(benchmark_scenario(sections, {}))


def gridsim_campaign(sections: int | None, cases: int, output: Path) -> None:
    values = {
        "recorder.S.sample_rate_hz": SAMPLE_RATE_HZ,
        "recorder.R.sample_rate_hz": SAMPLE_RATE_HZ,
        "campaign.cases": cases,
        "campaign.vary": VARY,
    }
    gridsim.run(benchmark_scenario(sections, values), output, workers=1)


def check_complete(output: Path, cases: int) -> None:
    """A case that fails early would pass for a fast one."""
    with h5py.File(output) as file:
        solved = np.count_nonzero(file["cases/status"].asstr()[:] == "ok")
    if solved != cases:
        raise SystemExit(f"gridsim solved only {solved} of {cases} cases.")


def drawn_faults(output: Path) -> list[pulsim_peer.Fault]:
    """The faults of a gridsim campaign, for pulsim to repeat."""
    with h5py.File(output) as file:
        cases = file["cases"]
        columns = (
            cases["fault.F.type"].asstr()[:],
            cases["fault.F.distance_km"][:],
            cases["fault.F.resistance_ohm"][:],
            cases["fault_inception_s"][:],
        )
    return [pulsim_peer.Fault(*row) for row in zip(*columns, strict=True)]


def pulsim_campaign(
    sections: int, faults: list[pulsim_peer.Fault], coupling: pulsim_peer.Coupling, output: Path
) -> None:
    store_every = int(1 / (SAMPLE_RATE_HZ * pulsim_peer.STEP_S))
    with h5py.File(output, "w") as file:
        for case, fault in enumerate(faults):
            records = pulsim_peer.simulate(sections, fault, coupling, store_every=store_every)
            for bus, channels in records.items():
                file.require_dataset(bus, (len(faults), *channels.shape), "f4")[case] = channels


def elapsed_s(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def time_single_case(sections: int | None, repeats: int) -> Seconds:
    runs = {"gridsim": partial(gridsim_single, sections)}
    if sections is not None:
        for coupling in pulsim_peer.COUPLINGS:
            runs[coupling] = partial(pulsim_peer.simulate, sections, pulsim_peer.Fault(), coupling)
    for warm_up in runs.values():
        warm_up()
    seconds: Seconds = {name: [] for name in runs}
    for _ in range(repeats):
        for name, run in runs.items():
            seconds[name].append(elapsed_s(run))
    return seconds


def time_campaign(sections: int | None, cases: int, peer_cases: int, repeats: int) -> Seconds:
    """Seconds per case."""
    couplings = () if sections is None else pulsim_peer.COUPLINGS
    seconds: Seconds = {name: [] for name in ("gridsim", *couplings)}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "campaign.h5")
        gridsim_campaign(sections, cases, output)  # compiles the kernel, and draws the faults
        faults = drawn_faults(output)[:peer_cases]
        for _ in range(repeats):
            output.unlink()
            run = partial(gridsim_campaign, sections, cases, output)
            seconds["gridsim"].append(elapsed_s(run) / cases)
            check_complete(output, cases)
            for coupling in couplings:
                output.unlink()
                run = partial(pulsim_campaign, sections, faults, coupling, output)
                seconds[coupling].append(elapsed_s(run) / len(faults))
    return seconds


def print_table(title: str, time_model: Callable[[int | None], Seconds]) -> None:
    print(f"\n{title}")
    headings = "".join(f"{f'pulsim, {coupling}':<34}" for coupling in pulsim_peer.COUPLINGS)
    print(f"{'':<16}{'gridsim':>10}    {headings}".rstrip())
    for label, sections in LINE_MODELS.items():
        seconds = time_model(sections)
        own = seconds.pop("gridsim")
        row = f"{label:<16}{1e3 * statistics.median(own):7.2f} ms    "
        for peer in seconds.values():
            ratios = np.divide(peer, own)
            cell = f"{1e3 * statistics.median(peer):5.1f} ms  {np.median(ratios):.1f}x"
            row += f"{cell} ({ratios.min():.1f}-{ratios.max():.1f})".ljust(34)
        print(row.rstrip(), flush=True)


def describe_machine() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        rows = (line.partition(":") for line in cpuinfo.read_text().splitlines())
        fields = {key.strip(): value.strip() for key, _, value in rows}
        vectors = [flag for flag in ("avx2", "avx512f") if flag in fields.get("flags", "").split()]
        processor = ", ".join([fields.get("model name", processor), *vectors])
    packages = ", ".join(f"{name} {version(name)}" for name in ("gridsim-emt", "numba", "pulsim"))
    return (
        f"{processor}, {os.cpu_count()} logical cores, {platform.system()}\n"
        f"Python {platform.python_version()}, {packages}"
    )


def keep_to_one_core() -> None:
    process = psutil.Process()
    if hasattr(process, "cpu_affinity"):  # macOS has none
        process.cpu_affinity(process.cpu_affinity()[-1:])


def positive_count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", type=positive_count, default=1000, help="size of the campaign")
    parser.add_argument(
        "--peer-cases", type=positive_count, default=10, help="how many of them pulsim runs"
    )
    parser.add_argument(
        "--repeats",
        type=positive_count,
        default=5,
        help="of the campaign; the single case gets five times as many",
    )
    options = parser.parse_args()

    keep_to_one_core()
    print(describe_machine())
    print_table(
        "One warm case, set-up included",
        partial(time_single_case, repeats=5 * options.repeats),
    )
    print_table(
        f"Per case, in a campaign of {options.cases} written to HDF5 at {SAMPLE_RATE_HZ} Hz "
        f"(pulsim runs {min(options.peer_cases, options.cases)} of them)",
        partial(
            time_campaign,
            cases=options.cases,
            peer_cases=options.peer_cases,
            repeats=options.repeats,
        ),
    )


if __name__ == "__main__":
    main()
