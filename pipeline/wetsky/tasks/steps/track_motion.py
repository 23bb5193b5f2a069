"""Follow the pattern across the sweeps of one file."""

from dataclasses import dataclass

from wetsky.formats.sweep_file import read_sweep_file
from wetsky.reduction.motion import FileMotion, file_motion
from wetsky.reduction.sky_views import sky_views
from wetsky.reduction.sweep_data import SweepSetup
from wetsky.tasks.step import ReadingStep
from wetsky.tasks.store import Store


@dataclass(frozen=True, eq=False)
class TrackMotion(ReadingStep[FileMotion]):
    title = "follow the pattern in loud files"
    share_of_batch = 1 / 32

    setup: SweepSetup

    def read(self, store: Store) -> FileMotion:
        return file_motion(sky_views(read_sweep_file(self.raw.path), self.setup))
