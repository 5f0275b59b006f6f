"""Files typed out here from the standard, whole and broken."""

import struct
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gridsim

CFG = """North,relay,1999
3,2A,1D
1,VA,A,bus,kV,0.5,1,0,-32767,32767,2000,1,P
2,IA,A,line,A,0.01,0,0,-32767,32767,600,5,S
1,TRIP,,,0
50
1
1000,4
03/04/2020,10:20:30.123456
03/04/2020,10:20:30.125456
ASCII
1
"""
ROWS = [(1, 0, 10, 100, 0), (2, 1000, 20, -100, 0), (3, 2000, -1, 50, 1), (4, 3000, -20, 0, 1)]
DAT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
PRIMARY = [[6000, 11000, 500, -9000], [120, -120, 60, 0]]


def binary(rows=ROWS, code="h"):
    return b"".join(struct.pack(f"<II2{code}H", *row) for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(*changes, data=DAT, text_encoding="utf-8", **options):
        text = CFG
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "a.cfg").write_bytes(text.encode(text_encoding))
        (tmp_path / "A.DAT").write_bytes(data if isinstance(data, bytes) else data.encode())
        return gridsim.read_record(tmp_path / "a.cfg", **options)

    return read


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("ASCII", DAT),
        ("binary", binary()),
        ("BINARY32", binary(code="i")),
        ("FLOAT32", binary(code="f")),
    ],
)
def test_every_data_type_gives_primary_si(read, kind, data):
    record = read("ASCII", kind, data=data)
    assert_allclose(record.analog, PRIMARY)
    assert_array_equal(record["TRIP"], [0, 0, 1, 1])
    assert (record.units, record.phases, record.circuits) == (
        ("V", "A"),
        ("A", "A"),
        ("bus", "line"),
    )
    assert record.start_time == np.datetime64("2020-04-03T10:20:30.123456")
    assert (record.sample_rate_hz, record.frequency_hz, record.trigger_s) == (1000, 50, 0.002)
    assert record.warnings == []


@pytest.mark.parametrize(
    ("changes", "data", "warning"),
    [
        (("1999", "1997"), DAT, "no revision 1997"),
        (("1000,4", "1000.0,4.0", "\n", " \r\n\r\n"), DAT.replace("\n", "\r") + "\x1a\x1a", ""),
        (("\n50\n", "\n\n", ",0,0,-32767,32767", ",,,,"), DAT, ""),
        (("1,VA,", "1,VA, bus 1,"), DAT, "surplus commas"),
        (("1,VA,", '1,"VA, bus 1",'), DAT, ""),
        ((), DAT + "5,4000,1,1,0\n", "Dropped 1 row"),
        ((), DAT + "5,40", "incomplete"),
        ((), DAT.replace("\n", ",\n"), ""),
        ((), DAT.replace("000,", ",").replace(",1,2", ",,2").replace(",2,-", ",,-"), "stamps"),
        ((), "".join(f"{n},,{v},{i},{d}\n" for n, _, v, i, d in ROWS), ""),
        ((), "".join(f"{n},{t},{v},\n{i},{d}\n" for n, t, v, i, d in ROWS), ""),
        ((), DAT.encode("utf-16"), ""),
        ((), DAT.replace(",", ";"), ""),
        (("ASCII", "BINARY"), DAT, "declared BINARY"),
        (("ASCII", "BINARY"), binary() + b"\x1a" * 72, ""),
        (("ASCII", "BINARY"), binary() + b"\5\0\0", "incomplete"),
        (("1000,4", "1000,0"), DAT, "no number of samples"),
        (("1\n1000,4", "0\n0,4"), DAT, ""),
        (("1\n1000,4", "2\n1000,3\n1000,1"), DAT, "count of samples"),
        (("03/04/2020", "04/23/2020"), DAT, "swapped"),
        (("03/04/2020", "00/00/0000"), DAT, "no clock"),
        (("A,0.01,0,0,-32767,32767,600,5", "A/kA,0.01,0,0,-32767,32767,0.6,5"), DAT, ""),
    ],
)
def test_departures_from_the_standard_read_the_same(read, changes, data, warning):
    record = read(*changes, data=data)
    assert_allclose(record.analog, PRIMARY)
    assert_allclose(record.time_s, [0, 0.001, 0.002, 0.003])
    assert record.trigger_s == 0.002
    assert warning in " ".join(record.warnings) if warning else not record.warnings


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Напряжение"),
        ("utf-16", "母线电压"),
        ("cp1252", "Tensão média"),
        ("cp850", "Tension réseau"),
        ("cp1251", "Напряжение шин"),
        ("cp866", "Напряжение шин"),
        ("gbk", "220kV母线电压 线路保护"),
        ("cp932", "送電線の電圧 しゃ断器"),
    ],
)
def test_names_in_common_encodings(read, encoding, name):
    assert read("VA", name, text_encoding=encoding).channels[0] == name


def test_a_named_encoding_ends_the_guessing(read):
    record = read("VA", "Napięcie", text_encoding="cp1250", encoding="cp1250")
    assert (record.channels[0], record.warnings) == ("Napięcie", [])


