import numpy as np
import pytest
from diagnosis.record_sets import WITH_FAULT, WITHOUT_FAULT, known_of

import gridsim
from gridsim.record import CURRENTS, VOLTAGES, Record


def diagnoses(shared, name):
    entry = known_of(shared)[name]
    for file in entry["file"]:
        raw = gridsim.read_record(shared / "records" / name / file["path"])
        samples = np.array([raw[each] for each in file.get("voltages", []) + file["currents"]])
        channels = (VOLTAGES + CURRENTS)[-len(samples) :]
        units = ("",) * len(channels)
        record = Record(raw.time_s, samples, channels, units, raw.sample_rate_hz, raw.frequency_hz)
        yield entry | file, gridsim.diagnose(record)


@pytest.mark.parametrize("name", WITH_FAULT)
def test_a_public_record_has_one_fault_of_the_labelled_type_and_time(shared, name):
    for expected, found in diagnoses(shared, name):
        (fault,) = (each for each in found if each.kind == "fault")
        assert fault.fault_type == expected["fault_type"]
        tolerance_s = min(0.01, expected["duration_s"] / 100)
        assert fault.start_s == pytest.approx(expected["inception_s"], abs=tolerance_s)


@pytest.mark.parametrize("name", WITHOUT_FAULT)
def test_a_public_record_without_a_fault_is_given_none(shared, name):
    for _, found in diagnoses(shared, name):
        assert not [each for each in found if each.fault_type or each.kind == "fault"]


def test_the_reclose_onto_a_fault_is_seen_at_both_ends(shared):
    for _, found in diagnoses(shared, "reclose_onto_fault"):
        assert (found[-1].kind, found[-1].fault_type) == ("failed_reclose", "AG")
        assert found[-1].start_s == pytest.approx(1.34, abs=0.01)
