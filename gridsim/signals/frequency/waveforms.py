"""Three-phase test signals of known frequency: the ten of Stalter's study, and additions."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import SignalError, suggest
from gridsim.signals.frequency.checks import require_positive

CHANGE_HZ = 5.0
PHASE_LAGS = 2 * np.pi / 3 * np.arange(3)[:, np.newaxis]


class Tone(NamedTuple):
    """A harmonic, or at any other order an interharmonic, that follows the fundamental."""

    order: float
    amplitude_pu: float
    sequence: int = 1
    """1 positive, -1 negative, 0 zero. A harmonic made by a balanced load has its own order."""


class Case(NamedTuple):
    """The functions take the time since the change, which is negative before it."""

    change_s: float = 0.0
    deviation_hz: Callable[[Floats, float], Floats] = lambda t, rate_hz: np.zeros_like(t)
    amplitude_pu: Callable[[Floats], Floats] = np.ones_like
    tones: Callable[[float], list[Tone]] = lambda fundamental_hz: []


def _damped_swing(t: Floats, rate_hz: float) -> Floats:
    after = t.clip(0)
    return -CHANGE_HZ * np.sin(2 * np.pi * 5 * after) * np.exp(-after / 0.2)


CASES = {
    "pure_sine": Case(),
    "step": Case(0.5, lambda t, rate_hz: np.where(t >= 0, -CHANGE_HZ, 0.0)),
    "ramp": Case(0.5, lambda t, rate_hz: -(0.01 * rate_hz * t).clip(0, CHANGE_HZ)),
    "exponential": Case(0.5, lambda t, rate_hz: CHANGE_HZ * np.expm1(-t.clip(0) / 0.05)),
    "damped_swing": Case(0.4, _damped_swing),
    "amplitude_step": Case(0.5, amplitude_pu=lambda t: 1 + 0.5 * (t >= 0)),
    "harmonic_2": Case(tones=lambda fundamental_hz: [Tone(2, 0.03)]),
    "harmonic_3": Case(tones=lambda fundamental_hz: [Tone(3, 0.03)]),
    "subharmonic": Case(tones=lambda fundamental_hz: [Tone(10 / fundamental_hz, 0.03)]),
    "power_swing": Case(amplitude_pu=lambda t: 1 + 0.5 * np.sin(2 * np.pi * 5 * t)),
}


@dataclass(frozen=True, eq=False)
class FrequencySignal:
    """Voltages and the frequency that an estimator should find in them."""

    v_abc: Floats
    """[phase, sample]"""
    true_hz: Floats
    sample_rate_hz: float
    frequency_hz: float
    """Nominal."""
    change_s: float = 0.0
    """When the disturbance begins. Convergence is timed from here."""

    @property
    def time_s(self) -> Floats:
        return np.arange(len(self.true_hz)) / self.sample_rate_hz


def make_frequency_signal(
    case: str,
    sample_rate_hz: float,
    frequency_hz: float,
    *,
    duration_s: float = 2.0,
    offset_hz: float = 0.0,
    tones: Iterable[tuple[float, ...]] = (),
    noise_snr_db: float | None = None,
    seed: int = 0,
) -> FrequencySignal:
    """A test signal that peaks at 1, with phase A a cosine.

    `case` is pure_sine, step, ramp, exponential, damped_swing, amplitude_step, harmonic_2,
    harmonic_3, subharmonic or power_swing. It starts `offset_hz` from the nominal `frequency_hz`.
    Each of `tones` is (order, amplitude_pu) or (order, amplitude_pu, sequence): a fractional
    order gives an interharmonic, and (1, 0.02, -1) gives 2 % unbalance.
    """
    if case not in CASES:
        raise SignalError(f"There is no test signal {case}. {suggest(str(case), CASES)}")
    require_positive(
        sample_rate_hz=sample_rate_hz, frequency_hz=frequency_hz, duration_s=duration_s
    )
    start_hz = frequency_hz + offset_hz
    require_positive(**{"frequency_hz + offset_hz": start_hz})
    shape = CASES[case]
    if duration_s <= shape.change_s:
        raise SignalError(f"duration_s = {duration_s:g} ends before {case}, at {shape.change_s} s.")
    time_s = np.arange(math.ceil(duration_s * sample_rate_hz - 1e-6)) / sample_rate_hz
    since_change_s = time_s - shape.change_s
    true_hz = start_hz + shape.deviation_hz(since_change_s, sample_rate_hz)
    midway_hz = shape.deviation_hz(since_change_s - 0.5 / sample_rate_hz, sample_rate_hz)
    angle = 2 * np.pi * (start_hz * time_s + np.cumsum(midway_hz) / sample_rate_hz)

    v_abc = np.zeros((3, len(time_s)))
    for tone in [Tone(1, 1), *shape.tones(start_hz), *map(_as_tone, tones)]:
        if tone.order * true_hz.max(initial=0) >= sample_rate_hz / 2:
            raise SignalError(f"Order {tone.order:g} would alias at {sample_rate_hz:g} Hz.")
        v_abc += tone.amplitude_pu * np.cos(tone.order * angle - tone.sequence * PHASE_LAGS)
    v_abc *= shape.amplitude_pu(since_change_s)
    if noise_snr_db is not None:
        noise_rms = math.sqrt(0.5) * 10 ** (-noise_snr_db / 20)
        v_abc += np.random.default_rng(seed).normal(0, noise_rms, v_abc.shape)
    return FrequencySignal(v_abc, true_hz, sample_rate_hz, frequency_hz, shape.change_s)


def _as_tone(values: tuple[float, ...]) -> Tone:
    match values:
        case (order, amplitude_pu):
            return Tone(order, amplitude_pu)
        case (order, amplitude_pu, sequence) if sequence == int(sequence):
            return Tone(order, amplitude_pu, int(sequence))
    raise SignalError(
        f"A tone is (order, amplitude_pu) or (order, amplitude_pu, whole sequence), not {values!r}."
    )
