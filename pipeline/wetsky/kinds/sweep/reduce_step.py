"""Read and reduce one sweep file."""

import math
from dataclasses import dataclass

from wetsky.errors import DataError
from wetsky.kinds.sweep.data import SweepSetup
from wetsky.kinds.sweep.reduce import FileRecord, reduce_sweeps
from wetsky.kinds.sweep.sweep_file import read_sweep_file
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep


@dataclass(frozen=True, eq=False)
class ReduceSweeps(ReadingStep[FileRecord]):
    title = "reduce sweep files"
    share_of_batch = 1 / 64

    setup: SweepSetup

    def read(self, store: Store) -> FileRecord:
        record = reduce_sweeps(read_sweep_file(self.raw.path), self.setup)
        if not math.isfinite(record.power.power_mk2 + record.power.error_mk2):
            raise DataError("the signal is too large or too broken to give a power")
        return record
