"""Read and reduce one sweep file."""

from dataclasses import dataclass
from pathlib import Path

from wetsky.arrays import keep_freed_memory
from wetsky.kinds.sweep.data import SweepSetup
from wetsky.kinds.sweep.reduce import FileRecord, reduce_sweeps
from wetsky.kinds.sweep.sweep_file import read_sweep_file
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep


def reduce_file(path: Path, setup: SweepSetup) -> FileRecord:
    """Raises `RawFileError` if the file cannot be read, and `DataError` if it gives no power."""
    keep_freed_memory()
    return reduce_sweeps(read_sweep_file(path), setup)


@dataclass(frozen=True, eq=False)
class ReduceSweeps(ReadingStep[FileRecord]):
    title = "reduce sweep files"
    share_of_batch = 1 / 64

    setup: SweepSetup

    def read(self, store: Store) -> FileRecord:
        return reduce_file(self.raw.path, self.setup)
