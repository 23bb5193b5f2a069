"""Gather a season's reduced days and its soundings into one series."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wetsky.clock import MJD_1970
from wetsky.errors import WetskyError
from wetsky.kinds.radiometer.doubts import season_doubts
from wetsky.kinds.radiometer.reduce import Reduced, Setup, segment_length_s
from wetsky.kinds.radiometer.reduce_step import ReduceRadiometerDay
from wetsky.kinds.radiometer.samples import vapour_bands
from wetsky.kinds.radiometer.select_files import SelectedFiles, Source
from wetsky.kinds.radiometer.series import RadiometerSeries, fit_series
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.report.records import Collected
from wetsky.soundings.profile import Sounding
from wetsky.soundings.step import ReadSoundings
from wetsky.stats.estimate import Layers
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile
from wetsky.store.step import Step, no_usable_data, sort_out, with_results

# Soundings are read in whole blocks, so that a new day seldom reads them all again.
_BLOCK_DAYS = 32
_NO_LOSS = ("gaps", "slews", "filled_gaps")  # events, whose rows are counted apart
# For a season with no usable segment. The first that applies is given.
_ADVICE = {
    "no_wind_segments": "no sounding lies within sounding_hours; add some, or set wind_mps",
    "cloud_segments": "the channels' ratio shows liquid cloud, which would be taken for vapour; "
    "add files from clear weather",
    "saturated_segments": "every channel is over max_opacity; if the sky was dry, check "
    "channels_ghz and the site",
    "short_segments": "a segment needs 24 samples, and min_coverage of its time; try another "
    "segment_s",
}


def setup_of(season: RadiometerSeason, cadence_s: float) -> Setup:
    return Setup(
        site=season.site,
        segment_s=season.segment_s or segment_length_s(cadence_s),
        min_coverage=season.min_coverage,
        max_opacity=season.max_opacity,
        planck=season.brightness == "planck",
        cut_cloud=season.cut_cloud,
    )


def collected_series(
    name: str,
    days: Sequence[Reduced],
    *,
    source: Source,
    setup: Setup,
    season: RadiometerSeason,
    layers: Layers,
    soundings: Sequence[Sounding],
) -> Collected[RadiometerSeries]:
    """Raises `WetskyError`, with the count of every cut, if no segment is usable."""
    series, cuts = fit_series(
        days,
        bands=source.bands,
        segment_s=setup.segment_s,
        season=season,
        layers=layers,
        soundings=soundings,
    )
    cuts += Counter(source.dropped)
    if series is None:
        losses = {cause: count for cause, count in cuts.most_common() if cause not in _NO_LOSS}
        advice = [words for cause, words in _ADVICE.items() if cause in losses][:1]
        raise WetskyError(
            "\n  ".join([str(no_usable_data(name, source.rejected, losses)), *advice])
        )
    if count := source.assumed.get("local_time"):
        cuts["local_time_rows_taken_for_utc"] = count
    return Collected(
        series=series,
        time_us=series.time_us,
        duration_us=np.round(series.duration_s * 1e6).astype(np.int64),
        n_files=source.n_files,
        rejected=source.rejected,
        cuts=dict(sorted(cuts.items())),
        warnings=season_doubts(series, cuts, season, source.has_cloud_flag) + source.warnings,
        synthetic=source.synthetic,
        how_read=source.how_read,
    )


@dataclass(frozen=True, eq=False)
class CollectRadiometer(Step[Collected[RadiometerSeries]]):
    title = "collect a season's series"
    plans_later = True

    season: str
    files: Step[SelectedFiles]
    settings: RadiometerSeason
    layers: Layers
    sounding_files: dict[str, RawFile]

    def later_needs(self, store: Store) -> list[Step[Any]]:
        files = self.files.result(store)
        return [*self._days(files), *self._readings(files).values()]

    def make(self, store: Store) -> Collected[RadiometerSeries]:
        files = self.files.result(store)
        read, rejected = sort_out(with_results(self._readings(files), store))
        dropped = Counter(files.source.dropped)
        for file in read.values():
            dropped.update(file.dropped)
        del dropped["soundings_outside_range"]
        return collected_series(
            self.season,
            [day.result(store) for day in self._days(files)],
            source=replace(files.source, rejected=files.rejected | rejected, dropped=dropped),
            setup=setup_of(self.settings, files.cadence_s),
            season=self.settings,
            layers=self.layers,
            soundings=[sounding for file in read.values() for sounding in file.soundings],
        )

    def _days(self, files: SelectedFiles) -> list[ReduceRadiometerDay]:
        bands, setup = vapour_bands(files.source.bands), setup_of(self.settings, files.cadence_s)
        return [
            ReduceRadiometerDay(str(np.datetime64(day, "D")), keys, bands, setup)
            for day, keys in files.pieces_by_day.items()
        ]

    def _readings(self, files: SelectedFiles) -> dict[str, ReadSoundings]:
        if not (days := list(files.pieces_by_day)):
            return {}
        margin_days = self.settings.sounding_hours / 24
        first = math.floor((MJD_1970 + days[0] - margin_days) / _BLOCK_DAYS)
        last = math.ceil((MJD_1970 + days[-1] + 1 + margin_days) / _BLOCK_DAYS)
        return {
            name: ReadSoundings(raw, first * _BLOCK_DAYS, last * _BLOCK_DAYS)
            for name, raw in self.sounding_files.items()
        }
