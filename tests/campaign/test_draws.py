import collections
import tomllib

import numpy as np
import pytest
from scipy import stats

import gridsim
from gridsim.campaign.draws import case_mix, case_values, varies_only_faults, with_fault_draws

OHM, KM = "fault.F.resistance_ohm", "fault.F.distance_km"
SAMPLINGS = [
    {},
    {"campaign.sampling": "sobol"},
    {"campaign.sampling": "latin_hypercube", "campaign.strata": 50},
]


def drawn(scenario, key, count):
    return np.array([case_values(scenario, k)[key] for k in range(count)])


@pytest.mark.parametrize("sampling", SAMPLINGS)
@pytest.mark.parametrize(
    ("variation", "law"),
    [
        ({"log_uniform": [0.1, 100]}, stats.loguniform(0.1, 100)),
        ({"normal": [20, 3]}, stats.norm(20, 3)),
        ({"normal": [5, 10], "within": [0, 20]}, stats.truncnorm(-0.5, 1.5, 5, 10)),
    ],
)
def test_a_draw_follows_its_law_however_long_the_campaign(small, sampling, variation, law):
    short, long = (small(n, fault__F__resistance_ohm=variation) for n in (9, 500))
    values = drawn(long.with_values(sampling), OHM, 500)
    assert stats.kstest(values, law.cdf).pvalue > 0.01
    assert np.array_equal(drawn(short.with_values(sampling), OHM, 9), values[:9])


def test_a_latin_hypercube_fills_each_stratum_once_and_its_keys_are_unrelated(small):
    scenario = small(600).with_values(SAMPLINGS[2] | {"campaign.strata": 300})
    ohm, km = drawn(scenario, OHM, 600) / 30, (drawn(scenario, KM, 600) - 15) / 150
    for cube in (*ohm.reshape(2, -1), *km.reshape(2, -1)):
        assert sorted((cube * 300).astype(int)) == list(range(300))
    assert stats.pearsonr(ohm, km).pvalue > 0.01


def test_sobol_draws_put_one_case_in_each_cell_of_a_grid(small):
    scenario = small(256, fault__F__type=None).with_values(SAMPLINGS[1])
    ohm, km = drawn(scenario, OHM, 256) / 30, (drawn(scenario, KM, 256) - 15) / 150
    assert len(set(zip((ohm * 16).astype(int), (km * 16).astype(int), strict=True))) == 256


def test_mixes_follow_their_weights_and_survive_the_stored_scenario():
    scenario = gridsim.load("corpus_90kv")
    counts = collections.Counter(case_mix(scenario, k) for k in range(5000))
    weights = np.array([mix.weight for mix in scenario.campaign.mix.values()])
    observed = [counts[name] for name in scenario.campaign.mix]
    assert stats.chisquare(observed, 5000 * weights / weights.sum()).pvalue > 0.01
    again = gridsim.Scenario.from_dict(tomllib.loads(scenario.to_toml()))
    assert all(case_values(again, k) == case_values(scenario, k) for k in range(100))


def test_one_factor_scales_several_keys(small):
    strength = {"uniform": [2, 3], "scale": True, "also": ["source.GS.z0_ohm"]}
    scenario = small(source__GS__z1_ohm=strength)
    factor = case_values(scenario, 3)["source.GS.z1_ohm"]
    before, after = scenario.source["GS"], gridsim.case_scenario(scenario, 3).source["GS"]
    assert 2 < factor < 3
    assert np.allclose(
        after.z1_ohm + after.z0_ohm, factor * np.array(before.z1_ohm + before.z0_ohm)
    )


def test_a_function_gives_values_and_its_file_reruns_without_it(small, tmp_path):
    def resistance(case):
        return 1 / (case.index - 4) * 0 + case[KM] / 10 + case.rng.random()

    scenario = small(6, fault__F__resistance_ohm=resistance).with_values({"campaign.cases": 7})
    summary = gridsim.run(scenario, tmp_path / "a.h5")
    assert summary.failed == 1 and "case 4" in summary.first_error
    assert "ZeroDivisionError" in summary.first_error
    corpus = gridsim.open_corpus(tmp_path / "a.h5")
    labels = corpus.labels()
    extra = labels["fault_resistance_ohm"] - labels[KM] / 10
    assert len(set(extra)) == 6 and (extra > 0).all() and (extra < 1).all()
    assert corpus.scenario(2).fault == gridsim.case_scenario(scenario, 2).fault
    stored = gridsim.Scenario.from_dict(tomllib.loads(scenario.to_toml()))
    with pytest.raises(gridsim.ScenarioError, match="keeps only the name"):
        gridsim.run(stored, tmp_path / "b.h5")


def test_the_short_cut_for_faults_gives_the_same_scenario(small):
    scenario = small()
    assert varies_only_faults(scenario)
    assert not varies_only_faults(small(line__SR__length_km={"uniform": [170, 190]}))
    for k in range(10):
        quick = with_fault_draws(scenario, k, case_values(scenario, k))
        assert quick == gridsim.case_scenario(scenario, k)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({f"campaign.vary.{OHM}": {"normal": [5, 10]}}, "can be -25"),
        (
            {f"campaign.vary.{OHM}": {"log_uniform": [0, 10]}},
            "log_uniform = 0 must be greater than 0",
        ),
        ({"campaign.sampling": "latin_hypercube"}, "strata = 40"),
        ({"campaign.mix.a.weight": 0}, "weight = 0"),
        ({"campaign.mix.a.set": {"fault.F.lin": "SR"}}, r"campaign\.mix\.a.*Did you mean line"),
    ],
)
def test_a_wrong_campaign_is_refused(small, tmp_path, values, words):
    with pytest.raises(gridsim.ScenarioError, match=words):
        gridsim.run(small().with_values(values), tmp_path / "a.h5")


def test_none_is_drawn_as_a_value_where_it_is_one():
    vary = {"cvt.cvt_active.damper": {"sweep": ["active", "none"]}}
    scenario = gridsim.load("line_fault", {"recorder.S.vt": "cvt_active", "campaign.vary": vary})
    dampers = [gridsim.case_scenario(scenario, k).cvt["cvt_active"].damper for k in range(2)]
    assert dampers == ["active", "none"]
