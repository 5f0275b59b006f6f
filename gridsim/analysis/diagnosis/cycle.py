"""One cycle of the six channels, reduced to a few numbers."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats

_TURN = cmath.rect(1, 2 * math.pi / 3)


class Phases(NamedTuple):
    """Three voltages or three currents."""

    phasors: list[complex]
    second_harmonics: list[complex]
    sizes: list[float]

    def sequences(self) -> tuple[float, float, float]:
        """The sizes of the zero, ABC and ACB sequences."""
        a, b, c = self.phasors
        forward, backward = a + _TURN * b + c / _TURN, a + b / _TURN + _TURN * c
        return abs(a + b + c) / 3, abs(forward) / 3, abs(backward) / 3

    def line_sizes(self) -> list[float]:
        a, b, c = self.phasors
        return [abs(b - c), abs(c - a), abs(a - b)]

    def since(self, earlier: "Phases", slip: complex) -> "Phases":
        """The change from `earlier`, which has meanwhile turned by `slip`."""
        phasors = [now - slip * then for now, then in zip(self[0], earlier[0], strict=True)]
        seconds = [now - slip**2 * then for now, then in zip(self[1], earlier[1], strict=True)]
        return Phases(phasors, seconds, list(map(abs, phasors)))

    def distortion(self) -> float:
        """Second harmonic over fundamental, the three phases taken together."""
        fundamental = math.hypot(*self.sizes)
        return math.hypot(*map(abs, self.second_harmonics)) / fundamental if fundamental else 0.0


class Cycle(NamedTuple):
    voltage: Phases
    current: Phases


@lru_cache(maxsize=8)
def _model(period: float) -> tuple[Floats, Floats]:
    """An offset and two harmonics, and the matrix that fits them to a cycle of any length."""
    angle = 2 * np.pi / period * np.arange(-round(period), 0)
    waves = [np.cos(angle), -np.sin(angle), np.cos(2 * angle), -np.sin(2 * angle), angle**0]
    basis = math.sqrt(2) * np.stack(waves, axis=1)
    return basis, np.ascontiguousarray(np.linalg.pinv(basis).T)


def fit_cycle(window: Floats, stop: int, period: float) -> Cycle:
    """RMS phasors of `window`, which is [sample, channel] and ends before sample `stop`."""
    rows = (window.T @ _model(period)[1]).tolist()
    back = cmath.rect(1, -2 * math.pi * (stop / period % 1))
    first = [complex(row[0], row[1]) * back for row in rows]
    second = [complex(row[2], row[3]) * back * back for row in rows]
    sizes = list(map(abs, first))
    return Cycle(Phases(first[:3], second[:3], sizes[:3]), Phases(first[3:], second[3:], sizes[3:]))


def unexplained(window: Floats, period: float) -> list[float]:
    """Per channel, the RMS value of what the fit leaves over."""
    basis, fit = _model(period)
    return np.sqrt(np.square(window - basis @ (fit.T @ window)).mean(axis=0)).tolist()
