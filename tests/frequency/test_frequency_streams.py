"""What holds for every method: any blocks, rate, scale or rotation, and for as long as it runs."""

import numpy as np
import pytest

import gridsim
from gridsim.signals.frequency import POST_FILTERS, RateOfChange

every_method = pytest.mark.parametrize("method", gridsim.FREQUENCY_METHODS)


def sine(rate_hz, hz, samples, phase=0.4):
    turns = hz * np.arange(samples) / rate_hz - np.arange(3)[:, np.newaxis] / 3
    return np.cos(2 * np.pi * turns + phase)


def cut(values, seed):
    """Into blocks of which some are empty and some a single sample."""
    edges = np.cumsum(np.random.default_rng(seed).choice([0, 1, 2, 7, 60, 333], 60))
    return np.split(values, edges, axis=-1)


@every_method
@pytest.mark.parametrize("post_filter", [None, *POST_FILTERS])
def test_blocks_do_not_change_one_bit(method, post_filter):
    v = sine(2000, 59.3, 6000) + np.random.default_rng(0).normal(0, 1e-6, (3, 6000))
    v[:, 700], v[0, 1500:1900], v[:, 2500:2600] = np.nan, 0, 0
    whole = gridsim.estimate_frequency(v, 2000, 60, method, post_filter=post_filter)
    estimator = gridsim.make_frequency_estimator(method, 2000, 60, post_filter=post_filter)
    in_blocks = np.concatenate([estimator.process(block) for block in cut(v, 1)])
    np.testing.assert_array_equal(in_blocks, whole)
    assert np.isfinite(whole).mean() > 0.5


def test_rate_of_change_in_blocks_is_invalid_while_a_gap_is_in_its_window():
    hz = 60 - 0.5 * np.arange(3000) / 1000
    hz[1000] = np.nan
    rate = RateOfChange(1000, 0.05)
    slope = np.concatenate([rate.process(block) for block in cut(hz, 2)])
    np.testing.assert_array_equal(slope, RateOfChange(1000, 0.05).process(hz))
    assert list(np.flatnonzero(np.isnan(slope))) == [*range(50), *range(1000, 1051)]
    np.testing.assert_allclose(slope[np.isfinite(slope)], -0.5, rtol=1e-9)


@every_method
@pytest.mark.parametrize(
    ("rate_hz", "nominal_hz"),
    [(960, 60), (2000, 60), (4096, 60), (20000, 60), (100000, 60), (800, 50), (15360, 50)],
)
def test_every_estimate_of_a_nominal_sine_is_within_the_papers_tolerance(
    method, rate_hz, nominal_hz
):
    for phase in np.arange(0, 6.3, 0.7):
        v = sine(rate_hz, nominal_hz, rate_hz // 5, phase)
        hz = gridsim.estimate_frequency(v, rate_hz, nominal_hz, method)
        assert np.nanmax(np.abs(hz - nominal_hz)) < 0.05
        assert np.isfinite(hz[rate_hz // 10 :]).all()


@every_method
@pytest.mark.parametrize("post_filter", [None, *POST_FILTERS])
@pytest.mark.parametrize("true_hz", [48, 59, 72])
def test_output_has_settled_after_history_samples(method, post_filter, true_hz):
    """It then equals that of an estimator which has been running for a second longer."""
    for phase in range(6):
        estimator = gridsim.make_frequency_estimator(method, 2000, 60, post_filter=post_filter)
        v = sine(2000, true_hz, 2000 + estimator.history_samples, phase)
        veteran = gridsim.estimate_frequency(v, 2000, 60, method, post_filter=post_filter)
        assert estimator.process(v[:, 2000:])[-1] == pytest.approx(veteran[-1], abs=1e-3)


@every_method
@pytest.mark.parametrize("scale", [1e-6, 187794.2])
def test_the_unit_does_not_matter(method, scale):
    v = gridsim.make_frequency_signal("step", 1920, 60, duration_s=0.8, offset_hz=0.3).v_abc
    per_unit = gridsim.estimate_frequency(v, 1920, 60, method)
    scaled = gridsim.estimate_frequency(scale * v, 1920, 60, method)
    np.testing.assert_allclose(scaled[200:], per_unit[200:], atol=1e-6, equal_nan=False)


@every_method
def test_acb_rotation_gives_the_same_frequency(method):
    v = sine(1920, 58.7, 1000)
    abc = gridsim.estimate_frequency(v, 1920, 60, method)
    acb = gridsim.estimate_frequency(v[[0, 2, 1]], 1920, 60, method)
    np.testing.assert_allclose(acb[200:], abc[200:], atol=1e-9, equal_nan=False)


@every_method
def test_no_drift_over_an_hour(method):
    minute = np.tile(sine(500, 59, 500), 60)
    estimator = gridsim.make_frequency_estimator(method, 500, 60, post_filter="mean_1_cycle")
    minutes = [estimator.process(minute)[-500:] for _ in range(61)]
    np.testing.assert_allclose(minutes[-1], minutes[0], rtol=0, atol=1e-10, equal_nan=False)
