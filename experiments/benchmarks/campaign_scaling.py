"""Measure a campaign's speed on one worker and two, its peak memory, and what a cluster would do.

    python experiments/benchmarks/campaign_scaling.py [--cases 10000] [--short-cases 100000]

Each run is the whole `gridsim run` command in a process of its own, start-up included. Memory is
summed over that process and its workers. It needs 2 GB of temporary disk space.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

import gridsim

SHORT = (
    "simulation.duration_s=0.02",
    "simulation.step_us=100",
    "fault.F.time_s=0.005",
    "recorder.S.sample_rate_hz=1920",
    "recorder.R.sample_rate_hz=1920",
    "campaign.vary.fault.F.distance_km={uniform=[40,140]}",
)
ESTIMATED_CASES, ESTIMATED_CORES = 10**7, 1000
_LOOK_EVERY_S = 0.5  # looking takes time from the cores that are being measured


class Run(NamedTuple):
    wall_s: float
    writer_cpu_s: float
    workers_cpu_s: float
    peak_mb: float
    file_mb: float


def measure(name: str, cases: int, workers: int, *settings: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "corpus.h5")
        command = [sys.executable, "-m", "gridsim", "run", name, "-o", str(output)]
        command += [f"--workers={workers}", f"--set=campaign.cases={cases}"]
        started, peak, cpu_s, writer = time.perf_counter(), 0, {}, 0
        run = psutil.Popen([*command, *(f"--set={x}" for x in settings)], stdout=subprocess.DEVNULL)
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                cpu_s |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
                # On Windows, a launcher that does no work comes first.
                writer = next((each.pid for each in family if cpu_s[each.pid] > 0.1), run.pid)
            with contextlib.suppress(psutil.TimeoutExpired):
                run.wait(_LOOK_EVERY_S)
        wall_s = time.perf_counter() - started
        if run.returncode:
            raise SystemExit(f"{name} ended with status {run.returncode}.")
        writer_s = cpu_s.pop(writer)
        return Run(wall_s, writer_s, sum(cpu_s.values()), peak / 1e6, output.stat().st_size / 1e6)


def print_estimate(two: Run, cases: int, start_up: Run) -> None:
    worker_s = (two.workers_cpu_s - start_up.workers_cpu_s) / cases
    writer_s = (two.writer_cpu_s - start_up.writer_cpu_s) / cases
    print(f"CPU for each case: {worker_s * 1e3:.2f} ms in a worker, {writer_s * 1e3:.2f} to write")
    print(
        f"Estimate for {ESTIMATED_CASES:,} cases on {ESTIMATED_CORES:,} cores: "
        f"{ESTIMATED_CASES * worker_s / ESTIMATED_CORES:,.0f} s to simulate, "
        f"{ESTIMATED_CASES * writer_s:,.0f} s for one writer, "
        f"{ESTIMATED_CASES * two.file_mb / cases / 1e6:.2f} TB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", type=int, default=10_000, help="of the 90 kV corpus")
    parser.add_argument("--short-cases", type=int, default=100_000, help="and a tenth as many")
    options = parser.parse_args()
    cases, duration_s = options.cases, gridsim.load("corpus_90kv").simulation.duration_s

    measure("corpus_90kv", 500, 1)  # compiles, for every kind of case
    one, two = (measure("corpus_90kv", cases, workers) for workers in (1, 2))
    for workers, run in enumerate((one, two), 1):
        print(
            f"{cases:,} cases of corpus_90kv, {workers} worker(s): {run.wall_s:.1f} s, "
            f"{cases * duration_s / run.wall_s:.0f}x real time, {run.peak_mb:.0f} MB of memory"
        )
    print(f"Two workers over one: {one.wall_s / two.wall_s:.2f}x")
    print_estimate(two, cases, measure("corpus_90kv", 32, 2))

    packed = measure("corpus_90kv", 500, 1, "campaign.storage=int16", "campaign.gzip=true")
    sizes_kb = 1e3 * two.file_mb / cases, 1e3 * packed.file_mb / 500
    print("For each case: {:.0f} kB; {:.0f} kB as int16 with gzip".format(*sizes_kb), flush=True)

    counts = options.short_cases // 10, options.short_cases
    few, many = (measure("benchmark_fault", count, 2, *SHORT).peak_mb for count in counts)
    print(
        f"Peak memory with two workers: {few:.0f} MB for {counts[0]:,} short cases, "
        f"{many:.0f} MB for {counts[1]:,} ({many / few - 1:+.1%})"
    )


if __name__ == "__main__":
    main()
