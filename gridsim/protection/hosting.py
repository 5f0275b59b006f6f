"""Runs one relay, ours or a user's, on blocks of samples: in the loop or on a recorded file."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np

from gridsim.arrays import Floats
from gridsim.errors import SimulationError
from gridsim.instruments.sampler import Clock
from gridsim.protection.numerical_relay import NumericalRelay
from gridsim.protection.python_relays import relay_class
from gridsim.protection.relay import Relay
from gridsim.protection.virtual_relay import Connections, Samples, VirtualRelay


class HostedRelay:
    """An exception in a user's code becomes an error that names relay, time and case."""

    def __init__(self, settings: Relay, connections: Connections, channels: int, case: int) -> None:
        self._name, self._site, self._case = connections.name, connections.site, case
        self._users_file = ""
        self.relay: VirtualRelay
        if settings.python:
            cls = relay_class(settings.python)
            self._users_file = cls.process.__code__.co_filename
            with self._blaming("in setup, at t = 0 s"):
                self.relay = cls(connections)
                self.relay.setup(**settings.settings)
            self.relay.guard = self._blaming
        else:
            self.relay = NumericalRelay(connections, settings, channels)

    @property
    def history_samples(self) -> int:
        return self._site.samples_in(self.relay.history_s)

    def prime(self, values: Floats) -> None:
        """`values` is [channel, sample], and may reach further back than is needed."""
        if count := self.history_samples:
            with self._blaming("in prime, at t = 0 s"):
                self.relay.prime(self._samples(-count, values[:, -count:]))

    def process(self, first: int, values: Floats) -> None:
        if type(self.relay) is NumericalRelay:
            time_s = _times_s(self._site.clock, first, values.shape[1])
            self.relay.receive_values(first, time_s, values)
            return
        samples = self._samples(first, values)
        with self._blaming(f"between t = {samples.time_s[0]:.6g} and {samples.time_s[-1]:.6g} s"):
            self.relay.receive_block(samples)

    def finish(self) -> None:
        with self._blaming("in finish, at the end of the run"):
            self.relay.finish()
            results = self.relay.results
            results |= {key: float(v) for key, v in results.items() if not isinstance(v, str)}

    def _samples(self, first: int, values: Floats) -> Samples:
        time_s = _times_s(self._site.clock, first, values.shape[1]).copy()
        return Samples.of(first, time_s, values)

    @contextmanager
    def _blaming(self, when: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._users_file or isinstance(error, SimulationError):
                raise
            frames = traceback.extract_tb(error.__traceback__)
            frame = ([each for each in frames if each.filename == self._users_file] or frames)[-1]
            raise SimulationError(
                f"Relay {self._name} failed in case {self._case}, {when}: "
                f"{type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})."
            ) from error


@lru_cache(maxsize=8)
def _times_s(clock: Clock, first: int, count: int) -> Floats:
    """Kept, since every lane asks for the same block in turn."""
    time_s = clock.true_time_s(np.arange(first, first + count))
    # A clock that is ahead starts before the run does.
    return np.maximum(time_s, 0.0) if first >= 0 else time_s
