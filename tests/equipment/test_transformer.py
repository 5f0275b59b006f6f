"""Transformers against closed forms. The source is ideal and the base is 100 MVA at 230 kV."""

import numpy as np
import pytest
from networks import PEAK_V, one_bus, peak_phasors

import gridsim
from gridsim.errors import ScenarioError

BASE_OHM = 230**2 / 100
PEAK_A = PEAK_V / BASE_OHM
TWO = {
    "buses": ["S", "L"],
    "rated_kv": [230, 69],
    "rated_mva": 100,
    "vector_group": "YNd1",
    "z_pu": [0.03, 0.12],
}
THREE = TWO | {
    "buses": ["S", "L", "T"],
    "rated_kv": [230, 69, 13.8],
    "vector_group": "YNyn0d1",
    "z13_pu": [0.09, 0.35],
    "z23_pu": [0.05, 0.2],  # winding 2's leg of the star is negative
}
IDEAL_CORE = {"magnetising_current_pu": 0, "core_loss_pu": 0, "saturation": False}
ROTATION = np.exp(-2j * np.pi / 3 * np.arange(3))


def build(transformer, duration_s=0.05, source=None, **tables):
    recorders = {bus: {"equipment": "X", "bus": bus} for bus in transformer["buses"]}
    return one_bus(duration_s, source, transformer={"X": transformer}, recorder=recorders, **tables)


def phasors(transformer, duration_s=0.05, source=None, **tables):
    records = gridsim.simulate(build(transformer, duration_s, source, **tables)).records
    return {bus: peak_phasors(r, duration_s - 1 / 30, duration_s) for bus, r in records.items()}


def short(bus, kind="ABCG"):
    return {"F": {"bus": bus, "type": kind, "time_s": 0}}


GROUPS = [f"{pair}{h}" for pair in ("YNyn", "Dd", "Dzn", "Zd") for h in range(0, 12, 2)]
GROUPS += [f"{pair}{h}" for pair in ("YNd", "Dyn", "Yzn", "ZNy") for h in range(1, 12, 2)]


def test_each_vector_group_lags_by_its_clock_number(within):
    errors = []
    for group in GROUPS:
        load = {"R": {"bus": "L", "z_ohm": [69**2 / 100, 0], "connection": "delta"}}
        volts = phasors(TWO | IDEAL_CORE | {"vector_group": group}, load=load)["L"][:3]
        hours = int(group.lstrip("YNDZyndz"))
        expected = 69 / 230 * PEAK_V * np.exp(-1j * np.pi / 6 * hours) / (1.03 + 0.12j) * ROTATION
        errors.append(abs((volts - volts.mean()) / expected - 1).max())
    within(max(errors), 1e-5)


@pytest.mark.parametrize(
    ("transformer", "bus", "key"),
    [(TWO, "L", "z_pu"), (THREE, "L", "z_pu"), (THREE, "T", "z13_pu")],
    ids=["two", "three_12", "three_13"],
)
def test_a_short_circuit_meets_the_nameplate_impedance(transformer, bus, key, within):
    amperes = phasors(transformer | IDEAL_CORE, 0.2, fault=short(bus))["S"][3:]
    within(abs(amperes * complex(*transformer[key]) / PEAK_A / ROTATION - 1).max(), 1e-4)


def test_three_windings_share_a_fault_as_their_star_does(within):
    faults = short("L") | {"G": short("T")["F"]}
    z12, z13, z23 = (complex(*THREE[key]) for key in ("z_pu", "z13_pu", "z23_pu"))
    z1, z2, z3 = (z12 + z13 - z23) / 2, (z12 + z23 - z13) / 2, (z13 + z23 - z12) / 2
    found = phasors(THREE | IDEAL_CORE, 0.2, fault=faults)
    total = PEAK_A / (z1 + z2 * z3 / (z2 + z3))
    within(abs(found["S"][3] / total - 1), 1e-4)
    within(abs(-found["L"][3] * 69 / 230 / (total * z3 / (z2 + z3)) - 1), 1e-4)


def test_a_negative_leg_stays_stable_in_saturation():
    breaker = {"B": {"equipment": "X", "bus": "S", "close_at_s": 0, "close_angle_deg": 0}}
    load = {"R": {"bus": "L", "rated_kv": 69, "p_mw": 20}}
    record = gridsim.simulate(build(THREE, 0.5, breaker=breaker, load=load)).records["S"]
    assert abs(record["ia"]).max() > 2 * PEAK_A
    assert abs(record["ia"][-2000:]).max() < 0.4 * PEAK_A


@pytest.mark.parametrize(
    ("changes", "z0_pu"),
    [
        ({}, 0.03 + 0.12j),
        ({"neutral_ohm": [[20, 30], [0, 0]]}, 0.03 + 0.12j + 3 * (20 + 30j) / BASE_OHM),
        ({"vector_group": "YNy0", "core_x0_pu": 0.9}, 0.015 + 0.96j),
        ({"vector_group": "ZNy1"}, 0.015 + 0.06j),
        ({"vector_group": "Yd1"}, np.inf),
        ({"vector_group": "Dyn1"}, np.inf),
        ({"vector_group": "YNyn0"}, np.inf),
        (THREE, 0.09 + 0.35j),
        # The common neutral carries only the high side's current while the low side is open.
        (
            THREE | {"vector_group": "YNa0d1", "neutral_ohm": [[10, 0], [0, 0], [0, 0]]},
            0.09 + 0.35j + 30 / BASE_OHM,
        ),
    ],
)
def test_zero_sequence_impedance_follows_the_connection(changes, z0_pu, within):
    amperes = phasors(TWO | IDEAL_CORE | changes, source={"zero_sequence": [0.1, 0]})["S"][3:]
    within(abs(amperes.mean() / (0.1 * PEAK_A) - 1 / z0_pu), 1e-4)


