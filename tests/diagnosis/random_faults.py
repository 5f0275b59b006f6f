"""Seeded random faults, drawn as in Costa's campaigns."""

import tomllib
from pathlib import Path

import numpy as np

import gridsim

MODELS = Path(__file__).resolve().parents[2] / "models"
CYCLE_S = 1 / 60
TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")
SHARES = np.array([67] * 3 + [25] * 3 + [3] * 3 + [15]) / 300
EVOLUTIONS = (("AG", "CAG"), ("BG", "BCG"), ("AB", "ABG"), ("AB", "ABC"))
INSTRUMENTS = {"ct": "ct_c800", "vt": "cvt_passive"}


def system(model, **recorder):
    """The tables of a line with a breaker and a recorder at each end."""
    tables = tomllib.loads((MODELS / f"{model}.toml").read_text())
    tables["simulation"] |= {"step_us": 25, "duration_s": 0.3}
    if "breaker" in tables:
        places = {bus: {"equipment": f"J{bus}", "bus": bus} for bus in "SR"}
    else:
        places = {bus: {"line": "SR", "bus": bus} for bus in "SR"}
        tables["breaker"] = {f"B{bus}": dict(place) for bus, place in places.items()}
    for breaker in tables["breaker"].values():
        breaker |= {"operating_time_ms": 0}
    settings = {"sample_rate_hz": 15360, "noise_snr_db": 60} | recorder
    tables["recorder"] = {bus: place | settings for bus, place in places.items()}
    return tables


def simulate(tables):
    return gridsim.simulate(gridsim.Scenario.from_dict(tables)).records


def double_circuit(line, **recorder):
    """The tables of Costa's 230 kV system, with `line` in the place of the line SR."""
    tables = tomllib.loads((MODELS / "double_circuit_230kv.toml").read_text())
    buses = tables["line"][line]["buses"]
    breakers = [f"B_{line}_{bus}" for bus in buses]
    tables["breaker"] = {
        name: tables["breaker"][name] | {"operating_time_ms": 0} for name in breakers
    }
    settings = {"noise_snr_db": 60} | recorder
    tables["recorder"] = {bus: {"line": line, "bus": bus} | settings for bus in buses}
    return tables


def random_fault(rng, model, *, evolving=False, reclosing=False, cleared=True, **recorder):
    """The fault's table, its last type, and the records of both ends.

    `model` is a system with one line, or a line of the double-circuit system.
    """
    line = "SR" if model.endswith("kv") else model
    tables = system(model, **recorder) if line == "SR" else double_circuit(line, **recorder)
    tables["simulation"]["seed"] = int(rng.integers(2**31))
    fault = {
        "line": line,
        "distance_km": rng.uniform(15, tables["line"][line]["length_km"] - 15),
        "type": str(rng.choice(TYPES, p=SHARES)),
        "resistance_ohm": rng.uniform(0, 100),
        "time_s": 0.08 + rng.uniform(0, CYCLE_S),  # every inception angle
    }
    if evolving:
        fault["type"], fault["evolves_to"] = EVOLUTIONS[rng.integers(4)]
        fault["evolves_after_s"] = rng.uniform(1, 3) * CYCLE_S
    tables["fault"] = {"F": fault}
    opens_s = fault["time_s"] + (4 if evolving or reclosing else 3) * CYCLE_S
    for breaker, dead_cycles in zip(tables["breaker"].values(), (15, 30), strict=True):
        if cleared:
            breaker["open_at_s"] = opens_s
        if reclosing:
            breaker["close_at_s"] = opens_s + dead_cycles * CYCLE_S
            tables["simulation"]["duration_s"] = 0.85
            fault["duration_s"] = 8 * CYCLE_S
    return fault, fault.get("evolves_to", fault["type"]), simulate(tables)


def steady_in_the_loop(duration_s, seed, step_us=250):
    """A sound line with 5 % of harmonics and a wandering frequency, under two fault recorders."""
    tables = system("two_source_230kv", trigger="auto", continuous=False, sample_rate_hz=2000)
    tables["simulation"] |= {"step_us": step_us, "duration_s": duration_s, "seed": seed}
    harmonics = [{"order": n, "magnitude_pu": size} for n, size in ((3, 0.03), (5, 0.04))]
    wander = [[t, 60 + 0.05 * np.sin(t / 10)] for t in np.linspace(0, duration_s, 361).tolist()]
    for source in tables["source"].values():
        source |= {"harmonics": harmonics, "frequency_profile": wander}
    return tables


def two_phases_to_earth(rng, joined):
    """Its type and both ends' noiseless records. `joined` adds a path between the two phases."""
    tables = double_circuit("L1", noise_snr_db=None, **INSTRUMENTS)
    kind = str(rng.choice(TYPES[6:9]))
    fault = {
        "line": "L1",
        "distance_km": rng.uniform(15, 68),
        "type": kind,
        "resistance_ohm": rng.uniform(0, 100),
        "time_s": 0.08 + rng.uniform(0, CYCLE_S),
    }
    if joined:  # a delta of three equal resistances is a star of their thirds
        fault["resistance_ohm"] = fault["ground_resistance_ohm"] = fault["resistance_ohm"] / 3
    tables["fault"] = {"F": fault}
    for breaker in tables["breaker"].values():
        breaker["open_at_s"] = fault["time_s"] + 3 * CYCLE_S
    return kind, simulate(tables)
