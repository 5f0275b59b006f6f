import collections
import tomllib

import h5py
import numpy as np
import pytest
from scipy import stats

import gridsim
from gridsim.campaign.draws import case_values
from gridsim.campaign.plan import Plan
from gridsim.campaign.workers import _jobs
from gridsim.solver.solver import LANES


def test_the_file_has_the_documented_layout_and_reruns_any_case(small, tmp_path):
    gridsim.run(small(), tmp_path / "a.h5", workers=1)
    with h5py.File(tmp_path / "a.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("gridsim", 1)
        assert set(file["cases/status"].asstr()[:]) == {"ok"}
        analog = file["records/S/analog"]
        assert (analog.shape, analog.dtype) == ((40, 6, 1229), np.float32)
        assert list(analog.attrs["channels"]) == ["va", "vb", "vc", "ia", "ib", "ic"]
        assert (analog.attrs["sample_rate_hz"], analog.attrs["start_s"]) == (15360, 0)
        assert np.array_equal(file["cases/fault.F.distance_km"], file["cases/fault_distance_km"])

        stored = gridsim.Scenario.from_dict(tomllib.loads(file.attrs["scenario"]))
        result = gridsim.simulate(gridsim.case_scenario(stored, 23))
        assert np.array_equal(analog[23], result.records["S"].analog.astype(np.float32))
        assert file["results/S50/trip_time_s"][23] == result.results["S50"]["trip_time_s"]
        own = file["events/case"][:] == 23
        assert list(file["events/event"].asstr()[:][own]) == [each.event for each in result.events]


def test_one_worker_and_two_write_the_same_file(small, contents, tmp_path):
    scenario = small(
        line__SR__model={"choice": ["pi", "bergeron"]},
        recorder__S__noise_snr_db={"uniform": [40, 60]},
    )
    for workers in (1, 2):
        assert gridsim.run(scenario, tmp_path / f"{workers}.h5", workers=workers).workers == workers
    np.testing.assert_equal(contents(tmp_path / "1.h5"), contents(tmp_path / "2.h5"))


def test_a_case_depends_only_on_the_seed_and_its_number(small):
    assert case_values(small(10), 7) == case_values(small(5000), 7) != case_values(small(10), 8)
    assert case_values(small(10).with_values({"simulation.seed": 1}), 7) != case_values(
        small(10), 7
    )


def test_draws_follow_their_distributions_and_sweeps_visit_every_point(small):
    scenario = small(
        500,
        fault__F__type={"choice": ["AG", "BC"], "weights": [3, 1]},
        fault__F__inception_deg={"sweep": [0, 45, 90]},
        fault__F__resistance_ohm={"sweep": [1, 2]},
    )
    cases = [case_values(scenario, k) for k in range(3000)]
    points = collections.Counter(
        (c["fault.F.inception_deg"], c["fault.F.resistance_ohm"]) for c in cases
    )
    assert list(points.values()) == [500] * 6
    assert (
        stats.kstest([c["fault.F.distance_km"] for c in cases], stats.uniform(15, 150).cdf).pvalue
        > 0.01
    )
    assert stats.binomtest(sum(c["fault.F.type"] == "AG" for c in cases), 3000, 0.75).pvalue > 0.01


def test_a_shorter_case_is_padded_with_nan(small, contents, tmp_path):
    gridsim.run(small(1, simulation__duration_s={"sweep": [0.05, 0.1]}), tmp_path / "a.h5")
    assert np.isfinite(contents(tmp_path / "a.h5")["records/S/analog"][:, 0]).sum(
        axis=1
    ).tolist() == [769, 1537]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"fault__F__distance_km": {"uniform": [10, 500]}}, "can be 500.*beyond line SR"),
        ({"fault__F__distnce_km": {"uniform": [10, 50]}}, "Did you mean distance_km"),
        ({"recorder__S__sample_rate_hz": {"sweep": [960, 1920]}}, "differ in sample rate"),
    ],
)
def test_an_impossible_variation_is_refused_before_the_run(small, tmp_path, vary, words):
    with pytest.raises(gridsim.ScenarioError, match=words):
        gridsim.run(small(**vary), tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


def test_a_campaign_too_large_for_the_disk_is_refused(small, tmp_path):
    with pytest.raises(gridsim.ResourceError, match=r"disk has .* free.*campaign\.cases"):
        gridsim.run(small(10**8).with_values({"simulation.duration_s": 100}), tmp_path / "a.h5")


def test_a_failed_case_is_recorded_and_the_earlier_file_is_kept(small, contents, tmp_path):
    (tmp_path / "a.h5").write_text("earlier")
    summary = gridsim.run(small(line__SR__length_km={"uniform": [100, 200]}), tmp_path / "a.h5")
    found = contents(tmp_path / "a.h5")
    beyond = found["cases/fault.F.distance_km"] > found["cases/line.SR.length_km"]
    assert summary.failed == beyond.sum() > 0
    assert np.array_equal(found["cases/status"] == b"failed", beyond)
    assert all(b"beyond line SR" in error for error in found["cases/error"][beyond])
    assert np.isnan(found["records/S/analog"][beyond]).all()
    assert summary.kept.read_text() == "earlier"


def test_an_interrupted_run_leaves_the_earlier_file_alone(small, tmp_path):
    def interrupt(done):
        raise KeyboardInterrupt

    (tmp_path / "a.h5").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        gridsim.run(small(), tmp_path / "a.h5", progress=interrupt)
    assert (tmp_path / "a.h5").read_text() == "earlier"


@pytest.mark.parametrize("count", [100, 2048, 5000])
def test_jobs_hold_each_case_once_and_leave_few_lanes_empty(count):
    plan = Plan(gridsim.load("corpus_90kv"))
    jobs = list(_jobs(plan, iter(range(count)), count, 2))
    assert sorted(index for job in jobs for index in job) == list(range(count))
    sizes = [size for job in jobs for size in collections.Counter(map(plan.likeness, job)).values()]
    kinds = len(plan.scenario.campaign.mix)
    assert sum(size % LANES > 0 for size in sizes) <= 2 * kinds


@pytest.mark.parametrize("model", ["pi", "bergeron"])
def test_cases_that_share_their_set_up_and_pauses_equal_each_case_alone(tmp_path, model):
    values = {
        "line.SR.model": model,
        "line.SR.sections": 3,
        "simulation.duration_s": 0.06,
        "fault.F.duration_s": 0.02,
        "recorder.S.sample_rate_hz": 3840,
        "recorder.S.noise_snr_db": 40,
        "recorder.S.trigger": "wavelet",
        "recorder.R": None,
        "campaign.cases": 24,
        "campaign.vary": {
            "fault.F.distance_km": {"uniform": [60, 120]},
            "fault.F.time_s": {"uniform": [0.005, 0.02]},
            "fault.F.inception_deg": {"uniform": [0, 360]},
        },
    }
    scenario = gridsim.load("benchmark_fault", values)
    gridsim.run(scenario, tmp_path / "a.h5", workers=1)
    with h5py.File(tmp_path / "a.h5") as file:
        for k in range(24):
            alone = gridsim.simulate(gridsim.case_scenario(scenario, k))
            assert file["cases/inception_s"][k] == alone.labels["inception_s"]
            assert np.array_equal(file["records/S/digital"][k], alone.records["S"].digital)
            assert np.allclose(file["records/S/analog"][k], alone.records["S"].analog, 1e-6, 1e-6)