def test_an_earth_fault_behind_a_delta_appears_in_two_phases(within):
    dyn = TWO | IDEAL_CORE | {"vector_group": "Dyn1"}
    amperes = phasors(dyn, 0.2, fault=short("L", "AG"))["S"][3:]
    expected = PEAK_A / abs(0.03 + 0.12j) / np.sqrt(3) * np.array([1, 0, 1])
    within(abs(abs(amperes) - expected).max() / expected[0], 1e-4)


def test_taps_set_the_ratio_and_the_core_takes_its_no_load_current(within):
    core = {"magnetising_current_pu": 0.01, "core_loss_pu": 0.002, "taps_pu": [1.05, 0.98]}
    found = phasors(TWO | core)
    shunt, half = 1 / (0.002 - 0.01j), 0.015 + 0.06j
    within(abs(found["S"][3] * 1.05**2 * (shunt + half) / PEAK_A - 1), 1e-3, "current")
    ratio = 0.3 * 0.98 / 1.05 * abs(shunt / (shunt + half))
    within(abs(abs(found["L"][0] - found["L"][:3].mean()) / PEAK_V / ratio - 1), 1e-6, "ratio")


def energised(changes, angle_deg, duration_s=0.1):
    closing = {"close_at_s": 0.02, "close_angle_deg": angle_deg, "closing_time_ms": 0}
    breaker = {"B": {"equipment": "X", "bus": "S"} | closing}
    bank = TWO | {"vector_group": "YNyn0", "z_pu": [0, 0.12], "air_core_pu": 0.25} | changes
    result = gridsim.simulate(build(bank, duration_s, breaker=breaker))
    return result.records["S"], result.events[0].time_s


@pytest.mark.parametrize(("angle_deg", "residual"), [(0, 0), (0, 0.7), (40, -0.3), (180, 0.5)])
def test_inrush_is_the_flux_beyond_the_knee_over_the_air_core(angle_deg, residual, within):
    record, closed_s = energised({"residual_flux_pu": [residual, 0, 0]}, angle_deg)
    omega, time_s = 2 * np.pi * 60, record.time_s
    flux = residual + (np.sin(omega * time_s) - np.sin(omega * closed_s)) * (time_s > closed_s)
    beyond = np.sign(flux) * np.maximum(abs(flux) - 1.2, 0)
    expected = beyond / 0.25 + 0.003 * (flux - beyond)
    assert abs(record["ia"][time_s <= closed_s]).max() < 1e-6
    within(abs(record["ia"] / PEAK_A - expected).max() / abs(expected).max(), 3e-3)


def test_closing_at_the_voltage_peak_draws_no_inrush():
    record, _ = energised({}, 90)
    assert abs(record["ia"]).max() < 0.004 * PEAK_A < 100 * abs(record["ib"]).max()


def test_inrush_decays_by_the_flux_that_resistance_takes_each_cycle(within):
    """A pulse of half-width a lowers the offset by R/X times 2 (sin a - a cos a)."""
    record, closed_s = energised({"z_pu": [0.004, 0.12], "magnetising_current_pu": 0}, 0, 0.5)
    cycle = np.floor((record.time_s - closed_s) * 60)
    offset, errors = 1.0, []
    for number in range(25):
        half_width = np.arccos(1.2 - offset)
        loss = 0.002 / 0.25 * 2 * (np.sin(half_width) - half_width * np.cos(half_width))
        peak = (offset - loss / 2 + 1 - 1.2) / 0.25
        errors.append(abs(record["ia"][cycle == number].max() / PEAK_A / peak - 1))
        offset -= loss
    assert peak < 0.85 * 3.2
    within(max(errors), 5e-3)


def test_a_measured_curve_replaces_the_knee(within):
    curve = [[1.0, 0.002], [1.15, 0.02], [1.3, 0.5], [1.5, 2.0]]
    record, _ = energised({"saturation_curve": curve, "air_core_pu": None}, 0)
    # Two per unit of flux, shared between the last segment and winding 1's leakage.
    expected = (2 - 1.5 + 2.0 * 0.2 / 1.5) / (0.2 / 1.5 + 0.06)
    within(abs(record["ia"].max() / PEAK_A / expected - 1), 2e-3)


def test_each_winding_gives_its_bus_a_level():
    network = build(THREE).network()
    assert [network.rated_kv(bus) for bus in "SLT"] == [230, 69, 13.8]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vector_group": "YNd2"}, r"\[transformer.X\].*Give an odd clock number"),
        ({"vector_group": "Yy1"}, "Give an even clock number"),
        ({"vector_group": "star-delta"}, "cannot be read"),
        ({"vector_group": "Da0"}, "autotransformer"),
        ({"vector_group": "YNyn0d1"}, "describes 3 windings"),
        ({"rated_kv": [230]}, "rated_kv describes 1"),
        ({"z13_pu": [0, 0.1]}, "neither for two"),
        ({"z_pu": [0.1, 0]}, "no reactance"),
        ({"neutral_ohm": [[0, 0], [5, 0]]}, "no neutral of its own"),
        ({"air_core_pu": 0.05}, "above 0.06"),
        ({"saturation_curve": [[1.2, 0.01], [1.1, 1]]}, "must rise"),
        ({"knee_flux_pu": 0.5, "residual_flux_pu": [0.8, 0, 0]}, "first corner"),
        (THREE | {"z13_pu": [0.09, 0.9]}, "no transformer has"),
    ],
)
def test_bad_transformers_are_refused(changes, message):
    with pytest.raises(ScenarioError, match=message):
        build(TWO | changes)
