"""The steady state of the discretised circuit, from which a run starts without a transient."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from gridsim.arrays import Complexes, Floats
from gridsim.errors import SimulationError
from gridsim.solver.circuit import Circuit
from gridsim.solver.drives import sinusoid_values
from gridsim.solver.kernel import State
from gridsim.solver.layout import Layout
from gridsim.solver.waves import add_steady_waves, wave_admittances


class SteadyState(NamedTuple):
    """Each probe is the sum over tones of Re(peak * exp(j omega t)) until something switches."""

    omega: Floats
    """[tone, lane]"""
    peak: Complexes
    """[tone, probe, lane]"""

    def at(self, time_s: Floats, probes: Sequence[int]) -> Floats:
        """[time, probe, lane]"""
        turn = np.exp(1j * time_s[:, None, None] * self.omega)
        return (turn[:, :, None, :] * self.peak[:, list(probes)]).real.sum(axis=1)


def start_in_steady_state(layout: Layout, circuits: Sequence[Circuit], state: State) -> SteadyState:
    """Fill the state's voltages, histories and delay buffers, one frequency at a time."""
    peaks, omegas = sinusoid_values(circuits)
    tones: dict[bytes, list[int]] = {}
    for sinusoid, omega in enumerate(omegas):
        tones.setdefault(omega.tobytes(), []).append(sinusoid)
    width = len(circuits)
    probes = np.zeros((len(tones), len(layout.topology.probes), width), complex)
    for tone, sinusoids in enumerate(tones.values()):
        voltage = np.zeros((layout.node_count, width), complex)
        np.add.at(voltage, state.drives.sinusoid_node[sinusoids], peaks[sinusoids])
        probes[tone] = _add_tone(layout, state, voltage, omegas[sinusoids[0]] * circuits[0].step_s)
    return SteadyState(omegas[[sinusoids[0] for sinusoids in tones.values()]], probes)


def _add_tone(layout: Layout, state: State, voltage: Complexes, angle: Floats) -> Complexes:
    """Solve for the unknown part of `voltage`, add the solution to the state, return the probes."""
    branches, ends = state.branches, slice(layout.first_wave_end, layout.first_switch)
    g = branches.conductance.values
    own = g.astype(complex)
    own[: branches.storing_end] += branches.p.values / (np.exp(1j * angle) - branches.q.values)
    own[ends], mutual = wave_admittances(state.waves, g[ends], angle)
    far_ends = layout.first_wave_end + (np.arange(len(mutual)) ^ 1)

    def branch_currents(drop: Complexes) -> Complexes:
        currents = own * drop
        currents[ends] += mutual * drop[far_ends]
        return currents

    if size := layout.unknowns:
        injected = -(layout.incidence.T @ branch_currents(layout.incidence @ voltage))[:size]
        insulation = np.repeat(layout.insulation[:size, None], len(angle), axis=1)
        entries = layout.phasor_stamps @ np.concatenate([own, mutual, insulation])
        voltage[:size] = _solve_lanes(layout, entries, injected)

    drop = layout.incidence @ voltage
    currents = branch_currents(drop)
    history = currents - g * drop
    state.voltage.values[: layout.node_count] += voltage.real
    branches.history.values += history.real
    add_steady_waves(state.waves, history[ends], angle)
    return layout.probe_matrix @ np.concatenate([voltage, currents[layout.observed]])


def _solve_lanes(layout: Layout, entries: Complexes, injected: Complexes) -> Complexes:
    matrix, solution = layout.phasor_pattern.copy(), np.empty_like(injected)
    factors = None
    for lane in range(entries.shape[1]):
        if factors is None or not np.array_equal(matrix.data, entries[:, lane]):
            matrix.data[:] = entries[:, lane]
            try:
                # The nodes are already in a good order.
                factors = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.1)
            except RuntimeError:
                raise SimulationError(
                    "The network has no steady state: a part without losses resonates at a "
                    "source's frequency. Give that part some resistance."
                ) from None
        solution[:, lane] = factors.solve(injected[:, lane])
    return solution
