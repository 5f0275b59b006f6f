"""Symmetric matrices as scalar branches."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from gridsim.arrays import Floats
from gridsim.atp.cards import Card
from gridsim.atp.netlist import Capacitance, Impedance, Netlist
from gridsim.solver.circuit import Row, combination

_NEGLIGIBLE = 1e-14
_DIAGONAL = 1e-7
_ROUNDED = 1e-10  # ATP punches 11 digits


def add_coupled_impedance(
    net: Netlist, rows: Sequence[Row], ohms: Floats, henries: Floats, card: Card
) -> list[Row]:
    """Returns each phase's current. W'RW and W'LW are diagonal, so Y = W (R + sL)^-1 W'."""
    modes = _common_modes(ohms, henries)
    if modes is None:
        raise card.error(
            "the R and L matrices of these coupled branches are singular, or those of no passive "
            "network. Check their values and columns.",
            27,
        )
    elements = [
        net.add(Impedance(combination(mode, rows), mode @ ohms @ mode, mode @ henries @ mode))
        for mode in modes.T
    ]
    return [tuple(zip(elements, map(float, weights), strict=True)) for weights in modes]


def add_inverse_inductance(
    net: Netlist, rows: Sequence[Row], per_henry: Floats, ohms: Floats, card: Card
) -> list[Row]:
    """di/dt = A (v - R i), where A is singular for windings with no magnetising current."""
    if not (per_henry.diagonal() > 0).all():
        raise card.error("after USE AR, the diagonal of the matrix A should be positive.", 27)
    scale = np.sqrt(per_henry.diagonal())
    sizes, vectors = linalg.eigh(per_henry / np.outer(scale, scale))
    kept = abs(sizes) > _ROUNDED
    basis = vectors[:, kept] * scale[:, None] / scale.max()
    henries = np.diag(1 / (sizes[kept] * scale.max() ** 2))
    inner = [combination(column, rows) for column in basis.T]
    currents = add_coupled_impedance(net, inner, basis.T @ ohms @ basis, henries, card)
    return [combination(weights, currents) for weights in basis]


def _common_modes(ohms: Floats, henries: Floats) -> Floats | None:
    sizes = [abs(matrix).max() or 1.0 for matrix in (ohms, henries)]
    resistive, inductive = ohms / sizes[0], henries / sizes[1]
    total = resistive + inductive
    if not total.diagonal().all():
        return None
    # Windings of very different voltages would otherwise hide each other.
    scale = 1 / np.sqrt(abs(total.diagonal()))
    resistive, total = (matrix * np.outer(scale, scale) for matrix in (resistive, total))
    if np.linalg.cond(total) > 1 / _NEGLIGIBLE:
        return None
    try:
        modes = linalg.eigh(resistive, total)[1]
    except linalg.LinAlgError:  # as with the negative leakage of a three-winding transformer
        modes = _indefinite_modes(resistive, total)
    for matrix in (resistive, total):
        product = modes.T @ matrix @ modes
        own = np.sqrt(abs(np.diag(modes.T @ total @ modes)))
        if not (abs(product - np.diag(product.diagonal())) < _DIAGONAL * np.outer(own, own)).all():
            return None
    modes *= scale[:, None]
    modes /= abs(modes).max(axis=0)
    return np.where(abs(modes) > _NEGLIGIBLE, modes, 0.0)


def _indefinite_modes(resistive: Floats, total: Floats) -> Floats:
    ratios, vectors = linalg.eig(resistive, total)
    # Rounding can turn a repeated ratio into a complex pair, whose parts span the same modes.
    modes = np.where(ratios.imag < 0, vectors.imag, vectors.real)
    for ratio in ratios.real:
        same = abs(ratios.real - ratio) < _DIAGONAL
        modes[:, same] = modes[:, same] @ linalg.eigh(modes[:, same].T @ total @ modes[:, same])[1]
    return modes


def add_capacitances(net: Netlist, nodes: Sequence[int], farads: Floats) -> list[Row]:
    """From a nodal matrix. Returns the current that leaves each node."""
    currents: list[Row] = [() for _ in nodes]
    for k, node in enumerate(nodes):
        if abs(to_earth := farads[k].sum()) > _NEGLIGIBLE * abs(farads[k, k]):
            currents[k] += ((net.add(Capacitance(net.path(node), to_earth)), 1.0),)
        for other in map(int, np.flatnonzero(farads[k, :k])):
            element = net.add(Capacitance(net.path(node, nodes[other]), -farads[k, other]))
            currents[k] += ((element, 1.0),)
            currents[other] += ((element, -1.0),)
    return currents
