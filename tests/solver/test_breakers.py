import numpy as np
import pytest
from networks import LINE_END, OMEGA, PEAK_V, one_bus, time_of, two_sources

import gridsim

STEP_S = 1e-5
BANK = {"C": {"bus": "S", "rated_kv": 230, "rated_mvar": 50}}


def switched_load(breaker, **tables):
    return one_bus(
        source={"z1_ohm": [1, 20]},
        load={"L": {"bus": "S", "z_ohm": [30, 200]}},
        breaker={"B": {"equipment": "L", "operating_time_ms": 20} | breaker},
        recorder={"L": {"equipment": "L"}},
        **tables,
    )


def test_each_pole_opens_at_its_first_zero_after_parting():
    result = gridsim.simulate(switched_load({"open_at_s": 0.01, "pole_scatter_ms": [0, 0, 9]}))
    record = result.records["L"]
    for k, (pole, parting_s) in enumerate(zip("abc", [0.03, 0.03, 0.039], strict=True)):
        angle = OMEGA * parting_s - np.angle(31 + 220j) - 2 * np.pi * k / 3
        zero_s = parting_s + ((np.pi / 2 - angle) % np.pi) / OMEGA
        opened_s = time_of(result, "B", f"open_{pole}")
        assert zero_s <= opened_s <= zero_s + STEP_S
        assert not record[f"i{pole}"][record.time_s > opened_s + STEP_S / 2].any()


def test_a_single_pole_opens_alone():
    result = gridsim.simulate(switched_load({"open_at_s": 0.01, "poles": "b"}))
    assert [event.event for event in result.events] == ["open_b"]


@pytest.mark.parametrize("damping", [True, False])
def test_damping_removes_the_chatter_after_an_opening(damping):
    scenario = switched_load(
        {"open_at_s": 0.01}, simulation={"duration_s": 0.06, "damping": damping}
    )
    record = gridsim.simulate(scenario).records["L"]
    late = record.time_s > 0.04
    error = np.abs(record["va"] - PEAK_V * np.cos(OMEGA * record.time_s))[late].max() / PEAK_V
    assert error < 1e-6 if damping else error > 1e-3


def energised_bank(**breaker):
    scenario = one_bus(
        source={"z1_ohm": [0.01, 5]},
        capacitor_bank=BANK,
        breaker={"B": {"equipment": "C", "close_at_s": 0.0} | breaker},
        recorder={"C": {"equipment": "C"}},
    )
    return gridsim.simulate(scenario)


def test_a_bank_closed_at_the_crest_draws_v_over_its_surge_impedance():
    record = energised_bank(close_angle_deg=90).records["C"]
    surge_ohms = np.sqrt(5 * 230**2 / 50)
    first_peak = record["ia"][record.time_s < 2 / 60 + 6e-4].max()
    assert first_peak == pytest.approx(PEAK_V / surge_ohms, rel=0.01)


def test_closing_each_pole_at_its_voltage_zero_avoids_the_inrush():
    result = energised_bank(close_angle_deg=[0, 0, 0])
    for k, pole in enumerate("abc"):
        angle = OMEGA * time_of(result, "B", f"close_{pole}") - 2 * np.pi * k / 3
        assert np.sin(angle) == pytest.approx(-1, abs=1e-5)
    assert np.abs(result.records["C"].currents).max() < 2.05 * PEAK_V * 50 / 230**2


def test_a_closing_resistor_limits_the_inrush_and_is_then_bypassed():
    result = energised_bank(close_angle_deg=90, closing_resistor_ohm=400, insertion_time_ms=10)
    record, bypass_s = result.records["C"], time_of(result, "B", "bypass_a")
    assert bypass_s - time_of(result, "B", "close_a") == pytest.approx(0.01)
    assert 0.85 < record["ia"][record.time_s < bypass_s].max() / (PEAK_V / 400) < 1


def test_a_reclosed_line_meets_its_trapped_charge():
    uncoupled = {
        "z1_ohm_per_km": [0, 0.4],
        "z0_ohm_per_km": [0, 0.4],
        "c1_nf_per_km": 11,
        "c0_nf_per_km": 11,
    }
    breaker = {
        "open_at_s": 0.001,
        "close_at_s": 0.05,
        "close_angle_deg": 90,
        "operating_time_ms": 0,
    }
    scenario = one_bus(
        line={"SR": {"buses": ["S", "R"], "length_km": 30} | uncoupled},
        breaker={"B": LINE_END | breaker},
        recorder={"R": {"bus": "R"}},
    )
    record = gridsim.simulate(scenario).records["R"]
    trapped = record["va"][(record.time_s > 0.02) & (record.time_s < 0.05)]
    assert trapped == pytest.approx(-PEAK_V, rel=0.005)
    # The 2 pu step doubles at the open end, on top of the -1 pu that was there.
    assert record["va"][record.time_s < 0.0503].max() == pytest.approx(3 * PEAK_V, rel=0.01)


def test_an_isolated_unearthed_bank_keeps_a_steady_voltage():
    bank = {"C": BANK["C"] | {"connection": "delta"}}
    scenario = one_bus(
        source={"z1_ohm": [1, 10]},
        capacitor_bank=bank,
        breaker={"B": {"equipment": "C", "open_at_s": 0.0}},
        recorder={"C": {"equipment": "C", "voltage_side": "line"}},
    )
    record = gridsim.simulate(scenario).records["C"]
    late = record.voltages[:, record.time_s > 0.06]
    assert np.ptp(late, axis=1).max() < 1e-4 * PEAK_V < 0.5 * PEAK_V < np.abs(late).max()


def test_a_breaker_between_buses_bypasses_a_series_capacitor():
    values = {
        "source.GR.bus": "M",
        "series_capacitor.K": {"buses": ["R", "M"], "reactance_ohm": 30},
        "breaker.P": {"buses": ["R", "M"], "close_at_s": 0.0},
    }
    bypassed = gridsim.simulate(two_sources(values, 0.3)).records["S"]["ia"]
    plain = gridsim.simulate(two_sources({}, 0.3)).records["S"]["ia"]
    assert bypassed[-2000:] == pytest.approx(plain[-2000:], abs=0.5)
    assert np.abs(bypassed[:2000]).max() > 1.2 * np.abs(plain).max()


def test_commands_can_count_from_a_faults_inception():
    values = {"breaker.BS.after_fault": "F", "breaker.BS.open_at_s": 0.05, "relay": None}
    result = gridsim.simulate(gridsim.load("line_fault", values))
    assert 0 < time_of(result, "BS", "open_b") - time_of(result, "F", "inception") - 0.083 < 1 / 110
