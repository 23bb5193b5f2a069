"""Read and reduce one sweep file."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from wetsky.kinds.sweep.data import SweepSetup
from wetsky.kinds.sweep.reduce import FileRecord, reduce_sweeps
from wetsky.kinds.sweep.sweep_file import read_sweep_file
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep


def reduce_file(path: Path, setup: SweepSetup) -> FileRecord:
    """Raises `RawFileError` if the file cannot be read, and `DataError` if it gives no power."""
    _keep_freed_memory()
    return reduce_sweeps(read_sweep_file(path), setup)


@cache
def _keep_freed_memory() -> None:
    """Save each file the page faults of fresh memory, which can cost as much as reading it.

    glibc returns freed memory to the system, beyond twice the largest block freed so far
    (mallopt(3)). This block is never touched, so it takes no memory.
    """
    np.empty(24 << 20, np.uint8)


@dataclass(frozen=True, eq=False)
class ReduceSweeps(ReadingStep[FileRecord]):
    title = "reduce sweep files"
    share_of_batch = 1 / 64

    setup: SweepSetup

    def read(self, store: Store) -> FileRecord:
        return reduce_file(self.raw.path, self.setup)
