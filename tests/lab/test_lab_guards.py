"""An upload is data, and the server answers only its own page."""

import base64
import socket
import sys
from contextlib import contextmanager

import h5py
import pytest

import gridsim
from gridsim.lab import server, uploads
from gridsim.lab.views import campaign, diagnosis

LINE = '[line.AB]\nbuses = ["A", "B"]\nlength_km = 77\ntype = "230kv"\n'
_watchers = []
sys.addaudithook(lambda event, args: event == "open" and [w.append(args[0]) for w in _watchers])


@contextmanager
def opened_files():
    _watchers.append(opened := [])
    try:
        yield opened
    finally:
        _watchers.clear()


@pytest.fixture
def tray(tmp_path):
    return uploads.Tray(uploads.new_folder(tmp_path))


def drop(tray, name, content):
    data = content.encode() if isinstance(content, str) else content
    return tray.add([name], [f"data:;base64,{base64.b64encode(data).decode()}"])


@pytest.fixture(scope="module")
def lab():
    with server.lab_server(0) as running:
        yield running


def test_it_listens_on_loopback_alone(lab):
    assert lab.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8050"}, 200),
        ({"Host": "localhost:8050", "Origin": "http://localhost:8050"}, 200),
        ({"Host": "other.test:8050"}, 403),
        ({"Host": "localhost.other.test"}, 403),
        ({"Host": "localhost:8050", "Origin": "http://other.test"}, 403),
    ],
)
def test_only_its_own_page_is_answered(lab, headers, status):
    for path in ("/", "/_dash-layout"):
        assert lab.app.test_client().get(path, headers=headers).status_code == status


def test_an_oversized_request_is_not_read(lab):
    size = {"CONTENT_LENGTH": str(server.MAX_REQUEST_BYTES + 1)}
    reply = lab.app.test_client().post("/_dash-update-component", json={}, environ_overrides=size)
    assert reply.status_code == 413


def test_an_upload_over_the_limit_is_not_stored(tray, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_UPLOAD_BYTES", len(LINE))
    with pytest.raises(gridsim.FileError, match="the limit is"):
        drop(tray, "line.toml", LINE + "\n")
    assert list(tray.folder.iterdir()) == []
    assert drop(tray, "line.toml", LINE) == []


@pytest.mark.parametrize("name", ["../up.toml", "..\\up.toml", "/up.toml", "C:up.toml", "nul.toml"])
def test_a_file_name_cannot_leave_the_folder(tray, name):
    assert drop(tray, name, LINE) == []
    [stored] = tray.folder.iterdir()
    assert stored.name in ("up.toml", "C_up.toml", "_nul.toml")
    assert gridsim.read_line(tray.lines[stored.name]).legs[0].length_km == 77


@pytest.mark.parametrize(
    "text",
    [
        "include = ['{}']",
        "include = '../private'",
        "include = ['line_fault']\n[recorder.S]\nct = '{}'",
        "include = ['line_fault']\n[relay.S50]\npreset = '{}'",
    ],
)
def test_an_uploaded_scenario_reads_no_other_file(tray, tmp_path, text):
    (private := tmp_path / "private.toml").write_text(LINE)
    with opened_files() as opened:
        problems = drop(tray, "line.toml", text.format(private.as_posix()))
    names = [str(each) for each in opened]
    assert any(name.endswith("line.toml") for name in names)
    assert not any("private" in name for name in names)
    assert len(problems) == 1 and not tray.lines


def test_a_bundled_include_is_the_bundled_file_whatever_else_was_dropped(tray):
    drop(tray, "two_source_230kv.toml", LINE)
    assert drop(tray, "mine.toml", 'include = ["two_source_230kv"]') == []
    assert gridsim.read_line(tray.lines["mine.toml"]).legs[0].length_km == 180


def test_an_uploaded_relay_is_never_run(tray, tmp_path, campaign_file):
    (code := tmp_path / "relay.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    relay = f"[relay.X]\nline = 'SR'\nbus = 'S'\npython = '{code.as_posix()}:Mine'\n"
    assert "extension" in drop(tray, "relay.py", code.read_text())[0]
    assert drop(tray, "line.toml", f"include = ['line_fault']\n{relay}") == []
    (path := tmp_path / "odd.h5").write_bytes(campaign_file.read_bytes())
    with h5py.File(path, "r+") as file:
        # A distance relay beside the recorder makes the lab work out every relay's settings.
        file.attrs["scenario"] += f"\n{relay}[relay.S50.distance]\n"
    with gridsim.open_corpus(path) as corpus:
        study = campaign.study_of(corpus, 0, "odd.h5")
    assert study.verdict.location
    diagnosis.locus_figure(study, study.focuses[0])
    assert not (tmp_path / "ran").exists()


def test_a_link_in_an_hdf5_file_is_not_followed(tray, tmp_path, campaign_file, two_ends):
    gridsim.write_record(gridsim.read_record(two_ends[0]), path := tmp_path / "linked.h5")
    with h5py.File(path, "r+") as file:
        file["records/other"] = h5py.ExternalLink(str(campaign_file), "/records/S")
    [problem] = drop(tray, "linked.h5", path.read_bytes())
    assert problem == "linked.h5: /records/other is a link, and links are not followed."
    with pytest.raises(gridsim.FileError, match="links are not followed"):
        gridsim.open_corpus(path)


def test_a_record_may_arrive_one_file_at_a_time(tray, two_ends):
    cfg, dat = two_ends[:2]
    assert "S.dat is missing" in drop(tray, cfg.name, cfg.read_bytes())[0]
    assert drop(tray, dat.name, dat.read_bytes()) == []
    assert list(tray.records) == ["S.cfg"]


def test_the_command_explains_a_port_in_use_and_a_missing_extra(command, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = command("lab", "--port", taken.getsockname()[1])
    assert status == 2 and "Try --port 0" in err
    monkeypatch.setitem(sys.modules, "dash", None)
    status, _, err = command("lab")
    assert status == 2 and '".[lab]"' in err
