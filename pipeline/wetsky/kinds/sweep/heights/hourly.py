"""The layers of each hour of a sweep season, and the strength that their heights imply (§3.5)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.clock import HOUR_US, us_to_mjd
from wetsky.kinds.sweep.heights.altitude import Altitude, LayerHeight, altitude
from wetsky.kinds.sweep.heights.motion import FileMotion
from wetsky.kinds.sweep.heights.pattern_speed import TOO_QUIET
from wetsky.kinds.sweep.heights.wind_profile import WindSource
from wetsky.kinds.sweep.series import SweepSeries
from wetsky.kinds.sweep.strength import SweepModel
from wetsky.soundings.profile import Sounding, nearest_sounding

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

    def strength_mk2_m(self, layer: LayerHeight, model: SweepModel, thickness_m: float) -> float:
        """A h^8/3 of one of its layers, at that layer's height."""
        elevation_deg = np.array([self.elevation_deg])
        factor = model.intensity_per_power(elevation_deg, layer.height_m, thickness_m)[0]
        return float(factor * layer.share * self.power_mk2 * layer.height_m)


def hourly_heights(
    series: SweepSeries,
    motions: Mapping[int, FileMotion],
    source: WindSource,
    soundings: Sequence[Sounding],
) -> list[Hour]:
    """Every UTC hour in which a file starts. `motions` has the loud files, by their index."""
    windy = [sounding for sounding in soundings if sounding.has_wind]
    numbers, firsts = np.unique(series.time_us // HOUR_US, return_index=True)
    hours = []
    for number, files in zip(numbers, np.split(range(len(series.file)), firsts[1:]), strict=True):
        found = Altitude(reason=TOO_QUIET)
        if loud := [motions[index] for index in files if index in motions]:
            time_mjd = float(us_to_mjd(series.time_us[files].mean()))
            wind = source.wind_mps or nearest_sounding(windy, time_mjd, source.sounding_hours)
            found = (
                altitude(loud, wind, source.azimuth_offset_deg)
                if wind
                else Altitude(reason=NO_SOUNDING)
            )
        power_mk2, elevation_deg = series.power_mk2[files], series.elevation_deg[files]
        hours.append(
            Hour(number * HOUR_US, len(files), power_mk2.mean(), elevation_deg.mean(), found)
        )
    return hours
