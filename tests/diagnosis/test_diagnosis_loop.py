"""Fault recorders in the loop: Costa's campaigns, and a line on which nothing happens."""

import re

import costa_campaigns as study
import numpy as np
import pytest
from diagnosis.random_faults import INSTRUMENTS, double_circuit, simulate, steady_in_the_loop
from diagnosis.waves import LOAD, VOLTS, faulted, record_of, story

import gridsim


def test_the_campaign_study_scores_evolving_faults_and_draws_their_triangle(tmp_path, capsys):
    options = "--campaigns 3 --cases 8 --seed 1 --triangle-cases 2 --noiseless --instruments"
    study.main([*options.split(), "--output", str(tmp_path)])
    printed = capsys.readouterr().out
    assert re.search(r"auto: recognised 100\.00 .* typed 100\.00 % ", printed)
    assert (tmp_path / "triangle_3.png").read_bytes().startswith(b"\x89PNG")
    scenario = study.campaign(3, "wavelet_energy", 8, 1, instruments=True, noiseless=True)
    score = study.score(scenario, tmp_path / "campaign_3_wavelet_energy.h5")
    assert score.recognised.sum() == len(score.healthy_kind) == 16
    assert "fault" not in score.healthy_kind
    assert ((score.delay_samples > -1) & (score.delay_samples < 5)).all()


def test_a_score_counts_types_among_the_recognised_faults_only():
    rows = [("AG", "fault", "AG"), ("AB", "fault", "ABG"), *[("CG", "switching", "")] * 3]
    score = study.Score(*map(np.array, zip(*rows, strict=True)), None, None)
    assert score.percentages == pytest.approx((40, 50))


def test_a_recorder_in_noisy_distorted_steady_state_triggers_on_a_fault_and_not_before():
    tables = steady_in_the_loop(10, seed=1)
    fault = {"line": "SR", "distance_km": 90, "type": "AG", "resistance_ohm": 100, "time_s": 9.8}
    result = gridsim.simulate(gridsim.Scenario.from_dict(tables | {"fault": {"F": fault}}))
    for name in "SR":
        assert result.results[name]["disturbances"] == 1
        assert result.results[name]["detected_s"] == pytest.approx(9.805, abs=0.005)
        assert len(result.captures[name]) == 1


def test_a_fault_that_cancels_the_load_is_followed_as_it_spreads():
    tables = double_circuit("L1", **INSTRUMENTS)
    fault = {"line": "L1", "distance_km": 15.4, "type": "BG", "resistance_ohm": 99}
    fault |= {"time_s": 0.1, "inception_deg": 154, "evolves_to": "BCG", "evolves_after_s": 2 / 60}
    tables["fault"] = {"F": fault}
    for breaker in tables["breaker"].values():
        breaker |= {"after_fault": "F", "open_at_s": 4 / 60}
    assert story(gridsim.diagnose(simulate(tables)["2"])) == [("fault", "BCG")]


def test_the_last_stage_counts_when_the_breaker_makes_no_transient():
    record = record_of(
        (0, VOLTS, LOAD), (0.1, *faulted("AG")), (0.145, *faulted("CAG")), rate_hz=15360
    )
    for current in record.analog[3:]:
        current *= np.clip((0.172 - record.time_s) / 0.01, 0, 1)  # too gentle to triple E
    assert story(gridsim.diagnose(record, "wavelet_energy")) == [("fault", "CAG")]
