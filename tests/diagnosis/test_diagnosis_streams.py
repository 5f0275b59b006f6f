import pickle

import numpy as np
import pytest
from diagnosis.waves import LOAD, NOTHING, VOLTS, faulted, record_of, tripped_fault

import gridsim
from gridsim.errors import SignalError
from gridsim.record import Record

pytestmark = pytest.mark.parametrize("method", gridsim.DIAGNOSIS_METHODS)


def test_results_do_not_depend_on_how_the_input_is_cut(method):
    stages = (0, VOLTS, LOAD), (0.1, *faulted("AG")), (0.17, NOTHING, NOTHING), (0.35, VOLTS, LOAD)
    samples = record_of(*stages, rate_hz=2000).analog
    count = samples.shape[1]
    results = []
    for cuts in ([], np.arange(count), np.sort(np.random.default_rng(1).integers(0, count, 40))):
        diagnoser = gridsim.make_diagnoser(method, 2000, 60)
        flags = np.hstack([diagnoser.process(block) for block in np.split(samples, cuts, axis=1)])
        results.append((flags.tolist(), diagnoser.finish()))
    assert results[0][1]
    assert results[0] == results[1] == results[2]


def test_primed_with_history_it_sees_a_fault_just_after_zero(method):
    history = gridsim.make_diagnoser(method, 3840, 60).history_samples
    time_s = np.arange(-history, 400) / 3840
    record = record_of((-1, VOLTS, LOAD), (2 / 3840, *faulted("AG")), time_s=time_s)
    diagnoser = gridsim.make_diagnoser(method, 3840, 60, first_sample=-history)
    raised = diagnoser.process(record.analog)[diagnoser.flag_names.index("disturbance")]
    (found,) = diagnoser.finish()
    assert found.detected_s == time_s[raised.argmax()]
    assert 0 < found.start_s <= found.detected_s < 1.5 / 60


def test_steady_state_raises_no_flag_and_takes_no_more_memory(method):
    diagnoser = gridsim.make_diagnoser(method, 3840, 60)
    samples = record_of((0, VOLTS, LOAD), hz=60.1, duration_s=20).analog
    samples += 0.05 * samples**3 / samples.max(axis=1, keepdims=True) ** 2
    sizes = []
    for block in np.split(samples, 4, axis=1):
        assert not diagnoser.process(block).any()
        sizes.append(len(pickle.dumps(diagnoser)))
    assert sizes[-1] - sizes[0] < 20


def test_a_dead_record_holds_no_disturbance(method):
    assert gridsim.diagnose(record_of((0, NOTHING, NOTHING), noise=0), method) == []


def test_bad_input_is_refused_with_its_cause(method):
    make = gridsim.make_diagnoser
    no_frequency = tripped_fault("AG")
    no_frequency.frequency_hz = None
    for attempt, cause in [
        (lambda: make(method + "x", 3840, 60), f"Did you mean {method}"),
        (lambda: make(method, 240, 60), "samples a cycle"),
        (lambda: make(method, np.nan, 60), "sample_rate_hz"),
        (lambda: make(method, 3840, 60, colour=1), "no option colour"),
        (lambda: make(method, 3840, 60).process(np.zeros((3, 9))), r"\[6, sample\]"),
        (lambda: make(method, 3840, 60).process(np.full((6, 9), np.inf)), "infinity"),
        (lambda: gridsim.diagnose(no_frequency, method), "frequency_hz"),
        (lambda: gridsim.diagnose(tripped_fault("AG", rate_hz=200), method), "to the cycle"),
        (lambda: gridsim.diagnose(Record.from_channels({"x": [1]}, 960, 60), method), "va vb vc"),
    ]:
        with pytest.raises(SignalError, match=cause):
            attempt()
