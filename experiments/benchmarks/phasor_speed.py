"""Time every phasor estimator against real time, and show that cost is linear in length."""

import argparse
import platform
import runpy
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import gridsim

FREQUENCY_HZ = 60
RATE_HZ = 15360
SHORT_S, LONG_S = 2, 20
RELAY_RATE_HZ, RELAY_BLOCK, RELAY_CALLS = 1920, (6, 60), 500


def least_seconds(jobs: list[Callable[[], object]], repeats: int) -> np.ndarray:
    """CPU time. The jobs take turns, so that a change in the machine's load falls on all."""
    seconds = np.empty((repeats + 1, len(jobs)))
    for row in seconds:
        for index, job in enumerate(jobs):
            start = time.process_time()
            job()
            row[index] = time.process_time() - start
    return seconds[1:].min(axis=0)  # the first round compiles and designs


def feed_blocks(method: str, block: np.ndarray) -> None:
    estimator = gridsim.make_phasor_estimator(
        method, RELAY_RATE_HZ, FREQUENCY_HZ, channels=len(block)
    )
    for _ in range(RELAY_CALLS):
        estimator.process(block)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--methods", help="a Python file that adds to gridsim.PHASOR_METHODS")
    arguments = parser.parse_args()
    if arguments.methods:
        runpy.run_path(arguments.methods)
    current = gridsim.FaultSignal(offsets=[(-1, 0.05)], noise_snr_db=60)
    records = [current.sample(RATE_HZ, seconds) for seconds in (SHORT_S, LONG_S)]
    block = np.random.default_rng(0).normal(size=RELAY_BLOCK)

    print(f"{platform.platform()}; one channel at {RATE_HZ} Hz")
    headings = [
        f"x real time, {SHORT_S} s",
        f"x real time, {LONG_S} s",
        f"cost of {LONG_S // SHORT_S}x length",
        f"us per {RELAY_BLOCK[0]} x {RELAY_BLOCK[1]} block",
        "us per empty block",
    ]
    print(f"{'':16}" + "".join(f"{heading:>21}" for heading in headings))
    for method in gridsim.PHASOR_METHODS:
        jobs = [partial(gridsim.estimate_phasor, x, RATE_HZ, FREQUENCY_HZ, method) for x in records]
        jobs += [partial(feed_blocks, method, samples) for samples in (block, block[:, :0])]
        short, long, full, empty = least_seconds(jobs, arguments.repeats)
        print(
            f"{method:16}{SHORT_S / short:21.0f}{LONG_S / long:21.0f}{long / short:21.1f}"
            f"{1e6 * full / RELAY_CALLS:21.1f}{1e6 * empty / RELAY_CALLS:21.1f}"
        )


if __name__ == "__main__":
    main()
