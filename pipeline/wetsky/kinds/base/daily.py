"""The path from files to days to a series, for every kind whose files are rows in time.

A kind fills in a `DailyPath`. A run, `inspect` and the Python functions all follow it.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Generic

from wetsky.clock import MJD_1970
from wetsky.errors import DataError, FaultText
from wetsky.kinds.base.days import (
    FileIndex,
    FileSummary,
    ReadDays,
    Reader,
    ReduceDay,
    index_file,
    rows_by_day,
)
from wetsky.kinds.base.protocol import Inspection, SeasonInputs
from wetsky.kinds.base.settings import Season
from wetsky.report.records import Collected, Series
from wetsky.soundings.profile import Sounding
from wetsky.soundings.read import SoundingFile, joined_soundings, sounding_steps
from wetsky.stats.estimate import Layers
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile, Rejected
from wetsky.store.step import Intake, ReadFile, Step, call, no_usable_data, sort_out, with_results


@dataclass(frozen=True)
class Screened:
    """What a kind makes of the summaries of a season's files, all together."""

    setup: Any  # a frozen dataclass of all that the reduction of a day may depend on
    unusable: dict[str, str] = field(default_factory=dict)  # the reason, by file
    warnings: list[str] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)  # to stand among the cuts


@dataclass(frozen=True)
class SelectedFiles(Intake):
    """The files that can be used together, and an account of reading them."""

    setup: Any
    pieces_by_day: dict[int, list[str]]  # keys, by the day since 1970
    dropped: dict[str, int]  # by cause
    synthetic: bool
    warnings: list[str]
    how_read: list[dict[str, Any]]  # each way in which files were read: columns, units, clock


@dataclass(frozen=True)
class SeasonDays:
    """A season's reduced days, and all else that a kind may need to join them."""

    days: Iterable[Any]  # in order, each with its `segments` and its `cuts`; loaded one at a time
    setup: Any
    dropped: Mapping[str, int]  # in reading
    settings: Any
    layers: Layers
    soundings: Sequence[Sounding]


@dataclass(frozen=True)
class Joined(Generic[Series]):
    """With no series, the cuts and the warnings say why."""

    series: Series | None  # with a `time_us` and a `duration_us`
    cuts: Mapping[str, int]  # those of reading too
    warnings: list[str] = field(default_factory=list)


def accept_all(summaries: Mapping[str, FileSummary], season: Season) -> Screened:
    return Screened(setup=None)


def concatenate(season: SeasonDays) -> Joined[Any]:
    """The series of a kind that needs no more than its days' segments, end to end."""
    days, cuts = list(season.days), Counter(season.dropped)
    for day in days:
        cuts.update(day.cuts)
    parts = [day.segments for day in days if day.segments]
    return Joined(parts[0].joined(parts) if parts else None, cuts)


@dataclass(frozen=True)
class DailyPath:
    """A kind's code for each stage. A stage goes stale with the module of its own code."""

    reader: type[Reader]
    reduce_day: Callable[[list[Any], Any], Any]  # of a day's pieces, and `Screened.setup`
    screen: Callable[[Any, Any], Screened] = accept_all
    join: Callable[[SeasonDays], Joined[Any]] = concatenate
    days_in_batch: int = 32

    def plan(
        self, inputs: SeasonInputs[Any], options: Any = None
    ) -> tuple[Step[SelectedFiles], Step[Collected[Any]] | None]:
        """The steps to a season's intake and its series. `options` go to the reader."""
        name, season = inputs.name, inputs.settings
        readings = {
            file: ReadDays(raw, self.reader, options, season.name_parts(raw.path))
            for file, raw in inputs.files.items()
        }
        files = call("list a season's files", name, select_files, readings, self.screen, season)
        layers = inputs.table.layers(season)
        series = Collect(name, files, self, season, layers, inputs.soundings)
        return files, series if readings else None

    def day_steps(self, files: SelectedFiles) -> list[ReduceDay]:
        return [
            ReduceDay(day, keys, self.reduce_day, files.setup, 1 / self.days_in_batch)
            for day, keys in files.pieces_by_day.items()
        ]

    def reduce_in_memory(
        self,
        rows: Any,
        setup: Any,
        season: Season,
        layers: Layers,
        soundings: Sequence[Sounding] = (),
    ) -> Joined[Any]:
        """Reduce and join rows that came from no file, in any order."""
        days = (self.reduce_day([rows.rows(each)], setup) for _, each in rows_by_day(rows.time_us))
        return self.join(SeasonDays(days, setup, {}, season, layers, soundings))

    def inspect(self, path: Path, season: Season, options: Any = None, *, alone: bool) -> "Survey":
        """Read and reduce one file, as `Kind.inspect` asks."""
        # A store that lasts for this call keeps a file of many years out of memory.
        with TemporaryDirectory() as folder, (store := Store(Path(folder) / "products")).in_use():
            index, spans_us, n_rows = index_file(self.reader(path, options), store)
            files = select_files({path.name: index}, self.screen, season)
            if files.rejected:
                raise DataError(files.rejected[path.name])
            n_segments, cuts = 0, Counter[str]()
            for step in self.day_steps(files):
                if alone or not n_segments:
                    day = step.make(store)
                    n_segments += len(day.segments or ())
                    cuts += Counter(day.cuts)
        return Survey(season.kind, index.summary, files, spans_us, n_rows, n_segments, cuts)


