"""Run this file to print the figures that docs/validation.md quotes."""

import math

import pytest
from networks import LINE_END, fault, one_bus, time_of, two_sources

import gridsim

# Seconds at a multiplier of 1 and at 2, 5 and 10 times pickup, as tabulated for the standards.
STANDARD_TIMES = {
    "iec_standard_inverse": (10.03, 4.28, 2.97),
    "iec_very_inverse": (13.5, 3.375, 1.5),
    "iec_extremely_inverse": (26.67, 3.333, 0.808),
    "iec_long_time_inverse": (120, 30, 13.33),
    "ieee_moderately_inverse": (3.803, 1.688, 1.207),
    "ieee_very_inverse": (7.028, 1.308, 0.689),
    "ieee_extremely_inverse": (9.522, 1.297, 0.4065),
}


def inverse_times(curve):
    """Trip times at each multiple, with the multiplier set so that the standard gives 1 s."""
    amperes, relays = 230e3 / math.sqrt(3) / 50, {}
    for multiple, standard_s in zip((2, 5, 10), STANDARD_TIMES[curve], strict=True):
        element = {
            "curve": curve,
            "pickup_a": amperes / multiple,
            "time_multiplier": 1 / standard_s,
        }
        relays[str(multiple)] = {"equipment": "G", "time_overcurrent": element}
    table = {"F": {"bus": "S", "type": "ABCG", "time_s": 0.01, "resistance_ohm": 50}}
    scenario = one_bus(fault=table, relay=relays, simulation={"duration_s": 1.1, "step_us": 200})
    result = gridsim.simulate(scenario)
    return [time_of(result, name, "trip") - 0.01 for name in relays]


@pytest.mark.parametrize("curve", STANDARD_TIMES)
def test_inverse_time_trips_follow_the_standard_curves(curve):
    assert inverse_times(curve) == pytest.approx([1, 1, 1], rel=0.02)


def tripped_by(preset, the_fault, relay=None, duration_s=0.15, **values):
    tables = {"relay.X": LINE_END | {"preset": preset} | (relay or {}), "fault.F": the_fault}
    tables |= {"simulation.step_us": 50} | {key.replace("__", "."): v for key, v in values.items()}
    return gridsim.simulate(two_sources(tables, duration_s)).results["X"]


def bus_fault(bus, kind):
    return {"bus": bus, "type": kind, "time_s": 0.02}


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_the_overcurrent_preset_grades_itself_from_the_network(kind):
    near, far, behind = (
        tripped_by("overcurrent", each, duration_s=0.8)
        for each in (fault(kind, 40), bus_fault("R", kind), bus_fault("S", kind))
    )
    assert near["trip_element"].startswith("instantaneous") and near["trip_time_s"] < 0.05
    assert far["trip_element"].startswith("time_overcurrent")
    assert behind["trip_element"] == ""


def test_direction_holds_beside_an_ideal_source():
    ideal = {"source__GS__z1_ohm": [0, 0], "source__GS__z0_ohm": None}
    assert tripped_by("overcurrent", fault("AG", 40), **ideal)["trip_poles"] == "ABC"


@pytest.mark.parametrize("kind", ["BG", "AB", "ABC"])
def test_the_differential_trips_inside_its_zone_and_nowhere_else(kind):
    for distance_km in (0, 180):
        assert (
            tripped_by("differential", fault(kind, distance_km, resistance_ohm=100))["trip_time_s"]
            < 0.05
        )
    for bus in "SR":
        assert (
            tripped_by("differential", bus_fault(bus, kind), {"ct": "ct_c400"})["trip_poles"] == ""
        )


def test_the_channel_delays_the_differential_and_asymmetry_upsets_it():
    times_s = [
        tripped_by("differential", fault(), {"differential": {"channel_delay_ms": ms}})[
            "trip_time_s"
        ]
        for ms in (0, 25)
    ]
    assert times_s[1] - times_s[0] == pytest.approx(0.025, abs=1 / 1920)
    assert tripped_by("differential", bus_fault("R", "ABC"), {"differential": {"asymmetry_ms": 3}})[
        "trip_poles"
    ]


@pytest.mark.parametrize("inside", [True, False])
def test_a_differential_covers_three_ends(inside):
    remote = [{"line": "RT", "bus": "R"}, {"line": "PT", "bus": "P"}]
    relay = {
        "line": "ST",
        "bus": "S",
        "tripping": "single_pole",
        "differential": {"remote": remote, "pickup_a": 200},
    }
    values = {"relay.X": relay} | ({} if inside else {"fault.F": bus_fault("P", "CG")})
    assert (
        gridsim.simulate(gridsim.load("atp_case_4", values)).results["X"]["trip_poles"]
        == "C" * inside
    )


def on_a_bus(preset, source, relay=None):
    tables = {"relay": {"X": {"bus": "S", "preset": preset} | (relay or {})}}
    scenario = one_bus(source=source, simulation={"duration_s": 1.5, "step_us": 200}, **tables)
    return gridsim.simulate(scenario).results["X"]


@pytest.mark.parametrize(
    ("level", "element"), [(0.78, "undervoltage"), (0.82, ""), (1.18, ""), (1.22, "overvoltage")]
)
def test_voltage_elements_pick_up_at_their_levels(level, element):
    results = on_a_bus("voltage", {"amplitude_profile": [[0.1, 1], [0.1, level]]})
    assert results["trip_element"] == element
    assert not element or 0.6 < results["trip_time_s"] < 0.62


@pytest.mark.parametrize(
    ("hz_per_s", "element", "crossing_s"),
    [(-1.5, "underfrequency", 0.8), (1.5, "overfrequency", 0.8), (-3, "rocof", 0), (0.5, "", None)],
)
def test_frequency_elements_follow_a_ramp(hz_per_s, element, crossing_s):
    results = on_a_bus("frequency", {"frequency_profile": [[0.1, 60], [2.1, 60 + 2 * hz_per_s]]})
    assert results["trip_element"] == element
    assert not element or 0 < results["trip_time_s"] - (0.1 + crossing_s + 0.2) < 0.11


@pytest.mark.parametrize("estimator", ["pll", "zero_crossing", "prony_hamming", "candan"])
def test_frequency_elements_take_other_estimators(estimator):
    relay = {"underfrequency": {"estimator": estimator}, "rocof": {"enabled": False}}
    assert on_a_bus("frequency", {"frequency_hz": 58}, relay)["trip_element"] == "underfrequency"


def test_a_frequency_relay_rides_through_a_fault():
    assert (
        tripped_by("frequency", fault("ABG", 20, duration_s=0.1), duration_s=0.8)["trip_poles"]
        == ""
    )


if __name__ == "__main__":
    errors = [abs(time_s - 1) for curve in STANDARD_TIMES for time_s in inverse_times(curve)]
    print(f"Inverse-time trips of 1 s: largest error {100 * max(errors):.2f} %")
