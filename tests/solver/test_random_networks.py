import numpy as np
import pytest

import gridsim
from gridsim.components.fault import FAULT_TYPES


def random_network(random):
    """A random tree with a few extra lines, shunts on every bus, a fault and a breaker."""
    buses = [f"B{k}" for k in range(random.integers(2, 7))]
    pairs = [(buses[random.integers(k)], buses[k]) for k in range(1, len(buses))]
    pairs += [
        tuple(map(str, random.choice(buses, 2, replace=False))) for _ in range(random.integers(3))
    ]
    lines = {
        f"L{k}": {
            "buses": pair,
            "type": "230kv",
            "length_km": float(10 ** random.uniform(-1, 2.4)),
            "model": str(random.choice(["bergeron", "pi"])),
            "sections": int(random.integers(1, 6)),
        }
        for k, pair in enumerate(pairs)
    }
    tables = {"line": lines, "load": {}, "reactor": {}, "capacitor_bank": {}}
    for bus in buses:
        kind = str(random.choice(["load", "reactor", "capacitor_bank"]))
        size = {"p_mw" if kind == "load" else "rated_mvar": random.uniform(5, 80)}
        joined = (
            {}
            if kind == "reactor"
            else {"connection": str(random.choice(["wye", "delta", "grounded_wye"]))}
        )
        tables[kind][f"X{bus}"] = {"bus": bus, "rated_kv": 230} | size | joined
    fault = {
        "line": "L0",
        "distance_km": random.uniform(0, lines["L0"]["length_km"]),
        "time_s": 0.005,
    }
    fault |= {
        "type": str(random.choice(FAULT_TYPES)),
        "resistance_ohm": float(random.choice([0, 20])),
    }
    return tables | {
        "simulation": {"duration_s": 0.08, "step_us": 20},
        "source": {"G": {"bus": "B0", "rated_kv": 230, "z1_ohm": [1, 15]}},
        "fault": {"F": fault},
        "breaker": {"K": {"line": "L0", "bus": "B0", "open_at_s": 0.01}},
    }


@pytest.mark.parametrize("seed", range(20))
def test_currents_sum_to_zero_and_a_passive_network_gives_back_no_more_than_it_got(seed):
    tables = random_network(np.random.default_rng(seed))
    tables["breaker"]["M"] = {"equipment": "G", "close_at_s": 0.0, "operating_time_ms": 1}
    network = gridsim.Scenario.from_dict(tables).network()
    tables["recorder"] = {
        f"{bus} {key.replace('.', ' ')}": {"equipment": key, "bus": bus}
        for key, component in network.components.items()
        for bus in component.terminal_buses
    }
    records = gridsim.simulate(gridsim.Scenario.from_dict(tables)).records
    assert all(np.isfinite(record.analog).all() for record in records.values())
    peak_a = max(np.abs(record.currents).max() for record in records.values())
    for bus in network.buses:
        total = sum(record.currents for name, record in records.items() if name.split()[0] == bus)
        assert np.abs(total).max() < 1e-5 * peak_a
    # The network starts dead, so the energy that has entered it can never be negative.
    feeder = records["B0 source G"]
    volts, amperes = ((x[:, 1:] + x[:, :-1]) / 2 for x in (feeder.voltages, -feeder.currents))
    energy = np.cumsum((volts * amperes).sum(axis=0))
    assert energy.min() >= -1e-6 * energy.max() and energy.max() > 0
