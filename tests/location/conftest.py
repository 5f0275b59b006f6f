from dataclasses import replace

import numpy as np
import pytest

import gridsim


@pytest.fixture(scope="session")
def simulated():
    """Gives (scenario, records) of a bundled scenario with some keys set."""

    def run(name, values=None):
        scenario = gridsim.load(name, values)
        return scenario, list(gridsim.simulate(scenario).records.values())

    return run


@pytest.fixture(scope="session")
def rewired():
    """Gives a record whose six channels are taken in another order, or scaled."""

    def rewire(record, order=range(6), volts=1.0, amperes=1.0):
        gains = np.repeat([volts, amperes], 3)[:, None]
        return replace(record, analog=record.analog[list(order)] * gains)

    return rewire
