"""Each kind of branch against a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridsim

OMEGA = 2 * np.pi * 50
STEADY = {"start": -1.0}


def wave(record, phasor):
    return (phasor * np.exp(1j * OMEGA * record.time_s)).real


def assert_steady(path, expected):
    """Both the phasor solution and the time steps give these peak phasors."""
    phasors, (shot,) = gridsim.scan_deck(path).phasors, gridsim.simulate_deck(path)
    for name, phasor in expected.items():
        assert_allclose(phasors[name], [phasor], rtol=2e-6)
        assert_allclose(shot.record[name], wave(shot.record, phasor), atol=1e-4 * abs(phasor))


def test_series_rlc_rings_as_the_textbook_says(cards):
    record = cards.run(
        [cards.branch("A", "", 4.0, 10.0, 25.0, out=1)],
        [],
        [cards.source(11, "A", 100.0)],
        step=1e-6,
    )
    # The trapezoidal rule sees the step as a ramp over the first interval.
    time_s, damping = record.time_s[1:] - 0.5e-6, 200.0
    ringing = np.sqrt(1 / (10e-3 * 25e-6) - damping**2)
    expected = 100 / (10e-3 * ringing) * np.exp(-damping * time_s) * np.sin(ringing * time_s)
    assert record["i:A-TERRA"][0] == record["v:A"][0] == 0
    assert_allclose(record["i:A-TERRA"][1:], expected, atol=1e-4)


def test_units_vintages_copies_and_commas_give_one_branch(cards):
    b, x, y = cards.branch, OMEGA * 0.02, OMEGA * 100.0
    branches = [
        b("A", "", 3.0, 20.0, 100.0, out=1),
        b("B", copy=("A", ""), out=1),
        "0,C,,,,3.,20.,$",
        "100.,,,,,,,1",
        "$UNITS, 50., 50.",
        "$VINTAGE, 1",
        b("D", "", 3.0, x, y, width=16, out=1),
        "$VINTAGE, 0",
        "$UNITS, -1., -1.",
        b("E", "", "3.D0", "2.+1", "1.E2", out=1)
        .lower()
        .replace(" " * 20, " { ohms, mH and uF }", 2)
        .replace(" { ohms, mH and uF }", " " * 20, 1),
    ]
    path = cards.write(branches, [], [cards.source(14, n, 10.0, 50.0, **STEADY) for n in "ABCDE"])
    assert_steady(path, {f"i:{n}-TERRA": 10 / (3 + 1j * x - 1e6j / y) for n in "ABCDE"})


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("base", [0, 50])
def test_four_coupled_phases_match_their_matrices(cards, base, wide):
    random = np.random.default_rng(1)
    ohms, millihenries, microfarads = (
        np.round(sign * (m + m.T) + own * np.eye(4), 2)
        for m, sign, own in zip(random.random((3, 4, 4)), (1, 3, -1), (5, 40, 9), strict=True)
    )
    microfarads *= base == 0
    branches = ["$VINTAGE, 1"] * wide
    for k in range(4):
        entries = np.stack([ohms, millihenries, microfarads], axis=2)[
            k, : k + 1, : 2 if base else 3
        ]
        widths = (16, 16, 16) if wide else (6, 12) if base else (6, 6, 6)
        texts = ["".join(f"{v:{w}.2f}" for v, w in zip(e, widths, strict=False)) for e in entries]
        each = 1 if wide else 3
        lines = ["".join(texts[j : j + each]) for j in range(0, k + 1, each)]
        branches += [cards.branch(f"S{k}", f"R{k}", code=base + k + 1, tail=lines[0])]
        branches += [" " * 26 + line for line in lines[1:]]
    branches += [
        cards.branch(f"S{k}", f"Q{k}", code=base + k + 1, copy=("", "") if k else ("S0", "R0"))
        for k in range(4)
    ]
    branches += [
        "$VINTAGE, 0",
        *(cards.branch(f"{end}{k}", "", 20.0) for end in "RQ" for k in range(4)),
    ]
    volts = np.array([100.0, -30.0, 60.0, 10.0])
    sources = [cards.source(14, f"S{k}", volts[k], 50.0, **STEADY) for k in range(4)]
    load = np.eye(4) / 20 + 0.5e-6j * OMEGA * microfarads
    far = np.linalg.solve(np.eye(4) + (ohms + 1e-3j * OMEGA * millihenries) @ load, volts)
    assert_steady(
        cards.write(branches, [], sources),
        {f"v:{end}{k}": far[k] for end in "RQ" for k in range(4)},
    )


def test_type_51_by_sequence_gives_the_earth_fault_current(cards):
    branches = [
        cards.branch("SA", "A", 6.0, code=51, tail="30.".rjust(12)),
        cards.branch("SB", "B", 1.0, code=52, tail="10.".rjust(12)),
        cards.branch("SC", "C", code=53),
    ]
    sources = [
        cards.source(14, f"S{p}", 1e3, 50.0, -120.0 * k, **STEADY) for k, p in enumerate("ABC")
    ]
    path = cards.write(
        branches, [cards.switch("A", kind="MEASURING", out=1)], sources, units=[50.0]
    )
    assert_steady(path, {"i:A-TERRA": 3e3 / (6 + 30j + 2 * (1 + 10j))})


@pytest.mark.parametrize("data", [(1.0, 0.01, 100.0, " 0"), ("316.23", "316228", 100.0, " 1")])
def test_a_step_doubles_at_an_open_end_after_the_travel_time(cards, data):
    line = cards.branch("A", "B", "", *data[:3], code=-1, tail=data[3], out=1)
    record = cards.run([line], [], [cards.source(11, "A", 1.0)], step=1e-6, end=6e-4)
    assert abs(record["v:B"][:316]).max() < 1e-12
    assert_allclose(record["v:B"][319:], 2.0)
    assert_allclose(record["i:A-B"][1:], 1 / 316.23, rtol=1e-4)


def _far_end(matrix, travel_s, near):
    """Of an open, lossless line. Modal voltages are Ti' times those of the phases."""
    return np.linalg.solve(matrix.T, matrix.T @ near / np.cos(OMEGA * np.array(travel_s)))


