import csv
import pickle
import zlib

import h5py
import numpy as np
import pytest

import gridsim

KINDS = {
    "fault": "fault",
    "parallel_fault": "fault",
    "evolving": "evolving_fault",
    "high_impedance": "high_impedance_fault",
    "line_closing": "line_switching",
    "line_opening": "line_switching",
    "capacitor": "capacitor_switching",
    "inrush": "transformer_inrush",
    "load_step": "load_step",
    "quiet": "quiet",
}
CYCLE = 128


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """The ready corpus, with an ideal recorder on each line and one whose clock is ahead."""
    ideal = {"line": "L1", "bus": "A", "sample_rate_hz": 6400}
    values = {"campaign.cases": 64, "campaign.sampling": "sobol", "recorder.ideal": ideal}
    values |= {"recorder.ahead": ideal | {"clock_offset_ms": 7.3}}
    path = tmp_path_factory.mktemp("corpus") / "corpus.h5"
    assert not gridsim.run(gridsim.load("corpus_90kv", values), path, workers=1).failed
    return gridsim.open_corpus(path)


def departure(x):
    """How far each sample lies from the steady first cycle, in shares of the rated peak or 1 kA."""
    scale = np.repeat([73e3, 1e3], 3)[:, None]
    return (np.abs(x - np.resize(x[:, :CYCLE].T, x.T.shape).T) / scale).max(axis=0)


def test_each_mix_is_labelled_with_what_happened(corpus):
    labels = corpus.labels()
    assert set(zip(labels["mix"], labels["kind"], strict=True)) == set(KINDS.items())
    faults = labels["fault_type"] != ""
    assert set(labels["fault_distance_from"][faults]) == {"A"}
    for name in ("fault_distance_km", "fault_resistance_ohm", "clearing_s"):
        assert np.isnan(labels[name][~faults]).all()
    assert np.array_equal(np.isnan(labels["inception_sample"]), labels["kind"] == "quiet")
    assert np.array_equal(labels["A21.tripped"] == 1, np.isfinite(labels["A21.trip_time_s"]))
    assert not labels["A21.tripped"][labels["kind"] == "quiet"].any()


@pytest.mark.parametrize("record", ["ideal", "ahead"])
def test_the_waveform_departs_at_the_labelled_sample_and_not_before(corpus, record):
    delays = []
    for case in corpus:
        change = departure(case["records"][record])
        first = case["labels"][f"inception_sample.{record}"]
        assert change[: None if np.isnan(first) else int(first)].max() < 1e-5
        if case["labels"]["kind"] in ("fault", "evolving_fault"):
            delays.append(np.argmax(change > 1e-5) - first)
    assert np.median(delays) == 0 and max(delays) <= 1


def test_no_window_is_faulted_before_the_waveform_shows_it(corpus):
    part = corpus.select({"mix": ["evolving", "parallel_fault", "quiet", "capacitor"]})
    onsets = {c["case"]: np.argmax(departure(c["records"]["ahead"]) > 1e-5) for c in part}
    seen = set()
    for window in part.windows(64, 50, "ahead"):
        end, onset = window["start"] + 64, onsets[window["case"]]
        assert not window["faulted"] or end >= onset > 0
        assert window["kind"] != "quiet" or end <= onset or onset == 0
        seen |= {window["kind"], len(window["fault_type"])}
    assert seen >= {"quiet", "fault", "after_fault", "capacitor_switching", 2, 3}


def test_clearing_is_when_the_faulted_phases_stop_carrying_current(corpus):
    cleared = corpus.select({"mix": "fault", "clearing_s": (0, 0.45)})
    assert len(cleared) > 5
    for case in cleared:
        records, labels = cleared.records(case["case"]), case["labels"]
        poles = [f"{end}1.closed_{p}" for end in "AB" for p in labels["phases"].lower()]
        closed = np.any([records[pole[0]][pole] for pole in poles], axis=0)
        assert abs(np.argmin(closed) / 6400 - labels["clearing_s"]) <= 1 / 6400
        rows = [3 + "ABC".index(phase) for phase in labels["phases"]]
        assert not case["records"]["ideal"][rows, np.argmin(closed) + 1 :].any()


def test_a_reclosed_permanent_fault_is_faulted_again():
    values = {"fault.F.temporary": False, "simulation.step_us": 50}
    labels = gridsim.simulate(gridsim.load("distance_protection", values)).labels
    (_, _, first_end), (_, second_start, _) = (
        span.split(":") for span in labels["faulted_samples.S"].split()[:2]
    )
    rate_hz = (labels["samples.S"] - 1) / 0.7
    assert int(first_end) / rate_hz == pytest.approx(labels["clearing_s"], abs=1e-3)
    assert (int(second_start) - int(first_end)) / rate_hz == pytest.approx(0.4, abs=0.05)


def test_splits_are_frozen_disjoint_and_can_hold_out_a_shift(corpus):
    parts = corpus.split()
    assert sorted(k for part in parts.values() for k in part.cases) == list(range(64))
    assert all(set(part.labels()["split"]) == {name} for name, part in parts.items())
    shifted = corpus.split(shift={"fault_resistance_ohm": (10, np.inf)})
    assert shifted.pop("shifted").labels()["fault_resistance_ohm"].min() >= 10
    for name, part in shifted.items():
        assert set(part.cases) <= set(parts[name].cases)
        assert not (part.labels()["fault_resistance_ohm"] >= 10).any()


