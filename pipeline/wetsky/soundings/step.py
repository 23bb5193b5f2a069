"""Read the launches of one radiosonde file that fall in a range of time."""

from dataclasses import dataclass

from wetsky.soundings.read import SoundingFile, read_soundings
from wetsky.store.intermediates import Store
from wetsky.store.step import ReadingStep


@dataclass(frozen=True, eq=False)
class ReadSoundings(ReadingStep[SoundingFile]):
    title = "read soundings"
    share_of_batch = 1 / 16

    start_mjd: float
    end_mjd: float

    def read(self, store: Store) -> SoundingFile:
        return read_soundings(self.raw.path, self.start_mjd, self.end_mjd)
