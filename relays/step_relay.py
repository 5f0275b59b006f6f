"""A relay written in Python, to copy: it trips on a step in current.

    [relay.MINE]
    python = "step_relay.py:StepRelay"
    settings = { step_a = 800 }
    line = "SR"
    bus = "S"
    trips = ["BS"]

Run it with `gridsim run my_scenario.toml --allow-python`.
"""

import numpy as np

import gridsim


class StepRelay(gridsim.VirtualRelay):
    """Compares each current sample with the one a cycle before."""

    def setup(self, step_a: float = 1000.0) -> None:
        self.step_a = step_a
        self.cycle = round(self.site.sample_rate_hz / self.site.frequency_hz)
        self.history_s = self.cycle / self.site.sample_rate_hz
        self.results["largest_step_a"] = 0.0
        self.tripped = False

    def prime(self, samples: gridsim.Samples) -> None:
        self.last_cycle = samples.currents[:, -self.cycle :]

    def process(self, samples: gridsim.Samples) -> None:
        # What is carried from block to block makes the result the same for any block length.
        currents = np.concatenate([self.last_cycle, samples.currents], axis=1)
        self.last_cycle = currents[:, -self.cycle :]
        steps = np.abs(currents[:, self.cycle :] - currents[:, : -self.cycle]).max(axis=0)
        self.results["largest_step_a"] = np.fmax.reduce([self.results["largest_step_a"], *steps])

        over = np.flatnonzero(steps > self.step_a)
        if over.size and not self.tripped:
            self.tripped = True
            self.trip(samples.time_s[over[0]])
