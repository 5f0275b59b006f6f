"""Writes a run's records as COMTRADE files."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gridsim.errors import ResourceError
from gridsim.record import Record
from gridsim.simulation.result import Result


class LossWarning(UserWarning):
    """Something that an exported file could not keep."""


@contextmanager
def noting_losses() -> Iterator[list[str]]:
    """Gathers each LossWarning's sentence, once, in place of showing it."""
    notes: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if category is not LossWarning:
                show(message, category, *rest, **more)
            elif str(message) not in notes:
                notes.append(str(message))

        warnings.simplefilter("always", LossWarning)
        warnings.showwarning = note
        yield notes


def exported_records(result: Result) -> dict[str, Record]:
    """Each triggered recorder's captures, as NAME.NUMBER, and each other one's whole record."""
    records = {name: each for name, each in result.records.items() if name not in result.captures}
    for name, captures in result.captures.items():
        records |= {f"{name}.{number}": each for number, each in enumerate(captures, 1)}
    return records


def write_comtrade_files(
    records: Mapping[str, Record], folder: Path, stem: str, index: int, cases: int
) -> list[Path]:
    """As STEM[_CASE]_NAME.cfg, with a LossWarning for each thing that is not kept."""
    from gridsim.formats.registry import write_record  # most runs need none of these formats

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ResourceError(f"{folder}: cannot be created: {error.strerror}.") from None
    prefix = f"{stem}_{index:0{len(str(cases - 1))}}" if cases > 1 else stem
    paths = []
    for name, record in records.items():
        safe = re.sub(r'[\\/:*?"<>|%]', lambda match: f"%{ord(match[0]):02X}", name)
        paths.append(folder / f"{prefix}_{safe}.cfg")
        for note in write_record(record, paths[-1]):
            warnings.warn(f"COMTRADE: {note}", LossWarning, stacklevel=1)
    return paths
