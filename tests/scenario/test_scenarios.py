import os
import tomllib

import networkx as nx
import numpy as np
import pytest

import gridsim
from gridsim import library
from gridsim.text import read_toml

NAN = float("nan")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (
            {"fault.F.resistence_ohm": 1},
            ["[fault.F]", "resistence_ohm", "Did you mean resistance_ohm"],
        ),
        ({"fault.F.distance_km": 200}, ["[fault.F]", "200 lies beyond line SR", "180 km"]),
        ({"line.SR.length_km": -1}, ["[line.SR]", "length_km = -1 must be"]),
        ({"line.SR.length_km": NAN}, ["[line.SR]", "length_km = nan", "finite"]),
        ({"line.SR.length_km": True}, ["[line.SR]", "must be a number"]),
        ({"line.SR.z1_ohm_per_km": [0.1, NAN]}, ["[line.SR]", "z1_ohm_per_km", "finite"]),
        ({"line.SR.z1_ohm_per_km": [0.1]}, ["[line.SR]", "z1_ohm_per_km", "too few"]),
        ({"line.SR.c1_nf_per_km": None}, ["[line.SR]", "c1_nf_per_km is missing"]),
        ({"line.SR.buses": ["S", "S"]}, ["[line.SR]", "twice"]),
        ({"line.SR.type": "230"}, ["[line.SR]", "230kv"]),
        (
            {"load.L": {"bus": "RR", "z_ohm": [1, 1]}},
            ["[load.L]", "nothing feeds bus RR", "mean R"],
        ),
        ({"source.GS": None, "source.GR": None}, ["nothing feeds", "[source.NAME]"]),
        ({"fault.F.type": "AD"}, ["[fault.F]", "AG, BG"]),
        ({"fault.F.line": "RS"}, ["[fault.F]", "names no line", "SR"]),
        ({"fault.FF.type": "AG"}, ["[fault.FF]", "Did you mean F"]),
        ({"falt.F.type": "AG"}, ["Did you mean fault"]),
        ({"relay.S50.trips": ["B"]}, ["[relay.S50]", "no breaker", "BS"]),
        ({"relay.S50.preset": "instant"}, ["[relay.S50]", "instantaneous"]),
        ({"recorder.S.bus": "T"}, ["[recorder.S]", "not an end", "S, R"]),
        ({"recorder.S.ct": "ct_c40"}, ["[recorder.S]", "ct_c400"]),
        ({"recorder.a/b": {"bus": "S"}}, ["a/b", "slash"]),
        ({"recorder.S.clock_drift_ppm": -1e6}, ["[recorder.S]", "at least -100000"]),
        ({"recorder.S.adc_bits": 1}, ["[recorder.S]", "at least 2"]),
        ({"line.SR.length_km": 2e4}, ["[line.SR]", "at most 10000"]),
        ({"simulation.step_us": 5000}, ["[simulation]", "step_us"]),
        ({"simulation.duration_s": 1e9}, ["[simulation]", "limit"]),
        ({"campaign.cases": 10**12}, ["[campaign]", "limit"]),
    ],
)
def test_bad_input_names_the_file_the_table_and_the_remedy(values, words):
    with pytest.raises(gridsim.ScenarioError) as error:
        gridsim.load("line_fault", values)
    assert [word for word in ["line_fault.toml", *words] if word not in str(error.value)] == []


def test_a_run_too_large_for_memory_is_refused():
    scenario = gridsim.load(
        "line_fault", {"simulation.duration_s": 1e4, "recorder.S.sample_rate_hz": 1e8}
    )
    with pytest.raises(gridsim.ResourceError, match=r"recorder\.S.*GB of memory.*sample_rate_hz"):
        gridsim.simulate(scenario)


@pytest.mark.parametrize(
    "entry", library.entries("experiments", suffixes=(".toml",)), ids=lambda e: e.name
)
def test_every_bundled_experiment_runs_and_survives_being_written_out(entry):
    scenario = gridsim.load(entry.name)
    again = gridsim.Scenario.from_dict(tomllib.loads(scenario.to_toml()))
    first, second = (gridsim.simulate(gridsim.case_scenario(each, 0)) for each in (scenario, again))
    assert first.events == second.events
    for name, record in first.records.items():
        assert np.isfinite(record.analog).all()
        assert np.array_equal(record.analog, second.records[name].analog)


