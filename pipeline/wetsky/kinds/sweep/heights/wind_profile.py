"""The heights at which a sounding's wind would move a pattern across a sweep as measured (§3.5).

Air at height h, moving at w along the sweep, crosses the sky at w sin(elevation) / h.
"""

import math
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.soundings.profile import TOP_M, Sounding

WIND_ERROR_MPS = 1.5  # assumed: the sonde's own error, and the change since its launch
_STEP_M = 5.0


@dataclass(frozen=True)
class WindSource:
    wind_mps: float | None  # None if the soundings give it
    sounding_hours: float
    azimuth_offset_deg: float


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
    across_mps: float
    same_direction: bool  # whether the pattern and the wind agree in sign as well

    @property
    def off_sweep_deg(self) -> float:
        """The angle on the sky between the wind and the line of the sweep, from 0 to 90°."""
        return math.degrees(math.atan2(abs(self.across_mps), abs(self.along_mps)))


def project_wind(
    sounding: Sounding, *, azimuth_deg: float, elevation_deg: float, azimuth_offset_deg: float = 0.0
) -> SweepWind:
    """The wind along and across a horizontal sweep, at each height that has one.

    `azimuth_offset_deg` is the bearing of the telescope's azimuth zero, clockwise from the
    sounding's north. At a pole both count from grid north, so no longitude enters.
    """
    height_m, east_mps, north_mps = sounding.wind_vectors()
    bearing = math.radians(azimuth_deg + azimuth_offset_deg)
    along_mps = east_mps * math.cos(bearing) - north_mps * math.sin(bearing)
    away_mps = east_mps * math.sin(bearing) + north_mps * math.cos(bearing)
    across_mps = -away_mps * math.sin(math.radians(elevation_deg))
    return SweepWind(height_m, along_mps, across_mps, elevation_deg)


def matching_heights(
    wind: SweepWind,
    speed_deg_s: float,
    error_deg_s: float = 0.0,
    *,
    wind_error_mps: float = WIND_ERROR_MPS,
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
    allowed_mps = np.hypot(wind_error_mps, error_deg_s * mps_per_deg_s)

    matches = []
    for sign in (1, -1):
        excess_mps = along_mps - sign * speed_deg_s * mps_per_deg_s
        for found_m, error_m in _solutions(height_m, excess_mps, allowed_mps):
            along, across = (
                float(np.interp(found_m, wind.height_m, part))
                for part in (wind.along_mps, wind.across_mps)
            )
            # A calm at the ground solves the equation for any speed, and means nothing.
            if abs(along) > wind_error_mps:
                matches.append(HeightMatch(found_m, error_m, along, across, sign == 1))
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
