import numpy as np
import pytest

from gridsim.record import Record


@pytest.fixture
def record():
    """Three channels of very different size, and enough status channels to fill two words."""
    time_s, random = np.arange(50) / 1200, np.random.default_rng(1)
    analog = np.array([[187e3], [-900], [0.02]]) * np.cos(377 * time_s + np.arange(3)[:, None])
    return Record(
        time_s,
        analog + np.array([[0], [250], [60]]),
        ("Tensão A", "IB line", "f"),
        ("V", "A", "Hz"),
        1200.0,
        60.0,
        random.random((18, 50)) < 0.5,
        tuple(f"state {n}" for n in range(18)),
        name="North",
        start_time=np.datetime64("2021-03-04T05:06:07.123456", "ns"),
        trigger_s=0.01,
        phases=("A", "B", ""),
        circuits=("bus", "line", ""),
    )
