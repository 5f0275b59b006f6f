"""Reading and writing records: COMTRADE, text tables and gridsim's HDF5."""

from os import PathLike
from pathlib import Path
from typing import Any

from gridsim.formats import registry
from gridsim.formats.request import Request
from gridsim.record import Record

__all__ = ["read_record", "read_records", "write_record"]


def read_record(
    path: str | PathLike[str],
    *,
    name: str | None = None,
    case: int | None = None,
    encoding: str | None = None,
) -> Record:
    """A record in primary SI units, its time counted from the first sample. See its `warnings`.

    `name` picks a terminal or recorder, and `case` a case of a campaign, where there are several.
    `encoding` names the code page of text that is not Unicode, which is otherwise guessed.
    """
    return registry.read_record(Path(path), Request(name, case, encoding))


def read_records(
    path: str | PathLike[str], *, case: int | None = None, encoding: str | None = None
) -> list[Record]:
    """Every record in a file: one for each terminal or recorder. Otherwise as `read_record`."""
    return registry.read(Path(path), Request(None, case, encoding))


def write_record(record: Record, path: str | PathLike[str], **options: Any) -> list[str]:
    """Write in the format of the extension, and return a sentence on each thing it cannot keep.

    COMTRADE takes `revision` (1991, 1999 or 2013, the default) and `data_type` ("ASCII",
    "BINARY", the default, "BINARY32" or "FLOAT32"). A failed write leaves an earlier file intact.
    """
    return registry.write_record(record, Path(path), **options)
