"""From the pattern's angular speeds and the wind to the heights of the layers (§3.5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.kinds.sweep.heights.motion import FileMotion, mean_azimuth_deg
from wetsky.kinds.sweep.heights.pattern_speed import LayerSpeed, pattern_speeds
from wetsky.kinds.sweep.heights.wind_profile import SweepWind, matching_heights, project_wind
from wetsky.soundings.profile import Sounding, most_humid_height_m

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


def altitude(
    motions: Sequence[FileMotion], wind: float | Sounding, azimuth_offset_deg: float = 0.0
) -> Altitude:
    """The layers over some files under one wind: a speed along the sweep, or a sounding's."""
    speeds = pattern_speeds(motions)
    if not isinstance(wind, Sounding):
        reach_m_s = wind * math.sin(math.radians(speeds.elevation_deg))
        return Altitude(tuple(_at(s, wind, reach_m_s) for s in speeds.layers), speeds.reason)
    profile = sweep_wind(motions, wind, azimuth_offset_deg)
    matched = [_matched(speed, profile) for speed in speeds.layers]
    humid_m = most_humid_height_m(wind)
    return Altitude(
        layers=tuple(layer for layer in matched if layer),
        reason=NO_MATCH if None in matched else speeds.reason,
        most_humid_m=None if math.isnan(humid_m) else humid_m,
    )


def sweep_wind(
    motions: Sequence[FileMotion], sounding: Sounding, azimuth_offset_deg: float
) -> SweepWind:
    """The sounding's wind as the files that show a pattern see it."""
    seen = [motion for motion in motions if motion.moments] or motions
    return project_wind(
        sounding,
        azimuth_deg=mean_azimuth_deg(np.array([motion.azimuth_deg for motion in seen])),
        elevation_deg=float(np.mean([motion.elevation_deg for motion in motions])),
        azimuth_offset_deg=azimuth_offset_deg,
    )


def _at(speed: LayerSpeed, wind_mps: float, reach_m_s: float) -> LayerHeight:
    height_m = reach_m_s / abs(speed.speed_rad_s)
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