@pytest.mark.parametrize("phases", [2, 3, 6])
def test_transposed_lines_carry_each_sequence_at_its_own_speed(cards, phases):
    travel_s = [2e-3, 1.5e-3, 1e-3][: 3 if phases == 6 else 2]
    data = [("", 400.0, each, 1.0) for each in travel_s] + [()] * 4
    branches = [
        cards.branch(f"S{k}", f"R{k}", *data[k], code=-k - 1, tail=" 2" * bool(data[k]))
        for k in range(phases)
    ]
    near = np.arange(1.0, phases + 1) ** 2
    earth = np.full(phases, near.mean())
    circuit = np.repeat(near.reshape(2, 3).mean(axis=1), 3) if phases == 6 else earth
    gains = 1 / np.cos(OMEGA * np.array(travel_s))
    far = earth * gains[0] + (circuit - earth) * gains[1] + (near - circuit) * gains[-1]
    sources = [cards.source(14, f"S{k}", near[k], 50.0, **STEADY) for k in range(phases)]
    assert_steady(cards.write(branches, [], sources), {f"v:R{k}": far[k] for k in range(phases)})


@pytest.mark.parametrize("wide", [False, True])
def test_an_untransposed_line_uses_its_matrix_by_rows(cards, wide):
    matrix, travel_s = np.array([[0.8, -0.5], [0.6, 0.9]]), (2e-3, 1e-3)
    form = {"width": 12, "tail": " 2  2"} if wide else {"tail": " 2   2"}
    branches = ["$VINTAGE, 1"] * wide
    branches += [
        cards.branch(f"S{k}", f"R{k}", "", 300.0, travel_s[k], -1.0, code=-k - 1, **form)
        for k in range(2)
    ]
    branches += [cards.row(*part, width=12) for row in matrix for part in (row, (0.0, 0.0))]
    branches += [
        cards.branch("S0", "Q0", code=-1, copy=("S0", "R0")),
        cards.branch("S1", "Q1", code=-2),
    ]
    sources = [cards.source(14, f"S{k}", v, 50.0, **STEADY) for k, v in enumerate((5.0, 1.0))]
    far = _far_end(matrix, travel_s, [5.0, 1.0])
    assert_steady(
        cards.write(branches, [], sources),
        {f"v:{end}{k}": far[k] for end in "RQ" for k in range(2)},
    )


