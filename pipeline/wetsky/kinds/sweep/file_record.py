"""All that a season keeps of one file. A change to anything imported here rereads every file."""

import math
from dataclasses import dataclass

from wetsky.arrays import Floats
from wetsky.clock import mjd_to_us
from wetsky.errors import DataError
from wetsky.kinds.sweep.diagnostics.measures import FileHealth, measure_health
from wetsky.kinds.sweep.read.file import read_sweep_file
from wetsky.kinds.sweep.read.sweeps import Sweeps, SweepSetup
from wetsky.kinds.sweep.reduce.power import CutError, FilePower, clean_file, snapshot_power
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import Rejected
from wetsky.store.step import ReadingStep


@dataclass(frozen=True)
class FileRecord:
    start_us: int  # since 1970, UTC
    end_us: int
    n_cycles: int  # that were used
    power: FilePower
    elevation_deg: float
    offset_mk: Floats  # feed, direction, mode
    mains_hz: float
    mains_rms_mk: float
    cuts: dict[str, int]
    synthetic: bool
    n_pointings: int  # that were used
    health: FileHealth


@dataclass(frozen=True)
class CutFile(Rejected):
    causes: tuple[str, ...]  # the names of the cuts that left too little of it


@dataclass(frozen=True, eq=False)
class ReduceSweeps(ReadingStep[FileRecord | CutFile]):
    """A class, as the keys of 20,000 `ReadFile` steps would add a tenth of a second to each run."""

    title = "reduce sweep files"
    share_of_batch = 1 / 64

    setup: SweepSetup

    def read(self, store: Store) -> FileRecord | CutFile:
        try:
            return reduce_sweeps(read_sweep_file(self.raw.path), self.setup)
        except CutError as error:
            return CutFile(str(error), error.causes)


def reduce_sweeps(sweeps: Sweeps, setup: SweepSetup) -> FileRecord:
    """The whole reduction of one file. Raises `DataError` if it can give no power."""
    file = clean_file(sweeps, setup)
    power = snapshot_power(file)
    if not math.isfinite(power.power_mk2 + power.error_mk2):
        raise DataError("the signal is too large or too broken to give a power")
    return FileRecord(
        start_us=mjd_to_us(file.start_mjd.min()),
        end_us=mjd_to_us(file.start_mjd.max()) + round(sweeps.pointing_s * 1e6),
        n_cycles=int(file.kept.sum()),
        power=power,
        elevation_deg=float(file.elevation_deg.mean()),
        offset_mk=file.offset_mk,
        mains_hz=file.mains.frequency_hz,
        mains_rms_mk=file.mains.rms_mk,
        cuts=file.cut_counts,
        synthetic=sweeps.synthetic,
        n_pointings=len(file.kept),
        health=measure_health(sweeps, setup, file, power),
    )
