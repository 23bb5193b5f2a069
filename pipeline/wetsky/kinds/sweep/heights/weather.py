"""How fluctuation power goes with the wind and the water that radiosondes measure (§3.3)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.soundings.profile import Sounding, precipitable_water_mm

SECTORS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
WIND_DEPTH_M = 2000.0  # the wind is averaged over this much air, or the part that was measured
MIN_WIND_DEPTH_M = 500.0  # less would give the wind at the ground, not aloft
MIN_CORRELATED_PAIRS = 6  # with fewer, even a near-perfect ranking is often an accident
MIN_SECTOR_PAIRS = 3  # the fewest whose median ignores one storm


@dataclass(frozen=True, eq=False)
class WeatherPairs:
    """One row for each launch that has data near it, in time order; NaN for what it lacks."""

    time_mjd: Floats  # of the launch
    n_files: Ints
    power_mk2: Floats  # their median
    wind_mps: Floats
    wind_from_deg: Floats
    water_mm: Floats


def relate_to_weather(
    time_mjd: Floats, power_mk2: Floats, soundings: Iterable[Sounding], max_hours: float = 6.0
) -> tuple[WeatherPairs, dict[str, Any]]:
    """The power near each launch beside its weather, and a summary that is ready for JSON.

    A file counts only toward its nearest launch, so no two pairs share data.
    """
    by_time = {sounding.time_mjd: sounding for sounding in soundings}
    launches_mjd = np.array(sorted(by_time))
    rows = []
    if by_time:
        nearest = np.searchsorted((launches_mjd[1:] + launches_mjd[:-1]) / 2, time_mjd)
        near = (24 * abs(time_mjd - launches_mjd[nearest]) <= max_hours) & np.isfinite(power_mk2)
        for index in np.unique(nearest[near]):
            sounding = by_time[launches_mjd[index]]
            powers_mk2 = power_mk2[near & (nearest == index)]
            weather = (*_mean_wind(sounding), precipitable_water_mm(sounding))
            rows.append((sounding.time_mjd, len(powers_mk2), np.median(powers_mk2), *weather))
    times_mjd, counts, *columns = np.array(rows, dtype=float).reshape(-1, 6).T
    pairs = WeatherPairs(times_mjd, counts.astype(int), *columns)
    return pairs, {
        "n_pairs": len(rows),
        "wind_speed": _rank_correlation(pairs.wind_mps, pairs.power_mk2),
        "precipitable_water": _rank_correlation(pairs.water_mm, pairs.power_mk2),
        "wind_sectors": _by_sector(pairs),
    }


def _mean_wind(sounding: Sounding) -> tuple[float, float]:
    """The mean speed over height, and the direction that the mean velocity comes from."""
    height_m, east_mps, north_mps = sounding.wind_vectors()
    if not len(height_m) or min(height_m[-1], WIND_DEPTH_M) - height_m[0] < MIN_WIND_DEPTH_M:
        return math.nan, math.nan
    even_m = np.linspace(height_m[0], min(height_m[-1], WIND_DEPTH_M), 200)
    speed, east, north = (
        float(np.interp(even_m, height_m, part).mean())
        for part in (np.hypot(east_mps, north_mps), east_mps, north_mps)
    )
    return speed, math.degrees(math.atan2(-east, -north)) % 360 if speed else math.nan


def _rank_correlation(weather: Floats, power_mk2: Floats) -> dict[str, Any]:
    """Spearman's."""
    from scipy.stats import spearmanr

    known = np.isfinite(weather)
    # Rounding keeps a constant from being ranked by its last bits.
    weather, power_mk2 = weather[known].round(6), power_mk2[known]
    enough = len(weather) >= MIN_CORRELATED_PAIRS and np.ptp(weather) > 0 and np.ptp(power_mk2) > 0
    correlation = float(spearmanr(weather, power_mk2).statistic) if enough else None
    return {"n_pairs": len(weather), "rank_correlation": correlation}


def _by_sector(pairs: WeatherPairs) -> dict[str, dict[str, Any]]:
    sector = np.floor(pairs.wind_from_deg / 360 * len(SECTORS) + 0.5) % len(SECTORS)
    summary = {}
    for index, name in enumerate(SECTORS):
        powers_mk2 = pairs.power_mk2[sector == index]
        median_mk2 = float(np.median(powers_mk2)) if len(powers_mk2) >= MIN_SECTOR_PAIRS else None
        summary[name] = {"n_pairs": len(powers_mk2), "median_power_mk2": median_mk2}
    return summary
