"""The netlist's exact phasor solution, with its switches as they stand before t = 0."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridsim.arrays import Complexes, Floats
from gridsim.atp.netlist import (
    Capacitance,
    Characteristic,
    Contact,
    Element,
    Fractions,
    Impedance,
    Mode,
    Netlist,
    Output,
    Wave,
)
from gridsim.errors import SimulationError
from gridsim.solver.circuit import INSULATION_SIEMENS, MIN_RESISTANCE_OHM, Row
from gridsim.solver.rows import Rows

_FREQUENCIES_AT_ONCE = 256


def steady_drives(net: Netlist, omega: float | None = None) -> Complexes:
    """Per node, the peak phasor of the sources that start before t = 0, at `omega` if given."""
    drives = np.zeros(net.node_count, complex)
    for node, waveforms in net.drives.items():
        drives[node] = sum(w.phasor for w in waveforms if w.is_steady and omega in (None, w.omega))
    return drives


def _value(fractions: Fractions, s: Complexes) -> Complexes:
    terms = np.array(fractions.residues) / (s[:, None] + np.array(fractions.poles))
    return fractions.constant + terms.sum(axis=1)


def _line(wave: Wave, s: Complexes, exact: bool) -> tuple[Complexes, Complexes]:
    """An end's own admittance, and that to the far end."""
    surge, delay = _value(wave.surge, s), np.exp(-s * wave.travel_s)
    if wave.propagation:
        delay *= _value(wave.propagation, s)
    elif exact:
        loss = np.sqrt(1 + wave.ohms / (s * surge * wave.travel_s))
        surge, delay = surge * loss, np.exp(-s * wave.travel_s * loss)
    elif wave.ohms:
        # Half the line, up to its open or earthed middle, with a quarter of R at either end.
        quarter, tangent = wave.ohms / 4, np.tanh(s * wave.travel_s / 2)
        even = 1 / (quarter + surge / tangent)
        odd = 1 / (quarter + surge * (quarter + surge * tangent) / (surge + quarter * tangent))
        return (even + odd) / 2, (even - odd) / 2
    return (1 + delay**2) / (1 - delay**2) / surge, -2 * delay / (1 - delay**2) / surge


def _admittance(element: Element, s: Complexes) -> Complexes | float:
    match element:
        case Impedance(_, ohms, henries):
            return 1 / (ohms + s * henries)
        case Capacitance(_, farads):
            return s * farads
        case Characteristic(phasor_henries=henries) if henries:
            return 1 / (s * henries)
        case Contact(closed=True):
            return 1 / MIN_RESISTANCE_OHM
    return 0.0


def solve_phasors(
    net: Netlist, omegas: Floats, drives: Complexes, outputs: Sequence[Output], exact: bool = False
) -> Complexes:
    """[frequency, output, column], for driven voltages given as [node, column]."""
    count, size = len(net.elements), net.node_count
    modes = {k: each for k, each in enumerate(net.elements) if isinstance(each, Mode)}
    near = list(modes)
    floating: list[Row] = [((node, 1.0),) for node in net.floating_nodes()]
    rows = [each.row for each in net.elements] + [mode.far for mode in modes.values()] + floating
    far = list(range(count, count + len(modes)))
    # Each term is a current that leaves by one row, in proportion to the voltage of another.
    into, by = ([*range(len(rows)), *a, *b] for a, b in ((near, far), (far, near)))
    imaginary = [modes[k].imaginary[0] if k in modes else () for k in range(count)]
    imaginary += [mode.imaginary[1] for mode in modes.values()] + [()] * len(floating)
    incidence = _complex_matrix(rows, imaginary, size)
    nodes = Rows.of([output.nodes for output in outputs]).matrix(size)
    weights = [output.elements for output in outputs], [output.imaginary for output in outputs]
    currents = _complex_matrix(*weights, len(rows)).tocsc()[:, into]
    free = np.setdiff1d(np.arange(size), list(net.drives))
    sensing, leaving = incidence[by], incidence[into][:, free].T.tocsr()
    stamps, matrix = _stamps(leaving.T.tocsr(), sensing[:, free].tocsr())
    known_drops, known = sensing @ drives, nodes @ drives
    sensing, nodes = sensing[:, free], nodes[:, free]

    results = np.empty((len(omegas), len(outputs), drives.shape[1]), complex)
    for start in range(0, len(omegas), _FREQUENCIES_AT_ONCE):
        s = np.array(1j * omegas[start : start + _FREQUENCIES_AT_ONCE], np.complex128)
        siemens = np.full((len(into), len(s)), INSULATION_SIEMENS, complex)
        with np.errstate(all="ignore"):
            for k, element in enumerate(net.elements):
                siemens[k] = _admittance(element, s)
            for j, (k, mode) in enumerate(modes.items()):
                own, mutual = _line(mode.wave, s, exact)
                siemens[[k, far[j]]] = own
                siemens[[len(rows) + j, len(rows) + len(far) + j]] = mutual
            for k, (y, entries) in enumerate(zip(siemens.T, (stamps @ siemens).T, strict=True)):
                matrix.data[:] = entries
                volts = _solve(matrix, -(leaving @ (y[:, None] * known_drops)), s[k])
                amperes = y[:, None] * (known_drops + sensing @ volts)
                results[start + k] = known + nodes @ volts + currents @ amperes
    return results


def _complex_matrix(real: Sequence[Row], imaginary: Sequence[Row], size: int) -> sparse.csr_array:
    return Rows.of(real).matrix(size) + 1j * Rows.of(imaginary).matrix(size)


def _stamps(left: sparse.csr_array, right: sparse.csr_array) -> tuple[sparse.csr_array, ...]:
    """What turns the terms' admittances into the stored entries of left' Y right; that matrix."""
    size, places, terms, weights = left.shape[1], [], [], []
    for term in range(left.shape[0]):
        a, b = (slice(*each.indptr[term : term + 2]) for each in (left, right))
        places.append(np.add.outer(left.indices[a], size * right.indices[b].astype(int)).ravel())
        weights.append(np.outer(left.data[a], right.data[b]).ravel())
        terms.append(np.full(len(places[-1]), term))
    cells, entry = np.unique(np.concatenate(places), return_inverse=True)
    parts = np.concatenate(weights), (entry, np.concatenate(terms))
    pattern = np.ones(len(cells), complex), np.divmod(cells, max(size, 1))[::-1]
    stamps = sparse.csr_array(parts, shape=(len(cells), left.shape[0]))
    return stamps, sparse.csc_array(pattern, shape=(size, size))


def _solve(matrix: sparse.csc_array, injected: Complexes, s: complex) -> Complexes:
    try:
        volts: Complexes = splu(matrix).solve(injected) if len(injected) else injected
        if np.isfinite(volts).all():
            return volts
    except RuntimeError:
        pass
    raise SimulationError(
        f"The network has no steady state at {s.imag / (2 * np.pi):g} Hz: a part without losses "
        "resonates there. Give that part some resistance."
    )
