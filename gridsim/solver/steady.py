"""The steady state of the discretised circuit, from which a run starts without a transient."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Flags, Floats
from gridsim.solver.circuit import Circuit
from gridsim.solver.convolution import add_steady_convolutions, rational_admittances
from gridsim.solver.curves import leave_middle_segments, steady_gains
from gridsim.solver.dispatch import Response, solve_dispatch
from gridsim.solver.drives import sinusoid_values
from gridsim.solver.kernel import State
from gridsim.solver.layout import Layout
from gridsim.solver.phasor_matrix import factored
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
    width, step_s, tones = len(circuits), circuits[0].step_s, []

    def driven_by(chosen: Flags) -> Complexes:
        voltage = np.zeros((layout.node_count, width), complex)
        np.add.at(voltage, state.drives.sinusoid_node, peaks * chosen)
        return voltage

    left = np.ones(omegas.shape, bool)
    if circuits[0].rotors:
        omega = np.array([circuit.rotors[0].omega for circuit in circuits])
        tone, left = _Tone(layout, state, omega * step_s), omegas != omega
        solution = _solve_with_rotors(tone, circuits, driven_by(~left))
        tones.append((omega, tone.add_to_state(*solution)))
        signals = np.zeros((layout.probe_matrix.shape[1], width))
        signals[state.rotors.signals] = starting_signals(state.rotors)
        if (constant := layout.probe_matrix @ signals).any():
            tones.append((np.zeros(width), constant))
    for omega in {each.tobytes(): each for each in omegas[left.any(axis=1)]}.values():
        tone = _Tone(layout, state, omega * step_s)
        solution = tone.solve(driven_by(left & (omegas == omega).all(axis=1, keepdims=True)))
        tones.append((omega, tone.add_to_state(*solution)))
    leave_middle_segments(state.curves, state.branches)
    shape = (len(tones), len(layout.topology.probes), width)
    return SteadyState(
        np.array([omega for omega, _ in tones]).reshape(-1, width),
        np.array([peak for _, peak in tones], complex).reshape(shape),
    )


class _Tone:
    """The circuit's admittances for a sinusoid that turns by `angle` in a step, lane by lane."""

    def __init__(self, layout: Layout, state: State, angle: Floats) -> None:
        self.layout, self.state, self.angle = layout, state, angle
        branches, curves, g = state.branches, state.curves, state.branches.conductance.values
        self._ends = ends = slice(layout.first_wave_end, layout.first_switch)
        self._own = own = g.astype(complex)
        own[: branches.storing_end] += branches.p.values / (np.exp(1j * angle) - branches.q.values)
        self._bergeron = slice(layout.first_wave_end, layout.first_rational_end)
        even, odd = wave_admittances(state.waves, g[self._bergeron], angle)
        if layout.topology.rational_ends:
            rational = rational_admittances(state.convolutions, state.waves, angle)
            even, odd = np.concatenate([(even, odd), rational], axis=1)
        own[ends], self._mutual = np.repeat([(even + odd) / 2, (even - odd) / 2], 2, axis=1)
        own[curves.branch] = curves.segment.slope.values * steady_gains(curves, angle)
        self._far_ends = layout.first_wave_end + (np.arange(len(self._mutual)) ^ 1)
        self._voltages_from = self._factor()

    def _factor(self) -> Callable[[Complexes], Complexes]:
        """The function from injected currents to voltages, both as [node, lane]."""
        layout = self.layout
        insulation = np.repeat(layout.insulation[: layout.unknowns, None], len(self.angle), axis=1)
        entries = layout.phasor_stamps @ np.concatenate([self._own, self._mutual, insulation])
        return factored(layout.phasor_pattern, entries)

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
        injected = -(self.layout.transposed_incidence @ self._currents(driven, emf))[:size]
        voltage[:size] = self._voltages_from(injected)
        return voltage, self._currents(voltage, emf)

    def at_stators(self, voltage: Complexes, currents: Complexes) -> Complexes:
        """The forward-turning vectors, as [voltage, stator or snubber current; rotor; lane]."""
        rotors, drop = self.state.rotors, self.layout.incidence @ voltage
        pairs = np.stack([drop[rotors.stator], currents[rotors.stator], currents[rotors.snubber]])
        return (pairs[:, :, 0] + 1j * pairs[:, :, 1]) / 2

    def add_to_state(self, voltage: Complexes, currents: Complexes) -> Complexes:
        """Add a solution to the state, and return its probes."""
        layout, state, curves = self.layout, self.state, self.state.curves
        drop = layout.incidence @ voltage
        history = currents - state.branches.conductance.values * drop
        state.voltage.values[: layout.node_count] += voltage.real
        state.branches.history.values += history.real
        arriving = history[self._bergeron]
        if layout.topology.rational_ends:
            ends = slice(layout.first_rational_end, layout.first_switch)
            waves = add_steady_convolutions(
                state.convolutions, drop[ends], currents[ends], self.angle
            )
            arriving = np.concatenate([arriving, waves])
        add_steady_waves(state.waves, arriving, self.angle)
        curves.x.values += (steady_gains(curves, self.angle) * drop[curves.branch]).real
        return layout.probe_matrix @ np.concatenate([voltage, currents[layout.observed]])


def _solve_with_rotors(
    tone: _Tone, circuits: Sequence[Circuit], driven: Complexes
) -> tuple[Complexes, Complexes]:
    """Find the emfs that meet the dispatch, solve with them, and start the rotors there."""
    rotors = [circuit.rotors for circuit in circuits]
    if any(rotor.omega != own[0].omega for own in rotors for rotor in own):
        raise ValueError("The rotors of a circuit must start at one speed.")
    fixed = tone.at_stators(*tone.solve(driven))
    units = np.eye(len(rotors[0]))[:, :, None]
    per_emf = np.array([tone.at_stators(*tone.solve(0 * driven, unit)) for unit in units])
    volts = Response(fixed[0].T, per_emf[:, 0].T)
    amperes = Response(fixed[1:].sum(axis=0).T, per_emf[:, 1:].sum(axis=1).T)
    emf = solve_dispatch(rotors, volts, amperes).T
    solution = tone.solve(driven, emf)
    start_rotors(tone.state.rotors, emf, *tone.at_stators(*solution)[:2])
    return solution
