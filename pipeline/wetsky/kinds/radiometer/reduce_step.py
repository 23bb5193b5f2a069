"""Reduce one UTC day of a radiometer season, from whichever files hold it."""

from dataclasses import dataclass

from wetsky.kinds.radiometer.read_step import Piece
from wetsky.kinds.radiometer.reduce import Reduced, Setup, reduce_day
from wetsky.kinds.radiometer.samples import Band, Samples
from wetsky.store.intermediates import Store
from wetsky.store.step import Step


@dataclass(frozen=True, eq=False)
class ReduceRadiometerDay(Step[Reduced]):
    title = "reduce days of radiometer data"
    share_of_batch = 1 / 8

    day: str
    pieces: list[str]
    bands: tuple[Band, ...]
    setup: Setup

    @property
    def subject(self) -> str:
        return self.day

    def make(self, store: Store) -> Reduced:
        pieces: list[Piece] = [store.get(key) for key in self.pieces]
        parts = [piece.samples().with_bands(self.bands) for piece in pieces]
        parts.sort(key=lambda part: part.time_us[0])
        return reduce_day(Samples.joined(parts), self.setup)
