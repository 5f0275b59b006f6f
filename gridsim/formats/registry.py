"""Record formats by file extension. A new one is a file of its own and a line in FORMATS."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridsim.errors import FileError, suggest
from gridsim.formats.comtrade import reader as comtrade_reader
from gridsim.formats.request import Request, listed, unique_names
from gridsim.record import Record


class Format(NamedTuple):
    extensions: tuple[str, ...]
    read: Callable[[Path, Request], list[Record]]
    """Raises FileError with the problem alone; the file's name is put before it."""
    write: Callable[..., list[str]] | None = None
    """Takes records, a path and keyword options, and tells what the format could not keep."""
    has_cases: bool = False


FORMATS = (
    Format((".cfg", ".dat"), comtrade_reader.read_pair),
    Format((".cff",), comtrade_reader.read_combined),
    Format((".zip", ".zic"), comtrade_reader.read_zipped),
)


def format_of(path: Path) -> Format:
    known = {extension: kind for kind in FORMATS for extension in kind.extensions}
    if path.suffix.lower() not in known:
        raise FileError(
            f"{path}: the extension tells the format, and should be one of {', '.join(known)}."
        )
    return known[path.suffix.lower()]


def read(path: Path, request: Request) -> list[Record]:
    """The file's records; only the one asked for, if the request names one."""
    try:
        if not path.is_file():
            raise FileError("this is not a file." if path.exists() else "there is no such file.")
    except (OSError, FileError) as error:
        raise FileError(f"{path}: {getattr(error, 'strerror', error)}") from None
    kind = format_of(path)
    try:
        if request.case not in (None, 0) and not kind.has_cases:
            raise FileError(f"only an HDF5 file has cases, so there is no case {request.case}.")
        with np.errstate(all="ignore"):  # readers turn what is not finite into NaN, and say so
            records = kind.read(path, request)
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except OSError as error:
        raise FileError(
            f"{error.filename or path}: cannot be read: {error.strerror or error}."
        ) from None
    except MemoryError:
        raise FileError(f"{path}: there is not enough free memory to read it.") from None
    names = unique_names([record.name or path.stem for record in records], [])
    for record, name in zip(records, names, strict=True):
        record.file, record.name = str(path), name
    if request.name is not None and request.name not in names:
        raise FileError(f"{path}: it has no record {request.name}. {suggest(request.name, names)}")
    return [record for record in records if request.name in (None, record.name)]


def read_one(path: Path, request: Request) -> Record:
    records = read(path, request)
    if len(records) > 1:
        names = listed((record.name for record in records), 20)
        raise FileError(f"{path}: it holds the records {names}. Choose one by name.")
    return records[0]
