from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gridsim
from gridsim.simulation.case import Case
from gridsim.simulation.loop import simulate_together
from gridsim.solver import object_code, unrolling

SHORT = {"simulation.duration_s": 0.15}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(object_code, "cache_folder", lambda: tmp_path)


@pytest.fixture
def run(monkeypatch):
    """Runs as a new process would, with the step unrolled at once or never."""

    def simulate(name, values, lanes, unrolled):
        monkeypatch.setattr(unrolling, "_unrollers", {})
        monkeypatch.setattr(unrolling, "STEPS_WORTH_UNROLLING", 0 if unrolled else np.inf)
        scenario = gridsim.load(name, values)
        source = next(iter(scenario.source))
        angles = [{f"source.{source}.angle_deg": 3.0 * lane} for lane in range(lanes)]
        results = simulate_together([Case(scenario.with_values(each)) for each in angles])
        return [(r.events, [each.analog.tobytes() for each in r.records.values()]) for r in results]

    return simulate


@pytest.mark.parametrize("lanes", [1, 11])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("benchmark_fault", SHORT | {"line.SR.model": "pi", "line.SR.sections": 3}),
        ("benchmark_fault", SHORT | {"source.GS.frequency_profile": [[0, 60], [0.1, 59]]}),
        ("line_fault", {}),
        ("line_fault", {"line.SR.model": "pi", "line.SR.sections": 2}),
        ("generator_fault", SHORT),
        ("arcing_fault", SHORT),
        ("transformer_inrush", SHORT),
        ("frequency_dependent_line", SHORT),
        ("costa_campaign_1", {"campaign": None, "recorder.L1_1.continuous": True}),
    ],
)
def test_an_unrolled_step_gives_the_general_kernels_bits(run, tmp_path, name, values, lanes):
    general = run(name, values, lanes, unrolled=False)
    assert general[0][0] and general[0][1] and not list(tmp_path.iterdir())
    assert run(name, values, lanes, unrolled=True) == general
    assert list(tmp_path.iterdir())


def test_a_second_run_loads_the_code_and_a_damaged_file_is_replaced(run, tmp_path, monkeypatch):
    first = run("benchmark_fault", SHORT, 1, unrolled=True)
    (file,) = tmp_path.iterdir()
    whole, written = file.read_bytes(), file.stat().st_ino
    assert run("benchmark_fault", SHORT, 1, unrolled=True) == first
    assert file.stat().st_ino == written
    file.write_bytes(whole[:-100])
    assert run("benchmark_fault", SHORT, 1, unrolled=True) == first
    assert file.read_bytes() == whole


def test_a_cache_that_cannot_be_written_changes_nothing(run, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(object_code, "cache_folder", lambda: tmp_path / "file" / "folder")
    assert run("benchmark_fault", SHORT, 1, True) == run("benchmark_fault", SHORT, 1, False)


def test_the_cache_drops_its_oldest_files(run, tmp_path, monkeypatch):
    monkeypatch.setattr(object_code, "_MOST_FILES", 4)
    for k in range(4):
        (tmp_path / f"{k}.o").touch()
    run("benchmark_fault", SHORT, 1, unrolled=True)
    assert len(list(tmp_path.iterdir())) == 3


def test_threads_share_one_copy_of_the_code(run, monkeypatch):
    made, make = [], unrolling.ObjectCode
    expected = run("benchmark_fault", SHORT, 1, unrolled=True)[0][1][0]
    monkeypatch.setattr(unrolling, "_unrollers", {})
    monkeypatch.setattr(unrolling, "ObjectCode", lambda text: made.append(make(text)) or made[-1])
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(gridsim.simulate, [gridsim.load("benchmark_fault", SHORT)] * 4))
    assert len(made) == 1
    assert {each.records["S"].analog.tobytes() for each in results} == {expected}
