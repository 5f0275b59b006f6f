import numpy as np
import pytest
from networks import (
    LINE_END,
    OMEGA,
    PEAK_V,
    fault,
    one_bus,
    peak_phasors,
    time_of,
    times_of,
    two_sources,
)

import gridsim

Z1, Z0 = 4 + 10j, 12 + 30j
SOURCE = {"z1_ohm": [4, 10], "z0_ohm": [12, 30]}
A = np.exp(2j * np.pi / 3)
FED = {"G": {"equipment": "G"}}


def fault_currents(**keys):
    table = {"F": {"bus": "S", "time_s": 0.01} | keys}
    record = gridsim.simulate(one_bus(0.15, SOURCE, fault=table, recorder=FED)).records["G"]
    return -peak_phasors(record, 0.1, 0.15)[3:]


def textbook_currents(kind, ohms, earth_ohms):
    """By symmetrical components, for the types that are symmetrical about phase A."""
    z1, z0 = Z1 + ohms, Z0 + ohms + 3 * earth_ohms
    if kind == "AG":
        sequence = np.full(3, 1 / (2 * z1 + z0))
    elif kind == "BC":
        sequence = np.array([0, 1, -1]) / (2 * Z1 + ohms)
    elif kind == "BCG":
        sequence = np.array([-z1 / (z1 + z0), 1, -z0 / (z1 + z0)]) / (z1 + z1 * z0 / (z1 + z0))
    else:
        sequence = np.array([0, 1 / (z1 if kind == "ABCG" else Z1 + ohms / 3), 0])
    return PEAK_V * np.array([[1, 1, 1], [1, A**2, A], [1, A, A**2]]) @ sequence


@pytest.mark.parametrize(("ohms", "earth_ohms"), [(0, 0), (7, 3)])
@pytest.mark.parametrize(
    ("kind", "like", "turns"),
    [
        *[(kind, "AG", k) for k, kind in enumerate(["AG", "BG", "CG"])],
        *[(kind, "BC", k) for k, kind in enumerate(["BC", "CA", "AB"])],
        *[(kind, "BCG", k) for k, kind in enumerate(["BCG", "CAG", "ABG"])],
        ("ABC", "ABC", 0),
        ("ABCG", "ABCG", 0),
    ],
)
def test_every_type_gives_the_textbook_currents(kind, like, turns, ohms, earth_ohms):
    expected = np.roll(textbook_currents(like, ohms, earth_ohms), turns) / A**turns
    found = fault_currents(type=kind, resistance_ohm=ohms, ground_resistance_ohm=earth_ohms)
    assert found == pytest.approx(expected, abs=1e-4 * np.abs(expected).max())


def test_the_offset_decays_as_in_an_rl_circuit():
    table = {"F": {"bus": "S", "type": "ABCG", "time_s": 0.01, "inception_deg": 0}}
    result = gridsim.simulate(one_bus(0.06, {"z1_ohm": [1, 10]}, fault=table, recorder=FED))
    t, start = result.records["G"].time_s, result.labels["fault_inception_s"]
    steady = PEAK_V / (1 + 10j) * np.exp(1j * OMEGA * t)
    offset = (PEAK_V / (1 + 10j) * np.exp(1j * OMEGA * start)).real * np.exp(
        -(t - start) * OMEGA / 10
    )
    assert start == pytest.approx(0.0125)
    assert -result.records["G"]["ia"] == pytest.approx(
        (steady.real - offset) * (t > start), abs=1.0
    )


@pytest.mark.parametrize("model", ["bergeron", "pi"])
@pytest.mark.parametrize("distance_km", [0, 0.01, 2.0])
def test_a_bolted_fault_beside_a_bus_shows_the_impedance_of_its_stub(distance_km, model):
    values = {
        "fault.F": fault("ABCG", distance_km),
        "line.SR.model": model,
        "source.GS.z1_ohm": [4, 10],
    }
    record = gridsim.simulate(two_sources(values | {"breaker.B": LINE_END}, 0.4)).records["S"]
    phasors, stub = peak_phasors(record, 0.35, 0.4), (0.09127 + 0.51879j) * distance_km
    assert phasors[0] / phasors[3] == pytest.approx(stub, rel=2e-3, abs=2e-5)
    assert phasors[3] == pytest.approx(1.02 * PEAK_V / (Z1 + stub), rel=1e-3)


def test_a_fault_at_the_far_end_is_inside_the_line():
    values = {"fault.F": fault("ABCG", 180), "recorder.R": {"line": "SR", "bus": "R"}}
    assert (
        abs(peak_phasors(gridsim.simulate(two_sources(values)).records["R"], 0.08, 0.1)[3]) > 15e3
    )


