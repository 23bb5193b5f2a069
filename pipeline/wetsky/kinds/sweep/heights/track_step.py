"""Follow the pattern across the sweeps of one file."""

from dataclasses import dataclass

from wetsky.kinds.sweep.data import SweepSetup
from wetsky.kinds.sweep.heights.motion import FileMotion, file_motion
from wetsky.kinds.sweep.sky_views import sky_views
from wetsky.kinds.sweep.sweep_file import read_sweep_file
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep


@dataclass(frozen=True, eq=False)
class TrackMotion(ReadingStep[FileMotion]):
    title = "follow the pattern in loud files"
    share_of_batch = 1 / 32

    setup: SweepSetup

    def read(self, store: Store) -> FileMotion:
        return file_motion(sky_views(read_sweep_file(self.raw.path), self.setup))
