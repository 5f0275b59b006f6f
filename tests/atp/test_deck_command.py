"""`gridsim run` on decks, and PL4 files through `convert` and `analyze`."""

import json
import random
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridsim
from gridsim.errors import GridsimError

DECKS = Path(__file__).parents[2] / "experiments/decks"
FAULT = DECKS / "fault_clearing.atp"


@pytest.fixture(scope="module")
def fault():
    return gridsim.simulate_deck(FAULT)[0]


@pytest.mark.parametrize("suffix", ["h5", "pl4", "csv", "cfg"])
def test_every_output_format_holds_the_run(command, fault, suffix):
    assert command("run", FAULT, "-o", f"out.{suffix}")[0] == 0
    record = gridsim.read_record(f"out.{suffix}")
    assert (record.channels, record.units) == (fault.record.channels, fault.record.units)
    assert record.sample_rate_hz == 50_000
    peaks = abs(fault.record.analog).max(axis=1, keepdims=True)
    assert_allclose(record.analog / peaks, fault.record.analog / peaks, atol=1e-4)


def test_the_hdf5_file_has_the_events_and_the_deck(command, fault):
    assert command("run", FAULT, "--report")[0] == 0
    with h5py.File("fault_clearing.h5") as file:
        assert list(file["events/device"].asstr()) == [event.device for event in fault.events]
        assert list(file["events/event"].asstr()) == ["close", "open", "open", "open"]
        assert file.attrs["deck"] == FAULT.read_text()
    assert "ENDA-FAULT" in Path("fault_clearing.html").read_text()


def test_shots_are_cases_whose_peaks_the_arresters_limit(command):
    deck = DECKS / "statistical_closing.atp"
    status, _, error = command("run", deck, "-o", "out.pl4")
    assert status == 2 and "only an HDF5 file holds the deck's 100 shots" in error
    assert command("run", deck, "--set", "campaign.cases=20", "-o", "out.h5")[0] == 0
    with h5py.File("out.h5") as file:
        assert file["records/statistical_closing/analog"].shape == (20, 6, 601)
        assert len(set(file["cases/BUSA-SNDA.close_s"])) == 20
        volts, amperes = (file[f"results/{name}/peak"][:] for name in ("v:ENDA", "i:ENDA-TERRA"))
    assert_allclose(volts, 400e3 * (amperes / 1e3) ** (1 / 26), rtol=2e-4)


def test_a_scan_keeps_its_frequencies_and_angles(command, cards):
    source = cards.source(14, "A", 1.0, 50.0, start=-1.0, current=True)
    path = cards.write(
        [cards.branch("A", "", 3.0, 4.0)],
        [],
        [source],
        units=[100.0],
        requests=["FREQUENCY SCAN, 100., 125., 225."],
    )
    assert [command("run", path, "-o", f"s.{kind}")[0] for kind in ("csv", "h5", "cfg")] == [
        0,
        0,
        2,
    ]
    expected = [[100, 5, 53.1301], [225, 9.48683, 71.5651]]
    assert_allclose(np.loadtxt("s.csv", delimiter=",", skiprows=1), expected, rtol=1e-5)
    with h5py.File("s.h5") as file:
        columns = [
            file[f"records/study/{name}"][:].ravel()
            for name in ("frequency_hz", "analog", "angle_deg")
        ]
    assert_allclose(np.transpose(columns), expected, rtol=1e-5)
    assert "frequency scan" in gridsim.read_record("s.h5").warnings[0]


def test_comtrade_output_does_not_replace_a_dat_deck(command, tmp_path):
    (deck := tmp_path / "study.dat").write_text(FAULT.read_text())
    assert command("run", deck, "-o", "study.cfg")[0] == 2
    assert deck.read_text() == FAULT.read_text()


def test_analyze_finds_the_fault_in_a_pl4_file(command):
    command("run", FAULT, "-o", "fault.pl4")
    status, output, _ = command("analyze", "fault.pl4", "--json")
    first = json.loads(output)["records"][0]["disturbances"][0]
    assert (status, first["fault_type"]) == (0, "AG")
    assert first["start_s"] == pytest.approx(0.04, abs=1e-3)


def test_other_names_are_shortened_with_a_note_and_voltages_come_first(tmp_path):
    names = ("Feeder 12 IA", "Feeder 13 12 IA", "va", "speed", "i:E-A-POLE-A", "v:A-TERRA")
    analog = np.arange(24.0).reshape(6, 4)
    record = gridsim.Record(np.arange(4) / 1e3, analog, names, ("A", "A", "V", "rpm", "A", "V"))
    notes = " ".join(gridsim.write_record(record, tmp_path / "a.pl4"))
    back = gridsim.read_record(tmp_path / "a.pl4")
    assert back.channels == (
        "v:VA",
        "v:A-TERRA",
        "i:FEE2IA-TERRA",
        "i:X00001-TERRA",
        "TACS:SPEED",
        names[4],
    )
    assert_allclose(back.analog, analog[[2, 5, 0, 1, 3, 4]])
    assert "Feeder 12 IA as FEE2IA" in notes and "rpm" in notes


@pytest.mark.parametrize("layout", ["ours", "DC3C.PL4"])
def test_damaged_pl4_files_are_read_or_refused(tmp_path, request, layout):
    path, choose, refused = tmp_path / "a.pl4", random.Random(4), 0
    gridsim.write_record(
        gridsim.Record.from_channels({"va": np.arange(99), "ia": np.ones(99)}, 1e3), path
    )
    whole = (
        path if layout == "ours" else request.getfixturevalue("shared") / "atp/pl4" / layout
    ).read_bytes()
    path.write_bytes(whole[:-72])
    assert "cut short" in gridsim.read_record(path).warnings[0]
    for _ in range(300):
        data = bytearray(whole[: choose.choice([len(whole), choose.randint(1, len(whole))])])
        for _ in range(3):
            data[choose.randrange(min(len(data), choose.choice([64, 1200])))] = choose.choice(
                [0, 1, 127, 255]
            )
        path.write_bytes(data)
        try:
            assert gridsim.read_record(path).samples
        except GridsimError:
            refused += 1
    assert 30 < refused < 290
