import numpy as np
import pytest
from networks import LINE_END, OMEGA, PEAK_V, one_bus, peak_phasors, two_sources

import gridsim

SHUNT = {"bus": "R", "rated_kv": 230}
EVERYTHING = {
    "source.GS.harmonics": [{"order": 5, "magnitude_pu": 0.03}, {"order": 3, "magnitude_pu": 0.01}],
    "source.GS.negative_sequence": [0.02, 30],
    "source.GR.zero_sequence": [0.01, 0],
    "load.L": SHUNT | {"p_mw": 80, "q_mvar": 20, "connection": "delta"},
    "reactor.X": SHUNT | {"rated_mvar": 30, "neutral_ohm": 500},
    "capacitor_bank.C": SHUNT | {"rated_mvar": 20, "connection": "wye", "reactor_mh": 5},
    "series_capacitor.K": {"buses": ["R", "M"], "reactance_ohm": 20},
    "line.MS": {"buses": ["M", "S"], "length_km": 120, "type": "230kv"},
    "breaker.B": LINE_END,
}


@pytest.mark.parametrize("step_us", [10, 50])
@pytest.mark.parametrize("model", [{}, {"line.SR.model": "pi", "line.SR.sections": 7}])
def test_each_cycle_repeats_from_the_first_sample(model, step_us):
    settings = {"simulation.step_us": step_us, "recorder.S.sample_rate_hz": 15360}
    values = gridsim.simulate(two_sources(model | settings, 0.5)).records["S"].analog
    change = np.abs(values[:, 256:] - values[:, :-256]).max(axis=1)
    assert (change < 1e-6 * np.abs(values).max(axis=1)).all()


def test_harmonics_unbalance_and_every_component_start_in_steady_state():
    scenario = two_sources(EVERYTHING | {"recorder.S.sample_rate_hz": 15360}, 0.5)
    values = gridsim.simulate(scenario).records["S"].analog
    change = np.abs(values[:, 256:] - values[:, :-256]).max(axis=1)
    assert (change < 1e-5 * np.abs(values).max(axis=1)).all()


@pytest.mark.parametrize(
    ("kind", "table", "mva"),
    [
        ("load", {"p_mw": 80, "q_mvar": 30}, 80 + 30j),
        ("load", {"p_mw": 80, "q_mvar": -30, "connection": "delta"}, 80 - 30j),
        (
            "load",
            {"p_mw": 80, "q_mvar": 30, "connection": "wye", "arrangement": "parallel"},
            80 + 30j,
        ),
        ("load", {"z_ohm": [400, 300]}, 230**2 / (400 - 300j)),
        ("reactor", {"rated_mvar": 50, "x_over_r": 1e6}, 50j),
        ("capacitor_bank", {"rated_mvar": 50, "connection": "delta"}, -50j),
    ],
)
def test_shunt_equipment_draws_its_rated_power(kind, table, mva):
    tables = {kind: {"X": {"bus": "S", "rated_kv": 230} | table}}
    record = gridsim.simulate(one_bus(recorder={"X": {"equipment": "X"}}, **tables)).records["X"]
    phasors = peak_phasors(record, 0, 0.05)
    assert phasors[:3] @ phasors[3:].conj() / 2e6 == pytest.approx(mva, rel=1e-4)


def test_series_elements_add_their_reactances():
    scenario = one_bus(
        series_capacitor={"K": {"buses": ["S", "M"], "reactance_ohm": 30}},
        series_impedance={"Z": {"buses": ["M", "R"], "z1_ohm": [5, 80], "z0_ohm": [9, 200]}},
        load={"L": {"bus": "R", "z_ohm": [100, 0]}},
        recorder={"L": {"equipment": "L"}},
    )
    current = peak_phasors(gridsim.simulate(scenario).records["L"], 0, 0.05)[3]
    assert current == pytest.approx(PEAK_V / (105 + 50j), rel=1e-4)


@pytest.mark.parametrize("length_km", [1, 300, 900])
def test_an_open_line_rises_as_the_long_line_equation_says(length_km):
    line = {"buses": ["S", "R"], "length_km": length_km, "type": "230kv"}
    record = gridsim.simulate(one_bus(line={"L": line}, recorder={"R": {"bus": "R"}})).records["R"]
    gamma = np.sqrt((0.09127 + 0.51879j) * 1j * OMEGA * 8.47e-9)
    assert peak_phasors(record, 0, 0.05)[0] == pytest.approx(
        PEAK_V / np.cosh(gamma * length_km), rel=5e-3
    )


def test_a_source_follows_its_frequency_and_amplitude_profiles():
    source = {
        "angle_deg": 20,
        "frequency_profile": [[0.02, 60], [0.06, 56], [0.08, 56], [0.08, 61]],
        "amplitude_profile": [[0.03, 1.0], [0.05, 0.5]],
        "harmonics": [{"order": 2, "magnitude_pu": 0.1}],
    }
    record = gridsim.simulate(one_bus(source=source, recorder={"S": {"bus": "S"}})).records["S"]
    t = record.time_s
    ramp = np.clip(t - 0.02, 0, 0.04)
    turns = 60 * t - 50 * ramp**2 - 4 * np.clip(t - 0.06, 0, 0.02) + np.clip(t - 0.08, 0, None)
    phase_b = 2 * np.pi * (turns - 1 / 3)
    wave = np.cos(phase_b + np.radians(20)) + 0.1 * np.cos(2 * phase_b)
    expected = PEAK_V * np.interp(t, [0.03, 0.05], [1, 0.5]) * wave
    assert record["vb"] == pytest.approx(expected, abs=1e-6 * PEAK_V)


@pytest.mark.parametrize("rate_hz", [600, 15360, 20000.5, 1e6])
def test_recorders_sample_at_any_rate(rate_hz):
    recorder = {"S": {"bus": "S", "sample_rate_hz": rate_hz}}
    record = gridsim.simulate(one_bus(recorder=recorder)).records["S"]
    assert record.samples == int(0.1 * rate_hz) + 1
    assert record["va"] == pytest.approx(PEAK_V * np.cos(OMEGA * record.time_s), abs=1e-7 * PEAK_V)
