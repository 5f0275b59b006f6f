import re
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import gridsim
from gridsim.cli.options import parse_settings
from gridsim.scenario.tables import KEYS_THAT_TAKE_NONE


def test_the_first_example_clears_its_fault_and_writes_a_file_and_a_report(command):
    status, out, _ = command("run", "line_fault", "--report", "--set", "fault.F.type=bc")
    assert status == 0
    assert "Fault F: BC" in out and "Relay S50 tripped" in out
    assert "data:image/png" in Path("line_fault.html").read_text(encoding="utf-8")
    with h5py.File("line_fault.h5") as file:
        currents = abs(file["records/S/analog"][0, 3:])
        assert currents.max() > 3000 and currents[:, -500:].max() == 0


def test_a_campaign_runs_and_reports(command):
    status, out, _ = command("run", "fault_campaign", "--set", "campaign.cases=6", "--report")
    assert status == 0 and "6 of 6 cases" in out
    assert "trip_time_s" in Path("fault_campaign.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["line_falt"], "Did you mean line_fault"),
        (["line_fault", "--set", "fault.F.distance_km=200"], "[fault.F]"),
        (["line_fault", "--set", "fault.F.distance_km"], "KEY=VALUE"),
        (["line_fault", "-o", "nowhere/out.h5"], "does not exist"),
        (["line_fault", "-o", "mine.toml"], ".h5"),
        (["study.atp", "--realtime"], "do not apply"),
        (["line_fault", "--machines-as-sources"], "decks only"),
        (["fault_campaign", "--set", "fault.F.type=AG"], "campaign varies"),
        (["line_fault.h5"], "gridsim corpus line_fault.h5 --case 0"),
        (["stalter"], "Python code, not a scenario"),
        (["distance"], "a preset, not a scenario"),
    ],
)
def test_an_error_exits_2_with_a_message_and_spares_the_output(command, arguments, words):
    Path("line_fault.h5").write_text("earlier")
    status, _, err = command("run", *arguments)
    assert status == 2 and words in err
    assert Path("line_fault.h5").read_text() == "earlier"


def test_list_shows_what_new_copies_and_new_overwrites_nothing(command):
    assert "line_energisation" in command("list")[1]
    assert command("new", "line_fault")[0] == 0
    copy = Path("line_fault.toml")
    copy.write_text(copy.read_text().replace("distance_km = 60", "distance_km = 61"))
    assert command("new", "line_fault")[0] == 2
    assert "61 km" in command("run", "line_fault")[1]


def test_names_stay_text_in_the_terminal_and_the_report(command):
    name = "<script>[bold]$\\frac$"
    _, out, _ = command("run", "line_fault", "--report", "--set", f"recorder.{name}.bus=S")
    page = Path("line_fault.html").read_text(encoding="utf-8")
    assert name in out
    assert "<script>" not in page and "&lt;script&gt;" in page


def test_help_imports_no_numerical_library():
    run = [sys.executable, "-X", "importtime", "-m", "gridsim", "--help"]
    done = subprocess.run(run, capture_output=True, text=True, check=True)
    assert "run" in done.stdout
    assert not [name for name in ("numpy", "numba", "scipy", "h5py") if name in done.stderr]


def test_a_listed_deck_runs_by_its_name_and_the_users_copy_wins(command):
    short = ("--set", "simulation.duration_s=0.002")
    assert command("run", "fault_clearing", *short)[0] == 0 and Path("fault_clearing.h5").exists()
    Path("fault_clearing.atp").write_text("not a deck")
    assert command("run", "fault_clearing", *short)[0] == 2


def test_new_takes_a_trailing_slash_for_a_folder(command):
    assert command("new", "line_fault", "-o", "study/")[0] == 2 and not Path("study").exists()
    Path("study").mkdir()
    assert command("new", "line_fault", "-o", "study/")[0] == 0
    assert Path("study/line_fault.toml").exists()


def test_none_is_a_value_wherever_the_reference_offers_it():
    reference = (Path(__file__).parents[1] / "docs/reference.md").read_text(encoding="utf-8")
    assert set(re.findall(r'^\| `(\w+)` .*`"none"`', reference, re.M)) == set(KEYS_THAT_TAKE_NONE)
    keys = ("cvt.cvt_active.damper", "fault.F", "campaign.vary.cvt.cvt_active.damper")
    assert list(parse_settings([f"{key}=none" for key in keys]).values()) == ["none", None, None]


def test_each_export_tells_once_what_it_lost(command):
    for arguments in (
        ("run", "line_fault", "--comtrade", "out"),
        ("corpus", "line_fault.h5", "--case", 0, "--comtrade", "out"),
        ("play", "line_fault", "S50", "out/line_fault_S.cfg", "-o", "played.cfg"),
    ):
        status, _, err = command(*arguments)
        assert status == 0 and len(re.findall("^note: .*Values were rounded", err, re.M)) == 1


def test_records_are_picked_from_a_wildcard_or_by_recorder(command):
    command("run", "line_fault", "--comtrade", "out")
    files = sorted(Path("out").iterdir())
    assert len(files) == 4
    assert "The fault is on SR" in command("analyze", *files, "--line", "line_fault")[1]
    play = ("play", "line_fault", "R50", "line_fault.h5")
    assert "Choose with --recorder" in command(*play)[2]
    assert "at 120.8 ms" in command(*play, "--recorder", "R")[1]


def test_captures_that_no_file_keeps_are_told(command):
    settings = ("--set=recorder.S.trigger=auto", "--set=recorder.S.continuous=false")
    assert "captures of S were not stored" in command("run", "line_fault", *settings)[1]
    assert "not stored" not in command("run", "line_fault", *settings, "--comtrade", "out")[1]


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda name: gridsim.simulate(name), "gridsim.load"),
        (lambda name: gridsim.run(name, "a.h5"), "gridsim.load"),
        (lambda name: gridsim.relay_settings(name), "gridsim.load"),
        (lambda name: gridsim.case_scenario(name, 0), "gridsim.load"),
        (lambda name: gridsim.diagnose(name), "gridsim.read_record"),
        (lambda name: gridsim.play(name, "S50"), "gridsim.read_record"),
    ],
)
def test_a_name_in_place_of_an_object_is_explained(call, remedy):
    with pytest.raises(gridsim.GridsimError, match=remedy):
        call("line_fault")


def test_a_relay_set_on_a_bundled_scenario_is_found_in_the_current_folder(command):
    assert command("new", "step_relay")[0] == 0
    relay = 'relay.P={python="step_relay.py:StepRelay", line="SR", bus="S"}'
    status, _, err = command("run", "line_fault", "--set", relay, "--allow-python")
    assert status == 0, err
