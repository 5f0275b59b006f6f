"""Finding a record's configuration and data: side by side, in one CFF file, or zipped."""

import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from gridsim.errors import FileError
from gridsim.formats.comtrade.decoding import decode_record
from gridsim.formats.limits import MAX_FILE_BYTES, MAX_HEADER_BYTES, check_file_size, read_file
from gridsim.formats.request import Request
from gridsim.record import Record
from gridsim.text import decode_text, unicode_encoding

MAX_ZIPPED_RECORDS = 100
MAX_ZIP_RATIO = 200
_SECTION = re.compile(
    rb"--- ?file type ?: *+(CFG|INF|HDR|DAT) *+(\w*+) *+(?:: *+(\d{1,15}))? *+"
    rb"---[ \t]*+(?:\r\n|\n|\r)",
    re.IGNORECASE,
)


def read_pair(path: Path, request: Request) -> list[Record]:
    """`path` is either of the two files."""
    header = read_file(partner(path, ".cfg"), MAX_HEADER_BYTES)
    return [decode_record(header, read_file(partner(path, ".dat")), request.encoding)]


def partner(path: Path, suffix: str) -> Path:
    """The file beside `path` with this suffix, in whatever letter case."""
    if path.suffix.lower() == suffix:
        return path
    wanted = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if wanted.is_file():
        return wanted
    found = [
        x for x in path.parent.iterdir() if x.name.lower() == wanted.name.lower() and x.is_file()
    ]
    found = [other for other in found if other.stem == path.stem] or found
    if len(found) == 1:
        return found[0]
    remedy = " If this is a text table, end its name with .txt." if suffix == ".cfg" else ""
    raise FileError(
        f"{wanted.name} is missing. A COMTRADE record is a .cfg and a .dat file of the same name, "
        f"in one folder.{remedy}"
    )


def read_combined(path: Path, request: Request) -> list[Record]:
    return [_decode_combined(read_file(path), request)]


def _decode_combined(content: bytes, request: Request) -> Record:
    if unicode_encoding(content).startswith(("utf-16", "utf-32")):
        content = decode_text(content, None, []).encode()
    header, opened = None, None
    for mark in _SECTION.finditer(content):
        if opened and opened[1].upper() == b"CFG":
            check_file_size("its CFG section", mark.start() - opened.end(), MAX_HEADER_BYTES)
            header = content[opened.end() : mark.start()]
        opened = mark
        if mark[1].upper() == b"DAT" and header is not None:
            data = content[mark.end() :]
            size = int(mark[3] or len(data))
            if mark[2].upper() == b"ASCII" and (following := _SECTION.search(data)):
                data = data[: following.start()]
            elif _SECTION.match(data[size : size + 100].lstrip()):
                data = data[:size]
            return decode_record(header, data, request.encoding)
    raise FileError(
        "a CFF file needs a line '--- file type: CFG ---' and, after it, a line "
        "'--- file type: DAT ... ---'. Is the file cut short?"
    )


def read_zipped(path: Path, request: Request) -> list[Record]:
    """Every record in the archive. Nothing is unpacked to disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(read_file(path))) as archive:
            return _read_members(archive, request)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise FileError(f"not a zip archive, or a damaged one: {error}.") from None


def _read_members(archive: zipfile.ZipFile, request: Request) -> list[Record]:
    members = {
        PurePosixPath(member.filename.lower()): member
        for member in archive.infolist()
        if member.filename.lower().endswith((".cfg", ".dat", ".cff"))
        and not PurePosixPath(member.filename).name.startswith("._")  # macOS metadata
    }
    heads = [name for name in members if name.suffix in (".cfg", ".cff")]
    if not 1 <= len(heads) <= MAX_ZIPPED_RECORDS:
        raise FileError(
            f"it holds {len(heads)} .cfg or .cff files, and should hold 1 to {MAX_ZIPPED_RECORDS}."
        )
    _check_members(list(members.values()))

    def unpack(name: PurePosixPath, limit: int) -> bytes:
        if name not in members:
            raise FileError(f"{name} is missing from the archive.")
        check_file_size(str(name), members[name].file_size, limit)
        with archive.open(members[name]) as file:
            return file.read(members[name].file_size + 1)  # bounded, whatever the stream holds

    records = []
    for head in heads:
        if head.suffix == ".cff":
            record = _decode_combined(unpack(head, MAX_FILE_BYTES), request)
        else:
            header = unpack(head, MAX_HEADER_BYTES)
            data = unpack(head.with_suffix(".dat"), MAX_FILE_BYTES)
            record = decode_record(header, data, request.encoding)
        if len(heads) > 1:
            record.name = members[head].filename[: -len(head.suffix)]
        records.append(record)
    return records


def _check_members(members: list[zipfile.ZipInfo]) -> None:
    size = sum(member.file_size for member in members)
    check_file_size("unpacked, it", size, MAX_FILE_BYTES)
    if size > 2**24 + MAX_ZIP_RATIO * sum(member.compress_size for member in members):
        raise FileError(
            f"it would unpack to over {MAX_ZIP_RATIO} times its size, which is the limit. "
            "If you trust it, unpack it yourself."
        )
    for member in members:
        # Python cannot bound the output of the other methods.
        if member.flag_bits & 1 or member.compress_type not in (
            zipfile.ZIP_STORED,
            zipfile.ZIP_DEFLATED,
        ):
            raise FileError(
                f"{member.filename} is encrypted, or not packed by deflate. Unpack it yourself."
            )
