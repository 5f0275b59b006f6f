"""What gridsim writes, read by gridsim and by the comtrade package."""

from dataclasses import replace

import comtrade
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gridsim
from gridsim.formats.comtrade.encoding import Encoder

KINDS = [
    *((".cfg", year, kind) for year in (1991, 1999) for kind in ("ASCII", "BINARY")),
    *(
        (suffix, 2013, kind)
        for suffix in (".cfg", ".cff")
        for kind in ("ASCII", "BINARY", "BINARY32", "FLOAT32")
    ),
]
LEVELS = {"ASCII": 199_996, "BINARY": 2**16 - 2, "BINARY32": 2**32 - 2}


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize(("suffix", "revision", "data_type"), KINDS)
def test_reads_back_within_one_step(tmp_path, record, suffix, revision, data_type, even):
    if not even:
        record = replace(record, time_s=np.arange(50) ** 2 * 1e-5, sample_rate_hz=None)
    if (revision, data_type) != (1991, "BINARY"):
        record.analog[1, 7] = np.nan
    path = tmp_path / f"a{suffix}"
    gridsim.write_record(record, path, revision=revision, data_type=data_type)
    ours = gridsim.read_record(path)
    theirs = comtrade.load(str(path), use_double_precision=True, ignore_warnings=True)
    for n, values in enumerate(record.analog):
        low, high = np.nanmin(values), np.nanmax(values)
        step = (high - low) / LEVELS[data_type] if data_type in LEVELS else high * 2**-23
        assert_allclose(ours.analog[n], values, rtol=0, atol=step)
        assert_allclose(theirs.analog[n], values, rtol=0, atol=step)
    for times, states in ((ours.time_s, ours.digital), (theirs.time, theirs.status)):
        assert_allclose(times, record.time_s, rtol=0, atol=1e-9)
        assert_array_equal(states, record.digital)
    assert theirs.analog_channel_ids == list(record.channels)
    for field in (
        "channels",
        "units",
        "phases",
        "circuits",
        "name",
        "start_time",
        "trigger_s",
        "sample_rate_hz",
    ):
        assert getattr(ours, field) == getattr(record, field)


def test_1991_binary_never_holds_the_code_that_others_take_for_missing(tmp_path):
    ramp = np.array([-32767, -1.4, -1, -0.6, 32767])
    record = gridsim.Record.from_channels({"ia": ramp}, 1000)
    gridsim.write_record(record, tmp_path / "a.cfg", revision=1991)
    theirs = comtrade.load(str(tmp_path / "a.cfg"), ignore_warnings=True)
    assert_allclose(theirs.analog[0], ramp, rtol=0, atol=1)


@pytest.mark.parametrize("suffix", [".cfg", ".zip", ".h5", ".csv"])
def test_simulated_ends_stay_synchronised(tmp_path, suffix):
    near = gridsim.Record.from_channels({"ia": [1.0, 2.0, 3.0]}, 1e6)
    starts = []
    for delay_s in (0.01, 0.012000345):
        gridsim.write_record(replace(near, time_s=near.time_s + delay_s), tmp_path / f"a{suffix}")
        starts.append(gridsim.read_record(tmp_path / f"a{suffix}").start_time)
    assert starts[1] - starts[0] == np.timedelta64(2_000_345, "ns")


def test_changed_names_and_lost_digits_are_told(tmp_path, record):
    record = replace(record, channels=("a,b", "c\nd", "f"), start_time=record.start_time + 1)
    notes = " ".join(gridsim.write_record(record, tmp_path / "a.cfg", revision=1999))
    assert "'a,b'" in notes
    assert "microsecond" in notes
    assert gridsim.read_record(tmp_path / "a.cfg").channels == ("a;b", "c d", "f")


@pytest.mark.parametrize("name", ["a.cfg", "a.cff", "a.zip"])
def test_a_failed_write_leaves_the_earlier_files(tmp_path, record, monkeypatch, name):
    def full_disk(_):
        yield b"half"
        raise OSError(28, "full")

    gridsim.write_record(record, tmp_path / name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(Encoder, "data", full_disk)
    with pytest.raises(gridsim.ResourceError, match="cannot be written"):
        gridsim.write_record(replace(record, name="South"), tmp_path / name)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.cfg", {"revision": 1999, "data_type": "float32"}, "needs revision 2013"),
        ("a.cfg", {"revison": 1999}, "Did you mean revision"),
        ("a.csv", {"revision": 1999}, "no option revision"),
        ("a.xlsx", {}, "extension"),
    ],
)
def test_wrong_options(tmp_path, record, name, options, message):
    with pytest.raises(gridsim.FileError, match=message):
        gridsim.write_record(record, tmp_path / name, **options)
