"""Nascimento's five faults, and small samples of the random campaigns."""

import tomllib
from pathlib import Path

import location_accuracy
import nascimento_location as nascimento
import numpy as np
import pytest

import gridsim

ATP = tomllib.loads((Path(__file__).parents[1] / "data/atp_faults.toml").read_text("utf-8"))


@pytest.mark.parametrize("name", ATP)
def test_published_locators_match_the_thesis_or_come_closer_to_the_truth(name):
    case, published = nascimento.Case(name), ATP[name]["published_distance_km"]
    assert nascimento.PUBLISHED_KM[name] == published
    for locator, published_km in published.items():
        if (name, locator) == ("atp_case_3", "preston"):
            with pytest.raises(gridsim.SignalError, match="balanced"):
                case.third_cycle_km(locator)
            continue
        km = case.third_cycle_km(locator)
        matches = abs(km - published_km) <= 0.01 * case.length_km
        assert matches or case.percent(km) < case.percent(published_km)


@pytest.mark.parametrize("name", ATP)
def test_cycle_comparison_finds_the_published_inception(name):
    trace = nascimento.Case(name).trace("auto", "full_cycle")
    counted_from_one = np.array(trace.inception_samples) + 1
    published = list(ATP[name]["published_inception_sample"].values())
    assert counted_from_one == pytest.approx(published, abs=2)


@pytest.mark.parametrize("offset_ms", [0, 5])
@pytest.mark.parametrize("name", ATP)
def test_auto_is_within_a_fifth_of_a_percent_on_the_right_leg(name, offset_ms):
    case = nascimento.Case(name, offset_ms)
    found = gridsim.analyze(case.records, line=name).location
    assert found.line == case.faulted_line
    assert case.percent(found.distance_km) < 0.2
    assert found.along_line_km == pytest.approx(case.scenario.fault["F"].distance_km, abs=0.18)


def test_monteiro_finds_a_clock_offset_in_simulated_records():
    trace = nascimento.Case("atp_case_1", 5).trace("girgis", "full_cycle")
    assert abs(trace.angles_deg[1]) == pytest.approx(360 * 60 * 0.005, abs=0.1)
    assert trace.distance_km[-1] == pytest.approx(67.5, abs=0.2)


def test_the_study_prints_its_table_and_draws_it(tmp_path, capsys):
    nascimento.report("atp_case_4", tmp_path)
    printed = capsys.readouterr().out
    assert all(estimator in printed for estimator in nascimento.ESTIMATORS)
    assert (tmp_path / "nascimento_atp_case_4.png").stat().st_size > 10_000


@pytest.mark.parametrize(("ends", "cases"), [(2, 24), (3, 10)])
def test_random_faults_behind_instruments(ends, cases):
    _, error, stated = np.array([o[:3] for o in location_accuracy.study(ends, cases, seed=7)]).T
    assert error.mean() <= 0.3
    assert np.mean(error <= stated) >= 0.9
    assert np.median(stated) < 1.5


def test_random_faults_from_one_end_lie_within_their_uncertainty_or_are_refused():
    _, error, stated = np.array([o[:3] for o in location_accuracy.study(1, 15, seed=7)]).T
    located = ~np.isnan(error)
    assert located.sum() >= 10
    assert (error[located] <= stated[located]).all()


@pytest.mark.parametrize("ends", [1, 2, 3])
def test_travelling_waves_at_one_megahertz_come_within_300_m(ends):
    outcomes = location_accuracy.study(ends, 2, seed=7, waves=True)
    by_waves = [each.error_km for each in outcomes if each.method.startswith("travelling_wave")]
    assert len(by_waves) >= min(ends, 2)
    assert max(by_waves) < 0.3
