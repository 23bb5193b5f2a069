"""Read one radiometer file into pieces of at most a day, so that no later step holds a season."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.kinds.radiometer.read import FileSummary, RadiometerFile, ReadOptions
from wetsky.kinds.radiometer.samples import Band, Samples, usual_wait_s, vapour_bands
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep

_BATCH_BYTES = 2**26


@dataclass(frozen=True)
class Piece:
    """Rows of the channels that measure vapour, in about a quarter of a BRT file's bytes."""

    bands: tuple[Band, ...]
    columns: list[tuple[str, bytes]]  # type and contents: the waits, both angles, flags, channels

    @classmethod
    def of(cls, samples: Samples) -> "Piece":
        waits_us = np.diff(samples.time_us, prepend=0)
        columns = [waits_us, samples.elevation_deg, samples.azimuth_deg, samples.flags]
        return cls(samples.bands, [_compressed(each) for each in (*columns, *samples.values.T)])

    def samples(self) -> Samples:
        waits_us, elevation_deg, azimuth_deg, flags, *values = (_restored(*c) for c in self.columns)
        return Samples(
            self.bands, np.cumsum(waits_us), np.array(values).T, elevation_deg, azimuth_deg, flags
        )


def _compressed(column: Any) -> tuple[str, bytes]:
    """The numbers' first bytes, then their second bytes and so on: the high ones seldom change."""
    planes = np.ascontiguousarray(column).view(np.uint8).reshape(len(column), -1).T
    compressor = zlib.compressobj(1, strategy=zlib.Z_RLE)
    return column.dtype.str, compressor.compress(planes.tobytes()) + compressor.flush()


def _restored(dtype: str, contents: bytes) -> Any:
    planes = np.frombuffer(zlib.decompress(contents), np.uint8).reshape(
        np.dtype(dtype).itemsize, -1
    )
    return np.stack(list(planes), axis=1).view(dtype)[:, 0]


@dataclass(frozen=True)
class FileIndex:
    summary: FileSummary
    pieces: list[tuple[int, str]]  # the day since 1970, and the piece's key
    waits_s: list[tuple[float, int]]  # each piece's usual wait between rows, and its rows


@dataclass(frozen=True, eq=False)
class ReadRadiometer(ReadingStep[FileIndex]):
    title = "read radiometer files"
    may_grow = True

    options: ReadOptions
    name_parts: tuple[str, str]  # those that reading depends on: its suffix, and any date

    @property
    def share_of_batch(self) -> float:  # type: ignore[override]
        return max(self.raw.size_bytes / _BATCH_BYTES, 1 / 64)

    def read(self, store: Store) -> FileIndex:
        file = RadiometerFile(self.raw.path, self.options, self.raw.size_bytes)
        pieces, waits_s = [], []
        for chunk in file.chunks():
            samples = chunk.with_bands(vapour_bands(chunk.bands))
            for day, rows in samples.by_day():
                # Keyed by content, so a file that grows leaves its earlier days as they were.
                pieces.append((day, store.put_by_content(Piece.of(rows))))
                waits_s.append((usual_wait_s(rows.time_us), len(rows)))
        return FileIndex(file.summary(), pieces, waits_s)

    def parts(self, store: Store) -> list[str]:
        index = self.result(store)
        return [key for _, key in index.pieces] if isinstance(index, FileIndex) else []
