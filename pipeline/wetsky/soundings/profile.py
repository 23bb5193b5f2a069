"""A radiosonde's launch as its file has it, and its profile above the ground (§3.3, §3.5)."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from scipy import constants

from wetsky.arrays import Bools, Floats

DRY_AIR_J_PER_KG_K = 287.05
WATER_TO_AIR = 0.622  # ratio of molar masses
TOP_M = 10_000.0  # no water to speak of lies higher above any site
# Humidity must be reported from below the first height to above the second to give a column.
WATER_COLUMN_M = (300.0, 3000.0)

_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)
# Wider than any weather on record, so only a fault or a fill value falls outside.
_POSSIBLE = {
    "pressure_hpa": (0.01, 1100),
    "altitude_m": (-1000, 60_000),
    "temperature_c": (-120, 65),
    "dew_point_c": (-150, 45),
    "humidity_percent": (0, 110),
    "wind_from_deg": (0, 360),
    "wind_mps": (0, 200),
}


@dataclass(frozen=True, eq=False)
class Levels:
    """Levels as a file reports them, in any order, with NaN for what is missing."""

    pressure_hpa: Floats
    altitude_m: Floats  # above sea level
    temperature_c: Floats
    dew_point_c: Floats
    humidity_percent: Floats
    wind_from_deg: Floats
    wind_mps: Floats


@dataclass(frozen=True)
class Launch:
    """One sounding as its file has it."""

    station: str
    time_mjd: float
    levels: Levels
    latitude_deg: float = math.nan  # archives mark an unknown one with an impossible one
    surface: int | None = None  # which level is at the ground
    ground_m: float = math.nan  # above sea level, if the file says


@dataclass
class Reading:
    """The launch times that are wanted, and a count of what has been left out, by cause."""

    start_mjd: float = -math.inf
    end_mjd: float = math.inf
    dropped: Counter[str] = field(default_factory=Counter)

    def wants(self, time_mjd: float) -> bool:
        """Whether a launch is in range. One that is not is counted."""
        wanted = self.start_mjd <= time_mjd <= self.end_mjd
        self.dropped["soundings_outside_range"] += not wanted
        return wanted


@dataclass(frozen=True, eq=False)
class Sounding:
    """One launch. Levels run upward and all have a height; any other value may be NaN."""

    station: str
    time_mjd: float  # of the launch
    height_m: Floats  # above the ground
    pressure_hpa: Floats
    temperature_c: Floats
    humidity_percent: Floats  # relative to liquid water
    wind_from_deg: Floats  # clockwise from north, which is grid north at a pole
    wind_mps: Floats
    latitude_deg: float | None = None
    ground_m: float | None = None  # above sea level

    @property
    def has_wind(self) -> bool:
        """Whether there is a wind profile: some launches measure none."""
        return len(self.wind_vectors()[0]) > 1

    @property
    def grid_north(self) -> bool:
        """Whether north means the Greenwich meridian, as it does within 1° of a pole."""
        return self.latitude_deg is not None and abs(self.latitude_deg) >= 89

    def wind_vectors(self) -> tuple[Floats, Floats, Floats]:
        """The heights that have a wind, and the air's velocity there to the east and the north."""
        # A calm has no direction to report.
        from_rad = np.radians(np.where(self.wind_mps == 0, 0, self.wind_from_deg))
        known = np.isfinite(from_rad + self.wind_mps)
        speed_mps, from_rad = self.wind_mps[known], from_rad[known]
        return self.height_m[known], -speed_mps * np.sin(from_rad), -speed_mps * np.cos(from_rad)


def as_mjd(time: datetime) -> float:
    """A time with no zone is UTC."""
    return (time.replace(tzinfo=time.tzinfo or UTC) - _MJD_ZERO) / timedelta(days=1)


def saturation_hpa(temperature_c: Floats) -> Floats:
    """Vapour pressure over liquid water, supercooled or not (Murphy & Koop 2005, eq. 10)."""
    kelvin = temperature_c + constants.zero_Celsius
    log = np.log(kelvin)
    base = 54.842763 - 6763.22 / kelvin - 4.210 * log + 0.000367 * kelvin
    bend = 53.878 - 1331.22 / kelvin - 9.44523 * log + 0.014025 * kelvin
    return np.asarray(np.exp(base + np.tanh(0.0415 * (kelvin - 218.8)) * bend) / 100)


def complete_levels(levels: Levels, dropped: Counter[str]) -> Levels:
    """The levels with missing humidities and altitudes derived, and impossible values counted."""
    checked = {}
    for name, (low, high) in _POSSIBLE.items():
        values = getattr(levels, name)
        impossible = (values < low) | (values > high)
        dropped["impossible_values"] += int(impossible.sum())
        checked[name] = np.where(impossible, np.nan, values)
    levels = Levels(**checked)
    derived = 100 * saturation_hpa(levels.dew_point_c) / saturation_hpa(levels.temperature_c)
    levels = replace(levels, humidity_percent=_or_else(levels.humidity_percent, derived))
    return replace(levels, altitude_m=_or_else(levels.altitude_m, _hypsometric_m(levels)))


