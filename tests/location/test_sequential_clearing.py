"""Faults whose far end opens first, feeds nothing, or gives a record of no use."""

from dataclasses import replace

import numpy as np
import pytest

import gridsim

S, R = ({"line": "SR", "bus": bus} for bus in "SR")
RADIAL = {
    "source.GR": None,
    "load.L": {"bus": "R", "rated_kv": 230, "p_mw": 100, "q_mvar": 20},
    "breaker.BS": S | {"open_at_s": 0.15, "operating_time_ms": 0},
}


def case(kind, km, ohm, values):
    fault = {"line": "SR", "distance_km": km, "type": kind, "resistance_ohm": ohm, "time_s": 0.1}
    tables = {"fault.F": fault, "simulation.step_us": 50, "simulation.duration_s": 0.24}
    tables |= {f"recorder.{end['bus']}": end | {"sample_rate_hz": 3840} for end in (S, R)}
    return gridsim.load("two_source_230kv", tables | values)


def far_opening(cycles, poles="ABC"):
    breaker = R | {"open_at_s": 0.1 + cycles / 60, "operating_time_ms": 0, "poles": poles}
    return {"breaker.BR": breaker, "source.GR.angle_deg": -30}


def records_of(scenario):
    return list(gridsim.simulate(scenario).records.values())


def assert_located(verdict, km, within_km):
    assert verdict.location, verdict.warnings
    assert abs(verdict.location.distance_km - km) <= min(within_km, verdict.location.uncertainty_km)


@pytest.mark.parametrize(
    ("kind", "km", "ohm", "cycles", "poles"),
    [
        ("AG", 30, 0.01, 2.9, "ABC"),
        ("BC", 162, 1, 2.9, "ABC"),
        ("AG", 100, 10, 2.9, "A"),
        ("AG", 100, 10, 0.7, "ABC"),
        ("BC", 100, 1, 0.7, "ABC"),
        ("AG", 60, 1, 0.7, "A"),
    ],
)
def test_the_far_breaker_opens_first(kind, km, ohm, cycles, poles):
    scenario = case(kind, km, ohm, far_opening(cycles, poles))
    records = records_of(scenario)
    assert_located(gridsim.analyze(records[0], line=scenario), km, 2)
    assert_located(gridsim.analyze(records, line=scenario), km, 2)


def test_a_relay_locates_its_zone_2_trip_after_the_far_end_has_opened():
    relay = {"relay.D": S | {"preset": "distance", "trips": ["BS"]}, "breaker.BS": S}
    scenario = case("AG", 160, 1, far_opening(3) | relay | {"simulation.duration_s": 0.6})
    assert gridsim.simulate(scenario).results["D"]["distance_km"] == pytest.approx(160, abs=2)


@pytest.mark.parametrize("km", [90, 135])
def test_a_balanced_fault_that_starves_a_passive_end(km):
    scenario = case("ABC", km, 1, RADIAL)
    verdict = gridsim.analyze(records_of(scenario), line=scenario)
    assert_located(verdict, km, 0.5)
    assert verdict.location.method == "distributed"


@pytest.mark.parametrize("spoilt", [0, 1])
@pytest.mark.parametrize(
    "gains", [[0] * 6, [0, 1, 1, 1, 1, 1], [5e-4] * 6], ids=["blank", "lost VT", "secondary"]
)
def test_a_useless_record_leaves_the_answer_of_the_other(spoilt, gains):
    scenario = case("BC", 60, 1, {})
    records = records_of(scenario)
    analog = records[spoilt].analog * np.array(gains)[:, None]
    records[spoilt] = replace(records[spoilt], analog=analog)
    verdict = gridsim.analyze(records, line=scenario)
    assert_located(verdict, 60, 1)
    assert any(f"Located from {'RS'[spoilt]} alone" in each for each in verdict.warnings)
