"""Read one phase log into pieces of at most a day, so that no later step holds a year."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.packing import Packed, pack
from wetsky.kinds.phase.log_checks import LogReport
from wetsky.kinds.phase.read import LogChunk, PhaseLog
from wetsky.kinds.phase.roles import in_quantity, quantity_of
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep

_BATCH_BYTES = 2**26


@dataclass(frozen=True)
class Piece:
    """Rows of one log and one UTC day. They are unpacked each time that they are asked for."""

    role: str
    packed_time_us: Packed
    packed_columns: list[Packed]  # in the file's own unit, in which they have few decimals

    @classmethod
    def of(cls, role: str, time_us: Ints, *columns: Floats) -> "Piece":
        return cls(role, pack(time_us), [pack(column) for column in columns])

    @property
    def quantity(self) -> str:
        return quantity_of(self.role)

    @property
    def time_us(self) -> Ints:
        return self.packed_time_us.unpack()

    @property
    def values(self) -> Floats:
        """In the unit of `quantity`."""
        return in_quantity(self.role, [column.unpack() for column in self.packed_columns])


@dataclass(frozen=True)
class LogIndex:
    report: LogReport
    pieces: list[tuple[int, str]]  # the day since 1970, and the piece's key


@dataclass(frozen=True, eq=False)
class ReadLog(ReadingStep[LogIndex]):
    title = "read phase logs"
    may_grow = True

    options: LogOptions
    dated_name: str = ""  # a step's key covers a file's contents, but its name may give the date

    @property
    def share_of_batch(self) -> float:  # type: ignore[override]
        return max(self.raw.size_bytes / _BATCH_BYTES, 1 / 64)

    def read(self, store: Store) -> LogIndex:
        log = PhaseLog(self.raw.path, self.options, size_bytes=self.raw.size_bytes)
        # Keyed by content, so a log that grows leaves its earlier days as they were.
        pieces = [
            (day, store.put_by_content(piece))
            for chunk in log.chunks()
            for day, piece in daily_pieces(log.role, chunk)
        ]
        return LogIndex(log.report(), pieces)

    def parts(self, store: Store) -> list[str]:
        index = self.result(store)
        return [key for _, key in index.pieces] if isinstance(index, LogIndex) else []


def daily_pieces(role: str, chunk: LogChunk) -> Iterator[tuple[int, Piece]]:
    """Each day since 1970 that a chunk has, and its rows."""
    time_us, columns = chunk.time_us, chunk.columns
    if (day := int(time_us.min()) // DAY_US) == time_us.max() // DAY_US:
        yield day, Piece.of(role, time_us, *columns)
        return
    days = time_us // DAY_US
    order = np.argsort(days, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(days[order])) + 1):
        yield int(days[rows[0]]), Piece.of(role, time_us[rows], *columns[:, rows])
