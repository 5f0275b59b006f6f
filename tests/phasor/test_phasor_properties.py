"""What every method owes its callers."""

import numpy as np
import pytest

import gridsim
from gridsim import SignalError, estimate_phasor, make_phasor_estimator

every_method = pytest.mark.parametrize("method", list(gridsim.PHASOR_METHODS))
HALF_CYCLE = ("half_cycle", "ls_half_cycle")


def wave(phasor, cycles):
    return np.sqrt(2) * (phasor * np.exp(2j * np.pi * cycles)).real


def faulted(rate_hz, channels=3):
    """Load, then an offset fault, with noise."""
    random = np.random.default_rng(1)
    cycles = np.arange(round(12 * rate_hz / 60)) / (rate_hz / 60) - 4
    fault = (cycles >= 0) * (wave(8j, cycles) + 9 * np.exp(-np.abs(cycles) / 2))
    return wave(1, cycles) + fault + random.normal(0, 0.003, (channels, len(cycles)))


@every_method
def test_a_steady_sinusoid_gives_its_own_phasor_at_any_rate(method):
    random = np.random.default_rng(0)
    awkward = [480, 900, 960, 960.0001, 959.9999, 1000, 2000, 20000]
    for rate_hz in [*awkward, *random.uniform(400, 4000, 12)]:
        frequency_hz = 60 if rate_hz in awkward else 50
        phasor, first = complex(*random.normal(size=2)), int(random.integers(-5000, 5000))
        cycles = (first + np.arange(round(rate_hz / 15))) * frequency_hz / rate_hz
        estimator = make_phasor_estimator(method, rate_hz, frequency_hz, first_sample=first)
        estimates = estimator.process([wave(phasor, cycles)])[0]
        assert np.isnan(estimates[: estimator.history_samples - 1]).all()
        np.testing.assert_allclose(estimates[estimator.history_samples - 1 :], phasor, rtol=1e-7)


@every_method
@pytest.mark.parametrize("rate_hz", [1920, 2000, 1980])
def test_each_harmonic_is_told_from_the_others(method, rate_hz):
    orders = range(1, 14, 2 if method in HALF_CYCLE else 1)
    phasors = {order: np.exp(1j * order) / order for order in orders}
    cycles = np.arange(200) * 60 / rate_hz
    samples = sum(wave(phasor, order * cycles) for order, phasor in phasors.items())
    samples += 0 if method in HALF_CYCLE else 0.7
    for order, phasor in phasors.items():
        estimates = estimate_phasor(samples, rate_hz, 60, method, harmonic=order)
        np.testing.assert_allclose(estimates[100:], phasor, rtol=1e-8)


@every_method
def test_a_rate_with_no_whole_cycle_does_not_amplify_noise(method):
    noise = np.random.default_rng(0).normal(size=4000)

    def spread(cycle):
        return np.nanstd(estimate_phasor(noise, 60 * cycle, 60, method))

    for cycle in (31, 31.99999, 32.00001, 32.3, 33, 33.00001, 33.4):
        assert spread(cycle) < 1.25 * spread(32)


@every_method
@pytest.mark.parametrize("rate_hz", [1000, 7680])
def test_output_is_identical_however_the_input_is_cut(method, rate_hz):
    samples = faulted(rate_hz)
    samples[1, 100] = np.nan
    samples[2, 120:] = 3.0
    whole = estimate_phasor(samples, rate_hz, 60, method, first_sample=-37)
    cuts = np.sort(np.random.default_rng(2).integers(0, samples.shape[1], 40))
    for edges in ([0, 0, *cuts], range(samples.shape[1])):
        estimator = make_phasor_estimator(method, rate_hz, 60, channels=3, first_sample=-37)
        pieces = [estimator.process(block) for block in np.split(samples, edges, axis=1)]
        np.testing.assert_array_equal(np.hstack(pieces), whole)
    alone = estimate_phasor(samples[0], rate_hz, 60, method, first_sample=-37)
    np.testing.assert_array_equal(alone, whole[0])


