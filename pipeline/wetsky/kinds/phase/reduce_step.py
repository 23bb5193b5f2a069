"""Reduce one UTC day of a phase season, from whichever logs hold it."""

from dataclasses import dataclass

import numpy as np

from wetsky.kinds.phase import reduce as phase
from wetsky.kinds.phase.read_step import Piece
from wetsky.store.intermediates import Store
from wetsky.store.step import Step


@dataclass(frozen=True, eq=False)
class ReduceDay(Step[tuple[phase.Segments, dict[str, int]]]):
    title = "reduce days of phase"
    share_of_batch = 1 / 32

    day: str
    pieces: list[str]
    setup: phase.PhaseSetup

    @property
    def subject(self) -> str:
        return self.day

    def make(self, store: Store) -> tuple[phase.Segments, dict[str, int]]:
        pieces: list[Piece] = sorted(
            map(store.get, self.pieces), key=lambda piece: piece.time_us[0]
        )
        rows = [phase.as_rows(p.time_us, p.values, p.quantity, self.setup) for p in pieces]
        joined = phase.Rows(
            *map(np.concatenate, zip(*(vars(r).values() for r in rows), strict=True))
        )
        if phase.is_reduced(pieces[0].quantity):
            return phase.collect_rms(joined)
        return phase.reduce_samples(joined, self.setup)
