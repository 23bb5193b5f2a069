"""What the wind adds to a season: each hour's layers (§3.5), and its power beside the soundings."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from wetsky.clock import HOUR_US, us_to_mjd
from wetsky.kinds.sweep.estimate.paper import SweepModel
from wetsky.kinds.sweep.estimate.series import SweepSeries
from wetsky.kinds.sweep.heights.altitude import Altitude, LayerHeight, altitude
from wetsky.kinds.sweep.heights.motion import FileMotion, shows_pattern, track_file
from wetsky.kinds.sweep.heights.pattern_speed import TOO_QUIET
from wetsky.kinds.sweep.heights.weather import WeatherPairs, relate_to_weather
from wetsky.kinds.sweep.read.sweeps import SweepSetup
from wetsky.report.records import Collected
from wetsky.report.text import counted
from wetsky.soundings.profile import Sounding, nearest_sounding
from wetsky.soundings.read import SoundingFile, joined_soundings, sounding_steps
from wetsky.stats.quartiles import plain_quartiles
from wetsky.store.intermediates import Store
from wetsky.store.raw_file import RawFile
from wetsky.store.step import ReadFile, Step, sort_out, with_results

NO_SOUNDING = "no sounding with a wind is near enough in time"


@dataclass(frozen=True)
class Hour:
    start_us: int
    n_files: int
    power_mk2: float  # the files' mean, uncorrected
    elevation_deg: float
    altitude: Altitude

    @property
    def settled(self) -> LayerHeight | None:
        """The strongest layer, if it has one height and no other."""
        layers = self.altitude.layers
        sure = layers and layers[0].share >= 0.5 and not layers[0].other_heights_m
        return layers[0] if sure and self.power_mk2 > 0 else None

    def strength_mk2_m(self, layer: LayerHeight, model: SweepModel) -> float:
        """A h^8/3 of one of its layers, at that layer's height."""
        elevation_deg, thickness_m = np.array([self.elevation_deg]), model.layers.thicknesses_m[0]
        factor = model.intensity_per_power(elevation_deg, layer.height_m, thickness_m)[0]
        return float(factor * layer.share * self.power_mk2 * layer.height_m)


@dataclass(frozen=True)
class Aloft:
    hours: list[Hour]
    weather: tuple[WeatherPairs, dict[str, Any]] | None  # as `relate_to_weather` gives it
    rejected: dict[str, str]  # the reason, by file
    dropped: dict[str, int]  # from the soundings, by cause

    def summary(self, model: SweepModel) -> dict[str, Any]:
        """The `heights` and `weather` of summary.json."""
        weather = {"weather": self.weather[1] | {"dropped": self.dropped}} if self.weather else {}
        return {"heights": _heights_summary(self.hours, model), **weather}


@dataclass(frozen=True, eq=False)
class MeasureHeights(Step[Aloft]):
    """Only the series tells which files are worth reading again, and which launches."""

    title = "measure a season's heights"
    plans_later = True

    season: str
    collected: Step[Collected[SweepSeries]]
    files: dict[str, RawFile]
    setup: SweepSetup
    sounding_files: dict[str, RawFile]
    wind_mps: float | None  # None if the soundings give it
    sounding_hours: float
    azimuth_offset_deg: float

    def later_needs(self, store: Store) -> list[Step[Any]]:
        series = self.collected.result(store).series
        return [*self._tracks(series).values(), *self._readings(series).values()]

    def make(self, store: Store) -> Aloft:
        series = self.collected.result(store).series
        motions, untracked = sort_out(with_results(self._tracks(series), store))
        soundings, dropped, rejected = joined_soundings(with_results(self._readings(series), store))
        time_mjd, weather = us_to_mjd(series.time_us), None
        if not self.wind_mps:
            weather = relate_to_weather(time_mjd, series.power_mk2, soundings, self.sounding_hours)
        hours = self._hours(series, motions, [each for each in soundings if each.has_wind])
        return Aloft(hours, weather, untracked | rejected, dict(sorted(dropped.items())))

    def _hours(
        self, series: SweepSeries, motions: dict[str, FileMotion], soundings: list[Sounding]
    ) -> list[Hour]:
        """Every UTC hour in which a file starts."""
        numbers, firsts = np.unique(series.time_us // HOUR_US, return_index=True)
        hours = []
        for number, files in zip(numbers, map(slice, firsts, [*firsts[1:], None]), strict=True):
            names, found = series.file[files], Altitude(reason=TOO_QUIET)
            if tracked := [motions[name] for name in names if name in motions]:
                time_mjd = float(us_to_mjd(series.time_us[files].mean()))
                found = Altitude(reason=NO_SOUNDING)
                wind = self.wind_mps or nearest_sounding(soundings, time_mjd, self.sounding_hours)
                if wind:
                    found = altitude(tracked, wind, self.azimuth_offset_deg)
            means = series.power_mk2[files].mean(), series.elevation_deg[files].mean()
            hours.append(Hour(number * HOUR_US, len(names), *means, found))
        return hours

    def _tracks(self, series: SweepSeries) -> dict[str, ReadFile[FileMotion]]:
        shown = map(shows_pattern, series.power_mk2, series.error_mk2)
        return {
            name: ReadFile(
                self.files[name],
                title="follow the pattern in strong files",
                function=track_file,
                arguments=(self.setup,),
                share_of_batch=1 / 32,
            )
            for name in compress(series.file, shown)
        }

    def _readings(self, series: SweepSeries) -> dict[str, ReadFile[SoundingFile]]:
        first_mjd, last_mjd = us_to_mjd(series.time_us[[0, -1]])
        return sounding_steps(self.sounding_files, first_mjd, last_mjd, self.sounding_hours)


def _heights_summary(hours: list[Hour], model: SweepModel) -> dict[str, Any]:
    measured = [(hour, layer) for hour in hours if (layer := hour.settled)]
    reasons = Counter(
        hour.altitude.reason or "the strongest layer has no single height"
        for hour in hours
        if not hour.settled
    )
    strengths_mk2_m = [hour.strength_mk2_m(layer, model) for hour, layer in measured]
    of_all = f"of the season's {counted(len(hours), 'hour')}"
    return {
        "n_hours": len(hours),
        "n_hours_measured": len(measured),
        "hours_without": dict(reasons.most_common()),
        "height_m": plain_quartiles(np.array([layer.height_m for _, layer in measured])),
        "strength_mk2_m": plain_quartiles(np.array(strengths_mk2_m)),
        "note": f"These quartiles cover only the hours with a measured height, {len(measured):,} "
        f"{of_all}. Only a loud sky gives a height, so they do not describe the whole season."
        if measured
        else f"No height was measured in any {of_all}.",
    }
