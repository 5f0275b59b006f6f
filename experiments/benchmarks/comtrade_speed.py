"""Reading binary COMTRADE: speed against the comtrade package, and growth up to 500 MB."""

import argparse
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import comtrade
import numpy as np

import gridsim

ANALOG, DIGITAL, RATE_HZ = 12, 32, 15360
ROW = np.dtype([("n", "<u4"), ("t", "<u4"), ("analog", "<i2", ANALOG), ("digital", "<u2", 2)])


def make_record(path: Path, megabytes: float) -> int:
    """Written here rather than by gridsim, in blocks, so that the file is neither reader's own."""
    samples, random = int(megabytes * 1e6 / ROW.itemsize), np.random.default_rng(0)
    lines = [
        "bench,bench,1999",
        f"{ANALOG + DIGITAL},{ANALOG}A,{DIGITAL}D",
        *(f"{n + 1},I{n},A,,A,0.01,0.5,0,-32767,32767,1,1,P" for n in range(ANALOG)),
        *(f"{n + 1},D{n},,,0" for n in range(DIGITAL)),
        *("60", "1", f"{RATE_HZ},{samples}", *["01/01/2020,00:00:00.000000"] * 2, "BINARY", "1"),
    ]
    path.write_text("\n".join(lines) + "\n")
    block = np.zeros(2**16, ROW)
    block["analog"] = random.integers(-32767, 32768, block["analog"].shape)
    block["digital"] = random.integers(0, 2**16, block["digital"].shape)
    with path.with_suffix(".dat").open("wb") as file:
        for start in range(0, samples, len(block)):
            block["n"] = start + 1 + np.arange(len(block))
            block["t"] = np.rint((block["n"] - 1) * (1e6 / RATE_HZ))
            file.write(block[: samples - start].tobytes())
    return samples


def cpu_seconds(read: Callable[[], object], repeats: int) -> float:
    best = np.inf
    for _ in range(repeats):
        start = time.process_time()
        read()
        best = min(best, time.process_time() - start)
    return best


def compare(path: Path, megabytes: float) -> None:
    make_record(path, megabytes)
    ours, theirs = gridsim.read_record(path), comtrade.load(str(path))
    np.testing.assert_allclose(ours.analog, theirs.analog, rtol=1e-6, atol=1e-6)
    np.testing.assert_array_equal(ours.digital, theirs.status)
    our_s = cpu_seconds(lambda: gridsim.read_record(path), 5)
    print(f"{megabytes:g} MB, {ANALOG} analogue and {DIGITAL} status channels")
    print(f"  gridsim                      {our_s:7.4f} s")
    for label, arrays in (("comtrade", False), ("comtrade, use_numpy_arrays", True)):
        their_s = cpu_seconds(lambda a=arrays: comtrade.load(str(path), use_numpy_arrays=a), 3)
        print(f"  {label:28} {their_s:7.4f} s  {their_s / our_s:5.1f} times as long")


def grow(path: Path, sizes_mb: list[float]) -> None:
    """System time is shown apart: it is mostly the cost of being handed fresh memory."""
    print("    MB  user ms/MB  system ms/MB  peak memory over file size")
    for megabytes in sizes_mb:
        make_record(path, megabytes)
        tracemalloc.start()
        costs_s = []
        for _ in range(3):
            before = os.times()
            gridsim.read_record(path)
            costs_s.append(np.subtract(os.times(), before)[:2])
        growth = tracemalloc.get_traced_memory()[1] / 1e6 / megabytes
        tracemalloc.stop()
        user_ms, system_ms = 1e3 * min(costs_s, key=sum) / megabytes
        print(f"{megabytes:6g} {user_ms:11.1f} {system_ms:13.1f} {growth:8.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest-mb", type=float, default=500)
    largest = parser.parse_args().largest_mb
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder) / "record.cfg", 5)
        grow(Path(folder) / "record.cfg", [largest / 10, largest / 4, largest / 2, largest])


if __name__ == "__main__":
    main()
