"""What the tables, figures and page are made from."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from wetsky.arrays import Ints
from wetsky.reduction.hourly_heights import Hour
from wetsky.reduction.site_fit import Layers, SiteFit
from wetsky.reduction.statistics import Quartiles
from wetsky.reduction.weather import WeatherPairs

Series = TypeVar("Series")


@dataclass(frozen=True)
class Collected(Generic[Series]):
    """A season's measurements in time order, and an account of all that did not reach them."""

    series: Series
    time_us: Ints
    duration_us: Ints
    n_files: int
    rejected: dict[str, str]  # the reason, by file
    cuts: dict[str, int]
    warnings: list[str]
    synthetic: bool

    @property
    def end_us(self) -> int:
        return int((self.time_us + self.duration_us).max())

    @property
    def coverage(self) -> float:
        """The fraction of the time from first to last that the measurements cover."""
        return min(1.0, float(np.sum(self.duration_us) / max(self.end_us - self.time_us[0], 1)))


@dataclass(frozen=True)
class Aloft:
    """What the wind adds to a sweep season."""

    hours: list[Hour]
    weather: tuple[WeatherPairs, dict[str, Any]] | None  # as `relate_to_weather` gives it
    rejected: dict[str, str]  # the reason, by file
    dropped: dict[str, int]  # from the soundings, by cause


@dataclass(frozen=True)
class SeasonResult:
    name: str
    summary: dict[str, Any]  # as summary.json has it
    fit: SiteFit  # at the season's own frequency
    layers: Layers
    table_frequency_ghz: float
    to_table: float  # the factor on A that takes it to the table's frequency

    @property
    def synthetic(self) -> bool:
        return bool(self.summary["synthetic"])

    def strength_mk2_m(self, thickness_m: float, height_m: float) -> Quartiles:
        """A h^8/3 at the table's frequency."""
        by_height = self.fit.strengths_mk2_m[self.layers.thicknesses_m.index(thickness_m)]
        return by_height[self.layers.heights_m.index(height_m)].times(self.to_table)

    def printed_mk2_m(self, height_m: float) -> list[float] | None:
        """Published quartiles to compare with, if the workflow gives any for this height."""
        printed = self.summary["settings"]["printed"]
        return next((values for key, values in printed.items() if float(key) == height_m), None)
