import h5py
import numpy as np
import pytest

import gridsim

SHORT = {"simulation.duration_s": 0.08, "simulation.step_us": 50, "fault.F.time_s": 0.01}


@pytest.fixture(scope="session")
def small():
    """Makes a quick campaign of faults. In a varied key, __ stands for a dot."""

    def make(cases=40, **vary):
        values = {f"campaign.vary.{key.replace('__', '.')}": value for key, value in vary.items()}
        return gridsim.load("fault_campaign", SHORT | {"campaign.cases": cases} | values)

    return make


@pytest.fixture(scope="session")
def contents():
    """Reads every dataset of a file with plain h5py."""

    def read(path):
        found = {}
        with h5py.File(path) as file:
            file.visititems(
                lambda name, item: found.update({name: item[:]} if hasattr(item, "shape") else {})
            )
        return found

    return read


@pytest.fixture(scope="session")
def assert_same(contents):
    def check(first, second):
        np.testing.assert_equal(contents(first), contents(second))

    return check
