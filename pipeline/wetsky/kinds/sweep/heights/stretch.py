"""The height of the layer over some sweep files that share one wind, outside any workflow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wetsky.clock import iso_time, mjd_to_us
from wetsky.errors import DataError, RawFileError, WetskyError
from wetsky.kinds.sweep.data import SkyViews
from wetsky.kinds.sweep.heights.altitude import Altitude, altitude, sweep_wind
from wetsky.kinds.sweep.heights.motion import FileMotion, file_motion
from wetsky.kinds.sweep.heights.time_angle import CrossSpectrum, loudest_pointing
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.kinds.sweep.sky_views import sky_views
from wetsky.kinds.sweep.sweep_file import read_sweep_file
from wetsky.soundings.profile import Sounding, nearest_sounding
from wetsky.soundings.read import read_soundings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STEADY_HOURS = 3  # for which one wind may be trusted


@dataclass(frozen=True)
class Stretch:
    season: SweepSeason
    paths: list[Path]  # those that were used
    motions: list[FileMotion]
    wind: float | Sounding
    rejected: dict[str, str]
    warnings: list[str]
    synthetic: bool

    def altitude(self) -> Altitude:
        return altitude(self.motions, self.wind, self.season.azimuth_offset_deg)

    def figure(self) -> Figure:
        """The files are read again, so that only one is ever in memory."""
        from wetsky.kinds.sweep.heights.altitude_figure import altitude_figure

        first = _views(self.paths[0], self.season)[0]
        spectrum, loudest = (
            CrossSpectrum(first.cycle_s, self.season.beam_deg),
            loudest_pointing(first),
        )
        for path in self.paths:
            views = _views(path, self.season)[0]
            spectrum.add(views)
            loudest = max(loudest, loudest_pointing(views), key=lambda each: each.power_mk2)
        return altitude_figure(
            loudest, spectrum, self.altitude(), self._speed_rad_s, synthetic=self.synthetic
        )

    def _speed_rad_s(self, height_m: float) -> float:
        wind_mps = self.wind
        if isinstance(wind_mps, Sounding):
            profile = sweep_wind(self.motions, wind_mps, self.season.azimuth_offset_deg)
            wind_mps = float(np.interp(height_m, profile.height_m, profile.along_mps))
        elevation_deg = np.mean([motion.elevation_deg for motion in self.motions])
        return wind_mps * math.sin(math.radians(elevation_deg)) / height_m


def read_stretch(paths: Sequence[Path], season: SweepSeason, wind: float | Path) -> Stretch:
    """`wind` is a speed along the sweep in m/s, or a file of soundings."""
    motions, rejected, starts_mjd, synthetic = {}, {}, list[float](), False
    for path in dict.fromkeys(paths):
        try:
            views, is_synthetic = _views(path, season)
        except (RawFileError, DataError) as error:
            rejected[str(path)] = getattr(error, "reason", str(error))
            continue
        motions[path] = file_motion(views)
        starts_mjd.extend(views.start_mjd)
        synthetic |= is_synthetic
    if not motions:
        causes = (f"{path}: {reason}" for path, reason in rejected.items())
        raise WetskyError("\n  ".join(["no usable sweep file:", *causes]))

    warnings = []
    if (hours := 24 * np.ptp(starts_mjd)) > _STEADY_HOURS:
        warnings.append(
            f"the files span {hours:,.0f} hours, but are taken to share one wind; "
            "a workflow measures each hour apart"
        )
    chosen = (
        _sounding(wind, float(np.median(starts_mjd)), season.sounding_hours, warnings)
        if isinstance(wind, Path)
        else wind
    )
    return Stretch(season, [*motions], [*motions.values()], chosen, rejected, warnings, synthetic)


def _views(path: Path, season: SweepSeason) -> tuple[SkyViews, bool]:
    sweeps = read_sweep_file(path)
    return sky_views(sweeps, season.setup), sweeps.synthetic


def _sounding(path: Path, time_mjd: float, max_hours: float, warnings: list[str]) -> Sounding:
    """The nearest launch with a wind. A file of one launch is a choice, and is always used."""
    near = read_soundings(path, time_mjd - max_hours / 24, time_mjd + max_hours / 24)
    windy = (each for each in near.soundings if each.has_wind)
    if nearest := nearest_sounding(windy, time_mjd, max_hours):
        return nearest
    if near.dropped.get("soundings_outside_range") == 1 and not near.soundings:
        for only in read_soundings(path).soundings:
            if only.has_wind:
                hours = 24 * abs(only.time_mjd - time_mjd)
                warnings.append(f"{path}: the launch is {hours:,.0f} hours from the sweeps")
                return only
    raise RawFileError(
        path,
        f"no launch with a wind is within {max_hours:g} hours of the sweeps, at "
        f"{iso_time(mjd_to_us(time_mjd))} UTC; --set sounding_hours=HOURS allows more",
    )
