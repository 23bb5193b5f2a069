"""The height of the layer over some sweep files that share one wind, outside any workflow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wetsky.clock import iso_time, mjd_to_us
from wetsky.errors import DataError, RawFileError, WetskyError
from wetsky.kinds.sweep.heights.altitude import Altitude, altitude, mean_elevation_deg, sweep_wind
from wetsky.kinds.sweep.heights.motion import FileMotion, file_motion
from wetsky.kinds.sweep.read.file import read_sweep_file
from wetsky.kinds.sweep.reduce.power import clean_file
from wetsky.kinds.sweep.settings import SweepSeason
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

    def figure(self) -> "Figure":
        """The files are read again, so that few are in memory at once."""
        from wetsky.kinds.sweep.report.time_angle import altitude_figure

        files = (clean_file(read_sweep_file(path), self.season.setup) for path in self.paths)
        return altitude_figure(files, self.season.beam_deg, self.altitude(), self._speed_rad_s)

    def _speed_rad_s(self, height_m: float) -> float:
        wind_mps = self.wind
        if isinstance(wind_mps, Sounding):
            profile = sweep_wind(self.motions, wind_mps, self.season.azimuth_offset_deg)
            wind_mps = float(np.interp(height_m, profile.height_m, profile.along_mps))
        return wind_mps * math.sin(math.radians(mean_elevation_deg(self.motions))) / height_m


def read_stretch(
    paths: Sequence[Path], season: SweepSeason, wind: float | Sounding | Path
) -> Stretch:
    """`wind` is a speed along the sweep in m/s, or a file of soundings."""
    motions, rejected, starts_mjd, synthetic = {}, {}, list[float](), False
    for path in dict.fromkeys(paths):
        try:
            views = clean_file(read_sweep_file(path), season.setup)
        except (RawFileError, DataError) as error:
            rejected[str(path)] = getattr(error, "reason", str(error))
            continue
        motions[path] = file_motion(views)
        starts_mjd.extend(views.start_mjd)
        synthetic |= views.synthetic
    if not motions:
        causes = (f"{path}: {reason}" for path, reason in rejected.items())
        raise WetskyError("\n  ".join(["no usable sweep file:", *causes]))

    warnings = []
    if (hours := 24 * np.ptp(starts_mjd)) > _STEADY_HOURS:
        warnings.append(
            f"the files span {hours:,.0f} hours, but are taken to share one wind; "
            "a workflow measures each hour apart"
        )
    if isinstance(wind, Path):
        wind = _sounding(wind, float(np.median(starts_mjd)), season.sounding_hours, warnings)
    return Stretch(season, [*motions], [*motions.values()], wind, rejected, warnings, synthetic)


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
