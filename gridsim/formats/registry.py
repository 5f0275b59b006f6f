"""Record formats by file extension. A new one is a file of its own and a line in FORMATS."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gridsim.errors import FileError, ResourceError, suggest
from gridsim.formats.comtrade.reader import read_combined, read_pair, read_zipped
from gridsim.formats.comtrade.writer import write_combined, write_pair, write_zipped
from gridsim.formats.hdf5_reader import read_hdf5
from gridsim.formats.hdf5_records import write_hdf5
from gridsim.formats.pl4_reader import read_pl4
from gridsim.formats.pl4_writer import write_pl4
from gridsim.formats.request import Request, listed, unique_names
from gridsim.formats.table.reader import read_table
from gridsim.formats.table.writer import write_table
from gridsim.record import Record


class Format(NamedTuple):
    extensions: tuple[str, ...]
    read: Callable[[Path, Request], list[Record]]
    """Raises FileError with the problem alone; the file's name is put before it."""
    write: Callable[..., list[str]] | None = None
    """Takes records, a path and keyword options, and tells what the format could not keep."""
    unread: str = ""
    """What its files may hold beside records, which a conversion therefore leaves behind."""
    has_cases: bool = False


_REMARKS = (
    "any header and information text, and the status channels' phase, circuit and normal state"
)
_RUN = "any scenario, labels, events, results and other cases"

FORMATS = (
    Format((".cfg", ".dat"), read_pair, write_pair, _REMARKS),
    Format((".cff",), read_combined, write_combined, _REMARKS),
    Format((".zip", ".zic"), read_zipped, write_zipped, _REMARKS),
    Format((".csv", ".tsv", ".txt"), read_table, write_table),
    Format((".h5", ".hdf5", ".hdf"), read_hdf5, write_hdf5, _RUN, has_cases=True),
    Format((".pl4",), read_pl4, write_pl4),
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
    kind = format_of(path)
    try:
        if not path.is_file():
            raise FileError("this is not a file." if path.exists() else "there is no such file.")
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


def read_record(path: Path, request: Request) -> Record:
    records = read(path, request)
    if len(records) > 1:
        names = listed((record.name for record in records), 20)
        raise FileError(f"{path}: it holds the records {names}. Choose one by name.")
    return records[0]


def write(records: list[Record], path: Path, **options: Any) -> list[str]:
    """Tells what the format could not keep."""
    writer = format_of(path).write
    try:
        if writer is None:
            raise FileError("gridsim reads this format, and does not write it.")
        known = list(inspect.signature(writer).parameters)[2:]
        if unknown := [option for option in options if option not in known]:
            raise FileError(f"this format has no option {unknown[0]}. {suggest(unknown[0], known)}")
        for record in records:
            _check_writable(record)
        with np.errstate(all="ignore"):
            return writer(records, path, **options)
    except FileError as error:
        raise FileError(f"{path}: {error}") from None
    except OSError as error:
        raise ResourceError(f"{path}: cannot be written: {error.strerror or error}.") from None


def write_record(record: Record, path: Path, **options: Any) -> list[str]:
    return write([record], path, **options)


def _check_writable(record: Record) -> None:
    if not isinstance(record, Record):
        raise FileError(f"only a Record can be written, and this is a {type(record).__name__}.")
    if not (record.samples and list(record)):
        raise FileError(f"record {record.name} has no samples or no channels.")
    if not (np.isfinite(record.time_s).all() and (np.diff(record.time_s) >= 0).all()):
        raise FileError(f"the times of record {record.name} do not rise.")
    if np.iscomplexobj(record.analog):
        raise FileError(f"record {record.name} has complex values. Write each part as a channel.")
    for field in ("units", "phases", "circuits", "ratios", "skews_s"):
        count = len(getattr(record, field))
        if count != len(record.channels) and (count or field == "units"):
            raise FileError(
                f"record {record.name} has {len(record.channels)} channels and {count} {field}."
            )
