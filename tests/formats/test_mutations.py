"""Damaged copies of our own files give a sound record or a FileError, in bounded memory."""

import random
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import gridsim

TOKENS = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"1e-320",
    b"nan",
    b"inf",
    b"1000000000",
    b"9" * 30,
    b'"',
    b",",
    b"\n",
    b"\0",
    b"\xff",
    b";",
]
ROUNDS = 120
SAMPLES = [
    ("a.cfg", {"data_type": "ASCII", "revision": 1991}),
    ("a.cfg", {"data_type": "BINARY", "revision": 1999}),
    ("a.cff", {"data_type": "FLOAT32"}),
    ("a.cff", {"data_type": "ASCII"}),
    ("a.zip", {"data_type": "BINARY32"}),
    ("a.csv", {}),
    ("a.txt", {}),
    ("a.h5", {}),
]


def mutate(data, chance):
    at = chance.randrange(len(data) + 1)
    numbers = [match.span() for match in re.finditer(rb"[\d.]+", data)] or [(at, at)]
    start, end = chance.choice(numbers)
    return chance.choice(
        [
            data[:at],
            data[:at] + chance.randbytes(1) + data[at + 1 :],
            data[:at] + data[at + chance.randrange(40) :],
            data[:at] + data[chance.randrange(at + 1) :],
            data[:at] + chance.choice(TOKENS) + data[at:],
            *[data[:start] + chance.choice(TOKENS) + data[end:]] * 3,
        ]
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "options"), SAMPLES)
@pytest.mark.parametrize("even", [True, False])
def test_damage_never_escapes_as_another_error(tmp_path, record, name, options, even):
    record = replace(
        record,
        time_s=record.time_s[:8] ** (1 if even else 1.2),
        analog=record.analog[:, :8],
        digital=record.digital[:2, :8],
        digital_channels=record.digital_channels[:2],
    )
    gridsim.write_record(record, tmp_path / name, **options)
    originals = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}
    chance, refused = random.Random(f"{name}{options}{even}"), 0
    for round_ in range(ROUNDS):
        path = chance.choice(list(originals))
        data = originals[path]
        for _ in range(chance.randint(1, 3)):
            data = mutate(data, chance)
        path.write_bytes(data)
        tracemalloc.start()
        try:
            for back in gridsim.read_records(tmp_path / name):
                assert back.time_s[0] == 0, round_
                assert (np.diff(back.time_s) >= 0).all(), round_
                assert np.isfinite(back.time_s).all(), round_
                assert not np.isinf(back.analog).any(), round_
                assert len(back.units) == len(back.channels), round_
        except gridsim.FileError as error:
            assert name in str(error)
            refused += 1
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 50e6, round_
        path.write_bytes(originals[path])
    assert refused > 0


@pytest.mark.parametrize("name", ["a.cfg", "a.cff", "a.zip", "a.h5"])
def test_a_cut_file_never_gives_other_values(tmp_path, record, name):
    gridsim.write_record(record, tmp_path / name)
    whole = gridsim.read_record(tmp_path / name)
    path = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    data = path.read_bytes()
    for lost in (1, 2, 17, 18, 19, 100, len(data) // 2, len(data)):
        path.write_bytes(data[:-lost])
        try:
            back = gridsim.read_record(tmp_path / name)
        except gridsim.FileError:
            continue
        assert back.warnings
        np.testing.assert_array_equal(back.analog, whole.analog[:, :-1])
