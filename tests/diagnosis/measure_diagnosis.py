"""Measure the figures of docs/diagnosis.md: campaigns, an hour of steady state, and speed."""

import argparse
import time

import numpy as np
from random_faults import INSTRUMENTS, random_fault, steady_in_the_loop, two_phases_to_earth

import gridsim

LINE, LONG_LINE = "two_source_230kv", "compensated_500kv"
CAMPAIGNS = {
    "230 kV": (LINE, {}),
    "230 kV, CT and CVT": (LINE, INSTRUMENTS),
    "230 kV, evolving": (LINE, {"evolving": True}),
    "230 kV, evolving, CT and CVT": (LINE, {"evolving": True, **INSTRUMENTS}),
    "230 kV, never cleared": (LINE, {"cleared": False}),
    "230 kV, sampled at 600 Hz": (LINE, {"sample_rate_hz": 600}),
    "230 kV, sampled at 2,000 Hz": (LINE, {"sample_rate_hz": 2000}),
    "500 kV, reclosed": (LONG_LINE, {"reclosing": True}),
    "500 kV, reclosed, CT and CVT": (LONG_LINE, {"reclosing": True, **INSTRUMENTS}),
    "Double circuit, CT and CVT": ("L1", INSTRUMENTS),
    "Double circuit, evolving, CT and CVT": ("L1", {"evolving": True, **INSTRUMENTS}),
    "Line beyond it, CT and CVT": ("L3", INSTRUMENTS),
}


def campaign(name, cases, seed, methods, show_misses):
    """Recognised: one fault is reported, which starts within 10 ms of the truth."""
    model, settings = CAMPAIGNS[name]
    rng = np.random.default_rng([seed, list(CAMPAIGNS).index(name)])
    counts = {method: np.zeros(2, int) for method in methods}
    for _ in range(cases):
        fault, truth, records = random_fault(rng, model, **settings)
        for end, record in records.items():
            for method in methods:
                found = gridsim.diagnose(record, method)
                faults = [each for each in found if each.kind == "fault"]
                seen = len(faults) == 1 and abs(faults[0].start_s - fault["time_s"]) < 0.01
                typed = seen and faults[0].fault_type == truth
                counts[method] += seen, typed
                if show_misses and not typed:
                    print(method, end, fault, found)
    figures = [f"{seen} | {typed}" for seen, typed in counts.values()]
    print(f"| {name} | {2 * cases} | {' | '.join(figures)} |", flush=True)


def steady_hour(method, seed, rate_hz=15360):
    """5 % of harmonics, 60 dB of noise, and a frequency and a load that wander."""
    rng = np.random.default_rng(seed)
    diagnoser = gridsim.make_diagnoser(method, rate_hz, 60)
    shifts = np.array([0, -1, 1, -0.2, -1.2, 0.8])[:, np.newaxis] * 2 * np.pi / 3
    harmonics = {1: 1, 3: 0.02, 5: 0.04, 7: 0.02, 11: 0.01}
    spent_s = 0.0
    for second in range(3600):
        t = second + np.arange(rate_hz) / rate_hz
        angle = (2 * np.pi * 60 * t + 6 * np.sin(t / 10)) % (2 * np.pi) + shifts
        angle = angle.astype(np.float32)
        x = sum(size * np.cos(order * angle) for order, size in harmonics.items())
        x = x + rng.standard_normal(x.shape, np.float32) * np.float64(1e-3 / np.sqrt(2))
        x[:3] *= 187e3
        x[3:] *= 500 + 100 * np.sin(t / 30)
        started = time.process_time()
        diagnoser.process(x)
        spent_s += (time.process_time() - started) * (second > 0)
    nanoseconds = spent_s * 1e9 / (3599 * rate_hz * 6)
    print(f"| {method} | {len(diagnoser.finish())} | {nanoseconds:.0f} |", flush=True)


def hour_in_the_loop(seed):
    result = gridsim.simulate(gridsim.Scenario.from_dict(steady_in_the_loop(3600, seed)))
    print("triggers:", *result.events or ["none"], result.results)


def earth_paths(cases, seed):
    """How `wavelet_energy` types the same faults without and with a path between their phases."""
    for joined in (False, True):
        rng, right = np.random.default_rng(seed), 0
        for _ in range(cases):
            truth, records = two_phases_to_earth(rng, joined)
            for record in records.values():
                found = gridsim.diagnose(record, "wavelet_energy")
                right += [each.fault_type for each in found if each.kind == "fault"] == [truth]
        print(f"phases joined: {joined}; typed {right} of {2 * cases}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["campaigns", "steady", "loop", "earth"])
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--seed", type=int, default=2011)
    parser.add_argument("--methods", nargs="+", default=["auto", "wavelet_energy"])
    parser.add_argument("--only", default="", help="the campaigns whose names contain this")
    parser.add_argument("--misses", action="store_true", help="print each miss")
    options = parser.parse_args()
    if options.what == "steady":
        for method in options.methods:
            steady_hour(method, options.seed)
    elif options.what == "loop":
        hour_in_the_loop(options.seed)
    elif options.what == "earth":
        earth_paths(options.cases, options.seed)
    else:
        for name in (name for name in CAMPAIGNS if options.only in name):
            campaign(name, options.cases, options.seed, options.methods, options.misses)
