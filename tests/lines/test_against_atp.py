"""Our line from the geometry in ltc2.dat, against the line that ATP fitted from it."""

import numpy as np
import pytest
from networks import OMEGA, PEAK_V
from oracles.laplace import PROJECTORS

import gridsim
from gridsim.components.lines.constants import CrossSection

TOWER = {
    "circuit": {
        "positions_m": [[-20, 50], [0, 77.5], [20, 50]],
        "diameter_mm": 16.02,
        "core_diameter_mm": 16.02 * (1 - 2 * 0.364),
        "dc_ohm_per_km": 0.05215,
    },
    "earth_wires": {
        "positions_m": [[-12.9, 98.5], [12.9, 98.5]],
        "diameter_mm": 3.86,
        "dc_ohm_per_km": 2.61,
    },
    "segmented_earth_wires": True,  # ISEG, in column 58 of the frequency cards
}
STEP_US, DURATION_S, FAULT_S = 2, 0.04, 0.016


def deck_text(library, faulted):
    cards = ["BEGIN NEW DATA CASE", f"{STEP_US / 1e6:8.1E}{DURATION_S:8}", f"{1:8}{1:8}"]
    for phase in "ABC":
        cards += [f"  E{phase:5}S{phase:5}{'':12}{2.0:6}{50.0:6}{1:42}"]
        cards += [f"  F{phase:5}{'':18}{10.0:6}"] * (phase in faulted)
    cards += [
        f"$INCLUDE, {library}, SA####, SB####, SC#### $$",
        "  , RA####, RB####, RC####",
        "BLANK",
    ]
    cards += [f"  R{phase:5}F{phase:5}{FAULT_S:10}{1.0:10}" for phase in faulted] + ["BLANK"]
    for k, phase in enumerate("ABC"):
        cards += [f"14E{phase:5}  {PEAK_V:10.2f}{60.0:10}{-120.0 * k:10}{'':20}{-1.0:10}"]
    cards += [
        "BLANK",
        "  SA    SB    SC    RA    RB    RC",
        "BLANK",
        "BLANK",
        "BEGIN NEW DATA CASE",
    ]
    return "\n".join([*cards, "BLANK", ""])


def fault_errors(kind, length_km, shared, tmp_path):
    """Of the voltages at S and R, and the currents: the error's RMS over the waveform's."""
    library = tmp_path / "ltc2_L1.lib"
    library.write_bytes((shared / "atp" / "jmarti" / library.name).read_bytes())
    (deck := tmp_path / "fault.atp").write_text(deck_text(library.name, kind[:-1]))
    theirs = gridsim.simulate_deck(deck)[0].record

    line = {
        "buses": ["S", "R"],
        "length_km": length_km,
        "tower": "T",
        "model": "frequency_dependent",
    }
    tables = {
        "simulation": {"step_us": STEP_US, "duration_s": DURATION_S},
        "source": {"G": {"bus": "S", "rated_kv": 230, "z1_ohm": [2, OMEGA * 0.05]}},
        "tower": {"T": TOWER},
        "line": {"SR": line},
        "fault": {"F": {"bus": "R", "type": kind, "resistance_ohm": 10, "time_s": FAULT_S}},
        "recorder": {bus: {"line": "SR", "bus": bus} for bus in "SR"},
    }
    ours = gridsim.simulate(gridsim.Scenario.from_dict(tables)).records
    faulted, errors = ours["S"].time_s > FAULT_S, []
    for analog, name in (
        (ours["S"].analog[:3], "v:S{0}"),
        (ours["R"].analog[:3], "v:R{0}"),
        (ours["S"].analog[3:], "i:E{0}-S{0}"),
    ):
        expected = np.array([theirs[name.format(phase)] for phase in "ABC"])[:, faulted]
        errors.append(np.linalg.norm(analog[:, faulted] - expected) / np.linalg.norm(expected))
    return errors


@pytest.fixture
def lengths_in_atps_fit(shared):
    """Its whole inductance and capacitance at 10 kHz over ours per km, for both modes."""
    text, s = (shared / "atp" / "jmarti" / "ltc2_L1.lib").read_text(), 2j * np.pi * 1e4
    section = CrossSection(gridsim.Tower.from_dict(TOWER), (1,), 100)
    matrices = section.series_ohm_per_km(np.array([s]))[0], s * section.farads_per_km()
    lengths = []
    for cards, projector in zip(text.split("\n-")[1:3], PROJECTORS[::-1], strict=True):
        numbers, blocks = np.array(cards.split("\n", 1)[1].split(), float), []
        while len(numbers):
            head, residues, poles, numbers = np.split(numbers, 2 + int(numbers[0]) * np.arange(3))
            blocks.append((head[1], (residues / (s + poles)).sum()))
        surge, exponent = sum(blocks[0]), s * blocks[1][0] - np.log(blocks[1][1])
        for whole, matrix in zip((exponent * surge, exponent / surge), matrices, strict=True):
            lengths.append(whole.imag * projector.trace() / (projector @ matrix).trace().imag)
    return np.array(lengths)


def test_atps_fit_is_that_of_our_constants_on_a_slightly_longer_line(lengths_in_atps_fit, within):
    within(np.ptp(lengths_in_atps_fit) / 100, 0.002, f"{lengths_in_atps_fit.round(2)} km, spread")
    assert 101 < lengths_in_atps_fit.mean() < 102


@pytest.mark.parametrize("kind", ["AG", "BCG"])
def test_at_that_length_every_waveform_agrees(kind, lengths_in_atps_fit, shared, tmp_path, within):
    within(max(fault_errors(kind, lengths_in_atps_fit.mean(), shared, tmp_path)), 0.02)


@pytest.mark.parametrize("kind", ["AG", "BCG"])
def test_at_the_stated_length_currents_and_fault_voltages_agree(kind, shared, tmp_path, within):
    _, volts, amperes = fault_errors(kind, 100, shared, tmp_path)
    within(volts, 0.02, "voltages at the fault")
    within(amperes, 0.02, "currents")


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="ATP's longer line rings more slowly")
@pytest.mark.parametrize("kind", ["AG", "BCG"])
def test_at_the_stated_length_the_ringing_at_the_source_agrees(kind, shared, tmp_path, within):
    within(fault_errors(kind, 100, shared, tmp_path)[0], 0.02)
