"""From the pattern's angular speeds and the wind to the heights of the layers (§3.5).

In frozen flow, air at height h that moves at w along the sweep crosses the sky at
u = w sin(elevation) / h. One wind speed gives h at once. A sounding's w(h) may have several roots.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.sweep.heights.motion import FileMotion, mean_azimuth_deg
from wetsky.kinds.sweep.heights.pattern_speed import LayerSpeed, NoSpeedError, pattern_speeds
from wetsky.soundings.profile import TOP_M, Sounding, most_humid_height_m

WIND_ERROR_MPS = 1.5  # assumed: the sonde's own error, and the change since its launch
_STEP_M = 5.0
MAX_OFF_SWEEP_DEG = 35  # beyond this a pattern would have been a smear
_MAX_ERROR = 0.5  # relative; a height known less well says no more than the assumed ones

NO_MATCH = "no height in the sounding has a wind along the sweep that gives the measured speed"


@dataclass(frozen=True)
class LayerHeight:
    height_m: float
    error_m: float
    speed_deg_s: float  # positive toward larger mirror angles
    wind_mps: float  # along the sweep
    share: float  # of the power
    other_heights_m: tuple[float, ...] = ()  # at which a sounding matches as well


@dataclass(frozen=True)
class Altitude:
    layers: tuple[LayerHeight, ...] = ()  # strongest first
    reason: str | None = None  # why a layer, or every layer, has no height
    most_humid_m: float | None = None


@dataclass(frozen=True, eq=False)
class SweepWind:
    """A wind profile as one pointing sees it."""

    height_m: Floats
    along_mps: Floats  # toward greater azimuth, which is a positive mirror angle
    across_mps: Floats  # toward the zenith, foreshortened by sin(elevation) as it is on the sky
    elevation_deg: float


@dataclass(frozen=True)
class HeightMatch:
    """A height whose wind gives the measured angular speed."""

    height_m: float
    error_m: float
    along_mps: float
    off_sweep_deg: float  # the angle on the sky between the wind and the sweep, from 0 to 90°


def altitude(
    motions: Sequence[FileMotion], wind: float | Sounding, azimuth_offset_deg: float = 0.0
) -> Altitude:
    """The layers over some files under one wind: a speed along the sweep, or a sounding's."""
    elevation_deg = mean_elevation_deg(motions)
    try:
        speeds, reason = pattern_speeds(motions, elevation_deg), None
    except NoSpeedError as error:
        speeds, reason = [], str(error)
    if not isinstance(wind, Sounding):
        return Altitude(tuple(_at(speed, wind, elevation_deg) for speed in speeds), reason)
    profile = sweep_wind(motions, wind, azimuth_offset_deg)
    matched = [_matched(speed, profile) for speed in speeds]
    humid_m = most_humid_height_m(wind)
    return Altitude(
        layers=tuple(layer for layer in matched if layer),
        reason=NO_MATCH if None in matched else reason,
        most_humid_m=None if math.isnan(humid_m) else humid_m,
    )


def sweep_wind(
    motions: Sequence[FileMotion], sounding: Sounding, azimuth_offset_deg: float
) -> SweepWind:
    """The sounding's wind as the files that show a pattern see it."""
    seen = [motion for motion in motions if motion.moments] or motions
    azimuth_deg = mean_azimuth_deg(np.array([motion.azimuth_deg for motion in seen]))
    return project_wind(sounding, azimuth_deg + azimuth_offset_deg, mean_elevation_deg(motions))


def mean_elevation_deg(motions: Sequence[FileMotion]) -> float:
    return float(np.mean([motion.elevation_deg for motion in motions]))


def _at(speed: LayerSpeed, wind_mps: float, elevation_deg: float) -> LayerHeight:
    height_m = wind_mps * math.sin(math.radians(elevation_deg)) / abs(speed.speed_rad_s)
    error_m = height_m * speed.error_rad_s / abs(speed.speed_rad_s)
    return LayerHeight(height_m, error_m, math.degrees(speed.speed_rad_s), wind_mps, speed.share)


