"""Digital channels from the times at which signals changed."""

from collections.abc import Collection

import numpy as np

from gridsim.arrays import Flags
from gridsim.instruments.sampler import Clock
from gridsim.protection.virtual_relay import VirtualRelay

Timeline = list[tuple[float, bool]]
"""(time, new state), in time order. The state is low before the first."""


def relay_timelines(relay: VirtualRelay) -> dict[str, Timeline]:
    timelines: dict[str, Timeline] = {name: [] for name in relay.signal_names}
    for time_s, name, high in relay.timeline:
        timelines[name].append((time_s, high))
    return timelines


def sample_timelines(
    timelines: Collection[Timeline], clock: Clock, first: int, count: int
) -> Flags:
    """[signal, sample] for `count` samples from number `first`."""
    digital = np.zeros((len(timelines), count), bool)
    for row, timeline in zip(digital, timelines, strict=True):
        for time_s, high in timeline:
            row[max(clock.sample_at(time_s) - first, 0) :] = high
    return digital
