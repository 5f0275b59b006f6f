"""A line mode's series impedance against frequency: from a tower, or from its data at one."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # which loads its optimisers only when they are used
from scipy.constants import speed_of_light

from gridsim.arrays import Complexes
from gridsim.components.lines.constants import (
    HENRIES_PER_KM,
    CrossSection,
    earth_return,
    tube_ohm_per_km,
)
from gridsim.errors import ScenarioError

_TYPICAL_HEIGHT_M = 15.0
_MOST_IN_BUNDLE = 6


class Mode(NamedTuple):
    """One mode's constants per km."""

    ohms: float
    henries: float
    farads: float


class TowerSeries(NamedTuple):
    """The mean impedance per km that some patterns of conductor currents meet."""

    section: CrossSection
    patterns: tuple[tuple[float, ...], ...]

    def __call__(self, s: Complexes) -> Complexes:
        patterns, matrices = np.array(self.patterns), self.section.series_ohm_per_km(s)
        return np.einsum("pi,sij,pj->s", patterns, matrices, patterns) / len(patterns)


class SequenceSeries(NamedTuple):
    """A constant R and L, a bundle of solid conductors, and a share of Carson's earth return."""

    ohms: float
    henries: float
    conductor_dc_ohms: float
    bundle: float
    earth_share: float
    earth_ohm_m: float

    def __call__(self, s: Complexes) -> Complexes:
        metal = tube_ohm_per_km(s, self.conductor_dc_ohms * self.bundle) / self.bundle
        earth = earth_return(s, self.earth_ohm_m, np.zeros(1), np.array([2 * _TYPICAL_HEIGHT_M]))
        return self.ohms + s * self.henries + metal + self.earth_share * earth[:, 0]


class Spectrum(NamedTuple):
    """All that a mode's fit depends on but length and step. Values are per km."""

    series: TowerSeries | SequenceSeries
    farads: float
    siemens: float
    omega: float
    """Where the fit must be exact."""
    lumped_ohms: float = 0.0
    """The part of the series resistance that the circuit holds elsewhere."""

    def series_ohm(self, s: Complexes) -> Complexes:
        return self.series(s) - self.lumped_ohms


@lru_cache(maxsize=1024)
def least_ohms(series: TowerSeries | SequenceSeries) -> float:
    """The resistance to direct current."""
    return float(series(np.array([1e-4j]))[0].real)


@lru_cache(maxsize=1024)
def series_through(
    mode: Mode, aerial: Mode, earth_paths: float, earth_ohm_m: float, omega: float
) -> SequenceSeries:
    """A causal impedance that equals the mode's at `omega`.

    `earth_paths` is the square of the sum of the mode's conductor currents: 3 in zero sequence.
    Skin effect and earth return get only the inductance that a wave at the speed of light leaves.
    """
    if min(mode.ohms, mode.farads, aerial.ohms, aerial.farads) <= 0:
        raise ScenarioError(
            'model = "frequency_dependent" needs resistance and capacitance in every sequence. '
            'Give them, or use model = "bergeron".'
        )
    s, metal_ohms = np.array([1j * omega]), min(mode.ohms, aerial.ohms)
    solid_henries = HENRIES_PER_KM / 4
    bundle = max(solid_henries / max(_spare_henries(aerial), solid_henries / _MOST_IN_BUNDLE), 1)

    def metal(dc_ohms: float) -> complex:
        return complex(tube_ohm_per_km(s, dc_ohms * bundle)[0]) / bundle

    dc_ohms = scipy.optimize.brentq(
        lambda r: metal(r).real - metal_ohms, 1e-9 * metal_ohms, 2 * metal_ohms
    )
    ohms, inner_henries = mode.ohms - metal_ohms, metal(dc_ohms).imag / omega
    earth = complex(SequenceSeries(0, 0, dc_ohms, bundle, 1, earth_ohm_m)(s)[0]) - metal(dc_ohms)
    spare = _spare_henries(mode) - inner_henries
    if spare < -0.2 * mode.henries:
        raise ScenarioError(
            "its reactance and capacitance would make waves faster than light. Check that the "
            "data are in ohm per km and nF per km, at the system frequency."
        )
    share = max(min(earth_paths, ohms / earth.real, spare * omega / earth.imag), 0.0)
    henries = mode.henries - inner_henries - share * earth.imag / omega
    return SequenceSeries(ohms - share * earth.real, henries, dc_ohms, bundle, share, earth_ohm_m)


def _spare_henries(mode: Mode) -> float:
    return mode.henries - 1 / ((speed_of_light / 1000) ** 2 * mode.farads)
