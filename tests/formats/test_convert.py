import itertools
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import gridsim
from gridsim.formats.hdf5_writer import CaseWriter, StoredCase


@pytest.fixture
def ends(command):
    """Two ends, stored by the writer that `gridsim run` uses."""
    records = {
        name: gridsim.Record.from_channels(
            {"va": [size, -2.0, 3.0], "ia": [4.0, 5.0, size]}, 960, 60
        )
        for name, size in (("R", 10.0), ("S", 20.0))
    }
    writer = CaseWriter(Path("run.h5"), "", 1, {"R": 3, "S": 3})
    writer.write([StoredCase(0, {}, records=dict(records))])
    writer.close()
    return records


def test_both_ends_pass_through_every_format(command, ends):
    names = ["run.h5", "a.csv", "b.zip", "c.txt", "d.h5"]
    for source, target in itertools.pairwise(names):
        assert command("convert", source, target)[0] == 0
    back = gridsim.read_records("d.h5")
    assert [record.name for record in back] == list(ends)
    for record in back:
        assert_allclose(record.analog, ends[record.name].analog, atol=22 / 65534)
        assert (record.units, record.sample_rate_hz) == (("V", "A"), 960)


def test_one_end_must_be_chosen_for_a_single_record(command, ends):
    status, _, message = command("convert", "run.h5", "a.cfg")
    assert (status, "--recorder" in message, Path("a.cfg").exists()) == (2, True, False)
    options = ("--recorder", "S", "--revision", 1999, "--data-type", "ascii")
    assert command("convert", "run.h5", "a.cfg", *options)[0] == 0
    assert Path("a.cfg").read_text().startswith("S,gridsim,1999\n")
    status, _, message = command("convert", "a.cfg", "a.csv")
    assert Path("a.csv").read_text().startswith("time_s,va,ia\n")
    assert "no place for" in message


def test_a_simulated_run_converts_to_what_was_stored(command):
    assert command("run", "line_fault", "-o", "run.h5")[0] == 0
    assert command("convert", "run.h5", "s.csv", "--recorder", "S")[0] == 0
    with h5py.File("run.h5") as file:
        stored = file["records/S/analog"][0]
    table = np.loadtxt("s.csv", delimiter=",", skiprows=1)
    assert_allclose(table.T[1 : 1 + len(stored)], stored, rtol=0)


def test_the_source_is_never_overwritten(command, record):
    gridsim.write_record(record, "a.cfg")
    status, _, message = command("convert", "a.cfg", "a.dat")
    assert (status, "overwrite" in message) == (2, True)
