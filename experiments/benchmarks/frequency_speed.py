"""Time every frequency estimator against real time, and check it for drift over an hour.

    python experiments/benchmarks/frequency_speed.py [--repeats 5] [--drift-hours 1]

Three phases at 15360 Hz, in processor time, the best of the repeats; compiling is not timed.
Each takes a whole record, and then blocks of 60 samples, as in a relay.
Drift is the largest change in the estimates of one second of signal that is repeated throughout.
"""

import argparse
import time

import numpy as np

import gridsim

RATE_HZ = 15360
NOMINAL_HZ = 60
RELAY_BLOCK = 60


def seconds_to_process(method: str, blocks: list[np.ndarray], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        estimator = gridsim.make_frequency_estimator(method, RATE_HZ, NOMINAL_HZ)
        for block in blocks:
            estimator.process(block)
        times.append(time.process_time() - start)
    return min(times)


def drift_hz(method: str, second: np.ndarray, hours: float) -> float:
    estimator = gridsim.make_frequency_estimator(method, RATE_HZ, NOMINAL_HZ)
    for _ in range(20):  # lms takes this long to forget its start
        early = estimator.process(second)
    late = early
    for _ in range(round(3600 * hours)):
        late = estimator.process(second)
    return np.abs(late - early).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--drift-hours", type=float, default=1, help="0 skips the check")
    arguments = parser.parse_args()

    second = gridsim.make_frequency_signal(
        "pure_sine", RATE_HZ, NOMINAL_HZ, duration_s=1, offset_hz=-1, noise_snr_db=60
    ).v_abc
    short, long = np.tile(second, 4), np.tile(second, 40)
    blocks = [block.copy() for block in np.split(short, short.shape[1] // RELAY_BLOCK, axis=1)]
    print(f"{'':15}{'x real time':>12}{'in blocks':>11}{'40 s / 4 s':>12}{'drift, Hz':>11}")
    for method in gridsim.FREQUENCY_METHODS:
        seconds_to_process(method, [second], 1)
        short_s, long_s, blocks_s = (
            seconds_to_process(method, signal, arguments.repeats)
            for signal in ([short] * 10, [long], blocks * 10)
        )
        hours = arguments.drift_hours
        drift = f"{drift_hz(method, second, hours):.0e}" if hours else "-"
        print(
            f"{method:15}{40 / long_s:12.0f}{40 / blocks_s:11.0f}"
            f"{10 * long_s / short_s:12.1f}{drift:>11}"
        )


if __name__ == "__main__":
    main()
