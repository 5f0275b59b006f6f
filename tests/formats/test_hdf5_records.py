from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gridsim


@pytest.fixture
def campaign(tmp_path):
    """The layout made with plain h5py: a whole case, a shorter one, a failed and a pending one."""
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(format="gridsim", format_version=1, scenario="[recorder.S]\n[recorder.R]")
        file["cases/status"] = [b"ok", b"ok", b"failed", b"pending"]
        values = np.arange(24, dtype="f4").reshape(4, 2, 3)
        codes = values.astype("i2")
        values[1, :, 2], codes[1, :, 2], codes[1, 0, 0] = np.nan, -32768, -32768
        file["records/S/analog"], file["records/R/analog"] = values, codes
        file["records/R/scale"] = np.array([[1, 1], [0.5, 2], [1, 1], [1, 1]], "f4")
        for name in "SR":
            file[f"records/{name}/analog"].attrs.update(
                channels=["va", "ia"], units=["V", "A"], sample_rate_hz=100.0, start_s=0.5
            )
    return tmp_path / "a.h5"


def test_a_shorter_case_in_floats_and_in_integers(campaign):
    sending, receiving = gridsim.read_records(campaign, case=1)
    assert (sending.name, receiving.name) == ("S", "R")
    assert_array_equal(sending.analog, [[6, 7], [9, 10]])
    assert_array_equal(receiving.analog, [[np.nan, 3.5], [18, 20]])
    assert_array_equal(sending.time_s, [0, 0.01])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "4 cases"),
        ({"case": 0}, "records S, R"),
        ({"case": 2}, "failed"),
        ({"case": 3}, "pending"),
        ({"case": -1}, "no case -1"),
        ({"case": 0, "name": "s"}, "Did you mean S"),
    ],
)
def test_the_choice_must_be_clear_and_finished(campaign, options, message):
    with pytest.raises(gridsim.FileError, match=message):
        gridsim.read_record(campaign, **options)


def test_a_newer_layout_is_refused(campaign):
    with h5py.File(campaign, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(gridsim.FileError, match="Upgrade"):
        gridsim.read_records(campaign, case=0)


@pytest.mark.parametrize("kind", ["link", "storage", "size"])
def test_other_files_and_empty_claims_are_not_read(campaign, kind):
    (raw := campaign.with_name("raw")).write_bytes(bytes(96))
    with h5py.File(campaign, "r+") as file:
        if kind == "link":
            file["records/T"] = h5py.ExternalLink("other.h5", "/records/S")
        elif kind == "storage":
            file.create_dataset("records/T/analog", (4, 2, 3), "f4", external=[(str(raw), 0, 96)])
        else:
            file.create_dataset("records/T/analog", (4, 6, 10**9), "f4", chunks=(1, 1, 64))
    with pytest.raises(gridsim.FileError, match="limit" if kind == "size" else "not followed"):
        gridsim.read_records(campaign, case=0)


def test_a_damaged_heap_is_refused_before_the_library_loops_on_it(campaign):
    data = bytearray(campaign.read_bytes())
    first_object = data.index(b"GCOL") + 16
    data[first_object : first_object + 16] = bytes(16)
    campaign.write_bytes(data)
    with pytest.raises(gridsim.FileError, match="impossible size"):
        gridsim.read_records(campaign, case=0)


def test_a_record_keeps_every_field(tmp_path, record):
    record = replace(record, time_s=record.time_s**2, sample_rate_hz=None, ratios=(2e3, 120.0, 1.0))
    record.analog[:, -1] = np.nan
    gridsim.write_record(record, tmp_path / "a.h5")
    back = gridsim.read_record(tmp_path / "a.h5")
    assert_allclose(back.analog, record.analog, rtol=2**-24)
    for field in vars(record).keys() - {"analog", "file", "warnings"}:
        assert_array_equal(getattr(back, field), getattr(record, field), field)
