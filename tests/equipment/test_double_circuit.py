"""Coupled lines against the exact solution of six conductors in the phase domain."""

import itertools

import numpy as np
import pytest
from networks import OMEGA, PEAK_V, peak_phasors
from scipy.linalg import expm

import gridsim
from gridsim.errors import ScenarioError

KM = 90
FIRST = {
    "z1_ohm_per_km": [0.06, 0.49],
    "z0_ohm_per_km": [0.33, 1.38],
    "c1_nf_per_km": 9.0,
    "c0_nf_per_km": 5.9,
}
UNLIKE = {
    "z1_ohm_per_km": [0.14, 0.38],
    "z0_ohm_per_km": [0.45, 1.15],
    "c1_nf_per_km": 11.5,
    "c0_nf_per_km": 7.4,
}
Z0M, C0M = [0.27, 0.8], 1.7
SOURCE_OHM = {"z1_ohm": [20, 15], "z0_ohm": [25, 30]}
ANGLE_DEG = {"P": 0, "Q": -12, "U": 5, "V": -20}
HARMONIC = {"order": 9, "magnitude_pu": 0.05}  # zero sequence, so it tries the coupled modes


def scenario(second, ends, model="bergeron", fault=None, opposed=None, harmonics=()):
    lines = {"A": FIRST | {"buses": ["P", "Q"]}, "B": second | {"buses": list(ends)}}
    sources = {
        bus: {"bus": bus, "rated_kv": 230, "angle_deg": ANGLE_DEG[bus]} | SOURCE_OHM
        for bus in sorted({"P", "Q", *ends})
    }
    sources["P"]["harmonics"] = list(harmonics)
    coupling = {"lines": ["A", "B"], "z0m_ohm_per_km": Z0M, "c0m_nf_per_km": C0M}
    common = {"length_km": KM, "model": model, "sections": 12}
    return gridsim.Scenario.from_dict(
        {
            "simulation": {"duration_s": 0.15, "step_us": 10},
            "source": sources,
            "line": {name: line | common for name, line in lines.items()},
            "coupling": {"M": coupling | {"opposed": opposed}},
            "fault": {"F": {"time_s": 0, "resistance_ohm": 8} | fault} if fault else {},
            "recorder": {
                name + bus: {"line": name, "bus": bus, "sample_rate_hz": 20000}
                for name, line in lines.items()
                for bus in line["buses"]
            },
        }
    )


def balanced(zero, positive):
    return np.eye(3) * positive + (zero - positive) / 3


def six_conductors(second, km, order):
    """The 12 by 12 admittance matrix of a length of line, from the telegrapher's equations."""

    def ohms(pair):
        return complex(pair[0], order * pair[1])

    z = [balanced(ohms(d["z0_ohm_per_km"]), ohms(d["z1_ohm_per_km"])) for d in (FIRST, second)]
    c = [balanced(d["c0_nf_per_km"], d["c1_nf_per_km"]) for d in (FIRST, second)]
    zm, cm = balanced(ohms(Z0M), 0), balanced(-C0M, 0)
    series = np.block([[z[0], zm], [zm, z[1]]])
    shunt = 1e-9j * order * OMEGA * np.block([[c[0], cm], [cm, c[1]]])
    chain = expm(km * np.block([[0 * series, series], [shunt, 0 * series]]))
    a, b, c, d = chain[:6, :6], chain[:6, 6:], chain[6:, :6], chain[6:, 6:]
    inverse = np.linalg.inv(b)
    return np.block([[d @ inverse, c - d @ inverse @ a], [-inverse, inverse @ a]])


