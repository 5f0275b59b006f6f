"""The full-cycle discrete Fourier transform."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridsim.arrays import Complexes, Floats


class FullCycle:
    """RMS phasors on a cosine reference at sample 0; NaN until the window has filled."""

    def __init__(self, sample_rate_hz: float, frequency_hz: float, channels: int) -> None:
        self._turn = 2 * np.pi * frequency_hz / sample_rate_hz
        self.window = round(sample_rate_hz / frequency_hz)
        angles = self._turn * np.arange(1 - self.window, 1)
        # The fit is the DFT when a cycle has a whole number of samples, and still exact when not.
        fit = np.linalg.pinv(np.stack([np.cos(angles), -np.sin(angles), angles**0], axis=1))
        self._weights = (fit[0] + 1j * fit[1]) / np.sqrt(2)
        self._past = np.full((channels, self.window - 1), np.nan)
        self._next_sample = 0

    def process(self, samples: Floats) -> Complexes:
        """[channel, sample] in and out."""
        joined = np.concatenate([self._past, samples], axis=1)
        self._past = joined[:, 1 - self.window :]
        index = self._next_sample + np.arange(samples.shape[1])
        self._next_sample += len(index)
        phasors = sliding_window_view(joined, self.window, axis=1) @ self._weights
        return phasors * np.exp(-1j * self._turn * index)
