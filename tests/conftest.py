from pathlib import Path

import pytest

from gridsim.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Others' records and ATP files, which are not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("the folder ../shared, with third-party sample files, is absent")
    return SHARED


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `gridsim ...` in an empty folder, and gives (exit status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
