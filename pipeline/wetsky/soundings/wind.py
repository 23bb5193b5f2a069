"""The wind that carries the layer past the beam, from a setting or from the nearest sounding."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import us_to_mjd
from wetsky.soundings.profile import Sounding

CALM_MPS = 0.5  # in less wind the eddies change faster than they drift
_LEVELS = 21  # at which a sounding is read across the layer


@dataclass(frozen=True)
class WindSource:
    wind_mps: float | None  # for the segments that have no sounding
    wind_azimuth_deg: float | None
    soundings: Sequence[Sounding]
    sounding_hours: float

    def at(self, time_us: Ints, height_m: float, thickness_m: float) -> tuple[Floats, Floats]:
        """The speed, and the azimuth from which it blows; NaN where either is unknown."""
        given = np.array([self.wind_mps, self.wind_azimuth_deg], float)
        winds = np.tile(given, (len(time_us), 1))
        launches = [
            (sounding.time_mjd, *wind)
            for sounding in self.soundings
            if (wind := _layer_wind(sounding, height_m, thickness_m))
        ]
        if launches:
            table, time_mjd = np.array(sorted(launches)), us_to_mjd(time_us)
            nearest = table[np.searchsorted((table[1:, 0] + table[:-1, 0]) / 2, time_mjd)]
            near = 24 * np.abs(nearest[:, 0] - time_mjd) <= self.sounding_hours
            winds[near] = nearest[near, 1:]
        return winds[:, 0], winds[:, 1]


def _layer_wind(
    sounding: Sounding, height_m: float, thickness_m: float
) -> tuple[float, float] | None:
    """None unless the balloon measured the wind from below the layer's middle to above it."""
    levels_m, east_mps, north_mps = sounding.wind_vectors()
    if not (len(levels_m) and levels_m[0] <= height_m <= levels_m[-1]):
        return None
    heights_m = np.linspace(max(height_m - thickness_m / 2, 0), height_m + thickness_m / 2, _LEVELS)
    east, north = (np.interp(heights_m, levels_m, part) for part in (east_mps, north_mps))
    # Each level adds to the fluctuations as its own speed to the power 5/3.
    speed_mps = np.mean(np.hypot(east, north) ** (5 / 3)) ** (3 / 5)
    return float(speed_mps), float(np.degrees(np.arctan2(-east.mean(), -north.mean())) % 360)
