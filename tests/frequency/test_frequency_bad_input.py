"""Bad input gives a clear error or NaN, and good input after it a right answer again."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

import gridsim
from gridsim.errors import SignalError

RATE_HZ, N = 1920, 32
V = gridsim.make_frequency_signal("pure_sine", RATE_HZ, 60, duration_s=1).v_abc
every_method = pytest.mark.parametrize("method", gridsim.FREQUENCY_METHODS)


def estimate(v, method="auto", **settings):
    return gridsim.estimate_frequency(v, RATE_HZ, 60, method, **settings)


def dead_channels(shape):
    noise = np.random.default_rng(3).normal(0, 1e-3, shape)
    return {"zero": np.zeros(shape), "offset": np.full(shape, 0.013), "noise": noise}


@every_method
@pytest.mark.parametrize("kind", ["zero", "offset", "noise"])
def test_dead_channels_give_no_estimate(method, kind):
    assert np.isnan(estimate(dead_channels((3, 20 * RATE_HZ))[kind], method)).all()


@every_method
def test_noise_behind_an_anti_aliasing_filter_gives_no_estimate_after_two_cycles(method):
    noise = lfilter(*butter(3, 180, fs=RATE_HZ), dead_channels((3, 20 * RATE_HZ))["noise"])
    assert np.isnan(estimate(noise, method)[2 * N :]).all()


@every_method
@pytest.mark.parametrize("kind", ["zero", "offset", "noise"])
@pytest.mark.parametrize("death", [600, 607, 617])
def test_an_outage_is_noticed_in_a_quarter_cycle_and_leaves_no_trace(method, kind, death):
    v = V.copy()
    v[:, death : 2 * death] = dead_channels((3, death))[kind]
    hz = estimate(v, method)
    assert np.isnan(hz[death + N // 4 : 2 * death]).all()
    assert np.nanmax(np.abs(hz[2 * death :] - 60)) < 0.05
    assert np.isfinite(hz[2 * death + 7 * N :]).all()


@every_method
@pytest.mark.parametrize("post_filter", [None, "butterworth", "mean_1_cycle"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300, 1e30])
def test_one_broken_sample_is_marked_and_forgotten(method, post_filter, bad):
    v = V.copy()
    v[0, 900] = bad
    hz = estimate(v, method, post_filter=post_filter)
    assert np.isnan(hz[900])
    assert np.nanmax(np.abs(hz - 60)) < 0.05
    assert np.isfinite(hz[900 + 8 * N :]).all()


def test_masked_samples_count_as_missing():
    v = np.ma.masked_array(V.copy())
    v[1, 900] = np.ma.masked
    assert np.isnan(estimate(v)[900])


@every_method
@pytest.mark.parametrize("phase", range(3))
@pytest.mark.parametrize("left", [0, 0.002])
def test_one_dead_phase_gives_the_right_frequency_or_none(method, phase, left):
    v = V.copy()
    v[phase] *= left
    hz = estimate(v, method)
    reads_it = method != "auto" and phase == 0 and not left
    if method in ("lms", "pll") or reads_it:
        assert np.isnan(hz).all()
    else:
        np.testing.assert_allclose(hz[5 * N :], 60, atol=1e-4)


@every_method
@pytest.mark.parametrize("true_hz", [16.7, 30, 120, 400])
def test_a_frequency_far_from_nominal_is_not_folded_into_range(method, true_hz):
    v = gridsim.make_frequency_signal("pure_sine", RATE_HZ, true_hz).v_abc
    assert np.isnan(estimate(v, method)[2 * N :]).all()


@every_method
def test_too_short_and_too_slow_are_errors(method):
    with pytest.raises(SignalError, match="2 samples are too few"):
        estimate(V[:, :2], method)
    with pytest.raises(SignalError, match=r"at least 8 \(480 Hz\)"):
        gridsim.estimate_frequency(V, 240, 60, method)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: estimate(V.T), r"shape \(3, samples\)"),
        (lambda: estimate(V + 0j), "real numbers"),
        (lambda: estimate([[1, 2], [1], [2]]), "equally long"),
        (lambda: estimate(V[0], "pll"), "three phases"),
        (lambda: estimate(V, "jacobson"), "Did you mean jacobsen"),
        (lambda: estimate(V, len), "name or a FrequencyEstimator"),
        (lambda: estimate(V, post_filter="mean_1"), "Did you mean mean_1_cycle"),
        (lambda: estimate(V, "lms", minstep=0.1), "Did you mean min_step"),
        (lambda: estimate(V, "lms", max_step=2), "unstable"),
        (lambda: gridsim.estimate_frequency(V, np.nan, 60), "sample_rate_hz"),
        (lambda: gridsim.estimate_frequency(V, None, 60), "sample_rate_hz"),
        (lambda: gridsim.estimate_frequency(V, RATE_HZ, 0), "frequency_hz"),
        (lambda: gridsim.rate_of_change_of_frequency(V[0], RATE_HZ, 1e-6), "window_s"),
        (lambda: gridsim.rate_of_change_of_frequency(V[0, :9], RATE_HZ), "too few"),
        (lambda: gridsim.rate_of_change_of_frequency(V, RATE_HZ), "one value per sample"),
        (lambda: gridsim.make_frequency_signal("stepp", 960, 60), "Did you mean step"),
        (lambda: gridsim.make_frequency_signal("step", 960, 60, tones=[(9, 0.1)]), "alias"),
        (lambda: gridsim.make_frequency_signal("step", 960, 60, tones=[3]), "A tone is"),
        (lambda: gridsim.make_frequency_signal("step", 960, 60, duration_s=0.2), "ends before"),
    ],
)
def test_errors_say_what_is_wrong(call, message):
    with pytest.raises(SignalError, match=message):
        call()
