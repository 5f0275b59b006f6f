"""A record as the bytes of its HDF5 chunks, so that workers do the encoding and not the writer."""

import zlib
from typing import NamedTuple

import numpy as np

from gridsim.record import Record

MISSING_INT16 = -(2**15)
CHUNK_SAMPLES = 2**20
GZIP_LEVEL = 1  # higher levels gain a few per cent on waveforms, at several times the cost


class Storage(NamedTuple):
    dtype: str = "float32"
    gzip: bool = False

    @property
    def missing(self) -> float:
        return MISSING_INT16 if self.dtype == "int16" else np.nan


class PackedRecord(NamedTuple):
    channels: tuple[str, ...]
    units: tuple[str, ...]
    digital_channels: tuple[str, ...]
    attributes: dict[str, float | None]
    analog: list[bytes | np.ndarray]
    digital: list[bytes | np.ndarray]
    scale: np.ndarray | None


def pack(record: Record, samples: int, storage: Storage) -> PackedRecord:
    """`samples` is the dataset's length, to which a shorter record is padded as missing."""
    values, scale = record.analog, None
    if storage.dtype == "int16":
        present = np.isfinite(values)
        peak = np.abs(values).max(axis=1, where=present, initial=0)
        scale = np.where(peak > 1e-30, peak / (2**15 - 1), 1).astype(np.float32)
        values = np.where(present, np.rint(values / scale[:, None]), MISSING_INT16)
    return PackedRecord(
        record.channels,
        record.units,
        record.digital_channels,
        {
            "sample_rate_hz": record.sample_rate_hz,
            "frequency_hz": record.frequency_hz,
            "start_s": float(record.time_s[0]),
        },
        _chunks(values, storage.dtype, samples, storage.missing, storage.gzip),
        _chunks(record.digital, "u1", samples, 0, storage.gzip) if record.digital.size else [],
        scale,
    )


def _chunks(
    values: np.ndarray, dtype: str, samples: int, missing: float, gzip: bool
) -> list[bytes | np.ndarray]:
    width, chunks = min(samples, CHUNK_SAMPLES), list[bytes | np.ndarray]()
    for first in range(0, values.shape[1], width):
        chunk = np.ascontiguousarray(values[:, first : first + width], dtype)
        if short := width - chunk.shape[1]:
            chunk = np.pad(chunk, ((0, 0), (0, short)), constant_values=missing)
        if gzip:
            shuffled = chunk.view("u1").reshape(-1, chunk.itemsize).T.tobytes()
            chunks.append(zlib.compress(shuffled, GZIP_LEVEL))
        else:
            chunks.append(chunk)
    return chunks
