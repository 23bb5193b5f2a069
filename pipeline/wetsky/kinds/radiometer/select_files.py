"""Decide which of a season's files can be used together, and index their rows by day."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.formats.logs.summary import season_warnings, ways_of_reading
from wetsky.formats.synthetic import mixture_warnings
from wetsky.kinds.radiometer.read import FileSummary
from wetsky.kinds.radiometer.read_step import ReadRadiometer
from wetsky.kinds.radiometer.samples import WATER, Band
from wetsky.report.text import counted
from wetsky.store.intermediates import Store
from wetsky.store.step import Intake, Step, sort_out, with_results


@dataclass(frozen=True)
class Source:
    """What is known of a season's files, all together."""

    bands: tuple[Band, ...]  # every channel that any of them has
    n_files: int
    rejected: dict[str, str]
    dropped: dict[str, int]  # by cause
    assumed: dict[str, int]  # as in `FileSummary`
    synthetic: bool
    has_cloud_flag: bool
    warnings: list[str]
    how_read: list[dict[str, Any]]


@dataclass(frozen=True)
class SelectedFiles(Intake):
    source: Source
    pieces_by_day: dict[int, list[str]]  # keys of `Piece`s, by the day since 1970
    cadence_s: float  # that most rows have


@dataclass(frozen=True, eq=False)
class SelectFiles(Step[SelectedFiles]):
    title = "list a season's files"

    season: str
    files: dict[str, ReadRadiometer]
    stated_synthetic: bool | None
    needs_utc: bool  # to find each segment's sounding

    def make(self, store: Store) -> SelectedFiles:
        indexes, rejected = sort_out(with_results(self.files, store))
        rejected |= self._unusable({name: index.summary for name, index in indexes.items()})
        rejected = dict(sorted(rejected.items()))
        indexes = {name: index for name, index in indexes.items() if name not in rejected}
        pieces = defaultdict(list)
        for index in indexes.values():
            for day, key in index.pieces:
                pieces[day].append(key)
        waits = sorted(wait for index in indexes.values() for wait in index.waits_s if wait[0])
        n_rows = np.cumsum([count for _, count in waits])
        summaries = {name: index.summary for name, index in indexes.items()}
        return SelectedFiles(
            read=list(indexes),
            rejected=rejected,
            source=source_of(summaries, rejected, self.stated_synthetic),
            pieces_by_day={day: sorted(keys) for day, keys in sorted(pieces.items())},
            cadence_s=waits[np.searchsorted(n_rows, n_rows[-1] / 2)][0] if waits else 0.0,
        )

    def _unusable(self, summaries: Mapping[str, FileSummary]) -> dict[str, str]:
        """The reason, for each file that was read but does not suit this season."""
        has_brightness = any(WATER not in each.bands for each in summaries.values())
        reasons = {}
        for name, summary in summaries.items():
            # Water is retrieved from brightness of the same hours, which must not count twice.
            if has_brightness and WATER in summary.bands:
                reasons[name] = (
                    "it holds precipitable water, but the season's other files hold brightness; "
                    "give it a season of its own"
                )
            elif self.needs_utc and "local_time" in summary.assumed:
                reasons[name] = (
                    "its clock is local time, so no sounding can be matched to it; "
                    'set time_zone to the offset, such as "+02:00"'
                )
        return reasons


def source_of(
    summaries: Mapping[str, FileSummary], rejected: dict[str, str], stated_synthetic: bool | None
) -> Source:
    files = summaries.values()
    bands = tuple(sorted({band for file in files for band in file.bands}, key=_in_order))
    if len({file.bands for file in files}) == 1:
        bands = next(iter(files)).bands
    assumed = sum((Counter(file.assumed) for file in files), Counter[str]())
    logs = {name: file.log for name, file in summaries.items() if file.log}
    warnings = season_warnings(logs, stated_synthetic) if logs else []
    n_synthetic = sum(
        file.log.is_synthetic(stated_synthetic) if file.log else file.synthetic for file in files
    )
    if len(logs) < len(files):
        warnings += mixture_warnings(n_synthetic, len(files))
    if assumed["local_time"]:
        warnings.append(
            f"{counted(assumed['local_time'], 'row')} are stamped in local time, which is taken "
            'for UTC, so the hours of the day are wrong; set time_zone, such as "+02:00"'
        )
    if assumed["elevation"] and WATER not in bands:
        warnings.append(
            f"{counted(assumed['elevation'], 'row')} have no elevation, and are taken to look at "
            "the zenith; set elevation_deg"
        )
    # Each netCDF file may count its time from its own day.
    binary = Counter(
        tuple((key, way) for key, way in file.facts.items() if key != "time units")
        for file in files
        if not file.log
    )
    return Source(
        bands=bands,
        n_files=len(summaries) + len(rejected),
        rejected=rejected,
        dropped=dict(sum((Counter(file.dropped) for file in files), Counter[str]())),
        assumed=dict(sorted(assumed.items())),
        synthetic=bool(stated_synthetic or n_synthetic),
        has_cloud_flag=all(file.has_cloud_flag for file in files),
        warnings=warnings,
        how_read=ways_of_reading(logs)
        + [{"files": str(count), **dict(facts)} for facts, count in sorted(binary.items())],
    )


def _in_order(band: Band) -> tuple[tuple[float, ...], ...]:
    return band.ghz[::-1], band.sidebands_ghz
