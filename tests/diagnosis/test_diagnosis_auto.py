import numpy as np
import pytest
from diagnosis.random_faults import INSTRUMENTS, double_circuit, random_fault, simulate, system
from diagnosis.waves import (
    LOAD,
    NOTHING,
    TYPES,
    VOLTS,
    faulted,
    only,
    record_of,
    story,
    tripped_fault,
)

import gridsim
from gridsim import diagnose
from gridsim.record import CURRENTS, VOLTAGES

STEADY = (0, VOLTS, LOAD)
OPEN_A = np.array([0, 1, 1])


@pytest.mark.parametrize("fault_type", TYPES)
@pytest.mark.parametrize(
    "settings",
    [{}, {"rate_hz": 600}, {"rate_hz": 1000}, {"hz": 59.0}, {"noise": 0}, {"noise": 0.02}],
    ids=str,
)
def test_a_tripped_fault_is_typed_and_timed(fault_type, settings):
    found = diagnose(tripped_fault(fault_type, **settings))
    assert story(found) == [("fault", fault_type)]
    assert (found[0].start_s, found[0].end_s) == pytest.approx((0.1, 0.17), abs=0.004)


@pytest.mark.parametrize("fault_type", TYPES)
def test_either_currents_or_voltages_are_enough(fault_type):
    record = tripped_fault(fault_type)
    assert story(diagnose(only(record, CURRENTS))) == [("fault", fault_type)]
    assert story(diagnose(only(record, VOLTAGES))) == [("sag", fault_type)]


@pytest.mark.parametrize(("true", "seen"), [("AG", "AG"), ("BG", "CG"), ("ABG", "CAG")])
def test_acb_rotation_only_renames_the_phases(true, seen):
    record = tripped_fault(true)
    record.analog = record.analog[[0, 2, 1, 3, 5, 4]]
    assert story(diagnose(record)) == [("fault", seen)]


STORIES = {
    "external fault": ([(0.1, *faulted("BC")), (0.18, VOLTS, 1.4 * LOAD)], [("sag", "BC")]),
    "never cleared": ([(0.1, *faulted("CG"))], [("fault", "CG")]),
    "one kilohm": ([(0.1, *faulted("BG", 1000))], [("fault", "BG")]),
    "ends half a cycle in": ([(0.492, *faulted("AG"))], [("fault", "AG")]),
    "starts half a cycle in": ([(0.009, *faulted("AB"))], [("fault", "AB")]),
    "starts in the second cycle": ([(0.025, *faulted("AB"))], [("fault", "AB")]),
    "evolving": (
        [(0.1, *faulted("AG")), (0.14, *faulted("CAG")), (0.18, VOLTS, NOTHING)],
        [("fault", "CAG")],
    ),
    "single-pole reclose": (
        [(0.1, *faulted("AG")), (0.16, VOLTS, OPEN_A * LOAD), (0.35, VOLTS, LOAD)],
        [("fault", "AG"), ("energisation", None)],
    ),
    "reclose onto fault": (
        [
            (0.05, *faulted("BG")),
            (0.11, NOTHING, NOTHING),
            (0.3, *faulted("BG")),
            (0.36, NOTHING, NOTHING),
        ],
        [("fault", "BG"), ("failed_reclose", "BG")],
    ),
    "unearthed network": ([(0.1, VOLTS - VOLTS[1], LOAD)], [("fault", "BG")]),
    "fault cancels the load": (
        [(0.1, VOLTS, LOAD - np.sqrt(3) * LOAD[0] * np.exp(1j * np.pi / 6) * np.array([1, -1, 0]))],
        [("fault", "AB")],
    ),
    "load doubles": ([(0.1, 0.98 * VOLTS, 2 * LOAD)], [("switching", None)]),
    "load triples and returns": (
        [(0.1, 0.97 * VOLTS, 3 * LOAD), (0.4, VOLTS, LOAD)],
        [("switching", None)] * 2,
    ),
    "load falls": ([(0.1, 1.01 * VOLTS, 0.2 * LOAD)], [("switching", None)]),
    "supply dips": ([(0.1, 0.8 * VOLTS, 0.8 * LOAD), (0.2, VOLTS, LOAD)], [("sag", None)]),
    "one pole opens": ([(0.1, VOLTS, OPEN_A * LOAD)], [("switching", None)]),
    "out and in": (
        [(0.1, NOTHING, NOTHING), (0.3, VOLTS, LOAD)],
        [("de_energisation", None), ("energisation", None)],
    ),
    "nothing": ([], []),
}


