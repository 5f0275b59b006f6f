"""Each method against its published equation, written out sample by sample, or a closed form."""

import numpy as np
import pytest
from scipy.signal import lfilter

import gridsim
from gridsim import FaultSignal, SignalError, estimate_phasor, phasor_indices

N = 16
D = 2 * np.pi / N
M = np.arange(N)
X = np.random.default_rng(0).normal(size=90)


def window(x, k):
    return x[k - N + 1 : k + 1]


def cosine_sum(x, k):
    return 2 / N * window(x, k) @ np.cos(D * M)


def full_cycle(x, k):
    return 2 / N * np.fft.fft(window(x, k))[1]


def half_cycle(x, k):
    return -4 / N * window(x, k)[N // 2 :] @ np.exp(-1j * D * M[: N // 2])


def cosine(x, k):
    return cosine_sum(x, k) + 1j * cosine_sum(x, k - N // 4)


def modified_cosine(x, k):
    now = cosine_sum(x, k)
    return now + 1j * (cosine_sum(x, k - 1) - now * np.cos(D)) / np.sin(D)


def guo(x, k):
    odd_less_even = window(x, k)[1::2].sum() - window(x, k)[::2].sum()
    return full_cycle(x, k) - 2j / N / np.tan(np.pi / N) * odd_less_even


def mimic(x, k, t=2 * N):
    return full_cycle(lfilter([1 + t, -t], 1, x), k) / (1 + t - t * np.exp(-1j * D))


def without_fitted_dc(x):
    cleaned = x.copy()
    for k in range(11, len(x)):
        n = np.arange(k - 11, k + 1)
        fit = np.linalg.lstsq(np.c_[np.cos(D * n), np.sin(D * n), n**0, n], x[n])[0]
        cleaned[k] -= fit[2] + fit[3] * k
    return cleaned


EQUATIONS = {
    **{f.__name__: (f, X) for f in (full_cycle, half_cycle, cosine, modified_cosine, guo, mimic)},
    **{f"ls_{f.__name__}": (f, without_fitted_dc(X)) for f in (full_cycle, half_cycle, cosine)},
}


@pytest.mark.parametrize("method", EQUATIONS)
def test_a_linear_method_is_its_published_equation(method):
    equation, x = EQUATIONS[method]
    expected = [equation(x, k) * np.exp(-1j * D * (k - N + 1)) / np.sqrt(2) for k in range(40, 90)]
    np.testing.assert_allclose(estimate_phasor(X, 60 * N, 60, method)[40:], expected, atol=1e-11)


def test_the_adaptive_mimic_goes_through_its_three_published_stages():
    n = np.arange(4 * N)
    x = np.r_[np.zeros(2 * N), np.cos(D * n) + np.exp(-n / 20) + np.exp(-n / 60)]
    expected = []
    for k in 2 * N + n:
        seen = k - 2 * N + 1
        if seen < N / 2 + 2:
            decay = N / (N + 1)
        elif seen < N:
            decay = (x[k] + x[k - N // 2]) / (x[k - 1] + x[k - 1 - N // 2])
        else:
            decay = window(x, k)[1::2].sum() / window(x, k)[::2].sum()
        expected.append(mimic(x, k, decay / (1 - decay)) * np.exp(-1j * D * (k - N + 1)))
    estimates = estimate_phasor(x, 60 * N, 60, "adaptive_mimic")[2 * N :]
    np.testing.assert_allclose(estimates * np.sqrt(2), expected, atol=1e-11)


@pytest.mark.parametrize("rate_hz", [960, 1000, 1980, 20000])
@pytest.mark.parametrize("method", ["auto", "adaptive_mimic", "mimic"])
def test_a_mimic_that_knows_the_decay_removes_it(method, rate_hz):
    current = FaultSignal(3, 40, [(-2, 0.02)], {3: 0.1})
    # Benmouyal's T stands for the decay T / (1 + T) per sample.
    known = {"time_constant_s": 1 / np.expm1(1 / 0.02 / rate_hz) / rate_hz}
    options = known if method == "mimic" else {}
    estimates = estimate_phasor(current.sample(rate_hz, 0.1), rate_hz, 60, method, **options)
    np.testing.assert_allclose(estimates[round(1.25 * rate_hz / 60) :], current.phasor, rtol=1e-8)


def test_symmetrical_components_invert_their_definition():
    sequences = np.random.default_rng(0).normal(size=(3, 4, 2)) @ [1, 1j]
    a = np.exp(2j * np.pi / 3)
    abc = np.array([[1, 1, 1], [1, a**2, a], [1, a, a**2]]) @ sequences
    np.testing.assert_allclose(gridsim.sequence_components(abc), sequences)
    np.testing.assert_array_equal(
        gridsim.sequence_components(abc[:, 2]), gridsim.sequence_components(abc)[:, 2]
    )
    with pytest.raises(SignalError, match="three phases"):
        gridsim.sequence_components(abc.T)


def test_indices_of_a_response_worked_by_hand():
    y = np.array([0, 0.05, 0.2, 0.6, 0.95, 1.2, 0.9, 1.004, *[1] * 10, 1.002, 1])
    turned = np.exp(1j * np.radians(np.r_[np.full(9, 3), np.zeros(11)]))
    indices = phasor_indices(2j * y * turned, 2j, 200, 50)
    assert indices.overshoot_percent == pytest.approx(20)
    assert indices.rise_time_cycles == 2 / 4
    assert indices.id1 == pytest.approx(0.2**2 + 0.1**2 + 0.004**2 + 0.002**2)
    assert indices.id3 == (8 - 4) / 4
    assert indices.angle_overshoot_deg == pytest.approx(3)
    assert indices.magnitude == pytest.approx((16 / 200, 0.2))
    assert indices.angle == pytest.approx((17 / 200, 0))
    assert indices.total_vector_error_percent[[0, 18]] == pytest.approx([100, 0.2])


def test_an_index_that_does_not_exist_is_nan():
    low = phasor_indices(np.full(50, 0.5), 1, 200, 50)
    assert np.isnan([low.rise_time_cycles, low.id1, low.id3, *low.magnitude, *low.angle]).all()
    assert np.isnan(phasor_indices([np.nan, 1, 1], 1, 200, 50).rise_time_cycles)
    for phasors, truth in (([np.nan], 1), ([1], 0), ([[1]], 1)):
        with pytest.raises(SignalError):
            phasor_indices(phasors, truth, 200, 50)


def test_a_fault_signal_has_the_stated_spectrum_and_noise():
    spectrum = np.fft.rfft(FaultSignal(10, 30, harmonics={3: 0.2}).sample(960, 1 / 60)) / 8
    np.testing.assert_allclose(spectrum[[1, 2, 3]], [75**0.5 + 5j, 0, 2j], atol=1e-12)
    noise = FaultSignal(10, noise_snr_db=40).sample(960, 20) - FaultSignal(10).sample(960, 20)
    assert noise.std() == pytest.approx(0.1 / np.sqrt(2), rel=0.02)
    with pytest.raises(SignalError, match="time constant"):
        FaultSignal(offsets=[(1, 0)])
