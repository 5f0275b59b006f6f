"""Reading and writing records: COMTRADE, text tables and gridsim's HDF5."""

from os import PathLike
from pathlib import Path

from gridsim.formats import registry
from gridsim.formats.request import Request
from gridsim.record import Record

__all__ = ["read_record", "read_records"]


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
    return registry.read_one(Path(path), Request(name, case, encoding))


def read_records(
    path: str | PathLike[str], *, case: int | None = None, encoding: str | None = None
) -> list[Record]:
    """Every record in a file: one for each terminal or recorder. Otherwise as `read_record`."""
    return registry.read(Path(path), Request(None, case, encoding))
