"""The bundled systems: a steady start, and results that lanes and blocks do not change."""

import numpy as np
import pytest

import gridsim
from gridsim.simulation.case import Case
from gridsim.simulation.loop import simulate_together

RECORDERS = {
    "recorder.L1": {"line": "L1", "bus": "1"},
    "recorder.L2": {"line": "L2", "bus": "2"},
    "recorder.T": {"equipment": "T", "bus": "3"},
    "recorder.S2": {"equipment": "S2"},
}
ISLAND = {"source.S1": None, "machine.S2.p_mw": None, "load.LD.p_mw": 150, "load.LD.bus": "1"}
REGULATED = {"machine.S2.exciter_gain": 100, "machine.S2.droop_pu": 0.05}


def costa(values):
    return gridsim.load("double_circuit_230kv", RECORDERS).with_values(values)


def difference(first, second):
    return (abs(first - second).max(axis=1) / abs(first).max(axis=1)).max()


@pytest.mark.parametrize(
    ("values", "hertz"),
    [
        ({}, 60),
        ({"line.L1.model": "pi", "line.L2.model": "pi", "line.L2.c0_nf_per_km": 7}, 60),
        ({"line.L2.z0_ohm_per_km": [0.4, 1.2], "machine.S2.xq_subtransient_pu": 0.3}, 60),
        (ISLAND | REGULATED, 60),
        ({"source.S1.frequency_hz": 59}, 59),
    ],
    ids=["as_bundled", "pi", "unlike_and_salient", "island", "off_nominal"],
)
def test_the_sixtieth_cycle_repeats_the_first(values, hertz, within):
    timing = {"simulation.step_us": 1e6 / hertz / 320, "simulation.duration_s": 60 / hertz}
    records = gridsim.simulate(costa(values | timing)).records.values()
    within(max(difference(r.analog[:, :320], r.analog[:, 18880:19200]) for r in records), 1e-6)


def eventful(seed):
    """A cross-circuit fault, and a second transformer switched in, each at its own time."""
    random = np.random.default_rng(seed)
    fault = {"line": "L2", "cross_line": "L1", "cross_phases": "ABC"[seed % 3], "duration_s": 0.03}
    fault |= {"type": ["A", "BG", "CAG"][seed // 2 % 3], "distance_km": random.uniform(25, 55)}
    transformer = costa({}).transformer["T"].to_dict() | {"buses": ["2", "X"]}
    transformer |= {"residual_flux_pu": random.uniform(-0.7, 0.7, 3).tolist()}
    closing = {"close_at_s": random.uniform(0, 0.02), "closing_time_ms": 0}
    values = {
        "simulation.duration_s": 0.1,
        "fault.F": fault | {"time_s": random.uniform(0.01, 0.05), "resistance_ohm": 2},
        "transformer.X": transformer,
        "breaker.BX": {"equipment": "X", "bus": "2"} | closing,
        "recorder.X": {"equipment": "X", "bus": "2"},
        "source.S3": {"bus": "3", "rated_kv": 230, "z1_ohm": [10, 200]},
        "source.S3.frequency_hz": [60, 59.5][seed % 2],
        "machine.S2.p_mw": random.uniform(50, 180),
        "machine.S2.xq_subtransient_pu": random.uniform(0.18, 0.3),
    }
    return costa(REGULATED | values)


def worst_difference(first, second):
    assert first.events == second.events
    return max(difference(r.analog, second.records[n].analog) for n, r in first.records.items())


def test_a_case_is_the_same_in_one_lane_and_among_many(within):
    cases = [Case(eventful(seed)) for seed in range(9)]
    assert len({case.structure for case in cases}) == 1
    together = simulate_together(cases)
    assert all(abs(result.records["X"].analog[3:]).max() > 300 for result in together)
    assert [result.labels["fault_cross_phases"] for result in together[:3]] == ["A", "B", "C"]
    alone = [gridsim.simulate(case.scenario) for case in cases]
    within(max(map(worst_difference, alone, together)), 1e-6)


@pytest.mark.parametrize("block_steps", [1, 37])
def test_block_length_changes_nothing(block_steps):
    whole = gridsim.simulate(eventful(3))
    assert worst_difference(whole, gridsim.simulate(eventful(3), block_steps=block_steps)) == 0


@pytest.mark.parametrize(("fault_s", "slips"), [(0.1, False), (0.5, True)])
def test_the_bundled_generator_slips_only_after_a_long_fault(fault_s, slips):
    scenario = gridsim.load("generator_fault", {"fault.F.duration_s": fault_s})
    record = gridsim.simulate(scenario).records["generator"]
    vector = np.exp(2j * np.pi / 3 * np.arange(3)) @ record.analog[3:]
    ahead = np.unwrap(np.angle(vector * np.exp(-2j * np.pi * 60 * record.time_s))[3840:])
    assert (np.ptp(ahead) > 2 * np.pi) == slips


def test_the_bundled_inrush_is_one_sided_and_decays():
    amperes = gridsim.simulate(gridsim.load("transformer_inrush")).records["HV"]["ia"]
    assert amperes.max() > 3 * -amperes.min()
    assert 0 < amperes[-1000:].max() < 0.5 * amperes.max()