def test_line_resistance_is_lumped_unless_the_exact_equivalent_is_asked_for(cards):
    line = cards.branch("A", "B", 0.4, 1.0, 0.01, 300.0, code=-1)
    rest = [line, cards.branch("B", "", 200.0)], [], [cards.source(14, "A", 1.0, 50.0, **STEADY)]

    def two_port(ohms, km):
        z, y = ohms + 1e-3j * OMEGA, 1e-8j * OMEGA
        angle, surge = np.sqrt(z * y) * km, np.sqrt(z / y)
        return np.array(
            [[np.cosh(angle), surge * np.sinh(angle)], [np.sinh(angle) / surge, np.cosh(angle)]]
        )

    quarter = np.array([[1, 30.0], [0, 1]])
    half = quarter @ two_port(0, 150) @ quarter
    assert_steady(cards.write(*rest), {"v:B": 1 / ((half @ half)[0] @ [1, 1 / 200])})
    exact = gridsim.scan_deck(cards.write(*rest, requests=["EXACT PHASOR EQUIVALENT"]))
    assert_allclose(exact.phasors["v:B"], 1 / (two_port(0.4, 300)[0] @ [1, 1 / 200]))


def test_a_marti_line_delays_and_filters_a_step(cards):
    fit = [
        "       0" + "400.".rjust(32),
        "       1" + "1.E-4".rjust(32),
        "4500.".rjust(26),
        "5000.".rjust(26),
    ]
    branches = [
        cards.branch("A", "B", 2.0, code=-1, tail=" " * 20 + "-2"),
        *fit,
        cards.branch("B", "", 400.0),
    ]
    record = cards.run(branches, [], [cards.source(11, "A", 1.0)], step=1e-6, end=2e-3)
    expected = 0.9 * (1 - np.exp(-5000 * np.maximum(record.time_s - 100.5e-6, 0)))
    assert_allclose(record["v:B"], expected, atol=1e-3)


def test_a_three_winding_transformer_and_its_copy_match_the_star_circuit(cards):
    b = cards.branch
    branches = [
        "  TRANSFORMER".ljust(38) + "TOP    900.",
        *cards.table((2.0, 4.0)),
        b("H", "", 1.0, 10.0, 100.0, code=1, out=1),
        b("M", "", 0.1, 0.5, 50.0, code=2),
        b("", "L", 0.02, 0.3, 10.0, code=3),
        "  TRANSFORMER TOP".ljust(38) + "TOP2",
        *(b("H", code=1), b("M2", code=2), b("", "L2", code=3)),
        *(b(node, "", 30.0 if node[0] == "M" else 2.0) for node in ("M", "L", "M2", "L2")),
    ]
    middle, low = 4 * (30.1 + 0.5e-3j * OMEGA), 100 * (2.02 + 0.3e-3j * OMEGA)
    star = 1 / (1 / 900 + 1 / (2j * OMEGA) + 1 / middle + 1 / low)
    amperes = 100 / (1 + 0.01j * OMEGA + star)
    expected = {"i:H-TOP": amperes, "v:M": amperes * star * 60 / middle}
    expected |= dict.fromkeys(("v:L", "v:L2"), -amperes * star * 20 / low)
    assert_steady(
        cards.write(branches, [], [cards.source(14, "H", 100.0, 50.0, **STEADY)]), expected
    )


@pytest.mark.parametrize("kind", [93, 98, "transformer"])
def test_inrush_follows_the_saturation_curve(cards, kind):
    points = [(0.0, 0.0)] * (kind == 93) + [(1.0, 1.1), (200.0, 1.5)]
    branches, name = [cards.branch("A", "", 1.0, 1.1, code=kind, out=1), *cards.table(*points)], "A"
    if kind == "transformer":
        branches[0], name = "  TRANSFORMER".ljust(38) + "TOP".ljust(41) + "1", "TOP"
        branches += [
            cards.branch(node, "", 1e-6, "", 1.0, code=k) for k, node in enumerate("AB", 1)
        ]
    record = cards.run(branches, [], [cards.source(14, "A", OMEGA, 50.0, -90.0)])
    flux = 1 - np.cos(OMEGA * record.time_s)
    expected = np.where(flux < 1.1, flux / 1.1, 1 + (flux - 1.1) * 199 / 0.4)
    assert_allclose(record[f"i:{name}-TERRA"], expected, atol=0.01)


