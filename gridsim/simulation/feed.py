"""Carries samples from the solver's short blocks to a device, which takes longer ones."""

import numpy as np

from gridsim.arrays import Flags, Floats
from gridsim.instruments.sampler import Sampler
from gridsim.simulation.case import Tap
from gridsim.solver.solver import Solver


class Feed:
    """One device's samples in every lane, as [lane, channel, sample]."""

    def __init__(self, solver: Solver, tap: Tap, frequency_hz: float) -> None:
        self._solver = solver
        self._sampler = Sampler(tap.probes, tap.sample_rate_hz, solver.step_s, frequency_hz)
        self._tap = tap
        self._pieces: list[Floats] = []
        self._delivered = 0

    def before_start(self, count: int) -> Floats:
        """The `count` samples before t = 0, when the network was in its steady state."""
        time_s = np.arange(-count, 0) / self._tap.sample_rate_hz
        return self._solver.steady.at(time_s, self._tap.probes).T[: self._solver.lanes]

    def mark(self, wanted: Flags, first_step: int) -> None:
        self._sampler.mark(wanted, first_step)

    def take(self, block: Floats, first_step: int) -> None:
        self._pieces.append(self._sampler.take(block, first_step, self._solver.lanes))

    def drain(self) -> tuple[int, Floats]:
        """The number of the first sample not yet delivered, and all from there on."""
        pieces, first = self._pieces, self._delivered
        samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=2)
        self._pieces = []
        self._delivered += samples.shape[2]
        return first, samples
