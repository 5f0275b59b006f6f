import csv
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gridsim

PLAIN = "time_s,va,ia\n0,1234.5,-2\n0.001,-0.25,3\n0.002,7,4.5\n"
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
        return gridsim.read_records(tmp_path / "a.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1234", "1.234"),
        EUROPEAN.replace(";", "  "),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", ",\r\n").encode("utf-8-sig"),
        "Fault of 3 May,,\nStation,12,\n,,\n" + PLAIN + ",,\nEnd of report,,\n",
        "# " + PLAIN.replace(",", " "),
        PLAIN.replace("1234.5", '"1,234.5"').replace("-2", "\u22122"),
        "".join('"' + row.replace(";", '","') + '"\n' for row in EUROPEAN.splitlines()),
        "t (ms),va [kV],ia (A)\n0,1.2345,-2\n1,-2.5e-4,3\n2,.007,4.5\n",
        "t\uff08ms\uff09,va\uff08kV\uff09,ia\n0,1.2345,-2\n1,-2.5e-4,3\n2,.007,4.5\n",
        "Time;va;ia\nms;kV;A\n0;1,2345;-2\n1;-0,00025;3\n2;0,007;4,5\n",
        ",va,t,ia,remark\n0,1234.5,0,-2,ok\n1,-0.25,0.001,3,\n2,7,0.002,4.5,ok\n",
    ],
)
def test_as_spreadsheets_and_programs_save_it(read, text):
    (record,) = read(text)
    assert (record.channels, record.units, record.sample_rate_hz) == (
        ("va", "ia"),
        ("V", "A"),
        1000,
    )
    assert_allclose(record.analog, [[1234.5, -0.25, 7], [-2, 3, 4.5]])


@pytest.mark.parametrize("heading", [True, False])
@pytest.mark.parametrize("ends", ["sr", "srt"])
def test_a_record_for_each_terminal(read, ends, heading):
    names = [f"{kind}{end}{phase}" for end in ends for kind in "vi" for phase in "abc"]
    rows = [
        " ".join([f"{n / 960:.6f}", *(str(100 * n + k) for k in range(len(names)))])
        for n in range(99)
    ]
    records = read("\n".join([" ".join(["t", *names])] * heading + rows) + "\n")
    assert [record.name for record in records] == list(ends.upper())
    for n, record in enumerate(records):
        assert (record.channels, record.sample_rate_hz) == (
            ("va", "vb", "vc", "ia", "ib", "ic"),
            960,
        )
        assert_array_equal(record.analog[:, 1], 100 + 6 * n + np.arange(6))
        assert bool(record.warnings) != heading


def test_a_lost_row_is_not_taken_for_rounding(read):
    times = np.delete(np.arange(200), 100) / 1000
    (record,) = read("t,x\n" + "".join(f"{time:.3f},2\n" for time in times))
    assert record.sample_rate_hz is None
    assert_allclose(record.time_s, times)


def test_an_exact_rate_is_not_rounded(read):
    assert read("t,x\n0,2\n0.00032,2\n0.00064,2\n")[0].sample_rate_hz == 3125


def test_empty_cells_are_missing(read):
    (record,) = read(PLAIN.replace("-0.25", "").replace(",4.5", ",#N/A"))
    assert_allclose(record.analog, [[1234.5, np.nan, 7], [-2, 3, np.nan]])
    assert "missing" in record.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("-0.25", "1O"), "line 3, column 2"),
        (PLAIN.replace("1234.5", "oops"), "line 2, column 2"),
        (PLAIN.replace("-0.25,", ""), "line 3 has 2 columns"),
        (PLAIN.replace(",4.5", ",4,5"), "line 4 has 4 columns"),
        (EUROPEAN.replace(";", ","), "Decimal commas"),
        (EUROPEAN.replace(";4,5", ";4.5"), "decimal mark"),
        ("time_ms;va\n0;1,234\n1;2,345\n", "decimals or thousands"),
        (PLAIN.replace("0.002", "0.0005"), "backwards"),
        (PLAIN.replace("\n0,", "\n#DIV/0!,"), "sample 1 has no time"),
        (PLAIN.replace("time_s", "time (min)"), "unit of time"),
        ("1,0,5\n2,833,6\n3,1667,7\n", "counts rows"),
        ("time,va,ia\n10:00:00,1,2\n10:00:01,2,3\n", "not a plain number"),
        ("time_s,va\n", "no row of numbers"),
    ],
)
def test_doubtful_tables_are_refused(read, text, message):
    with pytest.raises(gridsim.FileError, match=message):
        read(text)


@pytest.mark.parametrize("suffix", [".csv", ".txt"])
@pytest.mark.parametrize(
    "names",
    [
        ("=1+1", "'=x", "-IA"),
        ("@a", 'say "a, b"', "x;=2"),
        ("IA (kA)", "1", "U [1]"),
        ("time", "2", "母线"),
    ],
)
def test_names_stay_text_and_everything_reads_back(tmp_path, record, names, suffix):
    path, record = tmp_path / f"a{suffix}", replace(record, channels=names)
    assert "start time" in gridsim.write_record(record, path)[0]
    with path.open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file, delimiter="," if suffix == ".csv" else "\t")
    assert headings[0] == "time_s"
    assert not any(heading[0] in "=+-@" for heading in headings)
    assert_array_equal(np.array(rows, float).T[1:4], record.analog)
    back = gridsim.read_record(path)
    assert (back.channels, back.digital_channels) == (names, record.digital_channels)
    assert_array_equal(back.analog, record.analog)
    assert_array_equal(back.digital, record.digital)
    assert back.sample_rate_hz == 1200


def test_a_signal_saved_as_floats_is_a_status_channel(read):
    (record,) = read("t,trip,spare,i0\n0.0,0.0,0.0,0.0\n0.1,1.0,0.0,1.0\n")
    assert (record.channels, record.digital_channels) == (("spare", "i0"), ("trip",))


def test_an_accountants_negative_is_quoted(read):
    with pytest.raises(gridsim.FileError, match=r"line 2 .*'\(2\)' is not a plain number"):
        read("t,ia\n0,(2)\n0.1,3\n0.2,4\n")
