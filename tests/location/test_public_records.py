"""`gridsim analyze --json` on others' records, with no option beyond the line's data."""

import json

import pytest
from diagnosis.record_sets import SETS, known_of

import gridsim


@pytest.fixture(scope="module")
def expected(shared):
    return known_of(shared)


def test_every_set_is_tested(expected):
    assert set(expected) == set(SETS)


@pytest.mark.parametrize("name", SETS)
def test_analysis_gives_what_is_known_of_the_records(name, expected, shared, command):
    entry, folder = expected[name], shared / "records" / name
    options = ["--line", folder / entry["line"]] if "line" in entry else []
    options += ["--length-km", entry["length_km"]] if "length_km" in entry else []
    one_event = "fault_type" in entry
    for files in [entry["file"]] if one_event else [[file] for file in entry["file"]]:
        status, out, _ = command(
            "analyze", *(folder / f["path"] for f in files), *options, "--json"
        )
        assert status == 0
        verdict = json.loads(out)
        for file, found in zip(files, verdict["records"], strict=True):
            check_record(entry, file, found)
        if "distance_km" in entry:
            error_km = abs(verdict["location"]["distance_km"] - entry["distance_km"])
            assert error_km <= entry["tolerance_km"]
            assert error_km <= verdict["location"]["uncertainty_km"]
        else:
            assert verdict["location"] is None
            assert any(each.startswith("No location") for each in verdict["warnings"])


def check_record(entry, file, found):
    assert found["samples"] == file["samples"]
    assert found["duration_s"] == pytest.approx(file["duration_s"], rel=1e-4)
    for key, roles in (("voltages", ("va", "vb", "vc")), ("currents", ("ia", "ib", "ic"))):
        if key in file:
            assert [found["channels"][role] for role in roles] == file[key]
    if entry.get("fault_type") == "none":
        assert found["diagnosed"]
        assert not [d for d in found["disturbances"] if d["kind"] == "fault" or d["fault_type"]]
    elif "fault_type" in entry:
        first = next(each for each in found["disturbances"] if each["fault_type"])
        assert first["fault_type"] == entry["fault_type"]
        tolerance_s = min(0.01, file["duration_s"] / 100)
        assert first["start_s"] == pytest.approx(file["inception_s"], abs=tolerance_s)


def paths(shared, expected, name):
    return [shared / "records" / name / file["path"] for file in expected[name]["file"]]


def test_field_records_of_different_lines_give_no_distance(shared, expected):
    mixed = paths(shared, expected, "fault_230kv")[0], paths(shared, expected, "lightning_500kv")[1]
    verdict = gridsim.analyze(mixed, line=shared / "records/fault_230kv/line.toml")
    assert verdict.location is None
    assert "do not fit the ends of this line" in verdict.warnings[-1]


@pytest.mark.parametrize("name", ["fault_230kv", "lightning_500kv"])
def test_one_end_of_a_field_fault_holds_the_known_distance_in_its_range(name, shared, expected):
    first = paths(shared, expected, name)[0]
    found = gridsim.analyze(first, line=shared / "records" / name / "line.toml").location
    assert abs(found.distance_km - expected[name]["distance_km"]) <= found.uncertainty_km
