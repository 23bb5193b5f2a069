"""Time in a series is whole microseconds since 1970, UTC, with no leap seconds."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wetsky.arrays import Floats, Ints

HOUR_US = 3_600_000_000
DAY_US = 24 * HOUR_US
MJD_1970 = 40587


def mjd_to_us(mjd: float) -> int:
    """To the millisecond, which keeps float noise from moving a time across a bin's edge."""
    return round((mjd - MJD_1970) * 86_400_000) * 1000


def us_to_mjd(time_us: ArrayLike) -> Floats:
    return np.asarray(np.divide(time_us, DAY_US) + MJD_1970)


def as_dates(time_us: ArrayLike) -> np.ndarray[tuple[int, ...], np.dtype[np.datetime64]]:
    return np.asarray(time_us, dtype=np.int64).astype("datetime64[us]")


def month_of_year(time_us: ArrayLike) -> Ints:
    """From 0 for January."""
    return np.asarray(as_dates(time_us).astype("datetime64[M]").astype(int) % 12)


def iso_times(time_us: ArrayLike) -> list[str]:
    """ISO 8601, to the second unless that would lose something."""
    times = np.atleast_1d(time_us)
    unit: Literal["ms", "s"] = "ms" if (times % 1_000_000).any() else "s"
    return [str(text) for text in np.datetime_as_string(as_dates(times), unit)]


def iso_time(time_us: int) -> str:
    """ISO 8601, to the second."""
    return str(np.datetime64(int(time_us) // 1_000_000, "s"))