def above_ground(launch: Launch, dropped: Counter[str]) -> Sounding | None:
    """The sounding that a launch makes; None if it has no ground, or under two usable levels."""
    levels, surface = launch.levels, launch.surface
    if surface is not None:
        levels = replace(levels, altitude_m=levels.altitude_m.copy())
        levels.altitude_m[surface] = launch.ground_m
    levels = complete_levels(levels, dropped)
    ground_m = launch.ground_m if surface is None else float(levels.altitude_m[surface])
    if math.isnan(ground_m):
        dropped["soundings_without_ground"] += 1
        return None
    height_m = levels.altitude_m - ground_m
    dropped["levels_without_height"] += int(np.isnan(height_m).sum())
    dropped["levels_below_ground"] += int((height_m < 0).sum())
    kept = np.argsort(height_m, kind="stable")
    kept = kept[height_m[kept] >= 0]
    if len(kept) < 2:
        dropped["soundings_too_short"] += 1
        return None
    return Sounding(
        launch.station,
        launch.time_mjd,
        height_m[kept],
        levels.pressure_hpa[kept],
        levels.temperature_c[kept],
        levels.humidity_percent[kept],
        levels.wind_from_deg[kept],
        levels.wind_mps[kept],
        launch.latitude_deg if abs(launch.latitude_deg) <= 90 else None,
        ground_m,
    )


def precipitable_water_mm(sounding: Sounding) -> float:
    """The column of vapour, ∫ q dp / g. NaN unless the humidity spans `WATER_COLUMN_M`."""
    specific = _specific_humidity(sounding)
    known = np.isfinite(specific)
    height_m, pressure_hpa = sounding.height_m[known], sounding.pressure_hpa[known]
    if not known.any() or height_m[0] > WATER_COLUMN_M[0] or height_m[-1] < WATER_COLUMN_M[1]:
        return math.nan
    beneath_hpa = specific[known][0] * (np.nanmax(sounding.pressure_hpa) - pressure_hpa[0])
    return float(100 * (beneath_hpa - np.trapezoid(specific[known], pressure_hpa)) / constants.g)


def most_humid_height_m(sounding: Sounding) -> float:
    """The height of greatest relative humidity, the lowest if several tie; NaN if none is known."""
    known = np.isfinite(sounding.humidity_percent) & (sounding.height_m <= TOP_M)
    if not known.any():
        return math.nan
    return float(sounding.height_m[known][np.argmax(sounding.humidity_percent[known])])


def nearest_sounding(
    soundings: Iterable[Sounding], time_mjd: float, max_hours: float
) -> Sounding | None:
    """The launch nearest in time, the earlier if two tie, or None if none is near enough."""
    near = [each for each in soundings if 24 * abs(each.time_mjd - time_mjd) <= max_hours + 1e-6]
    return min(near, key=lambda each: (abs(each.time_mjd - time_mjd), each.time_mjd), default=None)


def _or_else(reported: Floats, derived: Floats) -> Floats:
    return np.where(np.isnan(reported), derived, reported)


def _specific_humidity(air: Levels | Sounding) -> Floats:
    vapour_hpa = air.humidity_percent / 100 * saturation_hpa(air.temperature_c)
    vapour_hpa = np.minimum(vapour_hpa, air.pressure_hpa)
    return np.asarray(
        WATER_TO_AIR * vapour_hpa / (air.pressure_hpa - (1 - WATER_TO_AIR) * vapour_hpa)
    )


def _hypsometric_m(levels: Levels) -> Floats:
    """Altitudes from pressure and virtual temperature, tied to every altitude that is reported.

    The hypsometric equation: dz = -(R_d T_v / g) d ln p.
    """
    altitude_m = np.full(len(levels.altitude_m), np.nan)
    upward = np.argsort(-levels.pressure_hpa, kind="stable")
    upward = upward[np.isfinite(levels.pressure_hpa[upward])]
    reported_m = levels.altitude_m[upward]
    tied = np.isfinite(reported_m)
    if not tied.any():
        return altitude_m

    climb = -np.log(levels.pressure_hpa[upward])
    moisture = 1 + (1 / WATER_TO_AIR - 1) * np.nan_to_num(_specific_humidity(levels))
    virtual_k = ((levels.temperature_c + constants.zero_Celsius) * moisture)[upward]
    measured = np.isfinite(virtual_k)
    # Without temperatures any constant will do: this is then interpolation in log pressure.
    virtual_k = _interpolated(climb, virtual_k, measured) if measured.any() else np.ones(len(climb))
    scale_m = DRY_AIR_J_PER_KG_K * virtual_k / constants.g
    from scipy.integrate import cumulative_trapezoid  # slow to load, and few runs need it

    rise_m = cumulative_trapezoid(scale_m, climb, initial=0)
    derived_m = rise_m + _interpolated(climb, reported_m - rise_m, tied)
    span = climb[tied | measured]
    altitude_m[upward] = np.where((climb >= span[0]) & (climb <= span[-1]), derived_m, np.nan)
    return altitude_m


def _interpolated(climb: Floats, values: Floats, known: Bools) -> Floats:
    return np.asarray(np.interp(climb, climb[known], values[known]))
