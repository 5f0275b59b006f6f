"""Frequency from the weight of an adaptive one-step predictor."""

import math
from typing import Any

import numpy as np

from gridsim.arrays import Complexes, Floats, Integers
from gridsim.errors import SignalError
from gridsim.jit import compiled
from gridsim.signals.frequency.base import FrequencyEstimator
from gridsim.signals.frequency.checks import require_positive
from gridsim.signals.frequency.clarke import clarke_signal

ONE_PER_UNIT = 1.5  # |z|^2 of balanced phases that peak at 1
_STATE = np.dtype(
    [
        ("weight", "c16"),
        ("previous", "c16"),
        ("error", "c16"),
        ("correlation", "c16"),
        ("step", "f8"),
        ("power", "f8"),
    ]
)


class LeastMeanSquares(FrequencyEstimator):
    """Pradhan et al. (2005), with the variable step of Kwong and Johnston (1992).

        e = z[k] - W z[k-1];  W += mu e conj(z[k-1]);  sin(wT) = Im W
        q = 0.99 q + 0.01 e[k] conj(e[k-1]);  mu = 0.97 mu + 0.001 |q|^2

    z is the Clarke signal, in per unit of its own recent level. W starts as z[1] / z[0], and mu
    at `max_step`. With the published limits mu soon rests at `min_step`, and a later change of
    frequency is followed with a time constant of 1 / (1.5 min_step) samples.
    """

    needs = "all_phases"
    window_samples = 3

    def __init__(
        self,
        sample_rate_hz: float,
        frequency_hz: float,
        min_step: float = 0.0001,
        max_step: float = 0.18,
    ) -> None:
        super().__init__(sample_rate_hz, frequency_hz)
        require_positive(min_step=min_step, max_step=max_step)
        if not min_step <= max_step < 2 / ONE_PER_UNIT:
            raise SignalError(
                f"min_step = {min_step:g} and max_step = {max_step:g} must be in that order and "
                "below 4/3, where the predictor turns unstable."
            )
        self._steps = float(min_step), float(max_step)
        self._state = np.zeros(1, _STATE)

    def estimate(self, v_abc: Floats, age: Integers) -> Floats:
        hz = np.empty(len(age))
        z = clarke_signal(v_abc)
        _adapt(z, age, self.sample_rate_hz, self.samples_per_cycle, *self._steps, self._state, hz)
        return hz


@compiled
def _adapt(
    z: Complexes,
    age: Integers,
    rate_hz: float,
    cycle: float,
    min_step: float,
    max_step: float,
    states: Any,
    hz: Floats,
) -> None:
    state = states[0]
    for k in range(len(z)):
        previous, state.previous = state.previous, z[k]
        power = previous.real**2 + previous.imag**2
        if age[k] < 3:
            state.weight = z[k] * previous.conjugate() * (1 / power)
            state.error = state.correlation = 0j
            state.step, state.power, hz[k] = max_step, power, np.nan
            continue
        # The base follows a rise at once, since too small a base would make the step unstable.
        state.power = max(power, state.power + (power - state.power) / cycle)
        per_unit = ONE_PER_UNIT / state.power
        error = z[k] - state.weight * previous
        state.weight += state.step * per_unit * error * previous.conjugate()
        q = 0.99 * state.correlation + 0.01 * per_unit * error * state.error.conjugate()
        step = 0.97 * state.step + 0.001 * (q.real**2 + q.imag**2)
        state.error, state.correlation, state.step = error, q, min(max(step, min_step), max_step)
        hz[k] = math.asin(abs(state.weight.imag)) * rate_hz / (2 * math.pi)
