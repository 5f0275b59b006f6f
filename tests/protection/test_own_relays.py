from pathlib import Path

import h5py
import numpy as np
import pytest
from networks import time_of

import gridsim

SCENARIO = """include = ["line_fault"]
[relay.MINE]
python = "step_relay.py:StepRelay"
settings = { step_a = 800 }
line = "SR"
bus = "S"
trips = ["BS"]
"""


@pytest.fixture
def users_folder(command):
    command("new", "step_relay")
    Path("mine.toml").write_text(SCENARIO)
    with Path("step_relay.py").open("a") as file:
        file.write("\nopen('ran', 'w').close()\n")


def test_a_scenario_runs_code_only_when_allowed(command, users_folder):
    status, _, err = command("run", "mine.toml")
    assert status == 2 and "--allow-python" in err and not Path("ran").exists()
    status, out, _ = command("run", "mine.toml", "--allow-python")
    assert status == 0 and "Relay MINE tripped" in out and Path("ran").exists()


def test_a_python_relay_trips_its_breaker_whatever_the_block_length(users_folder):
    scenario = gridsim.load("mine.toml", {"relay.S50": None}, allow_python=True)
    result = gridsim.simulate(scenario)
    assert 0 < time_of(result, "MINE", "trip") - time_of(result, "F", "inception") < 0.004
    assert time_of(result, "BS", "open_a") > time_of(result, "MINE", "trip") + 0.033
    assert gridsim.simulate(scenario, block_steps=52).events == result.events


def test_a_python_relay_runs_on_workers_and_stores_its_results(users_folder):
    values = {"campaign.vary.relay.MINE.settings.step_a": {"sweep": [800, 1e6]}}
    gridsim.run(gridsim.load("mine.toml", values, allow_python=True), "a.h5", workers=2)
    with h5py.File("a.h5") as file:
        assert np.isnan(file["results/MINE/trip_time_s"][:]).tolist() == [False, True]
        assert (file["results/MINE/largest_step_a"][:] > 2000).all()
        assert 'python = "step_relay.py:StepRelay"' in file.attrs["scenario"]


class Fragile(gridsim.VirtualRelay):
    def process(self, samples):
        if np.abs(samples.currents).max() > 5000:
            raise ZeroDivisionError("too much")


def test_an_exception_names_the_relay_the_time_and_the_case(tmp_path):
    values = {
        "relay.MINE": gridsim.Relay(python=Fragile, line="SR", bus="S"),
        "campaign.vary.fault.F.distance_km": {"sweep": [90, 100, 110, 1, 120]},
    }
    summary = gridsim.run(gridsim.load("line_fault", values), tmp_path / "a.h5")
    assert summary.failed == 1
    for words in (
        "Relay MINE",
        "in case 3",
        "between t = 0.1",
        "ZeroDivisionError: too much",
        "test_own_relays.py",
    ):
        assert words in summary.first_error


class Late(gridsim.VirtualRelay):
    def process(self, samples):
        if samples.first:
            self.trip(0.0)


def test_a_relay_cannot_act_in_the_past():
    scenario = gridsim.load("line_fault", {"relay.MINE": gridsim.Relay(python=Late, bus="S")})
    with pytest.raises(gridsim.SimulationError, match="cannot act at 0 s"):
        gridsim.simulate(scenario)


@pytest.mark.parametrize("preset", ["distance", "overcurrent", "differential"])
def test_a_relay_played_a_record_does_what_it_did_in_the_loop(preset):
    scenario = gridsim.load("line_fault", {"relay.X": {"preset": preset, "line": "SR", "bus": "S"}})
    result = gridsim.simulate(scenario)
    played = gridsim.play(result.records["S"], "X", scenario, remote=[result.records["R"]])
    assert played.results["trip_element"] == result.results["X"]["trip_element"] != ""
    assert played.results["trip_time_s"] == pytest.approx(
        result.results["X"]["trip_time_s"], abs=1.1 / 1920
    )
    assert played.record["trip"].any()


def test_the_play_command_reads_what_run_writes_as_comtrade(command):
    command("run", "line_fault", "--comtrade", "out")
    status, out, _ = command("play", "distance_protection", "S21", "out/line_fault_S.cfg")
    assert status == 0 and "tripped pole A by zone1" in out


def test_a_distance_relay_trips_for_a_field_fault(shared):
    record = gridsim.read_record(
        shared / "records/fault_230kv/210720,014611281315,0,SE_PFL,LT_GPS_230kV.CFG"
    )
    line = gridsim.Line(buses=("A", "B"), length_km=70, type="230kv")
    played = gridsim.play(
        record, gridsim.Relay(preset="distance", tripping="single_pole"), line=line
    )
    assert played.results["trip_poles"] == "A"
    assert 0.099 < played.results["trip_time_s"] < 0.13
