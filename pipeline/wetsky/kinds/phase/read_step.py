"""Read one phase log into pieces of at most a day, so that no later step holds a year."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US
from wetsky.formats.logs.options import LogOptions
from wetsky.kinds.phase.read import PhaseLog
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep

_BATCH_BYTES = 2**26


@dataclass(frozen=True)
class Piece:
    quantity: str
    time_us: Ints
    values: Floats


@dataclass(frozen=True)
class LogIndex:
    quantity: str
    pieces: list[tuple[int, str]]  # the day since 1970, and the piece's key
    dropped: dict[str, int]
    synthetic: bool


@dataclass(frozen=True, eq=False)
class ReadLog(ReadingStep[LogIndex]):
    title = "read phase logs"
    may_grow = True

    options: LogOptions

    @property
    def share_of_batch(self) -> float:
        return max(self.raw.size_bytes / _BATCH_BYTES, 1 / 64)

    def read(self, store: Store) -> LogIndex:
        log = PhaseLog(self.raw.path, self.options, size_bytes=self.raw.size_bytes)
        pieces = []
        for chunk in log.chunks():
            days = chunk.time_us // DAY_US
            order = np.argsort(days, kind="stable")
            starts = np.flatnonzero(np.diff(days[order], prepend=np.iinfo(np.int32).min))
            for start, stop in pairwise([*starts, len(days)]):
                rows = order[start:stop]
                piece = Piece(log.quantity, chunk.time_us[rows], chunk.values[rows])
                # Keyed by content, so a log that grows leaves its earlier days as they were.
                pieces.append((int(days[rows[0]]), store.put_by_content(piece)))
        return LogIndex(log.quantity, pieces, dict(log.dropped), log.synthetic)

    def parts(self, store: Store) -> list[str]:
        index = self.result(store)
        return [key for _, key in index.pieces] if isinstance(index, LogIndex) else []
