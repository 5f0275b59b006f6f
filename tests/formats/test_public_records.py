"""Others' records, against the figures of an independent reader."""

import tomllib

import numpy as np
import pytest

import gridsim


def test_samples_duration_and_peak_of_every_record(shared):
    sets = tomllib.loads((shared / "records/expected.toml").read_text(encoding="utf-8"))
    entries = [(folder, entry) for folder, group in sets.items() for entry in group["file"]]
    assert entries
    for folder, entry in entries:
        record = gridsim.read_record(shared / "records" / folder / entry["path"])
        peak = np.nanmax(np.abs(record.analog[0])) / record.to_primary[0]
        assert record.samples == entry["samples"], entry["path"]
        assert record.duration_s == pytest.approx(entry["duration_s"], rel=1e-5), entry["path"]
        assert peak == pytest.approx(entry["first_channel_peak"], rel=1e-5), entry["path"]
        assert {*entry.get("voltages", ()), *entry.get("currents", ())} <= set(record.channels)


def test_zic_archives_match_their_unpacked_files(shared):
    archives = list((shared / "records").rglob("*.ZIC"))
    assert archives
    for path in archives:
        packed, plain = gridsim.read_record(path), gridsim.read_record(path.with_suffix(".CFG"))
        np.testing.assert_array_equal(packed.analog, plain.analog)


def test_secondary_volts_come_out_at_the_line_voltage(shared):
    for pattern, channel, rated_v in (
        ("lightning_500kv/a/*.cfg", "F5-VA", 500e3),
        ("reclose_onto_fault/ygz.cfg", "220kVxgx_214开关_Ub", 220e3),
        ("rtds_export/*ПСА.cfg", "Ub", 220e3),
    ):
        (path,) = (shared / "records").glob(pattern)
        peak = np.abs(gridsim.read_record(path)[channel][:100]).max()
        assert peak == pytest.approx(rated_v * np.sqrt(2 / 3), rel=0.1)
