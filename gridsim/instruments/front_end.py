"""The analogue part of a device's input: instrument transformers, then a low-pass filter."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from gridsim.arrays import Floats
from gridsim.instruments.ct import CurrentTransformer, holding_remanence
from gridsim.instruments.model import Curve, Model
from gridsim.instruments.stage import Stage
from gridsim.instruments.vt import CapacitorVoltageTransformer, VoltageTransformer
from gridsim.solver.lanes import LaneArray
from gridsim.solver.solver import Solver
from gridsim.solver.steady import SteadyState


class Butterworth(NamedTuple):
    order: int
    cutoff_hz: float

    def model(self, omega: float, rated_kv: float) -> Model:
        """In controllable canonical form. Written out, as scipy.signal takes a second to import."""
        order = self.order
        poles = -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))
        matrix = np.eye(order + 1, k=-1)
        matrix[0] = [*-np.poly(poles).real[1:], 1]
        matrix[:order] *= 2 * math.pi * self.cutoff_hz
        return Model(matrix)


Instrument = CurrentTransformer | VoltageTransformer | CapacitorVoltageTransformer | Butterworth


@lru_cache(maxsize=256)
def discrete_model(instrument: Instrument, omega: float, rated_kv: float, step_s: float) -> Model:
    return instrument.model(omega, rated_kv).discrete(step_s)


class Chain:
    """One case's instruments for one device."""

    def __init__(
        self,
        voltage: Sequence[Instrument],
        current: Sequence[Instrument],
        omega: float,
        rated_kv: float,
        step_s: float,
    ) -> None:
        self.instruments = (voltage, current)
        self.models = [
            [discrete_model(each, omega, rated_kv, step_s) for each in group]
            for group in self.instruments
        ]
        self._omega = omega

    @property
    def structure(self) -> Hashable:
        """Equal for chains that can run side by side."""
        return tuple(tuple((m.states, len(m.curves)) for m in group) for group in self.models)

    def curves(self, group: int, place: int, phase: int, swing: float) -> tuple[Curve, ...]:
        instrument, curves = self.instruments[group][place], self.models[group][place].curves
        if isinstance(instrument, CurrentTransformer) and (
            flux := instrument.remanent_flux(self._omega, phase)
        ):
            return (holding_remanence(curves[0], flux, swing),)
        return curves


class FrontEnd:
    """Passes each of the solver's blocks through one device's chain, in every lane."""

    def __init__(self, solver: Solver, probes: Sequence[int], chains: Sequence[Chain]) -> None:
        chains = [*chains, *[chains[-1]] * (solver.width - len(chains))]
        rows, columns = solver.max_block_steps + 1, len(probes)
        buffer = LaneArray(rows * columns, solver.width)
        self._block = buffer.values.reshape(rows, columns, solver.width)
        self._stages: list[Stage] = []
        self._untouched: list[tuple[int, int]] = []
        self._last_row = 0
        turn = np.exp(1j * solver.steady.omega * solver.step_s)
        peak = solver.steady.peak[:, list(probes)]
        for group, first in enumerate(range(0, columns, 3)):
            phases = range(first, first + 3)
            source: tuple[LaneArray, int, Sequence[int]]
            source = (solver.output_array, solver.steady.peak.shape[1], probes[first : first + 3])
            if not chains[0].models[group]:
                self._untouched += [(column, probes[column]) for column in phases]
            for place in range(len(chains[0].models[group])):
                stage = Stage(
                    [c.models[group][place] for c in chains], source, (buffer, columns, first)
                )
                curves_of = partial(_lane_curves, chains, group, place)
                peak[:, phases] = stage.start(turn, peak[:, phases], curves_of)
                self._stages.append(stage)
                source = (buffer, columns, phases)
        self.steady = SteadyState(solver.steady.omega, peak)
        self._block[0] = peak.real.sum(axis=0)

    def process(self, block: Floats) -> Floats:
        """From the solver's latest block, the device's own, as [step, channel, lane]."""
        steps = len(block) - 1
        self._block[0] = self._block[self._last_row]
        self._last_row = steps
        for column, probe in self._untouched:
            self._block[: steps + 1, column] = block[:, probe]
        for stage in self._stages:
            stage.advance(steps)
        return self._block[: steps + 1]


def _lane_curves(
    chains: Sequence[Chain], group: int, place: int, lane: int, phase: int, swing: float
) -> tuple[Curve, ...]:
    return chains[lane].curves(group, place, phase, swing)