def test_1991_dates_have_the_month_first(read):
    record = read(",1999", "", "/2020", "/98")
    assert record.start_time == np.datetime64("1998-03-04T10:20:30.123456")


def test_times_from_several_rates_or_from_stamps(read):
    record = read("1\n1000,4", "2\n1000,2\n100,4", data=DAT.replace("000,", "000000,"))
    assert_allclose(record.time_s, [0, 0.001, 0.011, 0.021])
    assert record.sample_rate_hz is None
    late_change = read("1\n1000,4", "2\n1000,2\n100,4", data=DAT.replace("3000", "12000"))
    assert_allclose(late_change.time_s, [0, 0.001, 0.002, 0.012])
    changes = ("1999", "2013", "1\n1000,4", "0\n0,4", "456\n", "456789\n", "ASCII\n1", "ASCII\n2")
    record = read(*changes, data=DAT.replace("3000", "7000"))
    assert_allclose(record.time_s, [0, 2e-6, 4e-6, 14e-6])
    assert record.start_time == np.datetime64("2020-04-03T10:20:30.123456789")


def test_stamps_that_wrap_round(read):
    rows = [(n, (t - 1500) % 2**32, *rest) for n, t, *rest in ROWS]
    assert read("1\n1000,4", "0\n0,4", "ASCII", "BINARY", data=binary(rows)).sample_rate_hz == 1000


def test_missing_values_are_nan_but_clipping_is_data(read):
    def first_channel(codes, *changes):
        rows = [(n, t, code, i, d) for (n, t, _, i, d), code in zip(ROWS, codes, strict=True)]
        return (read("ASCII", "BINARY", *changes, data=binary(rows))["VA"] / 1000 - 1) * 2

    for marker in ("", "99999", "999999"):
        record = read(data=DAT.replace(",20,", f",{marker},"))
        assert_allclose(record["VA"], [6000, np.nan, 500, -9000])
        assert "missing" in record.warnings[0]
    assert_allclose(first_channel([5, 9, -32768, 7], "-32767", "-32768"), [5, 9, np.nan, 7])
    clipped = [-20000, -30000, -32768, -30000]
    assert_allclose(first_channel(clipped, "-32767", "-32768"), clipped)
    assert_allclose(first_channel([900, 910, -1, 905], ",1999", ""), [900, 910, np.nan, 905])
    assert_allclose(first_channel([9, 2, -1, 3], ",1999", ""), [9, 2, -1, 3])


def test_status_only_record(read):
    analog_lines = "".join(CFG.splitlines(keepends=True)[2:4])
    data = b"".join(struct.pack("<IIH", n, t, d) for n, t, _, _, d in ROWS)
    record = read("3,2A", "1,0A", analog_lines, "", "ASCII", "BINARY", data=data)
    assert record.channels == ()
    assert_array_equal(record["TRIP"], [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("changes", "data", "message"),
    [
        (("1000,4", "1000,1000000000"), DAT, "declares 1,000,000,000 samples"),
        (("ASCII", "BINARY"), binary()[:30], "cut short"),
        (("ASCII", "BINARY"), binary(code="i"), "do not count up"),
        (("3,2A", "3,2000000000A"), DAT, "limit"),
        (("3,2A,1D", "3,1A,2D"), DAT, "line 4.*status channel should be here"),
        (("0.5,1,", "0,5,1,"), DAT, "decimal point"),
        (("0.5", "nan"), DAT, "multiplier"),
        ((), DAT.replace(",20,", ",2O,"), "row 2.*'2O'"),
        ((), DAT.replace(",20,", ",2,0,"), "row 2.*6 fields"),
        ((), "", "no samples"),
        (("1\n1000,4", "0\n0,4"), DAT.replace("2000", "500"), "backwards at sample 3"),
    ],
)
def test_what_cannot_be_trusted_is_refused(read, changes, data, message):
    with pytest.raises(gridsim.FileError, match=rf"a\.cfg: .*{message}"):
        read(*changes, data=data)


def test_missing_data_file(tmp_path):
    (tmp_path / "a.cfg").write_text(CFG)
    with pytest.raises(gridsim.FileError, match=r"a\.dat is missing"):
        gridsim.read_record(tmp_path / "a.cfg")


def test_archives_and_their_limits(tmp_path):
    def archive(data, method=zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(tmp_path / "a.ZIC", "w", method) as file:
            file.writestr("event/A.CFG", CFG)
            file.writestr("__MACOSX/event/._A.CFG", "metadata")
            file.writestr("event/a.dat", data)
        return tmp_path / "a.ZIC"

    assert_allclose(gridsim.read_record(archive(DAT)).analog, PRIMARY)
    with pytest.raises(gridsim.FileError, match="200 times its size"):
        gridsim.read_record(archive(bytes(30_000_000)))
    with pytest.raises(gridsim.FileError, match="deflate"):
        gridsim.read_record(archive(DAT, zipfile.ZIP_BZIP2))
