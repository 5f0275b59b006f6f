"""Stalter's published results, and the signals and indices that they rest on."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import stalter
import stalter_published as published
from scipy.integrate import quad

import gridsim

PUBLISHED_METHODS = list(published.OVERALL_RANKS)


@cache
def measured(post_filter):
    return stalter.measure(stalter.estimators(), post_filter)


def agrees(name, method, case, post_filter=None):
    ours = 1e3 * measured(post_filter)[name, case].convergence_s
    paper = published.CONVERGENCE_MS[post_filter][method][case]
    return ours == pytest.approx(paper, abs=stalter.QUARTER_CYCLE_MS, nan_ok=True)


def test_unfiltered_results_depart_from_the_paper_only_where_the_manual_says():
    # The paper leaves the size of both swings unstated.
    cases = set(published.CASES) - {"damped_swing", "power_swing"}
    departures = {
        (method, case)
        for method in PUBLISHED_METHODS
        for case in cases
        if not agrees(method, method, case)
    }
    slow_lms = {
        ("lms", case) for case in ("step", "ramp", "exponential", "harmonic_2", "subharmonic")
    }
    assert departures == {("three_point", "exponential"), *slow_lms}


@pytest.mark.parametrize("case", published.CASES[:-1])
def test_lms_with_a_unit_step_gives_the_published_times(case):
    assert agrees(stalter.UNIT_STEP, "lms", case)


@pytest.mark.parametrize("post_filter", ["mean_1_cycle", "mean_12_cycles"])
@pytest.mark.parametrize("case", ["step", "ramp", "amplitude_step"])
@pytest.mark.parametrize("method", sorted(set(PUBLISHED_METHODS) - {"lms", "macleod"}))
def test_averaged_estimates_converge_when_the_papers_do(method, case, post_filter):
    assert agrees(method, method, case, post_filter)


def test_of_the_ten_only_pll_and_zero_crossing_ride_through_the_power_swing():
    results = measured(None)
    settled = {name for name in PUBLISHED_METHODS if results[name, "power_swing"].settling_s < 1}
    assert settled == {"pll", "zero_crossing"}


def test_pll_is_the_best_of_the_ten_as_published_and_auto_beats_it():
    results = {post_filter: measured(post_filter) for post_filter in stalter.POST_FILTERS}
    assert stalter.rank_overall(results, [*PUBLISHED_METHODS, "auto"])[:2] == ["auto", "pll"]


def test_the_manuals_own_estimator_joins_the_study(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "frequency.md").read_text(encoding="utf-8")
    (tmp_path / "mine.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", manual, re.S)))
    name = "PhaseAdvance"
    chosen = {
        name: stalter.estimators([stalter.load_estimator(f"{tmp_path}/mine.py:{name}")])[name]
    }
    results = stalter.measure(chosen, None)
    assert results[name, "step"].convergence_s == pytest.approx(1 / stalter.RATE_HZ)
    assert not results[name, "harmonic_2"].converged
    stalter.draw_case(chosen, "step", tmp_path / "step.png")
    assert (tmp_path / "step.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("case", "deviation_hz"),
    [
        ("step", lambda t: -5),
        ("ramp", lambda t: max(-57.6 * t, -5)),
        ("exponential", lambda t: -5 * (1 - np.exp(-t / 0.05))),
    ],
)
def test_a_signals_angle_is_the_integral_of_its_frequency(case, deviation_hz):
    signal = gridsim.make_frequency_signal(case, 5760, 60)
    for k in (2900, 3333, 5000):
        t = k / 5760
        turns = 60 * t + quad(deviation_hz, 0, t - 0.5)[0]
        expected = np.cos(2 * np.pi * (turns - np.arange(3) / 3))
        np.testing.assert_allclose(signal.v_abc[:, k], expected, atol=1e-5)
        assert signal.true_hz[k] == pytest.approx(60 + deviation_hz(t - 0.5))


def test_interharmonics_and_noise_have_the_levels_asked_for():
    signal = gridsim.make_frequency_signal(
        "pure_sine", 5760, 60, tones=[(3.5, 0.02)], noise_snr_db=40
    )
    peaks = 2 * np.abs(np.fft.rfft(signal.v_abc[0])) / len(signal.time_s)
    assert peaks[[120, 420]] == pytest.approx([1, 0.02], abs=3e-4)
    assert 10 * np.log10(np.sum(np.delete(peaks, [120, 420]) ** 2)) == pytest.approx(-40, abs=0.2)


def test_indices_of_a_made_up_response():
    signal = gridsim.FrequencySignal(np.zeros((3, 100)), np.full(100, 50.0), 500, 50, change_s=0.02)
    error = np.zeros(100)
    error[:20] = np.nan
    error[[20, 21, 31, 60]] = 2, -3, 0.06, -0.34  # the nine samples before 31 fall short of a cycle
    indices = gridsim.frequency_indices(50 + error, signal)
    assert indices == pytest.approx((0.044, 0.102, 0.34, 0.34 / 68, 2))
    assert not gridsim.frequency_indices(np.full(100, 50.06), signal).converged
    assert not gridsim.frequency_indices(np.full(100, np.nan), signal).converged
