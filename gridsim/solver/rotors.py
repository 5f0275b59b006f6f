"""Kernel step: a turning flux behind two stator inductances, the core of a rotating machine.

The stator's flux linkage is `L i + psi`, with a constant L, so the matrix never changes. The
rotor's psi is foretold from the last step's currents, and its change enters the stator's history.
Vectors are (alpha, beta) in the stator and (d, q) on the rotor; currents flow into the machine.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridsim.arrays import Complexes, Floats, Indices
from gridsim.jit import kernel_step
from gridsim.solver.branches import Branches, current
from gridsim.solver.circuit import Circuit
from gridsim.solver.lanes import LaneArray, Vector, muladd, where
from gridsim.solver.layout import Layout
from gridsim.solver.rows import dot, indices, withdraw


class Axis(NamedTuple):
    """The rotor's flux on one axis: two lags of the stator's current, and a part without lag."""

    prompt_henries: LaneArray
    slow_henries: LaneArray
    slow_rate: LaneArray
    slow_flux: LaneArray
    fast_henries: LaneArray
    fast_rate: LaneArray
    fast_flux: LaneArray


class Regulator(NamedTuple):
    """`output` follows `start + gain * error` with a lag, and stays within its limits."""

    gain: LaneArray
    rate: LaneArray
    lowest: LaneArray
    highest: LaneArray
    start: LaneArray
    output: LaneArray


class Rotors(NamedTuple):
    """Speeds are electrical, in radians a step. A rate is the share of a gap closed in a step."""

    stator: Indices
    snubber: Indices
    """[rotor, alpha or beta]: branches."""
    signals: Indices
    """[rotor, speed or angle or torque]: the nodes that show them."""
    step_s: float
    d: Axis
    q: Axis
    exciter: Regulator
    governor: Regulator
    start_volts: LaneArray
    start_speed: LaneArray
    half_cosine: LaneArray
    half_sine: LaneArray
    """Of half a step's turn at the starting speed."""
    acceleration: LaneArray
    friction: LaneArray
    slip: LaneArray
    """The speed above the starting speed."""
    angle: LaneArray
    """Of the q axis, against a frame that keeps the starting speed."""
    cosine: LaneArray
    sine: LaneArray
    """Of the d axis."""
    flux: LaneArray
    change: LaneArray
    """[rotor, alpha or beta], flattened: psi, and what it gains in the step under way."""


def build_rotors(layout: Layout, circuits: Sequence[Circuit]) -> Rotors:
    shapes, step_s = layout.topology.rotors, circuits[0].step_s
    count, width = len(shapes), len(circuits)

    def values(name: str, *shape: int) -> Floats:
        table = [[getattr(rotor, name) for rotor in circuit.rotors] for circuit in circuits]
        return np.array(table, float).reshape(width, count, *shape).T

    def lanes(*arrays: Any) -> list[LaneArray]:
        return [LaneArray(count, width, array) for array in arrays]

    def rate(time_s: Floats) -> Floats:
        return -np.expm1(-step_s / time_s)

    def axis(name: str) -> Axis:
        prompt, slow, slow_s, fast, fast_s = values(name, 5)
        return Axis(*lanes(prompt, slow, rate(slow_s), 0, fast, rate(fast_s), 0))

    def regulator(name: str, error_unit: float) -> Regulator:
        gain, time_s, lowest, highest = values(name, 4)
        return Regulator(*lanes(gain * error_unit, rate(time_s), lowest, highest, 0, 0))

    speed = values("omega") * step_s
    places = np.array(shapes, int).reshape(count, 7)
    return Rotors(
        indices(layout.branch_place[places[:, :2]]),
        indices(layout.branch_place[places[:, 2:4]]),
        indices(layout.node_place[places[:, 4:]]),
        step_s,
        axis("d"),
        axis("q"),
        regulator("exciter", 1.0),
        regulator("governor", 1 / step_s),
        start_volts=LaneArray(count, width),
        start_speed=LaneArray.of(speed),
        half_cosine=LaneArray.of(np.cos(speed / 2)),
        half_sine=LaneArray.of(np.sin(speed / 2)),
        acceleration=LaneArray.of(step_s**2 / values("inertia")),
        friction=LaneArray.of(values("friction") / step_s),
        slip=LaneArray(count, width),
        angle=LaneArray(count, width),
        cosine=LaneArray(count, width),
        sine=LaneArray(count, width),
        flux=LaneArray(2 * count, width),
        change=LaneArray(2 * count, width),
    )


