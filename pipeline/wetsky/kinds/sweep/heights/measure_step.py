"""Measure a sweep season's layers hour by hour, and set its power beside the soundings."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from wetsky.clock import us_to_mjd
from wetsky.kinds.sweep.data import SweepSetup
from wetsky.kinds.sweep.heights.aloft import Aloft
from wetsky.kinds.sweep.heights.hourly import hourly_heights
from wetsky.kinds.sweep.heights.motion import is_loud
from wetsky.kinds.sweep.heights.track_step import TrackMotion
from wetsky.kinds.sweep.heights.weather import relate_to_weather
from wetsky.kinds.sweep.heights.wind_profile import WindSource
from wetsky.kinds.sweep.series import SweepSeries
from wetsky.report.records import Collected
from wetsky.soundings.step import ReadSoundings
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile
from wetsky.store.step import Step, sort_out, with_results

# Soundings are read in whole blocks, so that a new night seldom reads them all again.
_BLOCK_DAYS = 32


@dataclass(frozen=True, eq=False)
class MeasureHeights(Step[Aloft]):
    title = "measure a season's heights"
    plans_later = True

    season: str
    collected: Step[Collected[SweepSeries]]
    files: dict[str, RawFile]
    setup: SweepSetup
    source: WindSource
    sounding_files: dict[str, RawFile]

    def later_needs(self, store: Store) -> list[Step[Any]]:
        series = self.collected.result(store).series
        return [*self._tracks(series).values(), *self._readings(series).values()]

    def make(self, store: Store) -> Aloft:
        series = self.collected.result(store).series
        motions, untracked = sort_out(with_results(self._tracks(series), store))
        read, rejected = sort_out(with_results(self._readings(series), store))
        soundings = [sounding for file in read.values() for sounding in file.soundings]
        by_index = {i: motions[name] for i, name in enumerate(series.file) if name in motions}
        dropped = sum((Counter(file.dropped) for file in read.values()), Counter[str]())
        del dropped["soundings_outside_range"]
        return Aloft(
            hours=hourly_heights(series, by_index, self.source, soundings),
            weather=None
            if self.source.wind_mps
            else relate_to_weather(
                us_to_mjd(series.time_us), series.power_mk2, soundings, self.source.sounding_hours
            ),
            rejected=untracked | rejected,
            dropped=dict(sorted(dropped.items())),
        )

    def _tracks(self, series: SweepSeries) -> dict[str, TrackMotion]:
        """Most files are too quiet to be worth reading again."""
        loud = map(is_loud, series.power_mk2, series.error_mk2)
        names = (name for name, chosen in zip(series.file, loud, strict=True) if chosen)
        return {name: TrackMotion(self.files[name], self.setup) for name in names}

    def _readings(self, series: SweepSeries) -> dict[str, ReadSoundings]:
        first_mjd, last_mjd = us_to_mjd(series.time_us[[0, -1]])
        margin_days = self.source.sounding_hours / 24
        start_mjd = _BLOCK_DAYS * math.floor((first_mjd - margin_days) / _BLOCK_DAYS)
        end_mjd = _BLOCK_DAYS * math.ceil((last_mjd + margin_days) / _BLOCK_DAYS)
        files = self.sounding_files.items()
        return {name: ReadSoundings(raw, start_mjd, end_mjd) for name, raw in files}
