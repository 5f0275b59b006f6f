"""Simulated time over wall time, with devices in the loop: one case, and Costa's campaigns."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import gridsim

INSTRUMENTS = {"ct": "ct_c800", "vt": "cvt_passive"}


def double_circuit() -> gridsim.Scenario:
    """Four wavelet recorders and two distance relays, all behind CTs and CVTs, for 2 s at 50 us."""
    fault = {"line": "L1", "distance_km": 30, "type": "AG", "time_s": 0.5, "temporary": True}
    values: dict[str, object] = {"simulation.duration_s": 2.0, "fault.F": fault}
    for bus in "12":
        relay = {"preset": "distance", "trips": [f"B_L1_{bus}"], "reclose": {}, "pott": {}}
        values[f"relay.D{bus}"] = {"line": "L1", "bus": bus} | INSTRUMENTS | relay
        for line in ("L1", "L2"):
            recorder = {"trigger": "wavelet", "sample_rate_hz": 20000, "noise_snr_db": 60}
            values[f"recorder.{line}_{bus}"] = {"line": line, "bus": bus} | INSTRUMENTS | recorder
    return gridsim.load("double_circuit_230kv", values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()

    scenario, walls_s = double_circuit(), []
    for _ in range(8):
        started = time.perf_counter()
        result = gridsim.simulate(scenario)
        walls_s.append(time.perf_counter() - started)
    assert result.results["D1"]["recloses"] == 1
    ratio = scenario.simulation.duration_s / statistics.median(walls_s[1:])
    print(f"Double circuit, four recorders, two relays, one core: {ratio:.1f}x real time")

    simulated_s = wall_s = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for number in range(1, 5):
            campaign = gridsim.load(f"costa_campaign_{number}", {"campaign.cases": options.cases})
            summary = gridsim.run(campaign, Path(folder) / f"{number}.h5", workers=options.workers)
            assert not summary.failed
            simulated_s += summary.cases * campaign.simulation.duration_s
            wall_s += summary.wall_s
    print(
        f"Four campaigns, {options.workers} workers, start-up included: {simulated_s:.0f} s "
        f"in {wall_s:.1f} s, {simulated_s / wall_s:.1f}x real time"
    )


if __name__ == "__main__":
    main()
