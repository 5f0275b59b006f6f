"""Arresters, saturable reactors and arcing faults, against their equations solved by SciPy."""

import numpy as np
import pytest
from networks import OMEGA, PEAK_V, one_bus
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import gridsim
from gridsim.errors import ScenarioError
from gridsim.simulation.case import Case
from gridsim.simulation.loop import simulate_together

OHMS, HENRIES = 2.0, 20 / OMEGA
SOURCE = {"z1_ohm": [OHMS, OMEGA * HENRIES]}
AT_SOURCE = {"S": {"equipment": "G"}}


def emf(t):
    return PEAK_V * np.cos(OMEGA * t)


def solved(slopes, start, time_s):
    span = (time_s[0], time_s[-1])
    return solve_ivp(slopes, span, start, "LSODA", time_s, rtol=1e-8, atol=1e-9, max_step=1e-4).y


def assert_close(ours, expected, limit, what):
    error = np.sqrt(np.mean((ours - expected) ** 2)) / abs(expected).max()
    print(f"\n{what}: {error:.3g}", end="")
    assert error < limit


def fault_record(fault, source=SOURCE, duration_s=0.05):
    faults = {"F": {"bus": "S", "type": "AG", "time_s": 0} | fault}
    scenario = one_bus(duration_s, source, fault=faults, recorder=AT_SOURCE)
    return gridsim.simulate(scenario).records["S"]


def test_an_arrester_clips_a_travelling_wave_where_its_curve_meets_the_load_line():
    """On a lossless line, v + Z i = twice the arriving wave."""
    values = {"source.G.z1_ohm": None, "line.SR.tower": None, "line.SR.model": "bergeron"}
    values |= {f"line.SR.z{k}_ohm_per_km": [0, OMEGA * 400 / 3e5] for k in "01"}
    values |= {f"line.SR.c{k}_nf_per_km": 1e9 / 400 / 3e5 for k in "01"}
    record = gridsim.simulate(gridsim.load("surge_arrester", values)).records["R"]
    first = np.flatnonzero(abs(record["va"]) > 1e4)[0]
    wave = np.arange(first + 3, first + 100)
    expected = [
        brentq(lambda v, t=t: v + 400 * 1e4 * (v / 410e3) ** 25 - 2 * emf(t - 6e-4), 0, 5e5)
        for t in record.time_s[wave]
    ]
    assert max(expected) < 0.93 * 2 * PEAK_V
    assert_close(record["va"][wave], np.array(expected), 4e-3, "shunt arrester")


def test_a_varistor_across_a_series_capacitor_follows_its_power_law():
    farads, between = 1 / (OMEGA * 35), {"buses": ["S", "C"]}
    scenario = one_bus(
        0.05,
        SOURCE,
        series_capacitor={"SC": between | {"reactance_ohm": 35}},
        arrester={"MOV": between | {"protective_kv": 110, "protective_ka": 15, "exponent": 40}},
        fault={"F": {"bus": "C", "type": "AG", "time_s": 0}},
        recorder={"S": {"equipment": "SC", "bus": "S"}, "MOV": {"equipment": "MOV", "bus": "S"}},
    )
    records = gridsim.simulate(scenario).records

    def varistor_a(volts):
        return np.sign(volts) * 15e3 * abs(volts / 110e3) ** 40

    def slopes(t, state):
        amperes, volts = state
        return (emf(t) - OHMS * amperes - volts) / HENRIES, (amperes - varistor_a(volts)) / farads

    time_s, ours = records["S"].time_s, records["MOV"]
    volts = solved(slopes, [0, 0], time_s)[1]
    assert_close(ours["va"][1:], volts[1:], 3e-3, "series varistor voltage")
    joules = (ours["va"] * ours["ia"]).sum() * 1e-5
    assert_close(joules, np.array((volts * varistor_a(volts)).sum() * 1e-5), 3e-3, "its energy")


def test_a_saturable_reactor_draws_the_inrush_of_its_equation():
    result = gridsim.simulate(gridsim.load("reactor_inrush", {"source.G.z1_ohm": None}))
    record, reactance = result.records["X"], 230**2 / 50
    closed = record.time_s >= min(e.time_s for e in result.events if e.event == "close_a") - 1e-9

    def amperes(flux_pu):
        beyond = np.sign(flux_pu) * np.maximum(abs(flux_pu) - 1.3, 0)
        return (flux_pu + beyond * (1 / 0.3 - 1)) * PEAK_V / reactance

    def slope(t, flux_pu):
        return (emf(t) - reactance / 300 * amperes(flux_pu)) * OMEGA / PEAK_V

    expected = amperes(solved(slope, [0], record.time_s[closed])[0])
    assert expected.max() > 3 * PEAK_V / reactance
    assert_close(record["ia"][closed], expected, 1e-3, "reactor inrush")


