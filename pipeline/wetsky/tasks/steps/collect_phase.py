"""Gather a season's phase logs, day by day, into one series."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Ints
from wetsky.reduction import phase
from wetsky.report.records import Collected
from wetsky.report.text import counted
from wetsky.tasks.step import Step, no_usable_data, sort_out
from wetsky.tasks.steps.ingest_log import IngestLog, LogIndex
from wetsky.tasks.steps.reduce_day import ReduceDay
from wetsky.tasks.store import Store

_WORRYING_SHARE = 0.05
_WEATHER_PRONE_CUTS = ("lost_lock_segments", "unsafe_unwrap_segments", "phase_jump_segments")


@dataclass(frozen=True, eq=False)
class CollectPhase(Step[Collected[phase.Segments]]):
    title = "collect a season's series"
    plans_later = True

    season: str
    files: dict[str, IngestLog]
    setup: phase.PhaseSetup
    synthetic: bool

    def later_needs(self, store: Store) -> list[ReduceDay]:
        return self._days(self._logs(store)[0])

    def make(self, store: Store) -> Collected[phase.Segments]:
        logs, rejected = self._logs(store)
        cuts: Counter[str] = Counter()
        for log in logs.values():
            cuts.update(log.dropped)
        parts = []
        for day in self._days(logs):
            segments, day_cuts = day.result(store)
            parts.append(segments)
            cuts.update(day_cuts)
        if not any(len(part.time_us) for part in parts):
            raise no_usable_data(self.season, rejected, cuts)
        series = phase.join_segments(parts)

        warnings = []
        n_prone = sum(cuts[name] for name in _WEATHER_PRONE_CUTS)
        if n_prone > _WORRYING_SHARE * (n_prone + len(series.time_us)):
            warnings.append(
                f"cut {counted(n_prone, 'segment')} that could not be unwrapped or that jumped, "
                f"against {len(series.time_us):,} kept; if bad weather was the cause, the "
                "quartiles are too low"
            )
        if cuts["conflicting_rows"]:
            warnings.append(
                f"cut {counted(cuts['conflicting_rows'], 'row')} that give different values for "
                "one time; check that all the logs are from one instrument and one clock"
            )
        if 0 < (n_synthetic := sum(log.synthetic for log in logs.values())) < len(logs):
            warnings.append(f"mixes real files with {counted(n_synthetic, 'synthetic file')}")
        return Collected(
            series=series,
            time_us=series.time_us,
            duration_us=self._durations_us(series.time_us, next(iter(logs.values()))),
            n_files=len(self.files),
            rejected=dict(sorted(rejected.items())),
            cuts=dict(sorted(cuts.items())),
            warnings=warnings,
            synthetic=self.synthetic or n_synthetic > 0,
        )

    def _logs(self, store: Store) -> tuple[dict[str, LogIndex], dict[str, str]]:
        logs, rejected = sort_out(self.files, store)
        for name, log in logs.items():
            if fault := phase.conversion_fault(log.quantity, self.setup):
                rejected[name] = fault
        reduced = {name: phase.is_reduced(logs[name].quantity) for name in logs.keys() - rejected}
        # A monitor often keeps both kinds of log of the same hours, which must not count twice.
        if not all(reduced.values()):
            rejected |= {
                name: "it holds rms values, but the season's other logs hold time series; "
                "give it a season of its own"
                for name, is_reduced in reduced.items()
                if is_reduced
            }
        return {name: log for name, log in logs.items() if name not in rejected}, rejected

    def _days(self, logs: dict[str, LogIndex]) -> list[ReduceDay]:
        pieces = defaultdict(list)
        for log in logs.values():
            for day, key in log.pieces:
                pieces[day].append(key)
        return [
            ReduceDay(str(np.datetime64(day, "D")), sorted(keys), self.setup)
            for day, keys in sorted(pieces.items())
        ]

    def _durations_us(self, time_us: Ints, any_log: LogIndex) -> Ints:
        """A log of rms values does not say how long each stands for, but its spacing does."""
        spaced = phase.is_reduced(any_log.quantity) and len(time_us) > 1
        duration_us = np.median(np.diff(time_us)) if spaced else self.setup.segment_s * 1e6
        return np.full(len(time_us), round(duration_us))
