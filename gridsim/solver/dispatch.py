"""The load flow of a linear network: the internal voltages that give machines their set points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Complexes
from gridsim.errors import ScenarioError
from gridsim.solver.rotor_data import RotorData

_MOST_ITERATIONS = 40
_SETTLED_PU = 1e-13
_ACCEPTED_PU = 1e-6
_LONGEST_MOVE_PU = 0.5
_LEAST_SIEMENS = 1e-3
_NEGLIGIBLE = 1e-7  # a sensitivity this small is that of insulation: the angle of an idle machine


class Response(NamedTuple):
    """A quantity at each machine's terminals, [lane, machine], as a function of all their emfs."""

    fixed: Complexes
    per_emf: Complexes

    def to(self, emf: Complexes) -> Complexes:
        return self.fixed + (self.per_emf @ emf[..., None])[..., 0]


def solve_dispatch(
    rotors: Sequence[Sequence[RotorData]], volts: Response, amperes: Response
) -> Complexes:
    """Each emf, [lane, machine], by Newton's method. Currents flow into the machines."""
    holds, set_volts, set_power, rated_va = (
        np.array([[rotor.dispatch[field] for rotor in lane] for lane in rotors])
        for field in range(4)
    )
    swing, by_vars, unit = holds == "voltage and angle", holds == "power and vars", abs(set_volts)

    def conditions(v: Complexes, size: np.ndarray, power: Complexes) -> np.ndarray:
        """The two things that each machine holds, per unit, from arrays [..., lane, machine]."""
        first = np.where(swing, v.real / unit, power.real / rated_va)
        second = np.where(swing, v.imag, size.real) / unit
        return np.concatenate([first, np.where(by_vars, power.imag / rated_va, second)], axis=-1)

    wanted = conditions(set_volts, unit, set_power)
    emf = _first_guess(swing, set_volts, volts, amperes)
    # [unknown, lane, machine]: the unknowns are each emf's relative size, then its angle.
    ways = np.concatenate([np.eye(unit.shape[1]), 1j * np.eye(unit.shape[1])])[:, None, :]
    for _ in range(_MOST_ITERATIONS):
        v, i = volts.to(emf), amperes.to(emf)
        error = wanted - conditions(v, np.abs(v), -v * i.conj())
        dv, di = ((each.per_emf @ (ways * emf)[..., None])[..., 0] for each in (volts, amperes))
        slopes = conditions(dv, dv * np.exp(-1j * np.angle(v)), -dv * i.conj() - v * di.conj())
        move = (np.linalg.pinv(slopes.transpose(1, 2, 0), _NEGLIGIBLE) @ error[..., None])[..., 0]
        longest = abs(move).max(axis=1, keepdims=True)
        if longest.max() < _SETTLED_PU:
            break
        size, angle = np.split(move / np.maximum(longest / _LONGEST_MOVE_PU, 1), 2, axis=1)
        emf = emf * np.exp(size + 1j * angle)
    if not abs(error).max() < _ACCEPTED_PU:
        lane, worst = divmod(int(np.argmax(abs(error))), error.shape[1])
        raise ScenarioError(
            "no steady state gives it this power and voltage. Ask for less, or close the breaker "
            "that cuts it off. If it feeds an island alone, leave out p_mw and q_mvar; if "
            "something else holds its bus's voltage, give q_mvar.",
            rotors[lane][worst % unit.shape[1]].name,
        )
    return emf


def _first_guess(
    swing: np.ndarray, set_volts: Complexes, volts: Response, amperes: Response
) -> Complexes:
    """In phase with the voltage that each would meet when idle, whatever transformers shift."""
    ohms = 1 / np.maximum(abs(amperes.per_emf).max(axis=2), _LEAST_SIEMENS)
    matrix = np.where(swing[..., None], volts.per_emf, ohms[..., None] * amperes.per_emf)
    known = np.where(swing, set_volts - volts.fixed, -ohms * amperes.fixed)
    idle = (np.linalg.pinv(matrix, 1e-12) @ known[..., None])[..., 0]
    live = abs(idle) > 0.01 * abs(set_volts)
    return np.where(live, abs(set_volts) * np.exp(1j * np.angle(idle)), set_volts)