def start_rotors(rotors: Rotors, emf: Complexes, volts: Complexes, amperes: Complexes) -> None:
    """Put each rotor where these space vectors at t = 0, [rotor, lane], keep turning unchanged."""
    d, q = rotors.d, rotors.q
    flux = emf / (2j * np.tan(rotors.start_speed.values / 2) / rotors.step_s)
    rotors.flux.values[::2], rotors.flux.values[1::2] = flux.real, flux.imag
    q_henries = q.prompt_henries.values + q.slow_henries.values + q.fast_henries.values
    d_axis = np.exp(1j * np.angle(flux - q_henries * amperes))
    rotors.cosine.values[:], rotors.sine.values[:] = d_axis.real, d_axis.imag
    rotors.angle.values[:] = np.angle(1j * d_axis)
    rotors.start_volts.values[:] = np.abs(volts)
    flux, amperes = flux / d_axis, amperes / d_axis
    for axis, own_flux, own_amperes in ((d, flux.real, amperes.real), (q, flux.imag, amperes.imag)):
        axis.fast_flux.values[:] = fast = axis.fast_henries.values * own_amperes
        axis.slow_flux.values[:] = own_flux - fast - axis.prompt_henries.values * own_amperes
    field = d.slow_flux.values - d.slow_henries.values * amperes.real
    torque = (flux * amperes.conj()).imag
    for regulator, start in ((rotors.exciter, field), (rotors.governor, torque)):
        regulator.start.values[:] = regulator.output.values[:] = start
        # A limit never moves a machine off the point that it was asked to start at.
        np.minimum(regulator.lowest.values, start, out=regulator.lowest.values)
        np.maximum(regulator.highest.values, start, out=regulator.highest.values)


def starting_signals(rotors: Rotors) -> Floats:
    """[rotor, speed or angle or torque, lane]"""
    speed = rotors.start_speed.values / rotors.step_s
    return np.stack([speed, rotors.angle.values, rotors.governor.start.values], axis=1)


@kernel_step
def _turned(x: Vector, y: Vector, cosine: Vector, sine: Vector) -> tuple[Vector, Vector]:
    return muladd(x, cosine, -y * sine), muladd(x, sine, y * cosine)


@kernel_step
def _regulate(regulator: Regulator, k: int, error: Vector) -> Vector:
    wanted, output = muladd(regulator.gain[k], error, regulator.start[k]), regulator.output[k]
    output = muladd(regulator.rate[k], wanted - output, output)
    output = where(output < regulator.lowest[k], regulator.lowest[k], output)
    regulator.output[k] = where(output > regulator.highest[k], regulator.highest[k], output)
    return regulator.output[k]


@kernel_step
def _next_flux(axis: Axis, k: int, amperes: Vector, field: Vector) -> Vector:
    slow, fast = axis.slow_flux[k], axis.fast_flux[k]
    slow = muladd(axis.slow_rate[k], muladd(axis.slow_henries[k], amperes, field) - slow, slow)
    fast = muladd(axis.fast_rate[k], axis.fast_henries[k] * amperes - fast, fast)
    axis.slow_flux[k], axis.fast_flux[k] = slow, fast
    return muladd(axis.prompt_henries[k], amperes, slow + fast)


@kernel_step
def _braking_torque(rotors: Rotors, k: int, alpha_a: Vector, beta_a: Vector) -> Vector:
    return muladd(rotors.flux[2 * k + 1], alpha_a, -rotors.flux[2 * k] * beta_a)


