"""Switches, sources, initial conditions and machines against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridsim

OMEGA = 2 * np.pi * 50


def _switched(cards, *switches, **options):
    loads = [cards.branch(f"B{k}", "", 10.0) for k in range(len(switches))]
    source = cards.source(14, "A", 100.0, 50.0, 10.0, start=-1.0)
    return cards.write(loads, switches, [source], step=1e-4, **options)


@pytest.mark.parametrize(
    ("values", "closes", "opens"),
    [
        ((0.00101, 0.005), 11, 145),  # the current's zeros are at 4.44 and 14.44 ms
        ((0.001, 0.00449), 10, 45),
        ((-1.0, 0.001, 3.0), None, 35),  # under 3 A from 3.475 ms
        ((0.006, -1.0), 60, 145),
    ],
)
def test_a_timed_switch_moves_after_the_step_that_atp_takes(cards, values, closes, opens):
    (shot,) = gridsim.simulate_deck(_switched(cards, cards.switch("A", "B0", *values, out=1)))
    steps = np.arange(201)
    closed = (steps > (-1 if closes is None else closes)) & (steps <= opens)
    expected = closed * 10 * np.cos(OMEGA * 1e-4 * steps + np.radians(10))
    assert_allclose(shot.record["i:A-B0"], expected, atol=1e-5)
    assert shot.events[-1] == (pytest.approx(opens * 1e-4), "A-B0", "open")
    assert any("TOPEN" in each for each in shot.record.warnings) == (values[1] < values[0])


def test_a_gap_flashes_at_its_voltage_and_a_diode_rectifies(cards):
    gap, diode = cards.switch("A", "B0", 0.005, 0.0, 0.0, 50.0), cards.switch("A", "B1", code=11)
    (shot,) = gridsim.simulate_deck(_switched(cards, gap, diode))
    moves = [
        (round(each.time_s * 1e4), each.event) for each in shot.events if each.device == "A-B0"
    ]
    assert moves == [(62, "close"), (145, "open"), (162, "close")]
    volts = shot.record["v:A"]
    clear = abs(volts) > 4
    assert_allclose(shot.record["v:B1"][clear][2:], np.maximum(volts, 0)[clear][2:], atol=1e-4)


def _counts(shots, *statistics):
    return [f"{1:8}{1:8}{shots:56}", "".join(f"{each:>8}" for each in statistics)]


@pytest.mark.parametrize("law", [0, 1])
def test_statistical_switches_have_their_mean_spread_and_master(cards, law):
    master = cards.switch("A", "B0", 0.008, 0.001, kind="STATISTICS")
    slave = cards.switch("A", "B1", 0.003, 0.0002, kind="STATISTICS", master="A     B0")
    path = _switched(cards, master, slave, counts=_counts(401, 1, 1, law))
    shots = gridsim.simulate_deck(path)
    first, second = np.array([list(shot.switch_times.values()) for shot in shots]).T
    for times, mean, spread in ((first, 0.008, 0.001), (second - first, 0.003, 0.0002)):
        assert times.mean() == pytest.approx(mean, abs=0.2 * spread)
        assert times.std() == pytest.approx(spread, rel=0.12)
        assert (abs(times - mean).max() < np.sqrt(3) * spread) == bool(law)
    for shot, time_s in zip(shots, first, strict=True):
        assert np.argmax(abs(shot.record["v:B0"]) > 1e-9) == np.ceil(time_s / 1e-4) + 1
    (alone,) = gridsim.simulate_deck(path, {"campaign.cases": 1})
    assert_allclose(alone.record.analog, shots[0].record.analog, atol=1e-9)


def test_the_common_delay_spreads_a_random_opening_over_its_window(cards):
    switch = cards.switch("A", "B0", 0.001, 0.0, 0.0, 3333.0, kind="STATISTICS")
    counts = _counts(64, 1, 3, 0, "", "", "0.", "180.", "50.")
    shots = gridsim.simulate_deck(_switched(cards, switch, counts=counts))
    times = np.array([shot.switch_times["A-B0.open_s"] for shot in shots])
    assert 0.001 <= times.min() < 0.002 and 0.010 < times.max() <= 0.011
    opened = [shot.events[0].time_s for shot in shots]
    assert_allclose(opened, np.where(times <= 0.0045, 0.0045, 0.0145))


def test_systematic_switches_take_every_combination(cards):
    switches = [
        cards.switch("A", f"B{k}", 0.002, 0.001, 2.0 + k, kind="SYSTEMATIC") for k in (0, 1)
    ]
    shots = gridsim.simulate_deck(_switched(cards, *switches, counts=_counts(-6, 1, 1)))
    times = {tuple(round(1e3 * each) for each in shot.switch_times.values()) for shot in shots}
    assert times == {(a, b) for a in (2, 3) for b in (2, 3, 4)}


@pytest.mark.parametrize("current", [False, True])
@pytest.mark.parametrize(
    ("code", "values", "shape"),
    [
        (11, (), lambda t: 1 + 0 * t),
        (12, ("", 0.004), lambda t: np.minimum(t / 0.004, 1)),
        (13, ("", 0.002, 2.5, 0.006), lambda t: np.interp(t, [0, 0.002, 0.018], [0, 1, -1])),
        (14, (50.0, 30.0), lambda t: np.cos(OMEGA * t + np.pi / 6)),
        (14, (50.0, 0.001, 1.0), lambda t: np.cos(OMEGA * (t + 0.001))),
        (15, (-100.0, -2000.0), lambda t: np.exp(-100 * t) - np.exp(-2000 * t)),
    ],
)
def test_a_source_has_its_shape_between_its_start_and_stop(cards, code, values, shape, current):
    source = cards.source(code, "A", 5.0, *values, start=0.003, stop=0.015, current=current)
    record = cards.run([cards.branch("A", "", 2.0)], [], [source], step=1e-4)
    steps = np.arange(201)
    expected = 5 * shape(np.maximum(steps - 30, 0) * 1e-4) * ((steps >= 30) & (steps < 150))
    assert_allclose(record["v:A"], expected * (2 if current else 1), atol=1e-9)


def test_sources_on_a_node_add_and_only_steady_ones_set_the_start(cards):
    sources = [cards.source(14, "A", 10.0, 50.0, start=-1.0), cards.source(11, "A", 4.0)]
    record = cards.run([cards.branch("A", "", 2.0, 10.0, out=1)], [], sources, step=2e-6)
    time_s = record.time_s
    steady = (10 / (2 + 0.01j * OMEGA) * np.exp(1j * OMEGA * time_s)).real
    assert_allclose(record["i:A-TERRA"], steady + 2 * (1 - np.exp(-200 * time_s)), atol=5e-4)


def test_type_18_floats_a_source_and_makes_an_ideal_transformer(cards):
    branches = [
        cards.branch(node, "", ohms) for node, ohms in zip("ABC", (3.0, 1.0, 5.0), strict=True)
    ]
    sources = [cards.source(11, "A", 8.0), "18B       " + "1.".rjust(10) + " " * 12 + "X1"]
    sources += [cards.source(11, "C", 1e-20), "18        " + "2.".rjust(10) + "D           X2"]
    record = cards.run(
        [*branches, cards.branch("D", "E", 20.0)], [], [*sources, cards.source(11, "E", 40.0)]
    )
    assert_allclose([record[f"v:{node}"][-1] for node in "ABCD"], [6, -2, 10, 20], rtol=1e-5)


def test_initial_conditions_start_a_discharge(cards):
    branches = [cards.branch("A", "", "", "", 100.0), cards.branch("A", "", 50.0)]
    branches += [cards.branch("B", "", 1.0, 10.0, out=1), cards.branch("B", "", 1.0)]
    initial = [" 2A     " + cards.row(80.0, width=15), " 2B     " + cards.row(-3.0, width=15)]
    initial += [
        " 3A           " + cards.row(-1.6, 80.0, width=15),
        " 3B           " + cards.row(3.0, width=15),
    ]
    record = cards.run(branches, [], [], [*initial, "  A"])
    assert_allclose(record["v:A"], 80 * np.exp(-200 * record.time_s), rtol=1e-5)
    assert_allclose(record["i:B-TERRA"], 3 * np.exp(-200 * record.time_s), rtol=1e-5)


def test_a_machine_holds_its_terminal_voltage_and_feeds_a_fault_through_its_reactance(cards):
    machine = [
        cards.source(59, "GA", 8000.0, 50.0, 20.0),
        "  GB",
        "  GC",
        "PARAMETER FITTING             2.",
    ]
    machine += [" 1 1     2" + cards.row(1.0, 1.0, 100.0, 10.0, 500.0, width=10), "BLANK"]
    machine += [cards.row(0.1, 0.1, 1.8, 1.7, 0.3, 0.5, 0.2, 0.2, width=10)]
    machine += [cards.row(6.0, 0.5, 0.03, 0.05, 0.05, width=10), " 1", "BLANK", "BLANK", "  FINISH"]
    loads = [cards.branch(f"G{phase}", "", 2.0) for phase in "ABC"]
    faults = [cards.switch(f"G{phase}", "", 0.01, 1.0, out=1) for phase in "ABC"]
    (shot,) = gridsim.simulate_deck(
        cards.write(loads, faults, machine, end=0.12), machines_as_sources=True
    )
    turning, ohms = 8000 * np.exp(1j * (OMEGA * shot.record.time_s + np.radians(20))), 0.1 + 0.2j
    assert_allclose(shot.record["v:GA"][:1000], turning.real[:1000], atol=0.1)
    fault = turning * (1 + ohms / 2) / ohms
    assert_allclose(shot.record["i:GA-TERRA"][-2000:], fault.real[-2000:], atol=2)


def test_a_logarithmic_scan_finds_a_filters_impedance(cards):
    request = "FREQUENCY SCAN".ljust(24) + cards.row(10.0, "", 1e4, "20", width=8)
    source = cards.source(14, "A", 1.0, 50.0, start=-1.0, current=True)
    scan = gridsim.scan_deck(
        cards.write([cards.branch("A", "", 2.0, 10.0, 5.0)], [], [source], requests=[request])
    )
    assert_allclose(scan.frequency_hz, np.logspace(1, 4, 61))
    s = 2j * np.pi * scan.frequency_hz
    assert_allclose(scan.phasors["v:A"], 2 + 0.01 * s + 1 / (5e-6 * s))
