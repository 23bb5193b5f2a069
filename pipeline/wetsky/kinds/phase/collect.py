"""Gather a season's phase logs, day by day, into one series."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wetsky.kinds.phase.loss import AssumedWind
from wetsky.kinds.phase.reduce import PhaseSetup
from wetsky.kinds.phase.reduce_step import ReduceDay
from wetsky.kinds.phase.select_logs import SelectedLogs
from wetsky.kinds.phase.series import PhaseSeries, join_days
from wetsky.report.records import Collected
from wetsky.store.intermediates import Store
from wetsky.store.step import Step, no_usable_data


@dataclass(frozen=True, eq=False)
class CollectPhase(Step[Collected[PhaseSeries]]):
    title = "collect a season's series"
    plans_later = True

    season: str
    logs: Step[SelectedLogs]
    setup: PhaseSetup
    wind: AssumedWind | None = None

    def later_needs(self, store: Store) -> list[ReduceDay]:
        return [
            ReduceDay(str(np.datetime64(day, "D")), keys, self.setup)
            for day, keys in self.logs.result(store).pieces_by_day.items()
        ]

    def make(self, store: Store) -> Collected[PhaseSeries]:
        logs = self.logs.result(store)
        days = (day.result(store) for day in self.later_needs(store))
        reduced = join_days(days, self.setup, self.wind)
        cuts = Counter(logs.dropped)
        cuts.update(reduced.cuts)
        if not len(reduced.series.time_us):
            raise no_usable_data(self.season, logs.rejected, cuts)
        return Collected(
            series=reduced.series,
            time_us=reduced.series.time_us,
            duration_us=reduced.series.duration_us,
            n_files=len(logs.read) + len(logs.rejected),
            rejected=logs.rejected,
            cuts=dict(sorted(cuts.items())),
            warnings=reduced.warnings + logs.warnings,
            synthetic=logs.synthetic,
            how_read=logs.how_read,
        )
