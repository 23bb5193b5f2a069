"""The seasons of a build that are left out, as they have no usable data."""

from collections.abc import Mapping
from dataclasses import dataclass

from wetsky.errors import NoUsableDataError
from wetsky.report.records import SeasonResult
from wetsky.report.text import first_few
from wetsky.store.intermediates import Store
from wetsky.store.step import Step

LeftOut = Mapping[str, list[str]]  # the causes, by season

_CAUSES_IN_A_NOTE = 3


@dataclass(frozen=True, eq=False)
class ListLeftOut(Step[LeftOut]):
    title = "list the seasons that have no usable data"

    seasons: list[Step[SeasonResult]]

    def make(self, store: Store) -> LeftOut:
        left_out = {}
        for season in self.seasons:
            try:
                season.result(store)
            except NoUsableDataError as error:
                left_out[error.season] = error.causes
        return left_out


def left_out_notes(left_out: LeftOut, n_causes: int = _CAUSES_IN_A_NOTE) -> list[str]:
    return [
        f"Season {name} is left out, as it has no usable data: {first_few(causes, n_causes, '; ')}."
        for name, causes in left_out.items()
    ]
