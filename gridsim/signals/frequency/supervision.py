"""Deciding, sample by sample and at any scale, whether there is a voltage to measure.

Each phase is fitted with a sinusoid at the nominal frequency, by least squares that forget with a
time constant of half a cycle. A phase is lost when a sample is not finite, when the fit explains
less than half its energy, or when it stays near zero for longer than a sinusoid would. It then
serves a probation of four cycles, which noise is too irregular to outlast. At the very start two
cycles will do, or a close fit, so that the fastest methods answer from their third sample.
"""

import cmath
import math
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from gridsim.arrays import Floats, Integers
from gridsim.jit import compiled, kernel_step

Needs = Literal["phase_a", "all_phases", "any_phase"]

UNEXPLAINED_LIMIT = 0.5
QUIET_POWER = 0.01
UNBALANCE_LIMIT = 1 / 3  # negative over positive sequence; one dead phase gives 1/2
# Noise with d degrees of freedom leaves less than CLOSE_FIT^(1/d) unexplained once in 10^4 tries.
CLOSE_FIT = 1e-8
FREEDOM_PER_CYCLE = 6  # what a relay's anti-aliasing filter leaves it, however fast the sampling
_TURN = cmath.exp(2j * math.pi / 3)

_DESIGN = np.dtype(
    [
        ("rotor", "c16"),
        ("memory", "f8"),
        ("cycle", "i8"),
        ("probation", "i8"),
        ("longest_quiet", "i8"),
        ("phases", "i8"),
        ("needs_all", "i8"),
    ]
)
_FIT = np.dtype(
    [
        ("projection", "c16"),
        ("image", "c16"),
        ("weight", "f8"),
        ("total", "f8"),
        ("energy", "f8"),
        ("samples", "i8"),
        ("age", "i8"),
        ("quiet", "i8"),
        ("confirmed", "i8"),
        ("ever_lost", "i8"),
    ]
)


class Supervisor:
    def __init__(self, samples_per_cycle: float, needs: Needs) -> None:
        self._design = _design(samples_per_cycle, needs)
        self._fits = np.zeros(3, _FIT)
        self._age = np.zeros(1, np.int64)
        self.longest_wait_samples = int(self._design["probation"][0])

    def process(self, v_abc: Floats, window_samples: int) -> tuple[Integers, Floats]:
        """Each sample's place in an unbroken usable run, and NaN or 0 to add to its estimate."""
        age = np.empty(v_abc.shape[1], np.int64)
        veto = np.empty(v_abc.shape[1])
        _supervise(v_abc, self._design, self._fits, self._age, window_samples, age, veto)
        return age, veto


@lru_cache(maxsize=64)
def _design(samples_per_cycle: float, needs: Needs) -> Any:
    cycle = math.ceil(samples_per_cycle)
    rotor = cmath.exp(2j * math.pi / samples_per_cycle)
    memory = math.exp(-2 / samples_per_cycle)
    phases = 1 if needs == "phase_a" else 3
    values = rotor, memory, cycle, max(2 * cycle, 32), cycle // 8 + 1, phases, needs == "all_phases"
    return np.array([values], _DESIGN)


@kernel_step
def _lose(fit: Any) -> None:
    fit.projection = fit.image = 0j
    fit.weight = fit.total = fit.energy = 0.0
    fit.samples = fit.age = fit.quiet = fit.confirmed = 0
    fit.ever_lost = 1


@kernel_step
def _phasor(fit: Any) -> complex:
    """The fitted sinusoid's peak value and its angle now."""
    determinant = fit.weight**2 - fit.image.real**2 - fit.image.imag**2
    return (fit.weight * fit.projection - fit.image * fit.projection.conjugate()) * (
        2 / determinant
    )


@kernel_step
def _follow(fit: Any, x: float, design: Any) -> None:
    fit.quiet = fit.quiet + 1 if x * x * fit.weight <= QUIET_POWER * fit.energy else 0
    fading = design.rotor * design.memory
    fit.projection = fading * fit.projection + x
    fit.image = fading * design.rotor * fit.image + 1
    fit.weight = design.memory * fit.weight + 1
    fit.total = design.memory * fit.total + x
    fit.energy = design.memory * fit.energy + x * x
    fit.samples += 1
    fit.age += 1
    if fit.samples < 3:
        return
    unexplained = fit.energy - (_phasor(fit) * fit.projection.conjugate()).real
    if fit.confirmed or fit.samples >= design.cycle:
        if fit.quiet > design.longest_quiet or not unexplained < UNEXPLAINED_LIMIT * fit.energy:
            _lose(fit)
        elif fit.samples >= design.probation * (2 if fit.ever_lost else 1):
            fit.confirmed = 1
        elif fit.samples == design.cycle and not fit.confirmed:
            fit.age = 0  # the voltage may have come part way through this cycle
    elif not fit.ever_lost:
        # Measured against the variation, because a short stretch of DC also fits a crest.
        variation = fit.energy - fit.total**2 / fit.weight
        freedom = max(1.0, FREEDOM_PER_CYCLE * fit.samples / design.cycle)
        fit.confirmed = abs(unexplained) < CLOSE_FIT ** (1 / freedom) * variation


@kernel_step
def _rotates(fits: Any) -> bool:
    """Whether one sequence, positive or negative, clearly outweighs the other."""
    a, b, c = _phasor(fits[0]), _phasor(fits[1]), _phasor(fits[2])
    forward = a + _TURN * b + _TURN.conjugate() * c
    backward = a + _TURN.conjugate() * b + _TURN * c
    one, other = forward.real**2 + forward.imag**2, backward.real**2 + backward.imag**2
    return min(one, other) < UNBALANCE_LIMIT**2 * max(one, other)


@compiled
def _supervise(
    v_abc: Floats,
    designs: Any,
    fits: Any,
    last_age: Integers,
    window_samples: int,
    ages: Integers,
    veto: Floats,
) -> None:
    design = designs[0]
    age = last_age[0]
    for k in range(v_abc.shape[1]):
        broken = False
        confirmed = ready = 0
        oldest, youngest = 0, age + 1
        for phase in range(design.phases):
            fit, x = fits[phase], v_abc[phase, k]
            was_confirmed = fit.confirmed
            if math.isfinite(x * x):
                _follow(fit, x, design)
            else:
                _lose(fit)
                broken = True
            broken |= fit.confirmed < was_confirmed
            confirmed += fit.confirmed
            ready += fit.confirmed * (fit.age >= window_samples)
            oldest, youngest = max(oldest, fit.age), min(youngest, fit.age)
        if design.needs_all and confirmed == 3 and not _rotates(fits):
            for phase in range(3):
                _lose(fits[phase])
            broken = True
        unbroken = youngest if design.needs_all else oldest
        age = 0 if broken or unbroken <= age else age + 1
        trusted = ready >= (3 if design.needs_all else 1) and age >= window_samples
        ages[k] = age
        veto[k] = 0.0 if trusted else np.nan
    last_age[0] = age
