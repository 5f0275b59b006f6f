"""Fits a mode's surge impedance and propagation, as the solver will run them at a given step.

Poles are placed once for a mode and an octave of lengths. A length then costs one linear fit.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # which loads its optimisers only when they are used

from gridsim.arrays import Complexes, Floats
from gridsim.components.lines.spectra import Spectrum
from gridsim.components.lines.vector_fitting import lags, least_squares, place_poles, stacked
from gridsim.errors import ScenarioError
from gridsim.solver.rational import Rational, unit_lags

TOLERANCE = 0.01
"""The largest error in the band, as `ModeFit.error` defines it."""
POWER_FREQUENCY_TOLERANCE = 1e-3
STEPS_PER_PERIOD = 40
"""At the top of the band that is held to the tolerance. Above it the fit does its best."""

_LOWEST_OMEGA = 1e-3
_POINTS_PER_DECADE = 8
_EXACT_WEIGHT = 100.0
_LOSS_MARGIN = 1e-4  # a loss angle, which keeps the fit passive between its frequencies
_SURGE_AIM = 2e-3
_AIM = 4e-3
_ORDERS = (6, 8, 10, 12, 15, 18, 22, 26)


class ModeFit(NamedTuple):
    surge: Rational
    propagation: Rational
    travel_s: float
    error: float
    """The worst in the band: of Zc over Zc, or of the propagation A over min(1, |gamma l|)."""
    power_frequency_error: float
    """Of the series impedance and the shunt admittance of the equivalent pi."""
    passive: bool
    """Whether the discretised mode absorbs power at every frequency of a finer grid."""

    def meets(self, tolerance: float) -> bool:
        exact = self.power_frequency_error <= POWER_FREQUENCY_TOLERANCE
        return self.passive and exact and self.error <= tolerance


class _Terms(NamedTuple):
    """Poles, and what `lags` becomes in the solver, on the fine grid and on the fitting grid."""

    poles: Floats
    fine: Complexes
    coarse: Complexes

    def on_fine_grid(self, gains: Floats) -> Complexes:
        # Not a matrix product: BLAS would wake its threads, which costs more than the fit.
        return np.einsum("ft,t->f", self.fine, gains)

    def rational(self, gains: Floats) -> Rational:
        return Rational(float(gains[0]), gains[1:] * self.poles, self.poles)


class ModeFitter:
    """The first frequency of each grid is the power frequency."""

    def __init__(self, spectrum: Spectrum, step_s: float) -> None:
        self._step_s = step_s
        nyquist, knee = math.pi / step_s, 0.5 / step_s
        count = round(4 * _POINTS_PER_DECADE * math.log10(knee / _LOWEST_OMEGA))
        low = np.geomspace(_LOWEST_OMEGA, knee, count, endpoint=False)
        self._fine_s = 1j * np.array([spectrum.omega, *low, *np.linspace(knee, nyquist, 80)])
        self._chosen = np.r_[0, len(self._fine_s) - 1 : 0 : -4]
        self._s = s = self._fine_s[self._chosen]
        self._series, shunt = spectrum.series_ohm(s), spectrum.siemens + s * spectrum.farads
        self._gamma = np.sqrt(self._series) * np.sqrt(shunt)
        self._surge_ohms = self._series / self._gamma
        top = max(2 * nyquist / STEPS_PER_PERIOD, spectrum.omega)
        self._band = s.imag <= top
        self._weight = np.minimum(top / s.imag, 1) ** 1.5
        self._weight[0] = _EXACT_WEIGHT
        self.front_s_per_km = float((self._gamma.imag - self._gamma.real)[1] / nyquist)
        """The delay of the fastest part of a wave that the step resolves."""
        self._octaves: dict[tuple[int, int], tuple[_Terms, float]] = {}
        self._first_orders: dict[int, int] = {}

    def _terms(self, poles: Floats) -> _Terms:
        direct, decays, weights = unit_lags(poles, self._step_s)
        z = np.exp(self._fine_s * self._step_s)[:, None]
        fine = np.column_stack([np.ones(len(z)), direct + weights / (z - decays)])
        return _Terms(poles, fine, fine[self._chosen])

    def _first_poles(self, order: int) -> Floats:
        return np.geomspace(0.1, 1 / self._step_s, order)

    @cached_property
    def _surge(self) -> tuple[Rational, Complexes, float]:
        """The fit, its values on the fine grid, and its error."""
        target = self._surge_ohms
        weight = self._weight / abs(target)
        for order in _ORDERS:
            poles = place_poles(self._s, target[None], weight[None], self._first_poles(order))
            terms = self._terms(poles)
            gains = least_squares(stacked(weight[:, None] * terms.coarse), stacked(weight * target))
            error = float(abs(terms.coarse @ gains / target - 1)[self._band].max())
            if error <= _SURGE_AIM:
                break
        return terms.rational(gains), terms.on_fine_grid(gains), error

    def _propagation(self, km: float) -> tuple[Complexes, Floats]:
        """Its values, and the size against which its errors count."""
        return np.exp(-self._gamma * km), np.minimum(abs(self._gamma) * km, 1)

    def _octave(self, octave: int, order: int) -> tuple[_Terms, float]:
        """The poles and the delay per km that suit lengths around 2^octave km."""
        if (octave, order) not in self._octaves:
            lengths = 2.0 ** (octave + np.array([-0.5, 0.5]))
            targets, sizes = map(np.array, zip(*map(self._propagation, lengths), strict=True))
            # A lossy mode's front is too faint to matter: wait for the part that survives.
            slowness = (self._gamma.imag - 2 * self._gamma.real) / self._s.imag
            faint = np.flatnonzero(abs(targets[0]) < 0.02)
            delay = max(self.front_s_per_km, slowness[faint[-1]] if len(faint) else 0.0)
            undelayed = targets * np.exp(self._s * delay * lengths[:, None])
            poles = place_poles(self._s, undelayed, self._weight / sizes, self._first_poles(order))
            self._octaves[octave, order] = self._terms(poles), delay
        return self._octaves[octave, order]

    def fit(self, km: float) -> ModeFit:
        """The fit of fewest poles that is good, or else the best that is passive."""
        octave = round(math.log2(km))
        if octave not in self._first_orders:
            # From a fixed length, so that no fit depends on which were asked for before it.
            middle_km = max(2.0**octave, self._step_s / self.front_s_per_km)
            self._first_orders[octave] = len(self._search(middle_km, octave, 0).propagation.poles)
        fit = self._search(km, octave, self._first_orders[octave])
        return fit if fit.meets(TOLERANCE) else self._search(km, octave, 0)

    def _search(self, km: float, octave: int, first_order: int) -> ModeFit:
        fits = []
        for order in (order for order in _ORDERS if order >= first_order):
            fits.append(self._fit(km, *self._octave(octave, order)))
            if fits[-1].meets(_AIM):
                return fits[-1]
        return min(fits, key=lambda fit: (not fit.meets(math.inf), fit.error))

    def _fit(self, km: float, terms: _Terms, delay_s_per_km: float) -> ModeFit:
        surge, fine_ohms, surge_error = self._surge
        step_s, (target, size) = self._step_s, self._propagation(km)
        travel_s = max(delay_s_per_km * km, step_s)
        whole, fraction = divmod(travel_s / step_s, 1)
        turn = self._fine_s * step_s
        delay = np.exp(-turn * whole) * (1 - fraction + fraction * np.exp(-turn))
        basis, ohms = terms.coarse * delay[self._chosen, None], fine_ohms[self._chosen]
        weight = self._weight / size
        system = stacked(weight[:, None] * basis), stacked(weight * target)
        gains, limits = least_squares(*system), []
        for attempt in range(5):
            passing = terms.on_fine_grid(gains) * delay
            passive = _is_passive(passing, fine_ohms)
            error = max(
                surge_error, float((abs(passing[self._chosen] - target) / size)[self._band].max())
            )
            if passive or attempt == 4 or not error < 10 * TOLERANCE:
                break
            limits.append(_passivity_limits(terms.fine * delay[:, None], passing, fine_ohms))
            rows, bounds = map(np.concatenate, zip(*limits, strict=True))
            gains = least_squares(*system, (rows, bounds))
        fitted = _equivalent_pi(passing[0], ohms[0])
        at_power = abs(fitted / _equivalent_pi(target[0], self._surge_ohms[0]) - 1).max()
        return ModeFit(surge, terms.rational(gains), travel_s, error, float(at_power), passive)

    @cached_property
    def ladder(self) -> tuple[Floats, Floats, float]:
        """The ohms and henries of parallel branches that make one km's series impedance; its error.

        A series chain of R, L and parallel R-L cells is passive if no value is negative. Its
        natural modes then give the same impedance with no inner nodes.
        """
        s, weight = self._s, self._weight / abs(self._series)
        count = round(2.5 * math.log10(abs(s).max()))
        poles = np.geomspace(1, abs(s).max(), max(count, 2))
        basis = np.column_stack([np.ones(len(s)), s, 1 - lags(s, poles)[:, 1:]])
        matrix = stacked(weight[:, None] * basis)
        scale = np.linalg.norm(matrix, axis=0)
        values = (
            scipy.optimize.nnls(matrix / scale, stacked(weight * self._series), maxiter=1000)[0]
            / scale
        )
        cells, poles = values[2:][values[2:] > 0], poles[values[2:] > 0]
        resistance = np.diag([values[0] + cells.sum(), *cells])
        resistance[0, 1:] = resistance[1:, 0] = -cells
        root = np.sqrt([max(values[1], 1e-12), *cells / poles])
        rates, shapes = np.linalg.eigh(resistance / root / root[:, None])
        henries = (root[0] / shapes[0]) ** 2
        fitted = 1 / (1 / (henries * (s[:, None] + rates))).sum(axis=1)
        return rates * henries, henries, float(abs(fitted / self._series - 1)[self._band].max())


def _equivalent_pi(passing: complex, surge_ohms: complex) -> Complexes:
    """The series impedance, times the propagation to keep it finite, and the shunt admittance."""
    return np.array([surge_ohms * (1 - passing**2), (1 - passing) / (1 + passing) / surge_ohms])


def _is_passive(passing: Complexes, surge_ohms: Complexes) -> bool:
    """The ends' sum and difference each see an admittance, whose real part must be positive."""
    ratio = (1 - passing) / (1 + passing)
    return bool(((ratio / surge_ohms).real > 0).all() and ((ratio * surge_ohms).real > 0).all())