@every_method
def test_an_hour_after_a_huge_fault_nothing_has_drifted(method):
    minute = wave(1 + 2j, np.arange(50) * 60 / 500)[np.newaxis].repeat(600, axis=0).reshape(1, -1)
    estimator = make_phasor_estimator(method, 500, 60)
    estimator.process(1e12 * faulted(500, channels=1))
    for _ in range(60):
        estimates = estimator.process(minute)
    np.testing.assert_allclose(estimates, 1 + 2j, rtol=1e-9)


@every_method
@pytest.mark.parametrize("scale", [2.0**-40, 2.0**40])
def test_the_unit_does_not_matter(method, scale):
    samples = faulted(1000)
    np.testing.assert_array_equal(
        estimate_phasor(scale * samples, 1000, 60, method),
        scale * estimate_phasor(samples, 1000, 60, method),
    )


@every_method
@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
def test_a_bad_sample_invalidates_exactly_the_windows_that_hold_it(method, bad):
    samples = np.ma.array([wave(1j, np.arange(200) * 0.06)] * 2)
    samples[0, 100] = bad
    estimator = make_phasor_estimator(method, 1000, 60, channels=2)
    estimates = estimator.process(samples)[:, 50:]
    invalid = np.zeros(estimates.shape, bool)
    invalid[0, 50 : 50 + estimator.history_samples] = True
    np.testing.assert_array_equal(np.isnan(estimates), invalid)
    np.testing.assert_allclose(estimates[~invalid], 1j, rtol=1e-9)


@every_method
@pytest.mark.parametrize("level", [0.0, 5.0])
def test_a_dead_channel_is_an_error_alone_and_exactly_zero_beside_a_live_one(method, level):
    dead = np.full(100, level)
    with pytest.raises(SignalError, match="dead"):
        estimate_phasor(dead, 960, 60, method)
    estimates = estimate_phasor([dead, wave(1, np.arange(100) / 16)], 960, 60, method)
    assert (estimates[0, 40:] == 0).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"samples": np.arange(10)}, "too short"),
        ({"samples": faulted(960).T}, r"shape \(192, 3\)"),
        ({"samples": []}, "no samples"),
        ({"samples": [[1, 2], [3]]}, "same number"),
        ({"samples": np.arange(99) * 1j}, "real numbers"),
        ({"samples": ["1"] * 99}, "real numbers"),
        ({"sample_rate_hz": 120}, "too low.*240 Hz"),
        ({"sample_rate_hz": None}, "sample_rate_hz must be"),
        ({"frequency_hz": np.nan}, "frequency_hz must be"),
        ({"harmonic": 8}, "too low for a phasor at 480 Hz"),
        ({"harmonic": 1.5}, "whole number"),
        ({"first_sample": 0.5}, "whole number"),
        ({"method": "half_cycle", "harmonic": 2}, "even harmonics"),
        ({"method": "ful_cycle"}, "Did you mean full_cycle"),
        ({"method": "mimic", "time_constant": 0.1}, "Did you mean time_constant_s"),
        ({"method": "mimic", "time_constant_s": -1}, "positive"),
        ({"method": "mimic", "time_constant_s": [1]}, "positive"),
        ({"method": "cosine", "kernel_offset": np.inf}, "kernel_offset"),
        ({"method": "ls_cosine", "fit_harmonics": True, "sample_rate_hz": 720}, "12 terms"),
    ],
)
def test_bad_input_is_explained(changes, message):
    arguments = {"samples": faulted(960), "sample_rate_hz": 960, "frequency_hz": 60} | changes
    with pytest.raises(SignalError, match=message):
        estimate_phasor(**arguments)


@pytest.mark.parametrize("shape", [(2, 10), (3,), (3, 2, 2)])
def test_a_block_of_the_wrong_shape_is_refused(shape):
    with pytest.raises(SignalError, match="3 channels"):
        make_phasor_estimator("auto", 960, 60, channels=3).process(np.ones(shape))


def test_any_real_array_layout_is_accepted_and_left_unchanged():
    counts = np.rint(1000 * faulted(960)).astype(np.int16)
    frozen = counts.astype(float)
    frozen.flags.writeable = False
    expected = estimate_phasor(frozen, 960, 60)
    for samples in (counts, np.asfortranarray(counts, np.float32), counts.tolist()):
        np.testing.assert_array_equal(estimate_phasor(samples, 960, 60), expected)
    assert estimate_phasor([counts, counts], 960, 60).shape == (2, *counts.shape)
