"""Reduce one UTC day of a phase season, from whichever logs hold it."""

from dataclasses import dataclass

from wetsky.kinds.phase.read_step import Piece
from wetsky.kinds.phase.reduce import PhaseSetup, as_rows, reduce_rows
from wetsky.kinds.phase.rows import join_rows
from wetsky.kinds.phase.segments import Segments
from wetsky.store.intermediates import Store
from wetsky.store.step import Step


@dataclass(frozen=True, eq=False)
class ReduceDay(Step[tuple[Segments, dict[str, int]]]):
    title = "reduce days of phase"
    share_of_batch = 1 / 32

    day: str
    pieces: list[str]
    setup: PhaseSetup

    @property
    def subject(self) -> str:
        return self.day

    def make(self, store: Store) -> tuple[Segments, dict[str, int]]:
        pieces: list[Piece] = list(map(store.get, self.pieces))
        rows = [as_rows(each.time_us, each.values, each.quantity, self.setup) for each in pieces]
        rows.sort(key=lambda each: each.time_us[0])  # which usually spares sorting the samples
        return reduce_rows(join_rows(rows), pieces[0].quantity, self.setup)