@pytest.mark.parametrize("name", STORIES)
@pytest.mark.parametrize("rate_hz", [1000, 7680])
def test_the_story_is_told(name, rate_hz):
    stages, expected = STORIES[name]
    found = diagnose(record_of(STEADY, *stages, rate_hz=rate_hz))
    assert story(found) == expected
    assert [each.start_s for each in found[:1]] == pytest.approx(
        [stage[0] for stage in stages[:1]], abs=0.003
    )


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_inrush_is_no_fault(seed, loaded):
    rng = np.random.default_rng(seed)
    record = record_of((0, VOLTS, LOAD * loaded), duration_s=1)
    start_s = 0.1 + rng.uniform(0, 1 / 60)
    age = np.maximum(record.time_s - start_s, 0)
    angle = np.angle(VOLTS)[:, np.newaxis] + 2 * np.pi * 60 * (start_s + age)
    offset = rng.uniform(0, 0.6) * rng.permutation([1, -1, 0]) - np.sin(angle[:, 0])
    flux = np.sin(angle) + offset[:, np.newaxis] * np.exp(-age / 0.3)
    record.analog[3:] += 1500 * np.sign(flux) * np.maximum(np.abs(flux) - 1.2, 0)
    found = diagnose(record)
    assert found
    assert {each.kind for each in found} <= {"switching", "energisation"}


def test_uneven_and_switching_rates_and_missing_samples_keep_the_times():
    jitter = np.random.default_rng(0).uniform(-3e-5, 3e-5, 600)
    fast = np.arange(600) / 4000 + jitter
    time_s = np.concatenate([fast, 0.15 + np.arange(150) / 1000, 0.3 + np.arange(20) / 50])
    record = tripped_fault("CA", time_s=time_s)
    record.analog[2, [50, 460]] = np.nan
    found = diagnose(record)
    assert story(found) == [("fault", "CA")]
    assert found[0].start_s == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("fault_type", ["AG", "BC", "CG"])
def test_a_few_milliseconds_at_a_megahertz_are_enough(fault_type):
    stages = STEADY, (0.001, *faulted(fault_type))
    found = diagnose(only(record_of(*stages, rate_hz=1e6, duration_s=0.007), CURRENTS))
    assert story(found) == [("fault", fault_type)]
    assert found[0].start_s == pytest.approx(0.001, abs=3e-6)


@pytest.mark.parametrize("fault_type", ["AG", "BC", "ABC"])
def test_the_sound_circuit_takes_over_the_load_and_reports_a_sag(fault_type):
    tables = double_circuit("L1")
    fault = {"line": "L1", "distance_km": 25, "type": fault_type, "resistance_ohm": 80}
    tables["fault"] = {"F": fault | {"time_s": 0.1}}
    for settings in tables["breaker"].values():
        settings["open_at_s"] = 0.15
    for settings in tables["recorder"].values():
        settings["line"] = "L2"
    for record in simulate(tables).values():
        assert story(diagnose(record)) == [("sag", fault_type)]


def test_a_fault_at_a_voltage_zero_is_found():
    tables = system("two_source_230kv")
    fault = {"line": "SR", "distance_km": 150, "type": "AG", "resistance_ohm": 100}
    tables["fault"] = {"F": fault | {"time_s": 0.1, "inception_deg": 0}}
    assert story(diagnose(simulate(tables)["S"])) == [("fault", "AG")]


@pytest.mark.parametrize(
    ("model", "settings", "after"),
    [
        ("two_source_230kv", {}, []),
        ("two_source_230kv", {"evolving": True, **INSTRUMENTS}, []),
        ("L1", {"evolving": True, **INSTRUMENTS}, []),
        ("compensated_500kv", {"reclosing": True}, ["energisation"]),
    ],
)
def test_simulated_faults_are_recognised_at_both_ends(model, settings, after):
    rng = np.random.default_rng(0)
    for _ in range(12):
        fault, truth, records = random_fault(rng, model, **settings)
        for record in records.values():
            first, *rest = diagnose(record)
            assert (first.kind, first.fault_type) == ("fault", truth), fault
            assert 0 <= first.start_s - fault["time_s"] < 0.004
            assert [each.kind for each in rest if each.kind != "switching"] == after


def test_a_fault_that_is_never_cleared_lasts_to_the_last_sample():
    values = {"simulation.duration_s": 0.252, "recorder.S.sample_rate_hz": 3840}
    record = gridsim.simulate(gridsim.load("benchmark_fault", values)).records["S"]
    assert diagnose(record)[0].end_s == pytest.approx(record.time_s[-1])