@dataclass(frozen=True)
class Survey:
    """One file, reduced as far as its first segment, or wholly if it was inspected `alone`."""

    kind: str
    summary: Any
    files: SelectedFiles
    spans_us: list[tuple[int, int]]
    n_rows: int
    n_segments: int
    cuts: Counter[str]

    def inspection(self, facts: Mapping[str, Any], cuts: Mapping[str, int]) -> Inspection:
        """With the kind's own facts, and those of the cuts that it shows."""
        cut_rows = {name: count for name, count in cuts.items() if name.endswith("_rows")}
        values = {name: n for name, n in self.summary.dropped.items() if name.endswith("_values")}
        dropped = Counter(
            {name: n for name, n in self.summary.dropped.items() if name not in values}
        )
        dropped.update(cut_rows)
        return Inspection(
            kind=self.kind,
            row_name="rows",
            facts={key.replace(" ", "_"): v for key, v in self.summary.facts.items()} | dict(facts),
            spans_us=self.spans_us,
            rows_kept=self.n_rows - sum(cut_rows.values()),
            dropped=dict(dropped),
            synthetic=self.files.synthetic,
            cuts=values | {name: count for name, count in cuts.items() if name not in cut_rows},
            warnings=self.files.warnings + ([] if self.n_segments else [self._gives_nothing()]),
        )

    def _gives_nothing(self) -> str:
        counts = ", ".join(f"{name.replace('_', ' ')} {n:,}" for name, n in self.cuts.most_common())
        return FaultText.of(
            "no segment",
            f"by itself it gives nothing ({counts or 'too few rows'}); a run leaves the season out "
            "until its files give a usable segment",
        )


def select_files(
    readings: Mapping[str, FileIndex | Rejected],
    screen: Callable[[Any, Any], Screened],
    season: Season,
) -> SelectedFiles:
    """Decide which of a season's files can be used together, and index their pieces by day."""
    indexes, rejected = sort_out(readings)
    screened = screen({name: index.summary for name, index in indexes.items()}, season)
    summaries = {n: index.summary for n, index in indexes.items() if n not in screened.unusable}
    pieces, dropped = defaultdict(list), Counter(screened.counts)
    for name, summary in summaries.items():
        dropped.update(summary.dropped)
        for day, key in indexes[name].pieces:
            pieces[day].append(key)
    stated = season.stated_synthetic
    return SelectedFiles(
        spans_s={name: indexes[name].spans_s for name in summaries},
        rejected=dict(sorted((rejected | screened.unusable).items())),
        setup=screened.setup,
        pieces_by_day={day: sorted(keys) for day, keys in sorted(pieces.items())},
        dropped=dict(dropped),
        synthetic=stated or any(summary.is_synthetic(stated) for summary in summaries.values()),
        warnings=screened.warnings,
        how_read=_how_read(summaries),
    )


def _how_read(summaries: Mapping[str, FileSummary]) -> list[dict[str, Any]]:
    """Each distinct way in which files were read, the commonest first."""
    ways = Counter[str]()
    for _, summary in sorted(summaries.items()):
        way = dict(summary.log.how_read if summary.log else summary.facts)
        way.pop("time units", None)  # each netCDF file may count from its own day
        ways[json.dumps({key.replace(" ", "_"): words for key, words in way.items()})] += 1
    return [{"files": str(count), **json.loads(way)} for way, count in ways.most_common()]


@dataclass(frozen=True, eq=False)
class Collect(Step[Collected[Any]]):
    """Which days and soundings it needs is known only once the files have been read."""

    title = "collect a season's series"
    plans_later = True

    season: str
    files: Step[SelectedFiles]
    path: DailyPath
    settings: Season
    layers: Layers
    sounding_files: dict[str, RawFile]

    def later_needs(self, store: Store) -> list[Step[Any]]:
        files = self.files.result(store)
        return [*self.path.day_steps(files), *self._sounding_steps(files).values()]

    def make(self, store: Store) -> Collected[Any]:
        files = self.files.result(store)
        readings = with_results(self._sounding_steps(files), store)
        soundings, dropped, rejected = joined_soundings(readings)
        dropped.update(files.dropped)
        days = (step.result(store) for step in self.path.day_steps(files))
        joined = self.path.join(
            SeasonDays(days, files.setup, dropped, self.settings, self.layers, soundings)
        )
        joined = replace(joined, warnings=joined.warnings + files.warnings)
        series = usable_series(self.season, joined, files.rejected | rejected)
        return Collected(
            series=series,
            time_us=series.time_us,
            duration_us=series.duration_us,
            n_files=len(files.spans_s) + len(files.rejected),
            rejected=files.rejected | rejected,
            cuts=dict(sorted(joined.cuts.items())),
            warnings=joined.warnings,
            synthetic=files.synthetic,
            how_read=files.how_read,
        )

    def _sounding_steps(self, files: SelectedFiles) -> dict[str, ReadFile[SoundingFile]]:
        if not (self.sounding_files and (days := list(files.pieces_by_day))):
            return {}
        first_mjd, last_mjd = MJD_1970 + days[0], MJD_1970 + days[-1] + 1
        margin_hours = self.settings.model_dump()["sounding_hours"]
        return sounding_steps(self.sounding_files, first_mjd, last_mjd, margin_hours)


def usable_series(season: str, joined: Joined[Series], rejected: Mapping[str, str]) -> Series:
    """Raises `NoUsableDataError`, with the count of every cut, if no segment is usable."""
    if joined.series is None:
        raise no_usable_data(season, rejected, joined.cuts, joined.warnings)
    return joined.series
