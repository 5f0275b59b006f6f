"""Carries one device's samples from the solver, through its instruments, in every lane."""

from collections.abc import Sequence

import numpy as np

from gridsim.arrays import Flags, Floats
from gridsim.instruments.converter import Converter
from gridsim.instruments.front_end import FrontEnd
from gridsim.instruments.sampler import Sampler
from gridsim.simulation.tap import Tap
from gridsim.solver.solver import Solver


class Feed:
    """Samples are [lane, channel, sample]. They collect here until a device drains them."""

    def __init__(
        self, solver: Solver, taps: Sequence[Tap], frequency_hz: float, store: Floats | None = None
    ) -> None:
        """`taps` has one for each lane. A `store` keeps the first samples, as many as fit."""
        tap = taps[0]
        self._clock, self._steady, self._columns = tap.clock, solver.steady, tap.probes
        self._front_end = None
        if tap.chain:
            self._front_end = FrontEnd(solver, tap.probes, [t.chain for t in taps if t.chain])
            self._steady, self._columns = self._front_end.steady, tuple(range(len(tap.probes)))
        peak = self._steady.peak[:, list(self._columns)]
        self._converters = {
            lane: Converter(each.device, each.name, each.seed, each.rated_kv, peak[:, :, lane])
            for lane, each in enumerate(taps)
            if each.device and Converter.needed(each.device)
        }
        self._sampler = Sampler(self._columns, tap.clock, solver.step_s, frequency_hz)
        keep = 0 if store is None else store.shape[2]
        self._keep, self._lanes = keep, len(taps)
        self._origin, self._delivered = 0, [0] * len(taps)
        early = self._sampler.taken
        self.samples = (
            np.empty((len(taps), len(tap.probes), early + 256)) if store is None else store
        )
        if early:
            self.samples[:, :, :early] = self._steady_samples(0, early)[:, :, : keep or None]

    def _steady_samples(self, first: int, end: int) -> Floats:
        time_s = self._clock.true_time_s(np.arange(first, end))
        return np.ascontiguousarray(self._steady.at(time_s, self._columns).T[: self._lanes])

    def before_start(self, count: int) -> Floats:
        """The `count` samples before sample 0, when the network was in its steady state."""
        samples = self._steady_samples(-count, 0)
        for lane, converter in self._converters.items():
            converter.convert_past(samples[lane])
        return samples

    def plan(self, wanted: Flags, first_step: int) -> None:
        """Flag the steps of the coming block that `take` will read."""
        self._first_of_block = self._sampler.taken
        self._sampler.plan(wanted, first_step)
        if self._front_end:
            wanted[:] = True

    def take(self, block: Floats) -> None:
        if self._front_end:
            block = self._front_end.process(block)
        origin = self._origin
        if not self._keep and (needed := self._sampler.taken - origin) > self.samples.shape[2]:
            more = np.empty((*self.samples.shape[:2], needed))
            self.samples = np.concatenate([self.samples, more], axis=2)
        self._sampler.take(block, self.samples, self._first_of_block - origin)

    def drain(self, lane: int) -> tuple[int, Floats]:
        """The number of a lane's first sample not yet delivered, and all from there on."""
        first, end = self._delivered[lane], self._sampler.taken
        self._delivered[lane] = end
        samples = self.samples[lane, :, first - self._origin : end - self._origin]
        if not self._keep:
            samples = samples.copy()
        if converter := self._converters.get(lane):
            converter.convert(samples)
        return first, samples

    @property
    def held(self) -> Floats:
        """Every lane's samples since the last `release`, as they were taken."""
        return self.samples[:, :, : self._sampler.taken - self._origin]

    def release(self) -> None:
        """Make room, once no lane needs the samples so far."""
        if not self._keep:
            self._origin = self._sampler.taken
