"""Others' decks, and what ATP itself made of them. With -s, the figures are printed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridsim
from gridsim.errors import GridsimError


def test_energisation_gives_atps_own_samples(shared):
    theirs = gridsim.read_record(shared / "atp/pl4/DC3C.PL4")
    (shot,) = gridsim.simulate_deck(shared / "atp/energise_pi_line.atp")
    assert shot.record.channels == tuple(name.replace("_", "-") for name in theirs.channels)
    assert_allclose(shot.record.time_s, theirs.time_s)
    error = abs(shot.record.analog - theirs.analog).max(axis=1) / abs(theirs.analog).max(axis=1)
    print(f"DC-3: {error.max():.2g} of the peak")
    assert error.max() < 1e-5


def test_the_scan_of_a_marti_line_gives_atps_own_magnitudes(shared):
    theirs = gridsim.read_record(shared / "atp/scan/DL_Greek.pl4")
    scan = gridsim.scan_deck(shared / "atp/scan/DL_Greek.atp")
    assert tuple(scan.phasors) == theirs.channels
    assert_allclose(scan.frequency_hz, theirs.time_s)
    error = abs(abs(np.array(list(scan.phasors.values()))) / theirs.analog - 1).max()
    print(f"scan: {error:.2g} at {len(theirs.time_s)} frequencies")
    assert error < 1e-6


def _departure_from_phasors(path, hertz, **options):
    (shot,) = gridsim.simulate_deck(path, **options)
    turning = np.exp(2j * np.pi * hertz * shot.record.time_s)
    phasors = gridsim.scan_deck(path, **options).phasors
    return max(
        abs(shot.record[name] - (phasor * turning).real).max() / abs(phasor[0])
        for name, phasor in phasors.items()
    )


@pytest.mark.parametrize(
    "name", ["cktBase", "teste_100km_transposta", "teste_100km_nao_transposta"]
)
def test_atpdraw_decks_run_unedited_and_hold_their_steady_state(shared, name):
    error = _departure_from_phasors(shared / f"atp/jmarti/{name}.atp", 60)
    print(f"{name}: {error:.2g} of the peak")
    assert error < 1e-5


def test_the_118_bus_deck_names_its_machines_or_runs_them_as_sources(shared):
    path = shared / "atp/ieee118/IEEE118.atp"
    with pytest.raises(GridsimError, match=r"type-59 machine.*lines 1258, 1275, .*, 1564$"):
        gridsim.simulate_deck(path)
    error = _departure_from_phasors(path, 60, machines_as_sources=True)
    print(f"118 buses: {error:.2g} of the peak")
    assert error < 1e-5


def test_a_supporting_routine_is_named(shared):
    with pytest.raises(GridsimError, match="line 2, column 1: JMARTI SETUP"):
        gridsim.simulate_deck(shared / "atp/jmarti/ltc2.dat")


def test_both_pl4_layouts_hold_the_same_run(shared):
    indexed, typed = (gridsim.read_record(shared / f"atp/pl4/{n}.PL4") for n in ("DC3C", "Type2"))
    assert typed.channels == ("i:E_A-POLE_A", "i:E_B-POLE_B")
    assert (typed.sample_rate_hz, typed.warnings) == (20_000, [])
    for name in typed:
        assert_allclose(typed[name], indexed[name])


def test_pl4_names_agree_with_kirchhoffs_law_and_filler_is_skipped(shared):
    bridge = gridsim.read_record(shared / "atp/pl4/RAD2.pl4")
    valves = sum(bridge[f"i:RAD{phase}-DCPIU"] for phase in "ABC")
    assert np.median(abs(valves / bridge["i:DCPIU-DCLOAD"] - 1)) < 0.02
    assert bridge.channels[-1] == "MODELS:VDCMED"
    filled = gridsim.read_record(shared / "atp/pl4/ex.pl4")
    assert (filled.samples, filled["v:1X800A"][0]) == (15_360, pytest.approx(20453.5))


def test_our_pl4_has_the_bytes_of_atps_scan_after_the_date(shared, command, tmp_path):
    assert command("run", shared / "atp/scan/DL_Greek.atp", "-o", "scan.pl4")[0] == 0
    ours, theirs = (
        path.read_bytes() for path in (tmp_path / "scan.pl4", shared / "atp/scan/DL_Greek.pl4")
    )
    assert (len(ours), ours[20:176]) == (len(theirs), theirs[20:176])
