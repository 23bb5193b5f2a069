"""Decide which of a season's logs can be used together, and index their rows by day."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from wetsky.formats.logs.summary import ways_of_reading
from wetsky.kinds.phase.log_checks import LogReport, log_warnings, why_unusable
from wetsky.kinds.phase.read_step import ReadLog
from wetsky.kinds.phase.reduce import PhaseSetup, is_reduced
from wetsky.kinds.phase.settings import PhaseSeason
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile
from wetsky.store.step import Intake, Step, sort_out, with_results


@dataclass(frozen=True)
class SelectedLogs(Intake):
    pieces_by_day: dict[int, list[str]]  # keys of `Piece`s, by the day since 1970
    hold_rms: bool  # and not time series
    dropped: dict[str, int]  # rows, by cause
    synthetic: bool
    warnings: list[str]
    how_read: list[dict[str, Any]]  # each way in which files were read: columns, units, clock


def select_logs(name: str, files: dict[str, RawFile], season: PhaseSeason) -> "SelectLogs":
    options = season.log_options
    logs = {
        file: ReadLog(raw, options, options.dated_name(raw.path)) for file, raw in files.items()
    }
    return SelectLogs(name, logs, season.setup, season.stated_synthetic)


@dataclass(frozen=True, eq=False)
class SelectLogs(Step[SelectedLogs]):
    title = "list a season's files"

    season: str
    files: dict[str, ReadLog]
    setup: PhaseSetup
    synthetic: bool | None  # the season's key, if it is set

    def make(self, store: Store) -> SelectedLogs:
        indexes, rejected = sort_out(with_results(self.files, store))
        rejected |= self._unusable({name: index.report for name, index in indexes.items()})
        logs = {name: index.report for name, index in indexes.items() if name not in rejected}
        summaries = {name: log.summary for name, log in logs.items()}
        pieces, dropped = defaultdict(list), Counter[str]()
        for name, summary in summaries.items():
            dropped.update(summary.dropped)
            for day, key in indexes[name].pieces:
                pieces[day].append(key)
        return SelectedLogs(
            read=list(logs),
            rejected=dict(sorted(rejected.items())),
            pieces_by_day={day: sorted(keys) for day, keys in sorted(pieces.items())},
            hold_rms=any(is_reduced(log.quantity) for log in logs.values()),
            dropped=dict(dropped),
            synthetic=self.synthetic
            or any(s.is_synthetic(self.synthetic) for s in summaries.values()),
            warnings=log_warnings(logs, self.setup, self.synthetic),
            how_read=[*ways_of_reading(summaries)],
        )

    def _unusable(self, logs: dict[str, LogReport]) -> dict[str, str]:
        """The reason, for each log that was read but does not suit this season."""
        faults = {name: why_unusable(log, self.setup) for name, log in logs.items()}
        rejected = {name: fault for name, fault in faults.items() if fault}
        rms_logs = [name for name in logs.keys() - rejected if is_reduced(logs[name].quantity)]
        # A monitor often keeps both kinds of log of the same hours, which must not count twice.
        if len(rms_logs) < len(logs) - len(rejected):
            rejected |= dict.fromkeys(
                rms_logs,
                "it holds rms values, but the season's other logs hold time series; "
                "give it a season of its own",
            )
        return rejected
