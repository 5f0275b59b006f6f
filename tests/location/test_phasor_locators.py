"""The locators on phasors from outside them: ATP's, and a ladder network solved here."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import gridsim
from gridsim.analysis.location.line import Leg, LineData, Phasors
from gridsim.analysis.location.synchronise import monteiro

ATP = tomllib.loads((Path(__file__).parents[1] / "data/atp_faults.toml").read_text("utf-8"))
Z1, Z0, C1, C0 = 0.09 + 0.52j, 0.44 + 1.57j, 8.5, 6.1
BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))


def phase_matrix(zero, positive):
    return positive * np.eye(3) + (zero - positive) / 3


def ladder(legs, fault, shunt=1.0):
    """Nodal analysis of legs (km, impedance scale) that meet at node 0, each fed at its far end.

    `fault` is (leg, km from its source, 3 x 3 conductance). Gives (v, i) at each source's bus.
    """
    cells = 20
    size = 3 * (1 + cells * len(legs))
    y, injected, ports = np.zeros((size, size), complex), np.zeros(size, complex), []
    at = lambda node: slice(3 * node, 3 * node + 3)  # noqa: E731
    for number, (km, scale) in enumerate(legs):
        nodes = [*range(1 + number * cells, 1 + (number + 1) * cells), 0]
        cut = fault[1] if fault and fault[0] == number else km / 2
        lengths = np.repeat([cut, km - cut], cells // 2) / (cells // 2)
        for a, b, length in zip(nodes, nodes[1:], lengths, strict=False):
            series = np.linalg.inv(phase_matrix(Z0, Z1) * scale * length)
            half = shunt * 1j * 120 * np.pi * 1e-9 * phase_matrix(C0, C1) * length / 2
            for p, q in ((a, b), (b, a)):
                y[at(p), at(p)] += series + half
                y[at(p), at(q)] -= series
        if fault and fault[0] == number:
            y[at(nodes[cells // 2]), at(nodes[cells // 2])] += fault[2]
        source = np.linalg.inv(phase_matrix(Z0, Z1) * (20 + 15 * number))
        emf = 133e3 * (1 - 0.02 * number) * BALANCED * np.exp(-0.2j * number)
        y[at(nodes[0]), at(nodes[0])] += source
        injected[at(nodes[0])] = source @ emf
        ports.append((at(nodes[0]), source, emf))
    v = np.linalg.solve(y, injected)
    return [(v[bus], source @ (emf - v[bus])) for bus, source, emf in ports]


def conductance(fault_type, ohms):
    faulted = np.array([letter in fault_type for letter in "ABC"], float)
    between = faulted.sum() * np.diag(faulted) - np.outer(faulted, faulted)
    return (np.diag(faulted) if "G" in fault_type else between) / ohms


def leg(name, km, scale=1.0, shunt=1.0):
    return Leg(name, (name[0], name[1]), km, Z1 * scale, Z0 * scale, C1 * shunt, C0 * shunt)


def located_km(method, fault_type, km, ohms, shunt, ends):
    halves, line = [(150, 1), (50, 1)], LineData((leg("SR", 200, shunt=shunt),), ("S", "R"))
    during = ladder(halves, (0, km, conductance(fault_type, ohms)), shunt)[:ends]
    before = ladder(halves, None, shunt)[:ends]
    return gridsim.locate_phasors(
        line, during, method, frequency_hz=60, before=before, fault_type=fault_type
    ).distance_km


@pytest.mark.parametrize("fault_type", ["AG", "BG", "CG", "AB", "BC", "CA", "BCG", "CAG"])
@pytest.mark.parametrize(
    ("method", "ends", "shunt", "ohms"),
    [
        ("girgis", 2, 0, 40),
        ("preston", 2, 0, 40),
        ("johns_jamali", 2, 0, 40),
        ("johns_jamali", 2, 1, 40),
        ("distributed", 2, 1, 40),
        ("reactance", 1, 0, 1e-4),
        ("takagi", 1, 0, 40),
        ("distributed_takagi", 1, 1, 5),
    ],
)
def test_each_locator_is_exact_on_the_line_that_it_assumes(method, ends, shunt, ohms, fault_type):
    assert located_km(method, fault_type, 131, ohms, shunt, ends) == pytest.approx(131, abs=0.02)


def test_load_through_a_resistive_fault_misleads_the_reactance_method():
    assert abs(located_km("reactance", "AG", 131, 40, 0, 1) - 131) > 3


def test_preston_says_that_it_is_undefined_on_a_balanced_fault():
    with pytest.raises(gridsim.SignalError, match="undefined on a balanced fault"):
        located_km("preston", "ABC", 131, 5, 0, 2)


@pytest.mark.parametrize(
    ("method", "shunt"), [("girgis_three_terminal", 0), ("distributed_three_terminal", 1)]
)
def test_three_unlike_legs(method, shunt):
    legs, rng = [(120, 1.0), (45, 1.3), (80, 0.8)], np.random.default_rng(1)
    data = [leg(f"{bus}T", *each, shunt) for bus, each in zip("SRP", legs, strict=True)]
    line = LineData(tuple(data), ("S", "R", "P"))
    for number, fault_type in zip([0, 1, 2] * 3, ["AG", "BC", "ABC", "CAG"] * 3, strict=False):
        km = rng.uniform(0.02, 0.98) * legs[number][0]
        during = ladder(legs, (number, km, conductance(fault_type, rng.uniform(1, 100))), shunt)
        found = gridsim.locate_phasors(line, during, method, frequency_hz=60)
        assert found.leg == number
        expected = km if number == 0 else 120 + legs[number][0] - km
        assert found.distance_km == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("case", ATP)
def test_atp_phasors_give_the_true_distance(case):
    scenario = gridsim.load(case)
    line, table, fault = gridsim.read_line(scenario), ATP[case]["during"], scenario.fault["F"]
    during = [
        [
            [table[bus][q + p][0] * np.exp(1j * np.radians(table[bus][q + p][1])) for p in "abc"]
            for q in "vi"
        ]
        for bus in line.terminals
    ]
    found = gridsim.locate_phasors(line, during, frequency_hz=60)
    assert line.legs[found.leg].name == fault.line
    length_km = scenario.line[fault.line].length_km
    assert found.from_terminal_km(line) == pytest.approx(fault.distance_km, abs=0.003 * length_km)


@pytest.mark.parametrize("delta_deg", [-170, -95, -20, 0, 45, 108, 179])
@pytest.mark.parametrize("load_a", [400 - 150j, 400 + 200j, -300 + 100j, -500 - 250j])
def test_monteiro_recovers_the_angle_across_a_pi_section(delta_deg, load_a):
    z, y, vs = 100 * Z1, 100j * 120 * np.pi * C1 * 1e-9, 133e3
    vr = vs - z * load_a
    turn = np.exp(-1j * np.radians(delta_deg))
    s = Phasors(vs * BALANCED, (load_a + y * vs / 2) * BALANCED)
    r = Phasors(vr * turn * BALANCED, (y * vr / 2 - load_a) * turn * BALANCED)
    assert np.exp(1j * monteiro(s, r, 0.128)) * turn == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "takgi"}, "Did you mean takagi"),
        ({"method": "girgis"}, "takes 2 of a line's ends"),
        ({"method": "reactance"}, "fault type must be known"),
        ({"method": "takagi", "fault_type": "AG"}, "before the fault"),
        ({"fault_type": "XG"}, "must be one of"),
        ({"during": [([1, 2], [1, 2])]}, "three phases first"),
    ],
)
def test_misuse_is_explained(options, message):
    arguments = {"during": [(BALANCED, BALANCED)], "frequency_hz": 60} | options
    with pytest.raises(gridsim.SignalError, match=message):
        gridsim.locate_phasors(gridsim.read_line("atp_case_1"), **arguments)
