"""The published tables, the targets of "auto", and a user's method in the studies."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import oliveira_souza
import oliveira_souza_extended as extended
import oliveira_souza_faults as faults
import pytest
import rodrigues

import gridsim

MANUAL = Path(__file__).parents[2] / "docs" / "phasors.md"
OTHERS = [method for method in gridsim.PHASOR_METHODS if method != "auto"]


@pytest.mark.parametrize(
    "name", [*(f"1, N = {n}" for n in (32, 64, 96, 128, 256)), "2, unfiltered", "3", "4"]
)
def test_rodrigues_convergence_times(name):
    case = rodrigues.CASES[name]
    published = np.array([case.magnitude_s, case.angle_s]).T
    if name == "1, N = 32":
        published[5, 0] /= 10  # printed as 0.65625, in a signal of 0.5 s
        published[2, 1] = 0.32552  # printed as NC; this is the value at N = 64, 96 and 128
    elif name == "2, unfiltered":
        published[[4, 5], 1] = published[[5, 4], 1]  # the two cosine rows are exchanged
    elif name == "4":
        published[[4, 5], 0] = published[[5, 4], 0]
    for method, expected in zip(rodrigues.OPTIONS, published, strict=True):
        ours = rodrigues.measure(case, method)[:2]
        # Some of the paper's least-squares magnitudes enter the band just before the window fills.
        early_s = 0.05 / 60 if method.startswith("ls_") else 0
        np.testing.assert_allclose(ours[0], expected[0], rtol=0, atol=1e-5 + early_s)
        np.testing.assert_allclose(ours[1], expected[1], rtol=0, atol=1e-5)


def test_rodrigues_overshoot_and_error_with_two_offsets():
    case = rodrigues.CASES["3"]
    ours = np.array([rodrigues.measure(case, method) for method in rodrigues.OPTIONS])
    np.testing.assert_allclose(ours[:, 3], case.error_percent, rtol=0.02)
    not_ls_half_cycle = [0, 2, 3, 4, 5]
    np.testing.assert_allclose(
        ours[not_ls_half_cycle, 2], np.take(case.overshoot, not_ls_half_cycle), rtol=0.05
    )


@pytest.mark.parametrize("method", oliveira_souza.PUBLISHED_OVERSHOOT_PERCENT)
def test_oliveira_souza_overshoot(method):
    published = oliveira_souza.PUBLISHED_OVERSHOOT_PERCENT[method][:6]
    ours = oliveira_souza.measure(method, "overshoot_percent", oliveira_souza.INFERRED_LOAD)[:6]
    # The adaptive mimic's last entry is 0.003 % against 0.001 %.
    np.testing.assert_allclose(ours[:5], published[:5], rtol=0.05)
    assert ours[5] == pytest.approx(published[5], rel=0.05, abs=0.002)


def test_an_exact_decay_stays_under_the_published_adaptive_mimic(monkeypatch):
    monkeypatch.setattr(oliveira_souza, "OPTIONS", {})
    assert max(oliveira_souza.measure("adaptive_mimic", "overshoot_percent")[:6]) < 1e-9


def test_auto_is_within_one_percent_from_a_cycle_and_a_quarter_and_beats_the_rest():
    for signals in (extended.DISTORTED, extended.TWO_OFFSETS):
        ours = extended.late_error_percent(signals, "auto")
        assert ours < 1
        assert ours < min(extended.late_error_percent(signals, method) for method in OTHERS)


def test_simulated_faults_rank_the_methods_as_published_and_saturation_shows():
    results = [faults.simulate(*fault) for fault in ((90, "AG", 0), (90, "ABC", 45))]
    overshoot = {
        method: np.mean([faults.measure(result, "c400", method)[0] for result in results])
        for method in faults.PAPER_METHODS
    }
    assert min(overshoot, key=overshoot.get) == "adaptive_mimic"
    assert max(overshoot, key=overshoot.get) == "full_cycle"
    assert overshoot["adaptive_mimic"] < 1
    close = faults.simulate(10, "ABC", 0)
    assert faults.measure(close, "ideal", "auto")[2] < 1
    assert faults.measure(close, "c100", "auto")[2] > 20


@pytest.fixture
def registry():
    before = dict(gridsim.PHASOR_METHODS)
    yield gridsim.PHASOR_METHODS
    gridsim.PHASOR_METHODS.clear()
    gridsim.PHASOR_METHODS.update(before)


def test_the_manual_runs_and_its_method_joins_a_study(registry, tmp_path, monkeypatch, capsys):
    own = tmp_path / "own.py"
    own.write_text("\n".join(re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.S)))
    monkeypatch.setattr(sys, "argv", ["study", "--methods", str(own), "--output", str(tmp_path)])
    runpy.run_path(oliveira_souza.__file__, run_name="__main__")
    assert re.search(r"^two_cycle +\d", capsys.readouterr().out, re.M)
    assert (tmp_path / "analytic_signals.png").stat().st_size > 10_000
    assert rodrigues.measure(rodrigues.CASES["3"], "two_cycle")[0] > 4 / 60


def test_a_users_stateful_method_is_given_its_channels_and_first_sample():
    def doubled(sampling, *, factor):
        class Estimator:
            def __init__(self, channels, first_sample):
                self.inner = gridsim.make_phasor_estimator(
                    "full_cycle", sampling.sample_rate_hz, sampling.frequency_hz,
                    channels=channels, first_sample=first_sample,
                )  # fmt: skip
                self.history_samples = self.inner.history_samples

            def process(self, samples):
                return factor * self.inner.process(samples)

        return Estimator

    samples = [gridsim.FaultSignal(2**0.5).sample(960, 0.1)] * 2
    estimates = gridsim.estimate_phasor(samples, 960, 60, doubled, first_sample=4, factor=2)
    np.testing.assert_allclose(estimates[:, -1], [-2j, -2j])


@pytest.mark.parametrize("slip", [np.conj, np.flip, np.real, lambda taps: taps * 2**0.5])
def test_a_users_taps_with_the_wrong_convention_are_refused(slip):
    def method(sampling):
        return slip(gridsim.PHASOR_METHODS["full_cycle"](sampling))

    with pytest.raises(gridsim.SignalError, match="taps"):
        gridsim.make_phasor_estimator(method, 960, 60)