def test_an_arrester_follows_its_exponential_laws(cards):
    laws = cards.table((500.0, 30.0, 0.6), (500.0, 12.0, 1.0), width=25)
    head = cards.row(1e3, -1.0, 0.0, width=25) + "   2."
    branches = [cards.branch("A", "", "", "", "5555.", code=92), head, *laws]
    record = cards.run(branches, [], [cards.source(14, "A", 2e4, 50.0, -90.0, current=True)])
    amperes = wave(record, -2e4j)
    conducting, share = abs(amperes) > 1, abs(amperes) / 1e3
    expected = 1e3 * np.sign(amperes) * share ** np.where(share < 1, 1 / 30, 1 / 12)
    assert_allclose(record["v:A"][conducting], expected[conducting], rtol=1.1e-4)


@pytest.mark.parametrize("flash_v", [0.0, 80.0])
@pytest.mark.parametrize("code", [92, 99])
def test_a_nonlinear_resistor_conducts_from_its_flashover_to_the_next_zero(cards, code, flash_v):
    points = [(1.0, 50.0), (21.0, 100.0)]
    branches = [cards.branch("A", "", flash_v, code=99, out=1), *cards.table(*points)]
    if code == 92:
        branches = [cards.branch("A", "", "", "", "4444.", code=92, out=1)]
        branches += [cards.row(0.0, flash_v or -1.0, width=25), *cards.table(*points, width=25)]
    record = cards.run(branches, [], [cards.source(14, "A", 100.0, 50.0, -90.0)], step=2e-5)
    volts, angle = wave(record, -100j), OMEGA * record.time_s % np.pi
    flash = np.arcsin(flash_v / 100)
    expected = np.sign(volts) * np.interp(abs(volts), [0, 50, 100], [0, 1, 21]) * (angle > flash)
    clear = (abs(angle - flash) > 0.02) & (angle > 0.02)
    assert_allclose(record["i:A-TERRA"][clear], expected[clear], atol=1e-3)


def test_a_gapped_arrester_changes_law_when_it_flashes(cards):
    branches = [
        cards.branch("A", "", "", "", "5555.", code=92, out=1),
        cards.row(100.0, 0.9, width=25),
    ]
    branches += [
        *cards.table((1.0, 2.0, 0.01), width=25),
        *cards.table((50.0, 2.0, 0.01), width=25),
    ]
    record = cards.run(branches, [], [cards.source(14, "A", 100.0, 50.0, -90.0)], step=5e-5)
    half = np.sqrt(0.5) ** 2
    assert_allclose(
        record["i:A-TERRA"][[50, 150, 250, 350]], [half, 50 * half, -half, -50 * half], rtol=1e-3
    )


@pytest.mark.parametrize("magnetising", [0.0, 0.5])
def test_an_inverse_inductance_matrix_may_be_singular(cards, magnetising):
    inverse = 200 * np.outer([1, -10], [1, -10]) + np.diag([magnetising, 0])
    branches = [
        "$VINTAGE, 1,",
        "  USE AR",
        cards.branch("H", "", inverse[0, 0], 2.0, code=1, width=16),
    ]
    branches += [cards.branch("L", "", inverse[1, 0], code=2, width=16)]
    branches += [cards.branch("", "", inverse[1, 1], 0.03, width=16), "  USE OLD", "$VINTAGE, 0"]
    branches += [cards.branch("L", "", 0.4, 0.1, code=1)]
    load = 0.4 + 0.1j
    ohms = np.diag([2.0, 0.03 + load])
    amperes = np.linalg.solve(1j * OMEGA * np.eye(2) + inverse @ ohms, inverse @ [100.0, 0.0])
    path = cards.write(branches, [], [cards.source(14, "H", 100.0, 50.0, **STEADY)], units=[50.0])
    assert_steady(path, {"v:L": -load * amperes[1]})