@kernel_step
def _turn_shaft(rotors: Rotors, k: int, braking: Vector) -> None:
    slip = rotors.slip[k]
    net = _regulate(rotors.governor, k, -slip) - muladd(rotors.friction[k], slip, braking)
    rotors.slip[k] = slip = muladd(rotors.acceleration[k], net, slip)
    rotors.angle[k] += slip
    half_cosine, half_sine, square = rotors.half_cosine[k], rotors.half_sine[k], slip * slip
    cosine, sine = _turned(half_cosine, half_sine, half_cosine, half_sine)
    cosine, sine = _turned(rotors.cosine[k], rotors.sine[k], cosine, sine)
    # The slip of one step is a small angle; what its series leaves in the length is scaled out.
    slip_sine = slip * muladd(square, -1 / 6, 1.0)
    cosine, sine = _turned(cosine, sine, muladd(square, -0.5, 1.0), slip_sine)
    scale = muladd(muladd(cosine, cosine, sine * sine), -0.5, 1.5)
    rotors.cosine[k], rotors.sine[k] = scale * cosine, scale * sine


@kernel_step
def turn_rotors(rotors: Rotors, branches: Branches, voltage: LaneArray) -> None:
    """Move each rotor on by a step from the last solution, and find the change of its flux."""
    for k in range(len(rotors.stator)):
        alpha, beta = rotors.stator[k, 0], rotors.stator[k, 1]
        alpha_v, beta_v = dot(branches.rows, alpha, voltage), dot(branches.rows, beta, voltage)
        alpha_a = muladd(branches.conductance[alpha], alpha_v, branches.history[alpha])
        beta_a = muladd(branches.conductance[beta], beta_v, branches.history[beta])
        d_a, q_a = _turned(alpha_a, beta_a, rotors.cosine[k], -rotors.sine[k])
        volts = math.sqrt(muladd(alpha_v, alpha_v, beta_v * beta_v))
        field = _regulate(rotors.exciter, k, rotors.start_volts[k] - volts)
        d_flux, q_flux = _next_flux(rotors.d, k, d_a, field), _next_flux(rotors.q, k, q_a, 0.0)
        _turn_shaft(rotors, k, _braking_torque(rotors, k, alpha_a, beta_a))
        flux = _turned(d_flux, q_flux, rotors.cosine[k], rotors.sine[k])
        for side in range(2):
            rotors.change[2 * k + side] = flux[side] - rotors.flux[2 * k + side]
            rotors.flux[2 * k + side] = flux[side]


@kernel_step
def inject_rotors(
    rotors: Rotors, branches: Branches, injected: LaneArray, damped: Vector, halfway: bool
) -> None:
    """Add each flux's change to its stator's histories.

    An Euler half step takes the voltage at its own end: the step's mean, then that turned onwards.
    """
    for k in range(len(rotors.stator)):
        whole = rotors.change[2 * k], rotors.change[2 * k + 1]
        late = _turned(whole[0], whole[1], rotors.half_cosine[k], rotors.half_sine[k])
        for side in range(2):
            if halfway:
                change = where(damped, 0.5 * whole[side], 0.0)
            else:
                change = where(damped, 0.5 * late[side], whole[side])
            branch = rotors.stator[k, side]
            amperes = branches.conductance[branch] * change * (-2 / rotors.step_s)
            branches.history[branch] += amperes
            withdraw(branches.rows, branch, amperes, injected)


@kernel_step
def show_rotors(rotors: Rotors, branches: Branches, voltage: LaneArray) -> None:
    for k in range(len(rotors.stator)):
        alpha_a = current(branches, rotors.stator[k, 0], voltage)
        beta_a = current(branches, rotors.stator[k, 1], voltage)
        speed = rotors.start_speed[k] + rotors.slip[k]
        voltage[rotors.signals[k, 0]] = speed * (1 / rotors.step_s)
        voltage[rotors.signals[k, 1]] = rotors.angle[k]
        voltage[rotors.signals[k, 2]] = _braking_torque(rotors, k, alpha_a, beta_a)
