"""The steady state of the discretised circuit, from which a run starts without a transient."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import SuperLU, splu

from gridsim.arrays import Complexes, Floats
from gridsim.errors import SimulationError
from gridsim.solver.circuit import Circuit
from gridsim.solver.curves import leave_middle_segments, steady_gains
from gridsim.solver.dispatch import Response, solve_dispatch
from gridsim.solver.drives import sinusoid_values
from gridsim.solver.kernel import State
from gridsim.solver.layout import Layout
from gridsim.solver.rotors import start_rotors, starting_signals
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
    rotor_omegas = np.array([[rotor.omega for rotor in each.rotors] for each in circuits]).T
    tones = {omega.tobytes(): omega for omega in (*omegas, *rotor_omegas)}
    width, probes = len(circuits), []
    for omega in tones.values():
        sinusoids, turning = (omegas == omega).all(axis=1), (rotor_omegas == omega).all(axis=1)
        driven = np.zeros((layout.node_count, width), complex)
        np.add.at(driven, state.drives.sinusoid_node[sinusoids], peaks[sinusoids])
        tone = _Tone(layout, state, omega * circuits[0].step_s, state.branches.conductance.values)
        if turning.any():
            solution = _solve_with_rotors(tone, circuits, driven)
        else:
            solution = tone.solve(driven)
        probes.append(tone.add_to_state(*solution))
    leave_middle_segments(state.curves, state.branches)
    all_omegas = list(tones.values())
    if len(rotor_omegas):
        signals = np.zeros((layout.probe_matrix.shape[1], width))
        signals[state.rotors.signals] = starting_signals(state.rotors)
        if (constant := layout.probe_matrix @ signals).any():
            all_omegas.append(np.zeros(width))
            probes.append(constant)
    shape = (len(probes), len(layout.topology.probes), width)
    return SteadyState(
        np.array(all_omegas).reshape(-1, width), np.array(probes, complex).reshape(shape)
    )


class _Tone:
    """The circuit's admittances for a sinusoid that turns by `angle` in a step, lane by lane."""

    def __init__(self, layout: Layout, state: State, angle: Floats, g: Floats) -> None:
        self.layout, self.state, self.angle = layout, state, angle
        branches, curves = state.branches, state.curves
        self._ends = ends = slice(layout.first_wave_end, layout.first_switch)
        self._own = own = g.astype(complex)
        own[: branches.storing_end] += branches.p.values / (np.exp(1j * angle) - branches.q.values)
        own[ends], self._mutual = wave_admittances(state.waves, g[ends], angle)
        own[curves.branch] = curves.segment.slope.values * steady_gains(curves, angle)
        self._far_ends = layout.first_wave_end + (np.arange(len(self._mutual)) ^ 1)
        self._factors = self._factor() if layout.unknowns else []

    def _factor(self) -> list[SuperLU]:
        layout, factors = self.layout, []
        insulation = np.repeat(layout.insulation[: layout.unknowns, None], len(self.angle), axis=1)
        entries = layout.phasor_stamps @ np.concatenate([self._own, self._mutual, insulation])
        matrix = layout.phasor_pattern.copy()
        for lane, own in enumerate(entries.T):
            if lane == 0 or not np.array_equal(matrix.data, own):
                matrix.data[:] = own
                try:
                    # The nodes are already in a good order.
                    factored = splu(matrix, permc_spec="NATURAL", diag_pivot_thresh=0.1)
                except RuntimeError:
                    raise SimulationError(
                        "The network has no steady state: a part without losses resonates at a "
                        "source's frequency. Give that part some resistance."
                    ) from None
            factors.append(factored)
        return factors

    def _currents(self, voltage: Complexes, emf: Complexes | None) -> Complexes:
        drop = self.layout.incidence @ voltage
        if emf is not None:
            drop[self.state.rotors.stator] -= np.stack([emf, -1j * emf], axis=1)
        currents = self._own * drop
        currents[self._ends] += self._mutual * drop[self._far_ends]
        return currents

    def solve(self, driven: Complexes, emf: Complexes | None = None) -> tuple[Complexes, Complexes]:
        """Node voltages and branch currents, from the driven voltages and the rotors' emfs."""
        size, voltage = self.layout.unknowns, driven.copy()
        injected = -(self.layout.incidence.T @ self._currents(driven, emf))[:size]
        for lane, factors in enumerate(self._factors):
            voltage[:size, lane] = factors.solve(injected[:, lane])
        return voltage, self._currents(voltage, emf)

    def at_stators(self, voltage: Complexes, currents: Complexes) -> Complexes:
        """The forward-turning vectors, as [voltage or current, rotor, lane]."""
        stator = self.state.rotors.stator
        both = np.stack([(self.layout.incidence @ voltage)[stator], currents[stator]])
        return (both[:, :, 0] + 1j * both[:, :, 1]) / 2

    def add_to_state(self, voltage: Complexes, currents: Complexes) -> Complexes:
        """Add a solution to the state, and return its probes."""
        layout, state, curves = self.layout, self.state, self.state.curves
        drop = layout.incidence @ voltage
        history = currents - state.branches.conductance.values * drop
        state.voltage.values[: layout.node_count] += voltage.real
        state.branches.history.values += history.real
        add_steady_waves(state.waves, history[self._ends], self.angle)
        curves.x.values += (steady_gains(curves, self.angle) * drop[curves.branch]).real
        return layout.probe_matrix @ np.concatenate([voltage, currents[layout.observed]])


def _solve_with_rotors(
    tone: _Tone, circuits: Sequence[Circuit], driven: Complexes
) -> tuple[Complexes, Complexes]:
    """Find the emfs that meet the dispatch, solve with them, and start the rotors there.

    A switch that was moved since it was made meets those same emfs, as in a short-circuit study.
    """
    layout, state, rotors = tone.layout, tone.state, [circuit.rotors for circuit in circuits]
    if any(rotor.omega != own[0].omega for own in rotors for rotor in own):
        raise ValueError("The rotors of a circuit must start at one speed.")
    g = state.branches.conductance.values.copy()
    switches = layout.branch_place[list(layout.topology.switches)]
    g[switches] = np.array([circuit.normal_conductances for circuit in circuits]).T
    moved = not np.array_equal(g, state.branches.conductance.values)
    normal = _Tone(layout, state, tone.angle, g) if moved else tone
    fixed = normal.at_stators(*normal.solve(driven))
    units = np.eye(len(rotors[0]))[:, :, None]
    per_emf = np.array([normal.at_stators(*normal.solve(0 * driven, unit)) for unit in units])
    volts, amperes = (Response(fixed[k].T, per_emf[:, k].T) for k in range(2))
    emf = solve_dispatch(rotors, volts, amperes).T
    solution = tone.solve(driven, emf)
    start_rotors(state.rotors, emf, *tone.at_stators(*solution))
    return solution
