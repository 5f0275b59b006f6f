"""How large a record may be. Sizes are checked before memory is taken."""

from pathlib import Path

import psutil

from gridsim.errors import FileError

MAX_FILE_BYTES = 2**30
MAX_HEADER_BYTES = 4 * 2**20
MAX_CHANNELS = 20_000
MAX_LINES = 30_000_000
MAX_RECORD_BYTES = 8 * 2**30
"""In memory."""


def check_file_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise FileError(
            f"{name} holds {size / 2**20:,.0f} MB, and the limit is {limit / 2**20:,.0f} MB. "
            "Export a shorter part of the record."
        )


def check_line_count(lines: int) -> None:
    if lines > MAX_LINES:
        raise FileError(f"it has {lines:,} lines of text, and the limit is {MAX_LINES:,}.")


def read_file(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    check_file_size(path.name, path.stat().st_size, limit)
    return path.read_bytes()


def check_record_size(samples: int, analog: int, digital: int) -> None:
    if analog + digital > MAX_CHANNELS:
        raise FileError(f"it has {analog + digital:,} channels, and the limit is {MAX_CHANNELS:,}.")
    needed = samples * (8 * (analog + 4) + digital)
    if needed > 2**26 and needed > (
        room := min(MAX_RECORD_BYTES, psutil.virtual_memory().available)
    ):
        raise FileError(
            f"{samples:,} samples of {analog + digital} channels need {needed / 2**30:,.1f} GB of "
            f"memory, and the limit here is {room / 2**30:.1f} GB. Export a shorter part."
        )
