"""Writes a run's records as COMTRADE files."""

import re
from pathlib import Path

from gridsim.errors import ResourceError
from gridsim.formats.hdf5_writer import StoredCase


def write_comtrade_files(case: StoredCase, folder: Path, stem: str, cases: int) -> int:
    """As STEM[_CASE]_RECORDER[.CAPTURE].cfg. Returns how many records were written."""
    from gridsim.formats.registry import write_record  # most runs need none of these formats

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ResourceError(f"{folder}: cannot be created: {error.strerror}.") from None
    prefix = f"{stem}_{case.index:0{len(str(cases - 1))}}" if cases > 1 else stem
    records = {name: each for name, each in case.records.items() if name not in case.captures}
    for name, captures in case.captures.items():
        records |= {f"{name}.{number}": each for number, each in enumerate(captures, 1)}
    for name, record in records.items():
        safe = re.sub(r'[\\:*?"<>|%]', lambda match: f"%{ord(match[0]):02X}", name)
        write_record(record, folder / f"{prefix}_{safe}.cfg")
    return len(records)
