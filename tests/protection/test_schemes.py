import numpy as np
import pytest
from networks import peak_phasors, time_of, times_of

import gridsim


def scheme(**values):
    changes = {key.replace("__", "."): value for key, value in values.items()}
    return gridsim.load(
        "distance_protection", {"simulation.step_us": 50, "recorder.S.trigger": "auto"} | changes
    )


def names(result, device):
    return [event.event for event in result.events if event.device == device]


@pytest.mark.parametrize("pole", "ABC")
@pytest.mark.parametrize("distance_km", [5, 90, 175])
def test_a_temporary_fault_is_cleared_on_one_pole_and_reclosed(pole, distance_km):
    result = gridsim.simulate(scheme(fault__F__type=f"{pole}G", fault__F__distance_km=distance_km))
    for breaker in ("BS", "BR"):
        assert names(result, breaker) == [f"open_{pole.lower()}", f"close_{pole.lower()}"]
    assert time_of(result, "S21", "reclose") - time_of(result, "S21", "trip") == pytest.approx(0.4)
    record = result.records["S"]
    assert peak_phasors(record, 0.65, 0.7) == pytest.approx(peak_phasors(record, 0, 0.05), rel=0.02)


@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_a_permanent_fault_uses_every_shot_and_ends_in_lockout(kind):
    shots = {f"relay__{name}__reclose__dead_times_s": [0.15, 0.2] for name in ("S21", "R21")}
    result = gridsim.simulate(
        scheme(
            fault__F__temporary=False,
            fault__F__type=kind,
            fault__F__distance_km=90,
            simulation__duration_s=1.0,
            **shots,
        )
    )
    logic = [name for name in names(result, "S21") if name in ("trip", "reclose", "lockout")]
    assert logic[-4:] == ["trip", "reclose", "lockout", "trip"] and logic.count("reclose") == 2
    assert (result.results["S21"]["recloses"], result.results["S21"]["lockout"]) == (2, 1)
    assert not any(result.records["S"][f"BS.closed_{pole}"][-1] for pole in "abc")


def test_a_fault_that_spreads_in_the_dead_time_opens_all_poles():
    second = {"line": "SR", "distance_km": 100, "type": "BG", "time_s": 0.25}
    result = gridsim.simulate(scheme(fault__G=second))
    assert time_of(result, "BS", "open_a") < 0.15 < 0.25 < time_of(result, "BS", "open_c") < 0.35


@pytest.mark.parametrize("delay_ms", [0, 15, 40])
def test_permission_arrives_after_the_channel_delay_and_speeds_up_the_far_end(delay_ms):
    result = gridsim.simulate(scheme(relay__R21__pott__channel_delay_ms=delay_ms))
    sent_s, received_s = (
        times_of(result, "R21", "pott_send")[0],
        times_of(result, "S21", "pott_receive")[0],
    )
    assert received_s - sent_s == pytest.approx(delay_ms / 1e3)
    assert result.results["S21"]["trip_element"] == "pott"
    assert time_of(result, "S21", "trip") == pytest.approx(
        max(received_s, times_of(result, "S21", "zone2_pickup")[0])
    )


def test_an_outside_fault_gets_no_permission():
    result = gridsim.simulate(
        scheme(fault__F={"bus": "R", "type": "AG", "time_s": 0.05, "duration_s": 0.1})
    )
    assert "pott_send" in names(result, "S21")
    assert not names(result, "BS") + names(result, "BR")


@pytest.mark.parametrize("block", [1, 37])
def test_events_are_identical_down_to_one_step_blocks(block):
    scenario = scheme(
        simulation__duration_s=0.3,
        simulation__step_us=100,
        fault__F__time_s=0.01,
        fault__F__temporary=False,
        relay__S21__reclose__dead_times_s=[0.12],
        relay__R21__reclose__dead_times_s=[0.12],
        relay__D={"preset": "differential", "line": "SR", "bus": "S"},
        relay__O={
            "preset": "overcurrent",
            "line": "SR",
            "bus": "R",
            "noise_snr_db": 50,
            "record": True,
        },
    )
    whole, cut = gridsim.simulate(scenario), gridsim.simulate(scenario, block_steps=block)
    assert {"pott_operate", "reclose", "lockout", "differential_operate", "trigger"} <= {
        e.event for e in whole.events
    }
    assert cut.events == whole.events
    np.testing.assert_equal(cut.results, whole.results)
    for name, record in whole.records.items():
        assert np.array_equal(cut.records[name].digital, record.digital)
    assert [each.samples for each in cut.captures["S"]] == [
        each.samples for each in whole.captures["S"]
    ]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"trips": ["BX"]}, "names no breaker"),
        ({"distance.zone1.reach_percent": 150}, "zone1 reaches .* beyond zone2"),
        ({"distance.zone1.reach_percent": -5}, "reach_percent = -5"),
        ({"distance.zone2.enabled": False}, "keyed by zone 2"),
        ({"estimator": "ful_cycle"}, "Did you mean full_cycle"),
        ({"underfrequency.pickup_hz": 61}, "must lie below"),
        ({"pott.remote": "S21"}, "names no other relay"),
        ({"sample_rate_hz": 200}, "at least 480"),
        ({"line": None}, "needs currents"),
        ({"time_overcurrent.curve": "iec_very"}, "iec_very_inverse"),
        ({"settings.x": 1}, "for a Python relay"),
    ],
)
def test_an_impossible_setting_is_refused_before_the_run(values, words):
    changes = {f"relay.S21.{key}": value for key, value in values.items()} | {"relay.S21.ct": None}
    with pytest.raises(gridsim.ScenarioError, match=rf"\[relay\.S21.*{words}"):
        gridsim.simulate(gridsim.load("distance_protection", changes))
