"""Time gridsim beside pulsim, DPsim and ngspice on benchmark_fault.toml, on one core.

    python experiments/benchmarks/solver_speed.py [--cases 1000] [--peer-cases 10] [--repeats 3]

The programs take turns, so that a change in the machine's load falls on both. Each ratio is the
median over the repeats, with its range. Set-up is timed; compiling and importing are not.
A network's step is unrolled once it has had a few runs, so the single case is timed both ways.

Doubts go pulsim's way. It starts from rest and is not charged for reaching steady state. In the
campaign it stores every sixth step (16.7 kHz) and does not resample. Its cost per case does not
depend on the number of cases, so it runs only the first few of the campaign's draws.

DPsim (`pip install dpsim`) and ngspice (a system package) join the single case where installed.
They too start from rest. ngspice is a separate program, so its time includes its launch.
"""

import argparse
import math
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
from unittest import mock

import dpsim_peer
import h5py
import kernel_speed
import ngspice_peer
import numpy as np
import psutil
import pulsim_peer

import gridsim
from gridsim.solver import unrolling

SAMPLE_RATE_HZ = 15360
FAULT_TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"]
VARY = {
    "fault.F.type": {"choice": FAULT_TYPES},
    "fault.F.distance_km": {"uniform": [15, 165]},
    "fault.F.resistance_ohm": {"uniform": [1, 100]},
    "fault.F.inception_deg": {"uniform": [0, 360]},
}
# The number of pi sections; None stands for the Bergeron line, which no peer is given.
LINE_MODELS = {"2 pi sections": 2, "18 pi sections": 18, "Bergeron": None}

OPTIONAL_PEERS = {"DPsim": dpsim_peer, "ngspice": ngspice_peer}
# These take up to seconds a run, so they sit out most rounds of the single case.
OPTIONAL_PEER_EVERY = 5
RUNS_TO_UNROLL = 4
# In this time and the 0.1 s before the fault, a peer's start-up falls to exp(-15) of its size.
# That remainder is the floor of the agreement printed.
RUN_IN_S = 0.4

Seconds = dict[str, list[float]]
Peers = dict[str, Callable[..., dict[str, np.ndarray]]]


def benchmark_scenario(sections: int | None, values: dict[str, Any]) -> gridsim.Scenario:
    line = {} if sections is None else {"line.SR.model": "pi", "line.SR.sections": sections}
    return gridsim.load("benchmark_fault").with_values(line | values)


def gridsim_single(sections: int | None) -> None:
    gridsim.simulate(benchmark_scenario(sections, {}))


def gridsim_first_time(sections: int | None) -> None:
    """As for a network that this process has not yet run often enough to unroll."""
    with mock.patch.object(unrolling, "STEPS_WORTH_UNROLLING", math.inf):
        gridsim_single(sections)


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


def installed_peers() -> Peers:
    """Each takes the number of sections, and optionally run_in_s."""
    peers: Peers = {
        f"pulsim, {each}": partial(pulsim_peer.simulate, fault=pulsim_peer.Fault(), coupling=each)
        for each in pulsim_peer.COUPLINGS
    }
    return peers | {
        name: peer.simulate for name, peer in OPTIONAL_PEERS.items() if peer.installed_version()
    }


def time_single_case(sections: int | None, peers: Peers, repeats: int) -> Seconds:
    """NaN for the rounds that a program sits out."""
    runs = {"gridsim": partial(gridsim_single, sections)}
    if sections is not None:
        runs |= {name: partial(simulate, sections) for name, simulate in peers.items()}
    # Between the two forms of pulsim, so that it too finds the caches cold.
    order = list(runs.items())
    order.insert(2, ("gridsim, not unrolled", partial(gridsim_first_time, sections)))
    runs = dict(order)
    for warm_up in [runs["gridsim"]] * RUNS_TO_UNROLL + list(runs.values()):
        warm_up()
    seconds: Seconds = {name: [] for name in runs}
    for repeat in range(repeats):
        for name, run in runs.items():
            sits_out = name in OPTIONAL_PEERS and repeat % OPTIONAL_PEER_EVERY
            seconds[name].append(np.nan if sits_out else elapsed_s(run))
    return seconds


