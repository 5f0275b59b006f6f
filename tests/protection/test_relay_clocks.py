import pytest

import gridsim


@pytest.mark.parametrize(
    "offset", [{"relay.D.clock_offset_ms": 3.3}, {"recorder.S.clock_offset_ms": -3.3}]
)
def test_a_differential_relay_decides_alike_with_and_without_its_record(offset):
    relay = {"preset": "differential", "line": "SR", "bus": "S", "trips": ["BS"]}
    scenario = gridsim.load("line_fault", {"relay.D": relay} | offset)
    plain = gridsim.simulate(scenario)
    recording = gridsim.simulate(scenario.with_values({"relay.D.record": True}))
    assert plain.results["D"]["tripped"] and recording.events == plain.events
