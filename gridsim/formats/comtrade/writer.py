"""Writing a record as a .cfg and .dat pair, one CFF file, or a zip archive."""

import re
import zipfile
from pathlib import Path

from gridsim.errors import FileError
from gridsim.formats.comtrade.encoding import Encoder
from gridsim.formats.output import replacing
from gridsim.formats.request import listed, unique_names
from gridsim.record import Record


def write_pair(
    records: list[Record], path: Path, *, revision: int = 2013, data_type: str = "BINARY"
) -> list[str]:
    encoder = Encoder(_only(records), revision, data_type)
    header_path, data_path = (_beside(path, suffix) for suffix in (".cfg", ".dat"))
    # Neither file is replaced until both are complete.
    with replacing(header_path) as header, replacing(data_path) as data:
        header.write_bytes(encoder.header())
        with data.open("wb") as file:
            file.writelines(encoder.data())
    return encoder.notes


def write_combined(
    records: list[Record], path: Path, *, revision: int = 2013, data_type: str = "BINARY"
) -> list[str]:
    encoder = Encoder(_only(records), revision, data_type)
    if revision != 2013:
        raise FileError("a CFF file needs revision 2013. For an earlier one, write a .cfg.")
    kind = encoder.data_type
    size = "" if kind == "ASCII" else f": {encoder.binary_size}"
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(b"--- file type: CFG ---\r\n" + encoder.header())
        for section in ("INF", "HDR", f"DAT {kind}{size}"):
            file.write(f"--- file type: {section} ---\r\n".encode())
        file.writelines(encoder.data())
    return encoder.notes


def write_zipped(
    records: list[Record], path: Path, *, revision: int = 2013, data_type: str = "BINARY"
) -> list[str]:
    encoders = [Encoder(record, revision, data_type) for record in records]
    names = [record.name for record in records] if len(records) > 1 else [path.stem]
    stems = [re.sub(r'[\x00-\x1f/\\:*?"<>|]|^\.', "_", name) for name in names]
    if len({stem.lower() for stem in stems}) < len(stems):
        stems = unique_names([stem.lower() for stem in stems], [])
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as zipped,
    ):
        for stem, encoder in zip(stems, encoders, strict=True):
            zipped.writestr(f"{stem}.cfg", encoder.header())
            with zipped.open(f"{stem}.dat", "w") as file:
                file.writelines(encoder.data())
    return list(dict.fromkeys(note for encoder in encoders for note in encoder.notes))


def _beside(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)


def _only(records: list[Record]) -> Record:
    if len(records) > 1:
        raise FileError(
            f"it can hold one record, and there are {listed(record.name for record in records)}. "
            "Choose one with --recorder, or write a .zip, which holds them all."
        )
    return records[0]
