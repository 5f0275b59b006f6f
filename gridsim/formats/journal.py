"""A file that changes in whole transactions, which makes HDF5 safe against a crash.

Bytes past the committed end go straight to disk, since nothing points to them yet. Changes to
committed bytes wait in memory. A commit copies them to a journal, and only then into the file.
"""

import hashlib
import io
import os
import signal
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PAGE = 4096
_SUPERBLOCK = 96
_ENTRY = struct.Struct("<QQ")
_DIGEST = 32
_LOCK_RETRIES = 600


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.journal")


class JournaledFile(io.RawIOBase):
    """For h5py to write through. Closing it drops whatever was not committed."""

    def __init__(self, path: Path) -> None:
        self._journal = journal_of(path)
        self._pages: dict[int, bytearray] = {}
        self._disk = io.FileIO(path, "r+")
        if self._journal.exists():
            self._apply(self._journal.read_bytes(), sync=True)
        self._at = 0
        self._size = self._committed = self._disk.seek(0, os.SEEK_END)
        self.error: OSError | None = None
        """HDF5 does not survive a failed write, so one is kept here and later ones in memory."""

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def tell(self) -> int:
        return self._at

    def truncate(self, size: int | None = None) -> int:
        self._size = self._at if size is None else size
        return self._size

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._at
        self._disk.seek(start)
        count = self._disk.readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for page, inside, outside in self._pieces(start, len(view)):
            if page in self._pages:
                view[outside] = self._pages[page][inside]
        self._at += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._at
        held = max(self._committed - start, 0)
        if held < len(view) and not self.error:
            try:
                self._write_disk(start + held, view[held:])
            except OSError as error:
                self._hold_everything(error)
        for page, inside, outside in self._pieces(start, len(view)):
            if page not in self._pages:
                self._pages[page] = self._read_page(page)
            self._pages[page][inside] = view[outside]
        self._at += len(view)
        self._size = max(self._size, self._at)
        return len(view)

    def commit(self, sync: bool = False) -> None:
        """`sync` waits for the disk, which only a power cut needs."""
        if self.error:
            raise self.error
        try:
            self._disk.truncate(max(self._size, self._committed))
            if sync:
                os.fsync(self._disk.fileno())
            entries = self._entries()
            with self._journal.open("wb") as journal:
                journal.write(entries)
                journal.flush()
                if sync:
                    os.fsync(journal.fileno())
            self._apply(entries, sync)
        except OSError as error:
            self._hold_everything(error)
            raise
        self._pages.clear()
        self._committed = max(self._size, self._committed)

    def close(self) -> None:
        if hasattr(self, "_disk"):
            self._disk.close()
        super().close()

    def _entries(self) -> bytes:
        """Newest first, after the superblock: a reader then meets no pointer before its target."""
        parts = [(0, self._pages[0][:_SUPERBLOCK])] if 0 in self._pages else []
        for page in sorted(self._pages, reverse=True):
            parts.append((page * _PAGE, self._pages[page][: self._committed - page * _PAGE]))
        body = b"".join(_ENTRY.pack(start, len(data)) + data for start, data in parts)
        return hashlib.sha256(body).digest() + body

    def _apply(self, entries: bytes, sync: bool) -> None:
        """A journal that was cut short is dropped: the file was not yet touched."""
        body, at = memoryview(entries)[_DIGEST:], 0
        if hashlib.sha256(body).digest() == entries[:_DIGEST]:
            while at < len(body):
                start, length = _ENTRY.unpack_from(body, at)
                at += _ENTRY.size + length
                self._write_disk(start, body[at - length : at])
            if sync:
                os.fsync(self._disk.fileno())
        self._journal.unlink()

    def _pieces(self, start: int, count: int) -> Iterator[tuple[int, slice, slice]]:
        """The committed part of a range: each page, its bytes, and their place in the range."""
        at, end = start, min(start + count, self._committed)
        while at < end:
            page, offset = divmod(at, _PAGE)
            length = min(_PAGE - offset, end - at)
            yield page, slice(offset, offset + length), slice(at - start, at - start + length)
            at += length

    def _read_page(self, page: int) -> bytearray:
        self._disk.seek(page * _PAGE)
        return bytearray((self._disk.read(_PAGE) or b"").ljust(_PAGE, b"\0"))

    def _hold_everything(self, error: OSError) -> None:
        page, offset = divmod(self._committed, _PAGE)
        if page in self._pages:
            self._pages[page][offset:] = self._read_page(page)[offset:]
        self.error, self._committed = error, 2**63

    def _write_disk(self, start: int, data: memoryview) -> None:
        self._disk.seek(start)
        retries = _LOCK_RETRIES if os.name == "nt" else 0
        while data:
            try:
                data = data[self._disk.write(data) :]
            except PermissionError:  # on Windows a reader's lock bars writing while it lasts
                if (retries := retries - 1) < 0:
                    raise
                time.sleep(0.1)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Ctrl-C must not be raised inside a call from HDF5 back into Python."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught: list[tuple[int, Any]] = []
    signal.signal(signal.SIGINT, lambda number, frame: caught.append((number, frame)))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if caught:
        handler(*caught[0])
