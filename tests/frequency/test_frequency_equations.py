"""Each compiled estimator against its equations written out plainly, on an untidy signal."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, lfilter, sosfilt

import gridsim

RATE_HZ, N = 1920, 32
TIME_S = np.arange(1500) / RATE_HZ
ANGLE = 2 * np.pi * (58 * TIME_S + 2.5 * TIME_S**2 - np.arange(3)[:, np.newaxis] / 3)
V = np.cos(ANGLE) + 1e-3 * np.cos(5 * ANGLE) + np.random.default_rng(1).normal(0, 1e-5, ANGLE.shape)
Z = np.sqrt(2 / 3) * np.exp(2j * np.pi / 3 * np.arange(3)) @ V
HZ_PER_RADIAN = RATE_HZ / (2 * np.pi)


def estimate(method="auto", **settings):
    return gridsim.estimate_frequency(V, RATE_HZ, 60, method, **settings)


def assert_ends_alike(hz, expected, tolerance_hz=1e-8):
    np.testing.assert_allclose(hz[-1000:], expected[-1000:], 0, tolerance_hz, equal_nan=False)


def test_three_point():
    v = V[0]
    cosine = (v[2:] + v[:-2]) / (2 * v[1:-1])
    clear = (np.abs(v[1:-1]) > 0.05) & (TIME_S[2:] > 0.05)
    expected = np.arccos(cosine[clear]) * HZ_PER_RADIAN
    np.testing.assert_allclose(estimate("three_point")[2:][clear], expected, rtol=1e-10)


def test_zero_crossing():
    v = V[0]
    after = np.flatnonzero(np.diff(np.sign(v))) + 1
    crossing_s = (TIME_S[after - 1] * v[after] - TIME_S[after] * v[after - 1]) / np.diff(v)[
        after - 1
    ]
    latest = np.searchsorted(after, np.arange(len(v)), side="right") - 1
    assert_ends_alike(estimate("zero_crossing"), 0.5 / np.diff(crossing_s)[latest - 1])


def test_lms():
    weight, step, correlation, last_error, expected = Z[1] / Z[0], 0.18, 0, 0, []
    for k in range(2, len(Z)):
        error = Z[k] - weight * Z[k - 1]
        weight += step * error * Z[k - 1].conjugate()
        correlation = 0.99 * correlation + 0.01 * error * np.conj(last_error)
        step = np.clip(0.97 * step + 0.001 * abs(correlation) ** 2, 0.0001, 0.18)
        last_error = error
        expected.append(np.arcsin(weight.imag) * HZ_PER_RADIAN)
    # The estimator measures its own per-unit base, which the harmonic moves by 0.2 %.
    assert_ends_alike(estimate("lms"), expected, 2e-3)


@pytest.mark.parametrize("window", [np.hamming, np.blackman])
def test_prony(window):
    g = sliding_window_view(V[0], N) @ (window(N) * np.cos(2 * np.pi * np.arange(N) / N))
    last = sliding_window_view(g, 15)
    u = last[:, :-2] + last[:, 2:]
    cosine = (u**2).sum(axis=1) / (2 * (last[:, 1:-1] * u).sum(axis=1))
    assert_ends_alike(estimate(f"prony_{window.__name__}"), np.arccos(cosine) * HZ_PER_RADIAN)


def test_pll_follows_its_closed_loop_transfer_function():
    k = 0.1
    a = 4 * k / (k**2 + 2 * k + 2)
    oscillator = lfilter([k * a], [1, a + k * a - 2, 1 - a], np.unwrap(np.angle(Z)))
    advance = (oscillator[3 * N :] - oscillator[: -3 * N]) / (3 * N)
    assert_ends_alike(estimate("pll"), advance * HZ_PER_RADIAN)


@pytest.mark.parametrize("method", ["jacobsen", "candan", "macleod", "ferreira"])
def test_interpolated_dft(method):
    m = 3 * N
    n = np.arange(m)
    frames = sliding_window_view(V[0], m)
    if method == "ferreira":
        frames = frames * np.sin(np.pi * (n + 0.5) / m) * np.exp(-1j * np.pi * n / m)
    spectra = np.fft.fft(frames)[:, : m // 2]
    peak = np.abs(spectra).argmax(axis=1)
    xm, x0, xp = (spectra[np.arange(len(peak)), peak + side] for side in (-1, 0, 1))
    jacobsen = ((xm - xp) / (2 * x0 - xm - xp)).real
    g = ((xm - xp) * x0.conj()).real / ((2 * x0 + xm + xp) * x0.conj()).real
    offset = {
        "jacobsen": jacobsen,
        "candan": jacobsen * np.tan(np.pi / m) / (np.pi / m),
        "macleod": (np.sqrt(1 + 8 * g**2) - 1) / (4 * g),
        "ferreira": 3 / np.pi * np.arctan(np.sqrt(3) / (1 + 2 * np.abs(xm / xp) ** (1 / 1.37))),
    }[method]
    assert_ends_alike(estimate(method), (peak + offset) * RATE_HZ / m)


def test_auto():
    triangle = np.convolve(np.ones(N), np.ones(N))
    phasors = lfilter(triangle, 1, V * np.exp(-2j * np.pi * 60 * TIME_S))
    turn = np.angle((phasors[:, N:] * phasors[:, :-N].conj()).sum(axis=0))
    assert_ends_alike(estimate(), 60 + turn / N * HZ_PER_RADIAN)


@pytest.mark.parametrize(("post_filter", "cycles"), [("mean_1_cycle", 1), ("mean_12_cycles", 12)])
def test_means(post_filter, cycles):
    expected = sliding_window_view(estimate(), cycles * N).mean(axis=1)
    assert_ends_alike(estimate(post_filter=post_filter), expected)


def test_butterworth_starts_without_a_transient():
    hz = estimate()
    valid = np.isfinite(hz)
    first = hz[valid][0]
    expected = first + sosfilt(butter(4, 25, fs=RATE_HZ, output="sos"), hz[valid] - first)
    np.testing.assert_allclose(estimate(post_filter="butterworth")[valid], expected, rtol=1e-12)


def test_rate_of_change_finds_the_slope_of_the_chirp():
    slope = gridsim.rate_of_change_of_frequency(estimate(), RATE_HZ, window_s=0.1)
    assert_ends_alike(slope, np.full(1000, 5.0), 2e-3)
