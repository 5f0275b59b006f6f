"""Dropped files. They are data: none may name another file to read, or code to run."""

import base64
import binascii
import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

import gridsim
from gridsim import library
from gridsim.scenario.tables import merged
from gridsim.text import read_toml

MAX_UPLOAD_BYTES = 100 * 2**20
"""For the files of one drop together."""
MAX_FILES = 24
LIMIT = f"{MAX_UPLOAD_BYTES // 2**20}\xa0MB"

_UNSAFE = re.compile(r'[<>:"|?*\x00-\x1f\ud800-\udfff]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$)", re.I)
_BESIDE_A_RECORD = (".hdr", ".inf")


def safe_name(name: str) -> str:
    """A name that stays inside its folder on any system."""
    name = _UNSAFE.sub("_", re.split(r"[/\\]", name)[-1]).strip(" .")[-60:]
    return f"_{name}" if not name or _WINDOWS_DEVICE.match(name) else name


def new_folder(parent: Path) -> Path:
    return Path(tempfile.mkdtemp(dir=parent))


def save(folder: Path, names: Sequence[str], contents: Sequence[str]) -> list[Path]:
    """`contents` are data URLs. Nothing is written unless all are within the limits."""
    encoded = [content.partition(",")[2] for content in contents]
    size = sum(len(each) * 3 // 4 - each[-2:].count("=") for each in encoded)
    if size > MAX_UPLOAD_BYTES:
        raise gridsim.FileError(
            f"These files hold {size / 2**20:.1f} MB, and the limit is {LIMIT} at a time."
        )
    paths = [folder / safe_name(name) for name in names]
    if len({*paths, *folder.iterdir()}) > MAX_FILES:
        raise gridsim.FileError(f"The limit is {MAX_FILES} files. Clear them, and drop fewer.")
    if len(set(paths)) < len(paths):
        raise gridsim.FileError("Two of these files have the same name. Rename one.")
    for path, text in zip(paths, encoded, strict=True):
        try:
            path.write_bytes(base64.b64decode(text, validate=True))
        except (OSError, binascii.Error):
            raise gridsim.FileError(f"{path.name} could not be stored. Drop it again.") from None
    return paths


def without_folder(error: object, folder: Path) -> str:
    """The user knows a file by its name, not by where the server put it."""
    return str(error).replace(f"{folder}{os.sep}", "")


@dataclass
class Tray:
    """One page's files. A broken one is reported, and takes nothing from the others."""

    folder: Path
    records: dict[str, gridsim.Record] = field(default_factory=dict)
    """By a label that names the file, and the record if the file has several."""
    lines: dict[str, gridsim.Scenario | Path] = field(default_factory=dict)

    def add(self, names: Sequence[str], contents: Sequence[str]) -> list[str]:
        """Tells what is wrong with each file that cannot be read."""
        problems = []
        for path in dict.fromkeys(map(self._leading, save(self.folder, names, contents))):
            try:
                if path.suffix.lower() == ".toml":
                    self.lines[path.name] = _line_source(path)
                elif path.suffix.lower() not in _BESIDE_A_RECORD:
                    self._read(path)
            except gridsim.GridsimError as error:
                problems.append(without_folder(error, self.folder))
        return problems

    def _leading(self, path: Path) -> Path:
        """A .dat file is read through its .cfg."""
        if path.suffix.lower() != ".dat":
            return path
        wanted = path.with_suffix(".cfg").name.lower()
        return next((each for each in self.folder.iterdir() if each.name.lower() == wanted), path)

    def _read(self, path: Path) -> None:
        records = gridsim.read_records(path)
        for record in records:
            record.file = path.name
            self.records[f"{path.name}: {record.name}" if len(records) > 1 else path.name] = record


def _with_bundled_includes(tables: dict[str, Any]) -> dict[str, Any]:
    """Unlike `gridsim.load`, this looks for no include, preset or instrument on the disk."""
    include = tables.get("include", [])
    bundled = {entry.name: entry.path for entry in bundled_scenarios()}
    included: dict[str, Any] = {}
    for name in include if isinstance(include, list) else [include]:
        if not isinstance(name, str) or name not in bundled:
            raise gridsim.ScenarioError(
                f"include = {name!r}: an uploaded file may include only bundled names. "
                "Copy the line's table into it."
            )
        included = merged(included, _with_bundled_includes(read_toml(bundled[name])))
    return merged(included, {key: each for key, each in tables.items() if key != "include"})


def bundled_scenarios() -> list[library.Entry]:
    return library.entries("experiments", "models", suffixes=(".toml",))


def _line_source(path: Path) -> gridsim.Scenario | Path:
    """A scenario; or a line file, written again with nothing in it but lines and their types."""
    try:
        tables = _with_bundled_includes(read_toml(path))
        if not tables.keys() <= {"simulation", "line", "line_type"}:
            return gridsim.Scenario.from_dict(tables).from_file(path.name)
    except gridsim.ScenarioError as error:
        raise error.within(file=path.name) from None
    tables.pop("simulation", None)
    checked = new_folder(path.parent.parent) / path.name  # where no later upload can replace it
    checked.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return checked
