"""Records off the nominal frequency, that start in a fault, or of a long line open at one end."""

import pytest
from diagnosis.waves import LOAD, NOTHING, VOLTS, faulted, only, record_of, story, tripped_fault

import gridsim
from gridsim.record import CURRENTS

STEADY = (0, VOLTS, LOAD)
FAULT = {"line": "SR", "distance_km": 100, "type": "AG", "time_s": 0.1}
RECORDER = {"line": "SR", "bus": "S", "sample_rate_hz": 3840}


def simulate(changes):
    common = {"simulation.step_us": 50, "recorder.S": RECORDER}
    return gridsim.simulate(gridsim.load("two_source_230kv", common | changes))


def opens(bus):
    return {f"breaker.B{bus}": {"line": "SR", "bus": bus, "open_at_s": 0.115}}


@pytest.mark.parametrize("hz", [57, 58, 62, 63])
@pytest.mark.parametrize("rate_hz", [1000, 3840])
def test_off_nominal_frequency_is_no_event_and_hides_none(hz, rate_hz):
    def told(*stages):
        return story(gridsim.diagnose(record_of(STEADY, *stages, hz=hz, rate_hz=rate_hz)))

    assert told() == []
    assert told((0.1, VOLTS, NOTHING)) == [("de_energisation", None)]
    assert told((0.1, *faulted("BG", 1000))) == [("fault", "BG")]
    currents = only(tripped_fault("CA", hz=hz, rate_hz=rate_hz), CURRENTS)
    assert story(gridsim.diagnose(currents)) == [("fault", "CA")]


@pytest.mark.parametrize(("nominal_hz", "hz"), [(60, 57), (50, 47), (50, 53)])
def test_a_recorder_in_the_loop_off_nominal_triggers_on_the_opening_alone(nominal_hz, hz):
    changes = {"simulation.frequency_hz": nominal_hz, "recorder.S": RECORDER | {"trigger": "auto"}}
    changes |= {"source.GS.frequency_hz": hz, "source.GR.frequency_hz": hz}
    found = simulate(changes | opens("S")).results["S"]
    assert (found["disturbances"], found["kind"]) == (1, "de_energisation")
    assert found["start_s"] > 0.115


@pytest.mark.parametrize("fault_type", ["AG", "BC", "CAG", "ABC"])
@pytest.mark.parametrize("time_s", [0, 0.002])
def test_no_false_event_stands_for_a_fault_that_the_record_starts_in(fault_type, time_s):
    fault = FAULT | {"type": fault_type, "time_s": time_s}
    assert gridsim.diagnose(simulate({"fault.F": fault}).records["S"]) == []


@pytest.mark.parametrize("evolves_to", [None, "ABG", "CAG"])
def test_a_long_lines_charging_current_is_not_taken_for_a_fault_that_spreads(evolves_to):
    fault = FAULT | {"distance_km": 370, "resistance_ohm": 10}
    if evolves_to:
        fault |= {"evolves_to": evolves_to, "evolves_after_s": 0.1}
    record = simulate({"line.SR.length_km": 400, "fault.F": fault} | opens("R")).records["S"]
    assert story(gridsim.diagnose(record)) == [("fault", evolves_to or "AG")]
