"""A check on HDF5's heaps of text, on which the library loops for ever if a size is damaged."""

import io
import os
import struct
from typing import Any

_HEAP = struct.Struct("<5s3xQ")
_OBJECT = struct.Struct("<H6xQ")
_SIGNATURE = b"GCOL\x01"


class CheckedFile(io.FileIO):
    """Checks each global heap as the library comes to read it, so a large file is not searched."""

    def readinto(self, buffer: Any, /) -> int:
        start = self.tell()
        count = super().readinto(buffer) or 0
        if count >= _HEAP.size and bytes(buffer[: len(_SIGNATURE)]) == _SIGNATURE:
            self._check_heap(start)
            self.seek(start + count)
        return count

    def _check_heap(self, start: int) -> None:
        self.seek(start)
        _, size = _HEAP.unpack(self.read(_HEAP.size))
        if start + size > os.fstat(self.fileno()).st_size:
            raise OSError("a heap runs past the end of the file")
        self.seek(start)
        heap, at = self.read(size), _HEAP.size
        while at + _OBJECT.size <= len(heap):
            index, length = _OBJECT.unpack_from(heap, at)
            step = _OBJECT.size + (length + 7) // 8 * 8 if index else length
            if not 0 < step <= size - at:
                raise OSError("a heap holds an object of impossible size")
            at += step