def test_windows_survive_pickling_as_a_data_loader_needs(corpus):
    windows = corpus.windows(256, records=["A", "B"])
    copy = pickle.loads(pickle.dumps(windows))
    np.testing.assert_equal(copy[-1], windows[-1])
    assert len(copy) == 64 * 12
    assert np.array_equal(copy[13]["x"][6:], corpus[1]["records"]["B"][:, 256:512])


def test_a_case_reruns_alone_and_exports_to_comtrade(corpus, tmp_path):
    stored = corpus[17]["records"]["A"]
    assert np.allclose(corpus.rerun(17).records["A"].analog, stored, rtol=1e-6, atol=1e-3)
    with pytest.warns(UserWarning, match="COMTRADE: "):
        exported = gridsim.read_record(corpus.write_comtrade(17, tmp_path)[0]).analog
    assert (np.abs(exported - stored).max(axis=1) <= np.abs(stored).max(axis=1) / 3e4).all()


def test_tables_and_the_datasheet_mark_what_is_missing(corpus, tmp_path):
    pandas = pytest.importorskip("pandas")
    quiet = len(corpus.select({"kind": "quiet"}))
    for name, read in (("a.csv", pandas.read_csv), ("a.parquet", pandas.read_parquet)):
        corpus.write_labels(tmp_path / name)
        table = read(tmp_path / name)
        assert table["element"].isna().sum() == table["inception_sample"].isna().sum() == quiet
    assert corpus.to_pandas().loc[17, "kind"] == corpus[17]["labels"]["kind"]
    assert f"| quiet | {quiet} |" in corpus.datasheet()


def test_a_name_stays_text_in_csv(small, tmp_path):
    gridsim.run(small(2).with_values({"campaign.mix.=1+1": {}}), tmp_path / "a.h5")
    gridsim.open_corpus(tmp_path / "a.h5").write_labels(tmp_path / "a.csv")
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [row["mix"] for row in rows] == ["'=1+1"] * 2


def test_16_bits_and_gzip_are_within_half_a_step_for_plain_h5py(small, tmp_path):
    scenario = small(3, simulation__duration_s={"sweep": [0.05, 0.08]})
    gridsim.run(scenario, tmp_path / "a.h5")
    packed = scenario.with_values({"campaign.storage": "int16", "campaign.gzip": True})
    gridsim.run(packed, tmp_path / "b.h5")
    with h5py.File(tmp_path / "a.h5") as exact, h5py.File(tmp_path / "b.h5") as file:
        truth, analog = exact["records/S/analog"][:], file["records/S/analog"]
        counts, scale = analog[:], file["records/S/scale"][:][:, :, None]
        assert counts.dtype == np.int16 and analog.id.get_storage_size() < counts.nbytes
        assert len(zlib.decompress(analog.id.read_direct_chunk((0, 0, 0))[1])) == counts[0].nbytes
    assert np.array_equal(counts == -32768, np.isnan(truth))
    assert np.nanmax(np.abs(counts * scale - truth) / scale) < 0.51
    read = gridsim.open_corpus(tmp_path / "b.h5")[0]["records"]["S"]
    assert np.allclose(read, truth[0], atol=scale.max(), equal_nan=True)


def test_a_stored_file_runs_no_code_and_follows_no_link(small, tmp_path):
    gridsim.run(small(1), path := tmp_path / "a.h5")
    (tmp_path / "mine.py").write_text("raise RuntimeError('it ran')")
    with h5py.File(path, "r+") as file:
        file.attrs["scenario"] += '[relay.X]\nbus = "S"\nline = "SR"\npython = "mine.py:X"\n'
    with gridsim.open_corpus(path) as corpus:
        with pytest.raises(gridsim.ScenarioError, match="would run code"):
            corpus.rerun(0)
        with pytest.raises(gridsim.ScenarioError, match="it ran"):
            corpus.rerun(0, allow_python=True)
    with h5py.File(path, "r+") as file:
        file["cases/more"] = h5py.ExternalLink("other.h5", "/")
    with pytest.raises(gridsim.FileError, match="link"):
        gridsim.open_corpus(path)


def test_a_slip_in_a_condition_is_told(corpus):
    km = corpus.labels()["fault_distance_km"]
    assert len(corpus.select({"fault_distance_km": (10, None)})) == (km >= 10).sum() > 0
    assert corpus.select({"case": (2, 4)}).cases.tolist() == [2, 3, 4]
    for condition in ((10, 0), (1, 2, 3), "10"):
        with pytest.raises(gridsim.SignalError, match="fault_distance_km"):
            corpus.select({"fault_distance_km": condition})
    with pytest.warns(UserWarning, match="Did you mean AG"):
        corpus.select({"fault_type": "ag"})
    with pytest.warns(UserWarning, match="a range is a tuple"):
        corpus.select({"fault_distance_km": [0, 10]})
    with pytest.raises(gridsim.SignalError, match="whole numbers"):
        corpus.windows(1.5)


def test_the_command_says_where_a_files_records_came_from(corpus, command):
    gridsim.write_record(corpus.records(0)["A"], "field.h5")
    sheet = command("corpus", "field.h5")[1]
    assert "Converted by" in sheet and "imulat" not in sheet
    with pytest.raises(gridsim.FileError, match="converted records, and no labels"):
        gridsim.open_corpus("field.h5").windows(10)
    command("run", "fault_clearing", "--set", "simulation.duration_s=0.002")
    assert "BEGIN NEW DATA CASE" in command("corpus", "fault_clearing.h5")[1]
    assert "ATP deck, and no scenario" in command("corpus", "fault_clearing.h5", "--case", 0)[2]
    corpus.write_labels("labels.csv")
    assert "not an HDF5 file" in command("corpus", "labels.csv")[2]