def _matched(speed: LayerSpeed, profile: SweepWind) -> LayerHeight | None:
    speed_deg_s = math.degrees(speed.speed_rad_s)
    matches = matching_heights(profile, speed_deg_s, math.degrees(speed.error_rad_s))
    along = [match for match in matches if match.off_sweep_deg <= MAX_OFF_SWEEP_DEG]
    sharp = [match for match in along if match.error_m <= _MAX_ERROR * match.height_m]
    if not sharp:
        return None
    best = sharp[0]
    others_m = tuple(match.height_m for match in along if match is not best)
    return LayerHeight(
        best.height_m, best.error_m, speed_deg_s, abs(best.along_mps), speed.share, others_m
    )


def project_wind(sounding: Sounding, bearing_deg: float, elevation_deg: float) -> SweepWind:
    """The wind along and across a horizontal sweep, at each height that has one.

    `bearing_deg` is the telescope's, clockwise from the sounding's north. At a pole both count from
    grid north, so no longitude enters.
    """
    height_m, east_mps, north_mps = sounding.wind_vectors()
    bearing = math.radians(bearing_deg)
    along_mps = east_mps * math.cos(bearing) - north_mps * math.sin(bearing)
    away_mps = east_mps * math.sin(bearing) + north_mps * math.cos(bearing)
    across_mps = -away_mps * math.sin(math.radians(elevation_deg))
    return SweepWind(height_m, along_mps, across_mps, elevation_deg)


def matching_heights(
    wind: SweepWind, speed_deg_s: float, error_deg_s: float = 0.0
) -> list[HeightMatch]:
    """Every height whose wind moves a pattern at this angular speed, in either direction.

    A file's mirror angle may run against azimuth, so only the size has to match. Heights whose
    sign agrees too come first, and then the lowest. The error is half the range of heights that
    match within the errors of speed and wind; solutions that share a range count as one.
    """
    if len(wind.height_m) < 2 or wind.height_m[0] >= TOP_M or not abs(speed_deg_s) > 0:
        return []
    levels_m = wind.height_m[wind.height_m <= TOP_M]
    height_m = np.union1d(levels_m, np.arange(levels_m[0], min(wind.height_m[-1], TOP_M), _STEP_M))
    along_mps = np.interp(height_m, wind.height_m, wind.along_mps)
    mps_per_deg_s = np.radians(height_m) / math.sin(math.radians(wind.elevation_deg))
    allowed_mps = np.hypot(WIND_ERROR_MPS, error_deg_s * mps_per_deg_s)

    matches = []
    for sign in (1, -1):
        excess_mps = along_mps - sign * speed_deg_s * mps_per_deg_s
        for found_m, error_m in _solutions(height_m, excess_mps, allowed_mps):
            along = float(np.interp(found_m, wind.height_m, wind.along_mps))
            across = np.interp(found_m, wind.height_m, wind.across_mps)
            off_sweep_deg = math.degrees(math.atan2(abs(across), abs(along)))
            # A calm at the ground solves the equation for any speed, and means nothing.
            if abs(along) > WIND_ERROR_MPS:
                matches.append(HeightMatch(found_m, error_m, along, off_sweep_deg))
    return matches


def _solutions(height_m: Floats, excess: Floats, allowed: Floats) -> list[tuple[float, float]]:
    """One zero of `excess` and its error for each range in which it stays within `allowed`."""
    zeros_m = _zeros_m(height_m, excess)
    limits_m = [_zeros_m(height_m, excess + side * allowed) for side in (-1, 1)]
    edges_m = np.sort(np.concatenate([height_m[[0, -1]], *limits_m]))
    ranges = np.searchsorted(edges_m, zeros_m).clip(1, len(edges_m) - 1)
    solutions = []
    for index in np.unique(ranges):
        low_m, high_m = edges_m[index - 1 : index + 1]
        inside_m = zeros_m[ranges == index]
        central_m = inside_m[np.argmin(abs(inside_m - (low_m + high_m) / 2))]
        error_m = max((high_m - low_m) / 2, abs(inside_m - central_m).max())
        solutions.append((float(central_m), float(error_m)))
    return solutions


def _zeros_m(height_m: Floats, values: Floats) -> Floats:
    below = np.flatnonzero(np.diff(values > 0))
    fraction = values[below] / (values[below] - values[below + 1])
    return np.asarray(height_m[below] + fraction * np.diff(height_m)[below])
