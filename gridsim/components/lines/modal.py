"""One mode of a line between two places, as primitives."""

import math
from collections.abc import Iterable
from itertools import pairwise

from gridsim.components.base import PowerCircuit
from gridsim.components.lines.fitting import TOLERANCE, checked_fit, fitter_of, poor_fit
from gridsim.components.lines.spectra import Mode, Spectrum
from gridsim.errors import ScenarioError
from gridsim.solver.circuit import Row, across, difference

_MAX_LUMPED_LOSS = 0.25  # a Bergeron cell's resistance over its surge impedance
_MAX_DELAY_STEPS = 1_000_000


class Shunts(dict[Row, float]):
    """Farads by row, gathered so that neighbouring sections share one capacitor."""

    def __missing__(self, row: Row) -> float:
        return 0.0


def add_shunts(circuit: PowerCircuit, shunts: Shunts) -> None:
    for row, farads in shunts.items():
        if farads:
            circuit.capacitor(row, farads)


def _chain(circuit: PowerCircuit, near: Row, far: Row, count: int) -> Iterable[tuple[Row, Row]]:
    """The ends of `count` cells in a row. Between cells a mode needs one node, not three."""
    if count == 1:
        return [(near, far)]
    return pairwise([near, *[across(circuit.node(conductor=False)) for _ in range(count - 1)], far])


def add_pi_sections(
    circuit: PowerCircuit,
    near: Row,
    far: Row,
    mode: Mode,
    length_km: float,
    count: int,
    shunts: Shunts,
) -> None:
    ohms, henries, farads = [per_km * length_km / count for per_km in mode]
    for left, right in _chain(circuit, near, far, count):
        circuit.inductor(difference(left, right), henries, ohms)
        shunts[left] += farads / 2
        shunts[right] += farads / 2


def _add_bergeron(
    circuit: PowerCircuit,
    near: Row,
    far: Row,
    mode: Mode,
    length_km: float,
    shunts: Shunts,
) -> None:
    travel_s = length_km * math.sqrt(mode.henries * mode.farads)
    if travel_s < circuit.step_s:
        add_pi_sections(circuit, near, far, mode, length_km, 1, shunts)
        return
    surge_ohms, ohms = math.sqrt(mode.henries / mode.farads), mode.ohms * length_km
    cells = max(math.ceil(ohms / surge_ohms / _MAX_LUMPED_LOSS), 1)
    if cells > 1000 or travel_s / circuit.step_s > _MAX_DELAY_STEPS:
        raise ScenarioError(
            f"a wave would take {travel_s:.3g} s and meet {ohms:.3g} ohm, which is too much to "
            "model. Check that the data are in ohm per km and nF per km."
        )
    if travel_s / cells < circuit.step_s:
        add_pi_sections(circuit, near, far, mode, length_km, cells, shunts)
        return
    for left, right in _chain(circuit, near, far, cells):
        circuit.line_mode(left, right, surge_ohms, travel_s / cells, ohms / cells)


def _add_fitted(
    circuit: PowerCircuit, near: Row, far: Row, spectrum: Spectrum, km: float, shunts: Shunts
) -> None:
    fitter = fitter_of(spectrum, circuit.step_s)
    steps = km * fitter.front_s_per_km / circuit.step_s
    if steps > _MAX_DELAY_STEPS:
        raise ScenarioError(
            f"a wave would take {steps:.3g} steps, which is too many to model. Check that the "
            "data are in ohm per km and nF per km, or lengthen simulation.step_us."
        )
    if steps >= 1:
        fit = checked_fit(fitter, km)
        circuit.rational_line_mode(near, far, fit.surge, fit.propagation, fit.travel_s)
        return
    ohms, henries, error = fitter.ladder
    if not error <= TOLERANCE:
        raise poor_fit(km, f"is poor: its impedance errs by {error:.2%}")
    for branch_ohms, branch_henries in zip(ohms.tolist(), henries.tolist(), strict=True):
        circuit.inductor(difference(near, far), branch_henries * km, branch_ohms * km)
    for row in (near, far):
        shunts[row] += spectrum.farads * km / 2


def add_waves(
    circuit: PowerCircuit, near: Row, far: Row, mode: Mode | Spectrum, km: float, shunts: Shunts
) -> None:
    """Travelling waves; or a lumped section, if they would cross it in less than a step."""
    if isinstance(mode, Spectrum):
        _add_fitted(circuit, near, far, mode, km, shunts)
    else:
        _add_bergeron(circuit, near, far, mode, km, shunts)