@pytest.mark.parametrize("growth", [0, 100])
def test_an_arc_follows_its_equation(growth):
    arc = {"model": "arc", "arc_length_m": 4, "arc_growth_m_per_s": growth, "resistance_ohm": 0.5}
    record = fault_record(arc)

    def slopes(t, state):
        amperes, g = state
        steady = abs(amperes) / ((1200 + 0.004 * abs(amperes)) * (4 + growth * t))
        return (emf(t) - (OHMS + 0.5 + 1 / g) * amperes) / HENRIES, (steady - g) / 1e-3

    amperes, g = solved(slopes, [0, 1000 / (1204 * 4)], record.time_s)
    assert_close(-record["ia"], amperes, 1e-3, "arc current")
    assert_close(record["va"][1:] + 0.5 * record["ia"][1:], (amperes / g)[1:], 5e-3, "arc voltage")


CONTACT = {"model": "high_impedance", "resistance_ohm": 500, "positive_kv": 50, "negative_kv": 80}


def beyond_the_diodes(volts):
    return volts - np.clip(volts, -80e3, 50e3)


def test_a_high_impedance_fault_conducts_beyond_two_voltages_and_builds_up():
    record = fault_record(CONTACT | {"variation_pu": 0}, None, 0.2)
    ohms = 500 * (1 + np.exp(-record.time_s / 0.05))
    expected = beyond_the_diodes(emf(record.time_s)) / ohms
    assert_close(-record["ia"][1:], expected[1:], 2e-3, "high-impedance fault")


def test_its_resistance_wanders_within_bounds_and_its_voltage_does_not_chatter():
    record = fault_record(CONTACT | {"buildup_factor": 1, "variation_pu": 0.3}, SOURCE, 0.5)
    volts, amperes = record["va"][5:], -record["ia"][5:]
    conducting = abs(amperes) > 20
    ohms = beyond_the_diodes(volts[conducting]) / amperes[conducting]
    assert 349 < ohms.min() < 400 and 600 < ohms.max() < 651
    blocked = np.convolve(abs(amperes) < 0.02, np.ones(7), "same") == 7
    assert abs(volts - emf(record.time_s[5:]))[blocked].max() < 1e-3 * PEAK_V


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("arcing_fault", "fault.F.time_s", [0.01, 0.0123, 0.04]),
        ("high_impedance_fault", "simulation.seed", [1, 2, 3]),
        ("series_capacitor_varistor", "arrester.MOV.protective_kv", [90, 110, 130]),
        ("surge_arrester", "arrester.A.protective_kv", [380, 410, 450]),
    ],
)
def test_lanes_and_blocks_change_nothing(name, key, values):
    common = {"simulation.duration_s": 0.08}
    common |= {"fault.F.duration_s": 0.02} if name.endswith("fault") else {}
    scenarios = [gridsim.load(name, common | {key: value}) for value in values]
    together = simulate_together([Case(scenario) for scenario in scenarios])
    analogs = [next(iter(result.records.values())).analog for result in together]
    assert abs(analogs[0] - analogs[1]).max() > 1
    for scenario, result, analog in zip(scenarios, together, analogs, strict=True):
        alone = gridsim.simulate(scenario, block_steps=37)
        assert alone.events == result.events
        error = next(iter(alone.records.values())).analog - analog
        assert abs(error).max() < 1e-8 * abs(analog).max()


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("arcing_fault", {"fault.F.model": None}, 'arc_length_m needs model = "arc"'),
        ("arcing_fault", {"fault.F.arc_time_constant_ms": 0.01}, r"\[fault.F\].*2.5 or less"),
        ("high_impedance_fault", {"fault.F.positive_kv": None}, "needs positive_kv"),
        ("surge_arrester", {"arrester.A.buses": ["S", "R"]}, "either bus"),
        ("surge_arrester", {"arrester.A.protective_kv": None}, "either protective_kv or curve"),
        (
            "surge_arrester",
            {"arrester.A.protective_kv": None, "arrester.A.curve": [[300, 5], [400, 1]]},
            "must rise",
        ),
        ("reactor_inrush", {"reactor.X.knee_flux_pu": None}, "needs knee_flux_pu"),
        ("reactor_inrush", {"reactor.X.saturation_curve": [[1, 1]]}, "Keep one"),
    ],
)
def test_bad_settings_are_refused(name, values, message):
    with pytest.raises(ScenarioError, match=message):
        gridsim.simulate(gridsim.load(name, values))
