"""The default estimator's promises."""

import numpy as np
import pytest
import stalter_published

import gridsim

SYSTEMS = [(960, 60), (2000, 60), (5760, 60), (20000, 60), (800, 50), (4096, 50)]


def largest_error_hz(v, signal):
    hz = gridsim.estimate_frequency(v, signal.sample_rate_hz, signal.frequency_hz)
    return np.abs(hz - signal.true_hz)[signal.time_s >= 4.1 / signal.frequency_hz].max()


def steady(rate_hz, nominal_hz, **settings):
    return gridsim.make_frequency_signal(
        "pure_sine", rate_hz, nominal_hz, duration_s=0.2, **settings
    )


@pytest.mark.parametrize("case", stalter_published.CASES)
@pytest.mark.parametrize(("rate_hz", "nominal_hz"), [*SYSTEMS, (1920, 60), (3840, 60)])
def test_it_settles_for_good_on_every_one_of_stalters_signals(case, rate_hz, nominal_hz):
    signal = gridsim.make_frequency_signal(case, rate_hz, nominal_hz)
    hz = gridsim.estimate_frequency(signal.v_abc, rate_hz, nominal_hz)
    assert np.abs(hz - signal.true_hz)[signal.time_s >= 1.5].max() < 0.05


@pytest.mark.parametrize(("rate_hz", "nominal_hz"), SYSTEMS)
@pytest.mark.parametrize("offset_hz", [-2, -0.7, 0, 1.1, 2])
def test_within_5_mhz_with_1_percent_of_any_harmonic(rate_hz, nominal_hz, offset_hz):
    for order in range(2, min(51, int(rate_hz / 2 / (nominal_hz + 2)) + 1)):
        for sequence in (-1, 0, 1):
            signal = steady(
                rate_hz, nominal_hz, offset_hz=offset_hz, tones=[(order, 0.01, sequence)]
            )
            assert largest_error_hz(signal.v_abc, signal) < 0.005


@pytest.mark.parametrize(("rate_hz", "nominal_hz"), SYSTEMS)
@pytest.mark.parametrize("offset_hz", [-2, 2])
def test_within_5_mhz_however_unbalanced(rate_hz, nominal_hz, offset_hz):
    signal = steady(rate_hz, nominal_hz, offset_hz=offset_hz)
    a, b, c = signal.v_abc
    for v in (
        a,
        [a, 0.5 * b, 1.2 * c],
        [0 * a, b, c],
        [a, -a / 2, -a / 2],
        [a, b, -c],
        [a + 0.1, b, c],
    ):
        assert largest_error_hz(v, signal) < 0.005
