import numpy as np
import pytest
from networks import LINE_END, fault, time_of, times_of, two_sources
from relay_performance import run_campaign

import gridsim
from gridsim.signals.phasor import PHASOR_METHODS

RELAY = LINE_END | {"preset": "distance", "trips": ["BS"]}


def protected(the_fault, relay=None, duration_s=0.15, **values):
    tables = {"fault.F": the_fault, "breaker.BS": LINE_END, "relay.D": RELAY | (relay or {})}
    tables |= {"simulation.step_us": 25} | {key.replace("__", "."): v for key, v in values.items()}
    return gridsim.simulate(two_sources(tables, duration_s))


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
def test_zone_1_is_dependable_secure_and_fast(tmp_path, shape):
    values = {"campaign.cases": 160, "simulation.seed": 77, "relay.S21.distance.shape": shape}
    percent, _, trip_ms = run_campaign(tmp_path / "a.h5", values)
    near, outside = (percent >= 0) & (percent <= 70), (percent < 0) | (percent > 100)
    assert near.sum() > 50 and outside.sum() > 30
    assert not np.isnan(trip_ms[near]).any()
    assert np.isnan(trip_ms[outside]).all()
    assert np.median(trip_ms[near]) < 25


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("kind", ["AG", "BG", "CG", "AB", "BC", "CA", "BCG", "ABC"])
def test_each_loop_balances_at_its_reach(kind, shape):
    settings = {"distance": {"shape": shape, "zone1": {"reach_percent": 50, "delay_s": 0.06}}}
    elements = [
        protected(fault(kind, km), settings).results["D"]["trip_element"] for km in (87, 93)
    ]
    assert elements == ["zone1", ""]


@pytest.mark.parametrize("estimator", list(PHASOR_METHODS))
def test_it_works_with_every_estimator(estimator):
    assert (
        protected(fault("BC", 60), {"estimator": estimator}).results["D"]["trip_element"] == "zone1"
    )


def test_zone_2_waits_its_time_and_the_locator_finds_the_fault():
    result = protected(fault("CG", 170, resistance_ohm=2), duration_s=0.5)
    assert time_of(result, "D", "trip") - time_of(result, "D", "zone2_pickup") == pytest.approx(
        0.35, abs=1e-3
    )
    assert result.results["D"]["distance_km"] == pytest.approx(170, abs=2)


def test_a_reverse_zone_3_backs_up_the_bus():
    settings = {
        "distance": {"zone3": {"direction": "reverse", "reach_percent": 20, "delay_s": 0.05}}
    }
    result = protected({"bus": "S", "type": "AG", "time_s": 0.02}, settings)
    assert result.results["D"]["trip_element"] == "zone3"


@pytest.mark.parametrize("ahead", [True, False])
def test_memory_gives_the_direction_of_a_fault_that_leaves_no_voltage(ahead):
    the_fault = fault("ABCG", 0) if ahead else {"bus": "S", "type": "ABCG", "time_s": 0.02}
    result = protected(the_fault, {"vt": "cvt_active", "noise_snr_db": 60}, 1.2)
    assert result.results["D"]["trip_element"] == ("zone1" if ahead else "")


def test_the_quadrilateral_covers_more_resistance_than_the_mho():
    resistive = fault("AG", 120, resistance_ohm=22)
    found = [
        protected(resistive, {"distance": {"shape": s}}).results["D"]["trip_element"]
        for s in ("mho", "quadrilateral")
    ]
    assert found == ["", "zone1"]


def test_current_stops_at_its_first_zero_after_the_operating_time():
    result = protected(fault("AG", 40))
    record, parting_s = result.records["S"], time_of(result, "D", "trip") + 0.033
    arcing = record["ia"][
        (record.time_s >= parting_s) & (record.time_s < time_of(result, "BS", "open_a"))
    ]
    assert len(set(np.sign(arcing))) == 1 and abs(arcing[-1]) < 0.02 * np.abs(record["ia"]).max()
    assert not record["ia"][record.time_s > time_of(result, "BS", "open_a") + 1e-6].any()
    assert np.array_equal(
        record["BS.closed_a"], record.time_s < time_of(result, "BS", "open_a") - 1e-9
    )


def test_a_saturating_ct_delays_the_trip():
    small = {"ratio": [400, 5], "burden_ohm": [6, 0], "saturation_v": 100, "remanence_pu": 0.7}
    offset = fault("AG", 110, inception_deg=0)
    ideal, saturated = (protected(offset, each, 0.3, ct__T=small) for each in ({}, {"ct": "T"}))
    assert time_of(saturated, "D", "trip") > time_of(ideal, "D", "trip") + 0.01


def test_a_cvt_transient_makes_zone_1_overreach_behind_a_weak_source():
    weak = {
        "source__GS__z1_ohm": [10, 250],
        "source__GS__z0_ohm": [10, 250],
        "line__SR__length_km": 20,
    }
    beyond = {"bus": "R", "type": "ABCG", "time_s": 0.02, "inception_deg": 0}
    trips = [
        times_of(protected(beyond, each, **weak), "D", "trip")
        for each in ({}, {"vt": "cvt_active"})
    ]
    assert [bool(each) for each in trips] == [False, True]
