import json
from dataclasses import replace

import numpy as np
import pytest

import gridsim


@pytest.fixture(scope="module")
def run_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("run") / "run.h5"
    gridsim.run(gridsim.load("line_fault"), path)
    return path


def test_one_hdf5_file_counts_as_both_ends(command, run_file):
    status, out, _ = command("analyze", run_file, "--line", "line_fault", "--json")
    verdict = json.loads(out)
    assert status == 0
    assert [each["disturbances"][0]["fault_type"] for each in verdict["records"]] == ["AG", "AG"]
    assert verdict["location"] == verdict["locations"][0]
    assert verdict["location"]["distance_km"] == pytest.approx(60, abs=0.2)
    assert {"girgis", "preston", "johns_jamali"} < {each["method"] for each in verdict["locations"]}


def test_one_table_counts_as_three_ends(command, simulated):
    _, records = simulated("atp_case_4")
    columns = np.vstack([records[0].time_s, *(each.analog[:6] for each in records)])
    names = [f"{quantity}{bus}{phase}" for bus in "srp" for quantity in "vi" for phase in "abc"]
    np.savetxt("ends.txt", columns.T, fmt="%.9g", header=" ".join(["t", *names]), comments="")
    status, out, _ = command("analyze", "ends.txt", "--line", "atp_case_4")
    assert status == 0
    assert "The fault is on PT, 157.5" in out
    assert "22.5 km along that leg from bus P" in out


def test_the_text_says_why_there_is_no_distance(command, run_file):
    status, out, _ = command("analyze", run_file)
    assert status == 0
    assert "S: fault (AG) at 11" in out
    assert "No location: the line's data are missing" in out


def test_a_report_leaves_the_json_clean(command, run_file, tmp_path):
    _, out, err = command("analyze", run_file, "--line", "line_fault", "--json", "--report")
    assert json.loads(out)["location"]["line"] == "SR"
    page = (tmp_path / "run.analysis.html").read_text("utf-8")
    assert "run.analysis.html" in err
    assert "The fault is on SR" in page
    assert "Impedance loci" in page
    assert page.count("<img") == 4  # the locations, two records and the loci


def test_channels_can_be_named_for_each_record(command, run_file):
    rolled = "va=vb,vb=vc,vc=va,ia=ib,ib=ic,ic=ia"
    _, out, _ = command("analyze", run_file, "--channels", rolled, "--channels", "", "--json")
    types = [each["disturbances"][0]["fault_type"] for each in json.loads(out)["records"]]
    assert types == ["CG", "AG"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--channels", "va"], "va=NAME"),
        (["--channels", "va=nothing"], "nothing"),
        (["--channels", ""] * 3, "once for each"),
        (["--length-km", "-5"], "length_km = -5.0 must be"),
        (["--length-km", "nan"], "length_km"),
        (["--length-km", "5", "--line", "line_fault"], "not both"),
        (["--line", "absent.toml"], "no such file"),
        (["--line", "line_fault", "--line-name", "RS"], "no line RS"),
        (["absent.cfg"], "absent.cfg"),
    ],
)
def test_bad_options_exit_with_a_message(command, run_file, options, message):
    status, out, err = command("analyze", run_file, *options)
    assert (status, out) == (2, "")
    assert message in err


def test_a_record_that_cannot_be_diagnosed_is_not_called_quiet():
    record = gridsim.Record.from_channels({"temperature": np.arange(100.0)}, 1000)
    verdict = gridsim.analyze(record)
    assert verdict.records[0].disturbances is None
    assert verdict.to_dict()["records"][0]["diagnosed"] is False


def test_times_count_from_the_first_sample(simulated):
    scenario, records = simulated("atp_case_1")
    verdict = gridsim.analyze([replace(r, time_s=r.time_s + 7) for r in records], line=scenario)
    assert verdict.records[0].disturbances[0].start_s == pytest.approx(0.2, abs=0.002)
    assert 0.2 < verdict.location.window_s[0] < verdict.location.window_s[1] <= 0.3
