"""What was stored with a release, or written against one, keeps working."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import gridsim

STORED = Path(__file__).parent / "data" / "format_1"


@pytest.mark.parametrize("case", range(3))
def test_a_version_1_file_opens_and_its_scenarios_rerun_it(case):
    with h5py.File(STORED / "campaign.h5") as file:
        stored, trip_s = file["records/S/analog"][case], file["results/S21/trip_time_s"][case]
    assert np.array_equal(gridsim.read_record(STORED / "campaign.h5", case=case).analog, stored)
    corpus = gridsim.open_corpus(STORED / "campaign.h5")
    assert corpus[case]["labels"]["fault.F.inception_deg"] == 45 * case
    from_toml = gridsim.case_scenario(gridsim.load(STORED / "scenario.toml"), case)
    for result in (corpus.rerun(case), gridsim.simulate(from_toml)):
        error = np.abs(result.records["S"].analog - stored).max(axis=1)
        assert (error < 1e-4 * np.abs(stored).max(axis=1)).all()
        assert result.results["S21"]["trip_time_s"] == trip_s


def test_no_public_name_has_gone():
    released = (STORED / "public_names.txt").read_text().split()
    assert len(released) > 50
    assert [name for name in released if not hasattr(gridsim, name)] == []
