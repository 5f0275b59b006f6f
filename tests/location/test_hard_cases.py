"""Awkward records that must still be located, and misleading ones that must not be."""

import re
from dataclasses import replace

import numpy as np
import pytest

import gridsim

NO_LOAD = {"source.GR.angle_deg": 0, "source.GR.voltage_pu": 1.02}
AT_BUS_R = {"fault.F.line": None, "fault.F.distance_km": None, "fault.F.bus": "R", "relay": None}
FAST = {
    "simulation.step_us": 1,
    "simulation.duration_s": 0.005,
    "recorder.S.sample_rate_hz": 1e6,
    "recorder.R.sample_rate_hz": 1e6,
    "fault.F.type": "AG",
    "fault.F.time_s": 0.002,
    "fault.F.distance_km": 41.3,
}


def reason(verdict):
    assert verdict.location is None
    assert verdict.locations == []
    return verdict.warnings[-1]


def assert_located(verdict, km, within_km):
    found = verdict.location
    assert found, verdict.warnings
    assert abs(found.distance_km - km) <= min(within_km, found.uncertainty_km)


@pytest.mark.parametrize(
    ("values", "within_km"),
    [
        ({"fault.F.distance_km": 0}, 0.2),
        ({"fault.F.distance_km": 180}, 0.2),
        ({"fault.F.inception_deg": 0}, 0.2),
        ({"fault.F.resistance_ohm": 300, "recorder.S.noise_snr_db": 50}, 0.5),
        ({"source.GR.z1_ohm": [100, 2000], "source.GR.z0_ohm": [100, 2000]}, 0.5),
        ({"recorder.S.sample_rate_hz": 1000, "recorder.S.filter_hz": 300}, 0.3),
        (
            {
                "recorder.R.clock_offset_ms": -40,
                "recorder.R.sample_rate_hz": 2000,
                "recorder.R.filter_hz": 600,
            },
            0.3,
        ),
        ({"fault.F.evolves_to": "ABG", "fault.F.evolves_after_s": 0.025}, 2),
        ({"fault.F.distance_km": 20, "fault.F.inception_deg": 0, "recorder.S.ct": "ct_c100"}, 10),
    ],
    ids=str,
)
def test_a_cleared_fault_is_located_within_its_uncertainty(simulated, values, within_km):
    scenario, records = simulated("line_fault", values)
    assert_located(
        gridsim.analyze(records, line=scenario), scenario.fault["F"].distance_km, within_km
    )


def test_distance_counts_from_the_first_record(simulated):
    scenario, records = simulated("line_fault")
    found = gridsim.analyze(records[::-1], line=scenario).location
    assert (found.from_bus, round(found.distance_km), round(found.along_line_km)) == ("R", 120, 60)


def test_a_system_off_its_nominal_frequency(simulated):
    scenario, records = simulated("line_fault", {"simulation.frequency_hz": 59.5})
    nominal = [replace(each, frequency_hz=60) for each in records]
    assert_located(gridsim.analyze(nominal, line=scenario), 60, 0.2)


