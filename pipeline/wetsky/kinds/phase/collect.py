"""Gather a season's phase logs, day by day, into one series."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Ints
from wetsky.kinds.phase.reduce import PhaseSetup, Segments, join_segments
from wetsky.kinds.phase.reduce_step import ReduceDay
from wetsky.kinds.phase.select_logs import SelectedLogs
from wetsky.report.records import Collected
from wetsky.report.text import counted
from wetsky.store.intermediates import Store
from wetsky.store.step import Step, no_usable_data

_WORRYING_SHARE = 0.05  # losing the worst 5% of segments moves the 75% quartile to the 71%
_WEATHER_PRONE_CUTS = ("lost_lock_segments", "unsafe_unwrap_segments", "phase_jump_segments")


@dataclass(frozen=True, eq=False)
class CollectPhase(Step[Collected[Segments]]):
    title = "collect a season's series"
    plans_later = True

    season: str
    logs: Step[SelectedLogs]
    setup: PhaseSetup

    def later_needs(self, store: Store) -> list[ReduceDay]:
        return [
            ReduceDay(str(np.datetime64(day, "D")), keys, self.setup)
            for day, keys in self.logs.result(store).pieces_by_day.items()
        ]

    def make(self, store: Store) -> Collected[Segments]:
        logs = self.logs.result(store)
        cuts, parts = Counter(logs.dropped), []
        for day in self.later_needs(store):
            segments, day_cuts = day.result(store)
            parts.append(segments)
            cuts.update(day_cuts)
        if not any(len(part.time_us) for part in parts):
            raise no_usable_data(self.season, logs.rejected, cuts)
        series = join_segments(parts)
        return Collected(
            series=series,
            time_us=series.time_us,
            duration_us=self._durations_us(series.time_us, logs.hold_rms),
            n_files=len(logs.read) + len(logs.rejected),
            rejected=logs.rejected,
            cuts=dict(sorted(cuts.items())),
            warnings=_cut_warnings(cuts, len(series.time_us)) + logs.warnings,
            synthetic=logs.synthetic,
            how_read=logs.how_read,
        )

    def _durations_us(self, time_us: Ints, from_rms_logs: bool) -> Ints:
        """A log of rms values does not say how long each stands for, but its spacing does."""
        spaced = from_rms_logs and len(time_us) > 1
        duration_us = np.median(np.diff(time_us)) if spaced else self.setup.segment_s * 1e6
        return np.full(len(time_us), round(duration_us))


def _cut_warnings(cuts: Counter[str], n_kept: int) -> list[str]:
    warnings = []
    n_prone = sum(cuts[name] for name in _WEATHER_PRONE_CUTS)
    if n_prone > _WORRYING_SHARE * (n_prone + n_kept):
        warnings.append(
            f"cut {counted(n_prone, 'segment')} that could not be unwrapped or that jumped, "
            f"against {n_kept:,} kept; if bad weather was the cause, the quartiles are too low"
        )
    if cuts["conflicting_rows"]:
        warnings.append(
            f"cut {counted(cuts['conflicting_rows'], 'row')} that give different values for "
            "one time; check that all the logs are from one instrument and one clock"
        )
    return warnings
