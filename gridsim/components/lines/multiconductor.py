"""Coupled conductors that Clarke's transform does not separate."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from gridsim.arrays import Floats
from gridsim.components.base import PowerCircuit
from gridsim.components.lines.modal import Shunts, add_shunts, add_waves
from gridsim.components.lines.spectra import Mode, Spectrum, least_ohms
from gridsim.solver.circuit import Row, across, combination, difference

_FEWEST_STEPS_TO_HALVE = 8  # below this, a second interpolated delay would cost more than it gains
_SUM_AND_DIFFERENCE = np.array([[1.0, 1.0], [1.0, -1.0]]) / math.sqrt(2)
_NEGLIGIBLE = 1e-9
_MOST_LUMPED = 0.8  # of a fitted mode's resistance to direct current

Place = Sequence[Row]
"""The voltage of each conductor at one distance."""


class _SeriesMode(NamedTuple):
    currents: list[float]
    ohms: float
    henries: float


class Multiconductor:
    """`per_km` holds the matrices of ohms, henries and farads at the system frequency.

    `spectrum_of` a mode and its pattern of currents makes the model frequency-dependent.
    """

    def __init__(
        self, per_km: Floats, spectrum_of: Callable[[Mode, Floats], Spectrum] | None = None
    ) -> None:
        self._per_km, self._spectrum_of = per_km, spectrum_of

    def add_to(
        self,
        circuit: PowerCircuit,
        places: Sequence[Place],
        lengths_km: Sequence[float],
        sections: Sequence[int] | None,
    ) -> None:
        """Between each place and the next: that many pi `sections`, or else travelling waves."""
        shunts, series = Shunts(), self._series_modes(circuit.omega) if sections else []
        for k, ((near, far), km) in enumerate(zip(pairwise(places), lengths_km, strict=True)):
            if sections:
                self._add_pi_sections(circuit, near, far, km, sections[k], series, shunts)
            else:
                self._add_waves(circuit, near, far, km, shunts)
        add_shunts(circuit, shunts)

    def _add_pi_sections(
        self,
        circuit: PowerCircuit,
        near: Place,
        far: Place,
        km: float,
        count: int,
        series: Sequence[_SeriesMode],
        shunts: Shunts,
    ) -> None:
        section_km = km / count
        farads = (self._per_km[2] * section_km / 2).tolist()
        inner = [[across(circuit.node(conductor=False)) for _ in near] for _ in range(count - 1)]
        for left, right in pairwise([near, *inner, far]):
            rows = list(map(difference, left, right))
            for pattern, ohms, henries in series:
                circuit.inductor(
                    combination(pattern, rows), henries * section_km, ohms * section_km
                )
            for place in (left, right):
                for row, own in zip(place, farads, strict=True):
                    shunts[row] += sum(own)
                for j, k in combinations(range(len(place)), 2):
                    shunts[difference(place[j], place[k])] -= farads[j][k]

    def _series_modes(self, omega: float) -> list[_SeriesMode]:
        """The uncoupled branches that stand for a kilometre of resistance and inductance."""
        ohms, reactance = self._per_km[0], self._per_km[1] * omega
        pair = np.array([reactance, ohms + reactance])
        # Rounded, so that cases that differ only in scale keep one topology.
        currents = _decoupling((pair / pair[1].trace()).round(11).tobytes(), len(ohms))
        own = (currents.T @ self._per_km[:2] @ currents).diagonal(0, 1, 2).tolist()
        return [
            _SeriesMode(pattern, max(ohms, 0.0), max(henries, 0.0))
            for pattern, ohms, henries in zip(currents.T.tolist(), *own, strict=True)
        ]

    def _patterns(self) -> Floats:
        """[conductor, mode]: the currents of the modes that decouple L and C."""
        per_km = self._per_km
        if per_km.shape[1] == 2 and np.allclose(per_km[:, 0, 0], per_km[:, 1, 1], _NEGLIGIBLE, 0):
            return _SUM_AND_DIFFERENCE
        currents = np.linalg.inv(eigh(per_km[2], np.linalg.inv(per_km[1]))[1]).T
        return currents / np.linalg.norm(currents, axis=0)

    @cached_property
    def _modes(self) -> tuple[Floats, list[tuple[Mode, Spectrum | None]], Floats]:
        """The patterns, the modes, and the matrix of the resistance that is lumped beside them."""
        currents = self._patterns()
        volts = np.linalg.inv(currents).T
        ohms, henries = (currents.T @ matrix @ currents for matrix in self._per_km[:2])
        constants = np.array([ohms, henries, volts.T @ self._per_km[2] @ volts])
        modes = [Mode(*own) for own in np.maximum(constants.diagonal(0, 1, 2), 0).T.tolist()]
        spectra: list[Spectrum] = []
        spare_ohms = np.maximum(ohms.diagonal(), 0)
        if self._spectrum_of:
            spectra = list(map(self._spectrum_of, modes, currents.T))
            spare_ohms = _MOST_LUMPED * np.array([least_ohms(each.series) for each in spectra])
        lumped = _lumped_ohms(ohms, spare_ohms)
        return (
            currents,
            [
                (
                    mode._replace(ohms=max(mode.ohms - taken, 0.0)),
                    spectra[k]._replace(lumped_ohms=taken) if spectra else None,
                )
                for k, (mode, taken) in enumerate(
                    zip(modes, lumped.diagonal().tolist(), strict=True)
                )
            ],
            lumped,
        )

    def _add_waves(
        self, circuit: PowerCircuit, near: Place, far: Place, km: float, shunts: Shunts
    ) -> None:
        currents, modes, lumped = self._modes
        ends = [[combination(weights, place) for weights in currents.T] for place in (near, far)]
        cells = [(ends[0], ends[1])]
        if lumped.any():
            travel_s = km * math.sqrt(min(mode.henries * mode.farads for mode, _ in modes))
            if not self._spectrum_of and travel_s > _FEWEST_STEPS_TO_HALVE * circuit.step_s:
                middle = [across(circuit.node(conductor=False)) for _ in near]
                cells = [(ends[0], middle), (list(middle), ends[1])]
            for rows in (rows for cell in cells for rows in cell):
                rows[:] = _behind_resistance(circuit, rows, lumped, km / len(cells) / 2)
        for k, (mode, spectrum) in enumerate(modes):
            for left, right in cells:
                add_waves(circuit, left[k], right[k], spectrum or mode, km / len(cells), shunts)


@lru_cache(maxsize=64)
def _decoupling(matrices: bytes, size: int) -> Floats:
    """[conductor, mode]: the currents that make two symmetric matrices diagonal."""
    first, second = np.frombuffer(matrices).reshape(2, size, size)
    return eigh(first, second)[1] if np.triu([first, second], 1).any() else np.eye(size)


def _lumped_ohms(ohms: Floats, spare_ohms: Floats) -> Floats:
    """The resistance that couples the modes, with enough of their own to keep it passive."""
    mutual = ohms - np.diag(ohms.diagonal())
    if spare_ohms.min() <= 0 or abs(mutual).max() <= _NEGLIGIBLE * ohms.max():
        return np.zeros_like(ohms)
    share = -np.linalg.eigvalsh(mutual / np.sqrt(np.outer(spare_ohms, spare_ohms)))[0]
    return (mutual + share * np.diag(spare_ohms)) / max(share, 1)


def _behind_resistance(circuit: PowerCircuit, rows: Place, per_km: Floats, km: float) -> list[Row]:
    """The voltages that remain of `rows` after their currents have crossed a resistance matrix."""
    values, shapes = np.linalg.eigh(per_km)
    kept = values > _NEGLIGIBLE * values[-1]
    drops = [across(circuit.node(conductor=False)) for _ in range(kept.sum())]
    for drop, ohms in zip(drops, values[kept], strict=True):
        circuit.resistor(drop, ohms * km)
    return [
        combination([1, *-weights], [row, *drops])
        for row, weights in zip(rows, shapes[:, kept], strict=True)
    ]