def test_uneven_samples_and_a_gap(simulated):
    scenario, (s, r) = simulated("line_fault")
    kept = np.sort(np.random.default_rng(0).choice(r.samples, r.samples * 3 // 4, replace=False))
    analog = r.analog[:, kept]
    analog[3, kept.searchsorted(1900)] = np.nan
    uneven = gridsim.Record(r.time_s[kept], analog, r.channels, r.units, None, 60, name="R")
    assert_located(gridsim.analyze(s, uneven, line=scenario), 60, 0.3)


@pytest.mark.parametrize("ends", [1, 2])
def test_rotation_acb(simulated, rewired, ends):
    scenario, records = simulated("line_fault", {"fault.F.type": "BG"})
    swapped = [rewired(each, (0, 2, 1, 3, 5, 4)) for each in records[:ends]]
    verdict = gridsim.analyze(swapped, line=scenario)
    assert verdict.records[0].disturbances[0].fault_type == "CG"
    assert_located(verdict, 60, 0.3)


@pytest.mark.parametrize("values", [{}, NO_LOAD], ids=["load", "no load"])
@pytest.mark.parametrize("end", [0, 1])
def test_an_end_with_reversed_currents_is_named_and_corrected(simulated, rewired, end, values):
    scenario, records = simulated("line_fault", values)
    records[end] = rewired(records[end], amperes=-1)
    verdict = gridsim.analyze(records, line=scenario)
    assert_located(verdict, 60, 0.2)
    assert f"currents of {'SR'[end]} " in verdict.warnings[-1]


def test_a_balanced_change_is_a_fault_only_if_its_current_leaves_the_line(simulated):
    resistive = {"fault.F.type": "ABCG", "fault.F.resistance_ohm": 400}
    scenario, records = simulated("atp_case_1", resistive)
    assert_located(gridsim.analyze(records, line=scenario), 67.5, 0.2)
    assert reason(gridsim.analyze(simulated("atp_case_1", resistive | AT_BUS_R)[1], line=scenario))


def test_opening_a_healthy_line_has_no_distance(simulated):
    opening = {"fault": None, "breaker.BS.open_at_s": 0.1, "breaker.BR.open_at_s": 0.15}
    scenario, records = simulated("line_fault", opening)
    assert "no fault" in reason(gridsim.analyze(records, line=scenario))


def test_a_length_alone_serves_an_unbalanced_fault_only(simulated):
    assert_located(gridsim.analyze(simulated("line_fault")[1], length_km=180), 60, 1)
    balanced = simulated("line_fault", {"fault.F.type": "ABC"})[1]
    assert "needs the line's impedance" in reason(gridsim.analyze(balanced, length_km=180))
    assert "z1_ohm_per_km" in reason(gridsim.analyze(balanced[0], length_km=180))


@pytest.mark.parametrize(
    "values",
    [{}, NO_LOAD, {"fault.F.type": "ABC"}, NO_LOAD | {"recorder.R.ct": "ct_c100"}],
    ids=str,
)
def test_an_outside_fault_has_no_distance(simulated, values):
    scenario, (s, r) = simulated("line_fault", AT_BUS_R | values)
    assert "behind R" in reason(gridsim.analyze(s, r, line=scenario))
    assert re.search("behind R|too little reactive", reason(gridsim.analyze(s, r, length_km=180)))
    assert "behind R" in reason(gridsim.analyze(r, line=scenario))
    assert "beyond bus R" in reason(gridsim.analyze(s, line=scenario))


@pytest.mark.parametrize(
    "other",
    [
        {"fault.F.distance_km": 110},
        {"fault.F.type": "BC"},
        {"source.GR.angle_deg": 10},
        {"fault.F.inception_deg": 200},
        {"fault": None},
    ],
    ids=str,
)
def test_records_of_different_events_have_no_distance(simulated, other):
    scenario, (s, _) = simulated("line_fault")
    assert reason(gridsim.analyze(s, simulated("line_fault", other)[1][1], line=scenario))


def test_records_that_cannot_be_right_have_no_distance(simulated, rewired):
    scenario, (s, r) = simulated("line_fault")
    for records, cause in [
        ((s, s), "same samples"),
        ((rewired(s, volts=1 / 2000, amperes=1 / 400),), "not primary values"),
        ((s, rewired(r, amperes=2)), "do not fit the ends"),
        ((s, rewired(r, (1, 2, 0, 4, 5, 3))), "one event"),
    ]:
        assert cause in reason(gridsim.analyze(records, line=scenario))


def test_a_lost_voltage_is_not_taken_for_a_close_fault(simulated):
    scenario, (s, _) = simulated("line_fault")
    s.analog[0] = 0
    assert "channel is lost" in reason(gridsim.analyze(s, line=scenario))


def test_a_record_that_starts_within_a_cycle_of_the_fault(simulated):
    scenario, (s, r) = simulated("line_fault")

    def from_sample(k):
        return replace(s, time_s=s.time_s[k:], analog=s.analog[:, k:], digital=s.digital[:, k:])

    assert_located(gridsim.analyze(from_sample(1560), r, line=scenario), 60, 0.2)
    assert reason(gridsim.analyze(from_sample(1700), line=scenario))


def test_two_ends_of_a_tapped_line_are_not_enough(simulated):
    scenario, records = simulated("atp_case_4")
    assert "3 terminals" in reason(gridsim.analyze(records[:2], line=scenario))
    assert "outside ST" in reason(gridsim.analyze(records[0], line=scenario))


def test_a_few_milliseconds_of_waves_are_enough(simulated):
    scenario, records = simulated("atp_case_2", FAST)
    assert_located(gridsim.analyze(records, line=scenario), 41.3, 0.3)
    assert_located(gridsim.analyze(records[0], line=scenario), 41.3, 0.3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (AT_BUS_R, "outside it"),
        ({"recorder.R.clock_offset_ms": 0.1}, "clocks may differ"),
        ({"recorder.R.clock_offset_ms": 1}, "clocks differ"),
    ],
    ids=str,
)
def test_waves_that_do_not_fit_the_line_give_no_distance(simulated, values, cause):
    scenario, records = simulated("atp_case_2", FAST | values)
    assert cause in reason(gridsim.analyze(records, line=scenario))


def test_phasors_overrule_waves_on_a_wrong_clock(simulated):
    longer = {"fault.F.time_s": 0.052, "simulation.duration_s": 0.1}
    scenario, records = simulated("atp_case_2", FAST | longer | {"recorder.R.clock_offset_ms": 0.1})
    verdict = gridsim.analyze(records, line=scenario)
    assert verdict.location.method == "distributed"
    assert_located(verdict, 41.3, 0.3)