def _passivity_limits(
    basis: Complexes, passing: Complexes, surge_ohms: Complexes
) -> tuple[Floats, Floats]:
    """The same condition is |A -+ j tan(angle of Zc)| < sec(that angle). These are its tangents."""
    angle = np.angle(surge_ohms)
    centres = np.array([[1j], [-1j]]) * np.tan(angle)
    radius = 1 / np.cos(angle) - _LOSS_MARGIN * np.minimum(abs(1 - passing), 1)
    outward = np.exp(-1j * np.angle(passing - centres))
    near = abs(passing - centres) > radius - 0.02 * abs(1 - passing)
    rows = -(outward[..., None] * basis).real
    return rows[near], -(radius + (outward * centres).real)[near]


@lru_cache(maxsize=256)
def fitter_of(spectrum: Spectrum, step_s: float) -> ModeFitter:
    return ModeFitter(spectrum, step_s)


@lru_cache(maxsize=4096)
def checked_fit(fitter: ModeFitter, km: float) -> ModeFit:
    fit = fitter.fit(km)
    if not fit.meets(TOLERANCE):
        flaw = "could make energy" if not fit.passive else "is poor"
        raise poor_fit(
            km,
            f"{flaw}: it errs by {fit.error:.2%} in its band and {fit.power_frequency_error:.3%} "
            f"at the system frequency, against limits of {TOLERANCE:.0%} and "
            f"{POWER_FREQUENCY_TOLERANCE:.1%}",
        )
    return fit


def poor_fit(km: float, flaw: str) -> ScenarioError:
    return ScenarioError(
        f"the frequency-dependent fit of a {km:g} km piece {flaw}. Check the line's data, shorten "
        'simulation.step_us, split the line at a new bus, or use model = "bergeron".'
    )