def exact(second, beside, km=KM / 2, joined="", order=1):
    """By recorder, the six peak phasors. `beside` has B's buses next to P and to Q.

    `joined` has the conductors of the fault, in small letters for line B, and G for the earth.
    """
    buses = sorted({"P", "Q", *beside})
    at = {bus: [3 * k, 3 * k + 1, 3 * k + 2] for k, bus in enumerate(buses)}
    cut = list(range(3 * len(buses), 3 * len(buses) + 6))
    y, injected = np.zeros((cut[-1] + 1,) * 2, complex), np.zeros(cut[-1] + 1, complex)
    z0, z1 = (complex(r, order * x) for r, x in (SOURCE_OHM["z0_ohm"], SOURCE_OHM["z1_ohm"]))
    for bus in buses:
        y[np.ix_(at[bus], at[bus])] = own = np.linalg.inv(balanced(z0, z1))
        emf = np.exp(1j * np.radians(ANGLE_DEG[bus] - 120 * np.arange(3)))
        emf = emf if order == 1 else np.full(3, HARMONIC["magnitude_pu"] * (bus == "P"))
        injected[at[bus]] = own @ emf * PEAK_V
    pieces = [
        (ends, at[ends[0]] + at[ends[1]] + cut, six_conductors(second, length, order))
        for ends, length in ((("P", beside[0]), km), (("Q", beside[1]), KM - km))
    ]
    for _, nodes, matrix in pieces:
        np.add.at(y, np.ix_(nodes, nodes), matrix)
    faulted = [cut["ABCabc".index(letter)] for letter in joined if letter != "G"]
    if "G" in joined:
        y[faulted, faulted] += 1 / 8
    else:
        for pair in itertools.combinations(faulted, 2):
            y[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / 8
    volts = np.linalg.solve(y, injected)
    return {
        line + bus: np.concatenate([volts[at[bus]], (matrix @ volts[nodes])[3 * k : 3 * k + 3]])
        for ends, nodes, matrix in pieces
        for k, (line, bus) in enumerate(zip("AB", ends, strict=True))
    }


def worst_error(case, expected, hertz=60):
    records = gridsim.simulate(case).records
    found = np.array([peak_phasors(records[name], 0.1, 0.15, hertz) for name in expected])
    wanted = np.array(list(expected.values()))
    parts = (slice(0, 3), slice(3, 6))
    return max(abs(found - wanted)[:, part].max() / abs(wanted[:, part]).max() for part in parts)


ARRANGEMENTS = {
    "parallel": (FIRST, "PQ", None, "PQ"),
    "reversed": (FIRST, "QP", None, "PQ"),
    "unlike": (UNLIKE, "UV", None, "UV"),
    "unlike_opposed": (UNLIKE, "UV", True, "VU"),
    "one_shared_bus": (UNLIKE, "QV", None, "VQ"),
}
FAULTS = {
    "AG": {"type": "AG"},
    "Ab": {"type": "A", "cross_line": "B", "cross_phases": "B"},
    "BCaG": {"type": "BCG", "cross_line": "B", "cross_phases": "A"},
}


@pytest.mark.parametrize("model", ["bergeron", "pi"])
@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
@pytest.mark.parametrize("joined", FAULTS)
def test_faults_match_the_phase_domain(model, arrangement, joined, within):
    second, ends, opposed, beside = ARRANGEMENTS[arrangement]
    case = scenario(second, ends, model, FAULTS[joined] | {"line": "A", "distance_km": 27}, opposed)
    within(worst_error(case, exact(second, beside, 27, joined)), 1e-3)


def test_a_fault_on_the_second_line_counts_from_its_own_first_bus(within):
    case = scenario(UNLIKE, "QP", fault={"line": "B", "distance_km": 20, "type": "CG"})
    within(worst_error(case, exact(UNLIKE, "PQ", KM - 20, "cG")), 1e-3)


@pytest.mark.parametrize("km", [0, 1, KM])
def test_a_cross_circuit_fault_may_lie_at_an_end(km, within):
    case = scenario(FIRST, "QP", fault=FAULTS["BCaG"] | {"line": "A", "distance_km": km})
    within(worst_error(case, exact(FIRST, "PQ", np.clip(km, 1e-4, KM - 1e-4), "BCaG")), 1e-3)


@pytest.mark.parametrize("model", ["bergeron", "pi"])
@pytest.mark.parametrize("second", [FIRST, UNLIKE], ids=["alike", "unlike"])
def test_the_coupled_modes_hold_at_540_hz(model, second, within):
    silent = {f"source.{bus}.voltage_pu": 0 for bus in "QUV"}
    case = scenario(second, "UV", model, harmonics=[HARMONIC]).with_values(silent)
    records, expected = gridsim.simulate(case).records, exact(second, "UV", order=9)
    for name in ("AP", "BV"):
        record = records[name]
        turn = np.exp(-9j * OMEGA * record.time_s[:1000])
        found = 2 * np.mean(record.analog[3:, :1000].mean(axis=0) * turn)
        within(abs(found / expected[name][3] - 1), 0.01, name)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"line.B.length_km": 80}, r"\[coupling.M\].*differ in length_km"),
        ({"line.B.model": "pi"}, "differ in model"),
        ({"coupling.M.lines": ["A", "A"]}, "names A twice"),
        ({"coupling.M.lines": ["A", "C"]}, "names no line"),
        ({"coupling.M.z0m_ohm_per_km": [0.2, 1.4]}, "more than the lines have"),
        ({"coupling.M.c0m_nf_per_km": 6}, "Keep it under 5.9"),
        ({"coupling.N": {"lines": ["B", "A"], "z0m_ohm_per_km": Z0M}}, "already coupled"),
        ({"fault.F.cross_line": "A"}, "not coupled to the faulted line"),
        ({"fault.F.cross_phases": None}, "go together"),
        ({"fault.F.cross_phases": None, "fault.F.cross_line": None}, "One phase alone"),
    ],
)
def test_bad_couplings_are_refused(values, message):
    case = scenario(FIRST, "PQ", fault=FAULTS["Ab"] | {"line": "A", "distance_km": 27})
    with pytest.raises(ScenarioError, match=message):
        case.with_values(values)
