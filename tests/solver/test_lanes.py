import numpy as np
import pytest

import gridsim
from gridsim.simulation.case import Case
from gridsim.simulation.loop import simulate_together

INSTRUMENTED = {"ct": "ct_c100", "vt": "cvt_passive", "filter_hz": 400, "noise_snr_db": 50}


def campaign(model):
    values = {"line.SR.model": model, "line.SR.sections": 2, "fault.F.time_s": 0.01}
    values |= {
        f"{device}.{k}": v
        for device in ("recorder.R", "relay.S50")
        for k, v in INSTRUMENTED.items()
    }
    values |= {
        "simulation.duration_s": 0.1,
        "fault.F.temporary": True,
        "campaign.vary.line.SR.length_km": {"uniform": [170, 200]},
        "campaign.vary.breaker.BS.operating_time_ms": {"uniform": [10, 40]},
        "campaign.vary.ct.ct_c100.remanence_pu": {"uniform": [-0.7, 0.7]},
    }
    return gridsim.load("fault_campaign", values)


def assert_same(first, second):
    assert first.events == second.events
    for name, record in first.records.items():
        scale = np.abs(record.analog).max(axis=1, keepdims=True)
        assert (np.abs(second.records[name].analog - record.analog) <= 1e-9 * scale).all()


@pytest.mark.parametrize("model", ["bergeron", "pi"])
@pytest.mark.parametrize("count", [5, 16])
def test_a_case_is_the_same_in_one_lane_and_among_many(model, count):
    scenarios = [gridsim.case_scenario(campaign(model), k) for k in range(count)]
    together = simulate_together([Case(scenario) for scenario in scenarios])
    assert len({tuple(result.events) for result in together}) == count
    for scenario, result in zip(scenarios, together, strict=True):
        assert_same(gridsim.simulate(scenario), result)


@pytest.mark.parametrize("block_steps", [1, 7, 333])
def test_block_length_changes_nothing(block_steps):
    scenario = gridsim.case_scenario(campaign("bergeron"), 1).with_values(
        {"simulation.step_us": 50}
    )
    whole = gridsim.simulate(scenario)
    assert {"trip", "open_a"} <= {event.event for event in whole.events}
    assert_same(whole, gridsim.simulate(scenario, block_steps=block_steps))
