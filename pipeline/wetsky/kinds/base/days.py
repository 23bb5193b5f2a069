"""Read raw files into pieces of at most a UTC day, and reduce each day from its pieces.

No later step holds more than a day of samples. Pieces are stored under their contents, so a file
that grows leaves its earlier days as they were.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from wetsky.arrays import Columns, Ints
from wetsky.clock import DAY_US, HOUR_US
from wetsky.formats.logs.summary import LogSummary
from wetsky.formats.packing import pack_array
from wetsky.stats.spans import Span, in_seconds, spans_of, union
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep, Step

_BATCH_BYTES = 2**26
_BRIDGED_US = HOUR_US  # in a file's spans, which the manifest lists


@dataclass(frozen=True)
class FileSummary:
    """What reading one file to its end found. A kind's subclass may hold more."""

    facts: dict[str, Any]  # how it was read
    dropped: dict[str, int]  # by cause
    synthetic: bool  # by a mark that a file other than a log carries
    log: LogSummary | None  # of a table that `formats.logs` read

    def is_synthetic(self, stated: bool | None) -> bool:
        """Given the season's `synthetic` key, if it is set."""
        return self.log.is_synthetic(stated) if self.log else self.synthetic


class Reader(Protocol):
    """The rows in the first `size_bytes` of a file. Faults in its contents raise `RawFileError`."""

    def __init__(self, path: Path, options: Any, *, size_bytes: int | None = None) -> None: ...

    def chunks(self) -> Iterator[Any]:
        """`Columns` with a `time_us`, a bounded number of rows at a time, and never none."""

    def summary(self) -> FileSummary:
        """Complete once `chunks` is exhausted."""


@dataclass(frozen=True)
class FileIndex:
    summary: FileSummary
    pieces: list[tuple[int, str]]  # the day since 1970, and the piece's key
    spans_s: list[Span]


@dataclass(frozen=True, eq=False)
class ReadDays(ReadingStep[FileIndex]):
    title = "read files into days"
    may_grow = True

    function: type[Reader]
    options: Any
    name_parts: tuple[str, ...]  # the key covers a file's contents, but its name may matter too

    @property
    def share_of_batch(self) -> float:  # type: ignore[override]
        return max(self.raw.size_bytes / _BATCH_BYTES, 1 / 64)

    def read(self, store: Store) -> FileIndex:
        reader = self.function(self.raw.path, self.options, size_bytes=self.raw.size_bytes)
        return index_file(reader, store)[0]

    def parts(self, store: Store) -> list[str]:
        index = self.result(store)
        return [key for _, key in index.pieces] if isinstance(index, FileIndex) else []


@dataclass(frozen=True, eq=False)
class ReduceDay(Step[Any]):
    """Reduce one day from whichever files hold it. The function takes its pieces and the setup."""

    title = "reduce days"

    day: int
    pieces: list[str]
    function: Callable[[list[Any], Any], Any]
    setup: Any
    share_of_batch: float = 1

    @property
    def subject(self) -> str:
        return str(np.datetime64(self.day, "D"))

    def make(self, store: Store) -> Any:
        pieces = [store.get(key).unpack() for key in self.pieces]
        pieces.sort(key=lambda rows: rows.time_us[0])  # which usually spares sorting the samples
        return self.function(pieces, self.setup)


@dataclass(frozen=True)
class PackedRows:
    """Rows in a quarter of their file's bytes or less, without loss."""

    record: Any  # `Columns`, with each array packed
    names: list[str]  # of those arrays

    @classmethod
    def of(cls, rows: Columns) -> "PackedRows":
        packed = {name: pack_array(array) for name, array in rows.arrays().items()}
        return cls(replace(rows, **packed), list(packed))

    def unpack(self) -> Any:
        arrays = {name: getattr(self.record, name).unpack() for name in self.names}
        return replace(self.record, **arrays)


def index_file(reader: Reader, store: Store) -> tuple[FileIndex, list[Span], int]:
    """Store each day's part of each chunk. Also gives the spans in µs, with every gap, and rows."""
    pieces, spans_us, n_rows = [], [], 0
    for chunk in reader.chunks():
        for day, rows in rows_by_day(chunk.time_us):
            pieces.append((day, store.put_by_content(PackedRows.of(chunk.rows(rows)))))
        spans_us += spans_of(chunk.time_us)
        n_rows += len(chunk)
    spans_s = list(map(in_seconds, union(spans_us, _BRIDGED_US)))
    return FileIndex(reader.summary(), pieces, spans_s), spans_us, n_rows


def rows_by_day(time_us: Ints) -> Iterator[tuple[int, Ints | slice]]:
    """Each UTC day since 1970 that has rows, and which those are."""
    if (day := int(time_us.min()) // DAY_US) == time_us.max() // DAY_US:
        yield day, slice(None)
        return
    days = time_us // DAY_US
    order = np.argsort(days, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(days[order])) + 1):
        yield int(days[rows[0]]), rows
