"""A radiometer's rows in memory, whatever format they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from wetsky.arrays import Columns, Floats, Ints
from wetsky.physics.brightness import HIGHEST_GHZ, LOWEST_GHZ

# Here oxygen outshines water, so a channel follows the air's temperature.
_OXYGEN_BANDS_GHZ = ((48.0, 72.0), (113.0, 124.0))


class Flag(IntEnum):
    """Why a file disowns a row. If there are several reasons, the highest counts."""

    GOOD = 0
    UNSTEADY = 1  # a cloud flag that rests on the radiometer's own fluctuations
    FLAGGED = 2
    SCAN = 3
    CLOUD = 4
    RAIN = 5


FLAG_CAUSES = {Flag.RAIN: "rain", Flag.CLOUD: "cloud", Flag.SCAN: "slew", Flag.FLAGGED: "flagged"}


@dataclass(frozen=True)
class Band:
    """A channel's frequencies. Both are empty for a column of precipitable water."""

    ghz: tuple[float, ...]  # as the file or the season names it
    sidebands_ghz: tuple[float, ...]  # what it receives

    @property
    def is_water(self) -> bool:
        return not self.ghz

    @property
    def label(self) -> str:
        """Such as "23.84", or "183.31 ± 1.2" for a pair of sidebands."""
        if self.is_water:
            return "PWV"
        low, high = min(self.sidebands_ghz), max(self.sidebands_ghz)
        return f"{low:g}" if low == high else f"{(low + high) / 2:g} ± {(high - low) / 2:.4g}"

    @property
    def unfit_reason(self) -> str:
        """Why it cannot measure vapour in any weather; empty if it can."""
        for ghz in self.sidebands_ghz:
            if not LOWEST_GHZ <= ghz <= HIGHEST_GHZ:
                return f"outside {LOWEST_GHZ:g} to {HIGHEST_GHZ:g} GHz"
            if any(low < ghz < high for low, high in _OXYGEN_BANDS_GHZ):
                return "oxygen band"
        return ""


WATER = Band((), ())


@dataclass(frozen=True)
class Samples(Columns):
    bands: tuple[Band, ...]
    time_us: Ints  # since 1970, UTC
    values: Floats  # row, band: K, or mm at the zenith for `WATER`; NaN where there is none
    elevation_deg: Floats  # over 90° past the zenith; NaN where unknown
    azimuth_deg: Floats  # NaN where unknown
    flags: Ints  # a `Flag` for each row

    def with_bands(self, bands: Sequence[Band]) -> "Samples":
        """These channels, in this order. One that the rows lack is NaN."""
        if tuple(bands) == self.bands:
            return self
        values = np.full((len(self), len(bands)), np.nan, self.values.dtype)
        for column, band in enumerate(bands):
            if band in self.bands:
                values[:, column] = self.values[:, self.bands.index(band)]
        return replace(self, bands=tuple(bands), values=values)


def vapour_bands(bands: Sequence[Band]) -> tuple[Band, ...]:
    return tuple(band for band in bands if not band.unfit_reason)