def test_a_fault_on_a_dead_line_shows_only_when_the_line_is_energised():
    values = {
        "breaker.BS": LINE_END | {"close_at_s": 0.05, "operating_time_ms": 0},
        "breaker.BR": {"line": "SR", "bus": "R", "closed": False},
        "fault.F": fault("ABCG", 40, inception_deg=90),
        "recorder.S.voltage_side": "line",
    }
    result = gridsim.simulate(two_sources(values, 0.25))
    record = result.records["S"]
    assert np.abs(record.analog[:, record.time_s <= 0.05]).max() < 1e-9
    assert result.labels["fault_inception_s"] == pytest.approx(2 / 60, abs=1e-5)
    loop = 1.83 + 10.4j + 40 * (0.09127 + 0.51879j)
    assert peak_phasors(record, 0.2, 0.25)[3] == pytest.approx(1.02 * PEAK_V / loop, rel=2e-3)


@pytest.mark.parametrize("hertz", [60, 57])
@pytest.mark.parametrize("angle_deg", [0, 45, 90, 270])
def test_inception_waits_for_the_angle_at_the_fault_point(angle_deg, hertz):
    values = {
        "fault.F": {"bus": "R", "type": "BC", "time_s": 0.03, "inception_deg": angle_deg},
        "recorder.R": {"bus": "R"},
        "source.GS.frequency_hz": hertz,
        "source.GR.frequency_hz": hertz,
    }
    result = gridsim.simulate(two_sources(values))
    start_s, before = (
        result.labels["fault_inception_s"],
        peak_phasors(result.records["R"], 0, 0.03, hertz),
    )
    error = before[0] * np.exp(1j * (2 * np.pi * hertz * start_s - np.radians(angle_deg - 90)))
    assert abs(np.degrees(np.angle(error))) < 0.11
    assert 0.03 <= start_s < 0.03 + 1 / hertz


@pytest.mark.parametrize(("first", "last"), [("AG", "CAG"), ("AB", "ABG"), ("AB", "ABC")])
def test_an_evolving_fault_ends_as_its_last_type(first, last):
    evolved = fault_currents(type=first, evolves_to=last, evolves_after_s=0.02, resistance_ohm=5)
    assert evolved == pytest.approx(fault_currents(type=last, resistance_ohm=5), abs=1.0)


def test_two_faults_at_one_place_act_as_one():
    both = two_sources({"fault.F": fault("AG"), "fault.G": fault("BG")})
    one = two_sources({"fault.F": fault("ABG")})
    expected = gridsim.simulate(one).records["S"].analog
    assert gridsim.simulate(both).records["S"].analog == pytest.approx(expected, abs=1.0)


def test_a_bolted_fault_hides_one_beyond_it():
    near = {"fault.F": fault("ABCG", 30)}
    alone = gridsim.simulate(two_sources(near)).records["S"].analog
    both = gridsim.simulate(two_sources(near | {"fault.G": fault("AG", 120, 0.04)}))
    assert both.records["S"].currents == pytest.approx(alone[3:], abs=20)
    assert both.labels["fault_distance_km"] == 30


def test_a_fault_of_given_duration_goes_out_at_a_current_zero():
    result = gridsim.simulate(
        two_sources({"fault.F": fault(duration_s=0.03, resistance_ohm=5)}, 0.3)
    )
    record = result.records["S"]
    assert 0.05 < time_of(result, "F", "extinction") < 0.05 + 1 / 110
    assert peak_phasors(record, 0.25, 0.3) == pytest.approx(peak_phasors(record, 0, 0.02), rel=2e-3)


@pytest.mark.parametrize("poles", ["A", "ABC"])
@pytest.mark.parametrize("temporary", [True, False])
def test_only_a_temporary_fault_is_gone_at_the_reclose(temporary, poles):
    cycle = {"open_at_s": 0.03, "close_at_s": 0.2, "poles": poles}
    values = {
        "fault.F": fault(temporary=temporary, resistance_ohm=5),
        "breaker.BS": LINE_END | cycle,
        "breaker.BR": {"line": "SR", "bus": "R"} | cycle,
    }
    result = gridsim.simulate(two_sources(values, 0.45))
    assert (abs(peak_phasors(result.records["S"], 0.4, 0.45)[3]) < 400) == temporary
    last_open = max(time_of(result, name, "open_a") for name in ("BS", "BR"))
    assert [time_s > last_open for time_s in times_of(result, "F", "extinction")] == [
        True
    ] * temporary


def test_a_temporary_fault_that_is_fed_burns_on():
    result = gridsim.simulate(two_sources({"fault.F": fault(temporary=True, resistance_ohm=3000)}))
    assert not times_of(result, "F", "extinction")