def test_bundled_names_are_unique():
    names = [entry.name for entry in library.entries()]
    assert len(set(names)) == len(names)


def test_python_objects_say_what_a_file_says(tmp_path):
    (tmp_path / "a.toml").write_text(
        '[source.G]\nbus = 1\nrated_kv = 13.8\n[fault.F]\nbus = "1"\ntype = "c-a-g"\n'
        "time_s = 0\nresistance_ohm = 2"
    )
    assert gridsim.load(tmp_path / "a.toml") == gridsim.Scenario(
        source={"G": gridsim.Source(bus="1", rated_kv=13.8)},
        fault={"F": gridsim.Fault(bus="1", type="CAG", time_s=0, resistance_ohm=2)},
    )
    with pytest.raises(gridsim.ScenarioError, match="Did you mean rated_kv"):
        gridsim.Source(bus="1", rated_kV=13.8)


def test_the_network_is_a_networkx_graph():
    graph = gridsim.load("atp_case_4").graph
    assert nx.shortest_path(graph, "S", "P") == ["S", "T", "P"]
    assert graph.edges["S", "T", "line.ST"]["component"].length_km == 90
    assert gridsim.load("line_fault").graph.edges["S", "R", "line.SR"]["breakers"] == {
        "S": "BS",
        "R": "BR",
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_are_read_as_editors_save_them(tmp_path, encoding, line_end):
    text = 'include = ["line_fault"]\n[recorder."São João"]\nbus = "R"\n'.replace("\n", line_end)
    (path := tmp_path / "é.toml").write_bytes(text.encode(encoding))
    assert gridsim.load(path) == gridsim.load("line_fault", {"recorder.São João": {"bus": "R"}})


def test_a_code_page_is_harmless_in_a_comment_and_refused_in_a_name(tmp_path):
    (path := tmp_path / "a.toml").write_bytes('# é\ninclude = ["line_fault"]'.encode("cp1252"))
    assert gridsim.load(path) == gridsim.load("line_fault")
    path.write_bytes('[recorder."é"]'.encode("cp1252"))
    with pytest.raises(gridsim.FileError, match="UTF-8"):
        gridsim.load(path)


def test_an_error_names_the_included_file_that_holds_it(tmp_path):
    (tmp_path / "base.toml").write_text('include = ["line_fault"]\nline.SR.length_km = -5')
    (tmp_path / "top.toml").write_text('include = ["base"]\nline.SR.model = "pi"')
    with pytest.raises(gridsim.ScenarioError, match=r"^base\.toml, \[line\.SR\]: length_km"):
        gridsim.load(tmp_path / "top.toml")


def test_an_include_loop_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('include = ["b"]')
    (tmp_path / "b.toml").write_text('include = ["a"]')
    with pytest.raises(gridsim.ScenarioError, match=r"a\.toml -> b\.toml -> a\.toml"):
        gridsim.load(tmp_path / "a.toml")


def test_a_preset_beside_the_scenario_wins_over_the_bundled_one(tmp_path):
    (tmp_path / "instantaneous.toml").write_text("instantaneous.pickup_a = 123")
    (tmp_path / "a.toml").write_text(library.find_bundled("line_fault").read_text())
    stored = tomllib.loads(gridsim.load(tmp_path / "a.toml").to_toml())
    assert gridsim.Scenario.from_dict(stored).relays["S50"].instantaneous.pickup_a == 123


def test_a_file_is_read_anew_though_its_size_and_time_are_unchanged(tmp_path):
    path = tmp_path / "own.toml"
    path.write_text("[table]\nvalue = [1]")
    before = path.stat()
    read_toml(path)["table"]["value"].append(5)
    assert read_toml(path) == {"table": {"value": [1]}}
    path.write_text("[table]\nvalue = [2]")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert read_toml(path) == {"table": {"value": [2]}}


def test_the_network_follows_a_table_that_is_replaced_or_copied():
    scenario = gridsim.load("line_fault")
    longer = scenario.with_values({"line.SR.length_km": 500}).line
    assert scenario.network().line("SR").length_km < 500
    assert scenario.model_copy(update={"line": longer}).network().line("SR").length_km == 500
    scenario.line.update(longer)
    assert scenario.network().line("SR").length_km == 500
