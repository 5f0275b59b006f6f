"""Hands a recorder's or relay's samples to it, lane by lane."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridsim.arrays import Floats
from gridsim.protection.fault_recorder import FaultRecorder
from gridsim.protection.hosting import HostedRelay
from gridsim.simulation.feed import Feed


class Input:
    """One recorder or relay in every lane: its feeds, and the processors that they serve."""

    def __init__(
        self, feeds: list[Feed], processors: Sequence[HostedRelay | FaultRecorder | None]
    ) -> None:
        self.feeds = feeds
        self.processors = {lane: each for lane, each in enumerate(processors) if each}
        self._lanes = len(processors)
        if self.processors:
            count = max(each.history_samples for each in self.processors.values())
            past = _joined([feed.before_start(count) for feed in feeds])
            for lane, processor in self.processors.items():
                processor.prime(past[lane])

    def serve(self, lanes: Iterable[int]) -> None:
        own, *remote = self.feeds
        for lane in lanes:
            if processor := self.processors.get(lane):
                first, samples = own.drain(lane)
                if remote:
                    # A record ends with the relay's clock, which may be before the run does.
                    others = [feed.drain(lane)[1][:, : samples.shape[1]] for feed in remote]
                    samples = _joined([samples, *others])
                if samples.shape[1]:
                    processor.process(first, samples)

    def finish(self) -> None:
        """A record that nothing has read still needs its noise and its quantisation."""
        for lane in range(self._lanes):
            if lane not in self.processors:
                self.feeds[0].drain(lane)


def _joined(blocks: Sequence[Floats]) -> Floats:
    """A device's own channels, followed by the summed currents of its remote terminals."""
    own, *remote = blocks
    if not remote:
        return own
    return np.concatenate([own, sum(each[..., 3:, :] for each in remote)], axis=-2)