def time_campaign(sections: int | None, cases: int, peer_cases: int, repeats: int) -> Seconds:
    """Seconds per case."""
    couplings = () if sections is None else pulsim_peer.COUPLINGS
    seconds: Seconds = {"gridsim": []} | {f"pulsim, {each}": [] for each in couplings}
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
                seconds[f"pulsim, {coupling}"].append(elapsed_s(run) / len(faults))
    return seconds


def print_table(title: str, time_model: Callable[[int | None], Seconds]) -> None:
    print(f"\n{title}")
    for label, sections in LINE_MODELS.items():
        seconds = time_model(sections)
        own = seconds.pop("gridsim")
        print(f"{label:<16}{'gridsim':<22}{1e3 * statistics.median(own):8.2f} ms", flush=True)
        for name, peer in seconds.items():
            low, median, high = np.nanpercentile(np.divide(peer, own), [0, 50, 100])
            ratio = f"{median:6.1f}x ({low:.1f}-{high:.1f})"
            print(f"{'':<16}{name:<22}{1e3 * np.nanmedian(peer):8.2f} ms  {ratio}", flush=True)


def gridsim_fault_current(sections: int, damping: bool) -> np.ndarray:
    scenario = benchmark_scenario(sections, {"simulation.damping": damping})
    records = gridsim.simulate(scenario).records
    return np.array([records[bus]["ia"] for bus in "SR"])


def print_agreement(peers: Peers) -> None:
    print(
        "\nFault current (phase A at both line ends): largest difference, as a share of the peak\n"
        "gridsim is timed with its damping of each switching, which the peers do not have"
    )
    print(f"{'':<38}{'undamped':>10}{'as timed':>10}")
    faulted = slice(round(pulsim_peer.Fault().time_s / pulsim_peer.STEP_S), None)
    channel = pulsim_peer.CHANNELS.index("ia")
    for label, sections in LINE_MODELS.items():
        if sections is None:
            continue
        own = np.array([gridsim_fault_current(sections, each) for each in (False, True)])
        for row, (name, simulate) in enumerate(peers.items()):
            records = simulate(sections, run_in_s=RUN_IN_S)
            error = np.abs(own - [records[bus][channel] for bus in "SR"])[..., faulted]
            undamped, damped = (error.max(axis=2) / np.abs(own).max(axis=2)).max(axis=1)
            print(f"{'' if row else label:<16}{name:<22}{undamped:10.1e}{damped:10.1e}", flush=True)


def describe_machine() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        rows = (line.partition(":") for line in cpuinfo.read_text().splitlines())
        fields = {key.strip(): value.strip() for key, _, value in rows}
        vectors = [flag for flag in ("avx2", "avx512f") if flag in fields.get("flags", "").split()]
        processor = ", ".join([fields.get("model name", processor), *vectors])
    packages = ", ".join(f"{name} {version(name)}" for name in ("gridsim-emt", "numba", "pulsim"))
    for name, peer in OPTIONAL_PEERS.items():
        packages += f", {name} {peer.installed_version() or 'absent (not installed)'}"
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
        default=3,
        help="of the campaign; in the single case gridsim and pulsim get five times as many",
    )
    options = parser.parse_args()

    keep_to_one_core()
    print(describe_machine())
    peers = installed_peers()
    print_table(
        "One warm case, set-up included",
        partial(time_single_case, peers=peers, repeats=OPTIONAL_PEER_EVERY * options.repeats),
    )
    print_agreement(peers)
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
    kernel_speed.print_table(
        {label: benchmark_scenario(sections, {}) for label, sections in LINE_MODELS.items()}
    )


if __name__ == "__main__":
    main()
