"""Files that hold their load flow, which import without pandapower."""

import cmath
import json
import math
import sys
import tomllib

import numpy as np
import pytest
from importing.substation import SOLVED_FILE

import gridsim
from gridsim.cli.import_network import import_network
from gridsim.formats.pandapower.assumptions import AssumptionWarning

pytestmark = pytest.mark.filterwarnings("ignore", category=AssumptionWarning)


@pytest.fixture(autouse=True)
def without_pandapower(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)


def column(table, name):
    split = json.loads(json.loads(SOLVED_FILE.read_text())["_object"][table]["_object"])
    return [cells[split["columns"].index(name)] for cells in split["data"]]


def edited(folder, cells=(), **entries):
    document = json.loads(SOLVED_FILE.read_text())
    for table, row, name, value in cells:
        split = json.loads(document["_object"][table]["_object"])
        split["data"][row][split["columns"].index(name)] = value
        document["_object"][table]["_object"] = json.dumps(split)
    document["_object"] |= entries
    (path := folder / "net.json").write_text(json.dumps(document))
    return path


def test_the_grid_gives_its_load_flow_power_at_its_voltage():
    record = gridsim.simulate(gridsim.from_pandapower(SOLVED_FILE)).records["ext_grid0"]
    mw = -sum(record[f"v{p}"] * record[f"i{p}"] for p in "abc") / 1e6
    assert mw == pytest.approx(column("res_ext_grid", "p_mw")[0], rel=1e-3)
    peak = cmath.rect(1.02 * 110e3 * math.sqrt(2 / 3), math.radians(12))
    wave = (peak * np.exp(2j * np.pi * 50 * record.time_s)).real
    assert np.abs(record["va"] - wave).max() < 1e-4 * abs(peak)


def test_switches_circuits_and_dead_parts_keep_their_state():
    scenario = gridsim.from_pandapower(SOLVED_FILE)
    assert set(scenario.line) == {"line0_1", "line0_2", "line1", "line2", "line3"}
    assert [name for name, each in scenario.breaker.items() if not each.closed] == ["switch0"]
    assert "load3" not in scenario.load
    assert scenario.transformer["trafo3w_0"].vector_group == "YNyn0d5"


def test_assumptions_are_reported_and_yield_to_the_networks_own_data():
    with pytest.warns(AssumptionWarning, match=r"line_x0_over_x1 = 4.*: line1, line2, line3\n"):
        scenario = gridsim.from_pandapower(SOLVED_FILE, line_x0_over_x1=4)
    assert scenario.line["line1"].z0_ohm_per_km[1] == pytest.approx(0.48)
    assert scenario.line["line0_1"].z0_ohm_per_km == (0.3, 1.3)
    assert scenario.source["gen0"].z1_ohm == pytest.approx((0.02, 0.15 * 10.5**2 / 20))
    with pytest.raises(gridsim.ScenarioError, match="Did you mean line_x0_over_x1"):
        gridsim.from_pandapower(SOLVED_FILE, line_x0_over_x=4)


def test_everything_that_cannot_be_carried_over_is_named_at_once(tmp_path):
    svc = {"columns": ["name", "in_service"], "index": [7], "data": [["North", True]]}
    cells = [
        ("trafo", 0, "shift_degree", 10),
        ("impedance", 0, "xtf_pu", 0.2),
        ("line", 1, "r_ohm_per_km", -1),
        ("line", 2, "length_km", "long"),
    ]
    path = edited(tmp_path, cells, svc={"_class": "DataFrame", "_object": json.dumps(svc)})
    with pytest.raises(gridsim.ScenarioError) as refusal:
        gridsim.from_pandapower(path)
    for name in ("net.json", "trafo0", "impedance0", "line1", "line2", "svc7 ('North')"):
        assert name in str(refusal.value)


@pytest.mark.parametrize(
    "cell",
    [
        ("load", 0, "p_mw", 16),
        ("load", 0, "in_service", False),
        ("gen", 0, "vm_pu", 1.02),
        ("shunt", 0, "step", 1),
        ("trafo", 0, "tap_pos", 0),
        ("switch", 1, "closed", True),
        ("line", 0, "length_km", 60),
    ],
)
def test_results_older_than_the_network_are_refused(tmp_path, cell):
    with pytest.raises(gridsim.ScenarioError, match=r"solve (the network )?again"):
        gridsim.from_pandapower(edited(tmp_path, [cell]))


def test_a_module_that_a_file_names_is_not_imported(tmp_path, monkeypatch):
    (tmp_path / "named_in_file.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    entry = {"_module": "named_in_file", "_class": "function", "_object": "f"}
    assert gridsim.from_pandapower(edited(tmp_path, extra=entry)).line
    assert "named_in_file" not in sys.modules


def test_an_unsolved_file_says_how_to_install_pandapower(tmp_path):
    with pytest.raises(gridsim.FileError, match=r"gridsim-emt\[pandapower\]"):
        gridsim.from_pandapower(edited(tmp_path, converged=False))


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"_class": "pandapowerNet", "_object": 3}'])
def test_other_files_are_refused(tmp_path, text):
    (path := tmp_path / "net.json").write_text(text)
    with pytest.raises(gridsim.FileError, match="not a pandapower network"):
        gridsim.from_pandapower(path)


def test_the_command_writes_its_notes_and_keeps_an_existing_file(tmp_path, capsys):
    target = tmp_path / "case.toml"
    import_network(SOLVED_FILE, target, ["saturation=true"])
    text = target.read_text()
    assert "# Assumed line_x0_over_x1" in text
    assert "note: Assumed line_x0_over_x1" in capsys.readouterr().err
    assert tomllib.loads(text)["transformer"]["trafo0_1"]["saturation"] is True
    assert gridsim.load(target) == gridsim.from_pandapower(SOLVED_FILE, saturation=True)
    with pytest.raises(gridsim.FileError, match="--force"):
        import_network(SOLVED_FILE, target)
    assert target.read_text() == text
