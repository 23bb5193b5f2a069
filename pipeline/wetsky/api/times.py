"""Times as users hold them, to and from the pipeline's microseconds since 1970, UTC."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta
from astropy.units import Quantity
from astropy.utils import iers

from wetsky.api.quantities import numbers
from wetsky.arrays import Ints
from wetsky.clock import as_dates
from wetsky.errors import UsageError

# An astropy Time, numpy or pandas dates, or a Quantity of time since the start of 1970.
TimeLike = Any


def as_time_us(time: TimeLike) -> Ints:
    if isinstance(time, Time):
        dates = _utc_dates(time)
    elif isinstance(time, Quantity | TimeDelta):
        offsets_us = numbers("time", time.to(u.us) if isinstance(time, TimeDelta) else time, u.us)
        if not (np.abs(offsets_us) < 2**62).all():
            raise UsageError("time has missing or impossible values; leave those rows out")
        dates = as_dates(np.round(offsets_us))
    elif getattr(getattr(time, "dtype", None), "kind", None) == "M":
        dates = np.asarray(time, dtype="datetime64[us]")  # pandas turns any time zone into UTC
    else:
        raise UsageError(
            "time must be an astropy Time, numpy or pandas dates, or a quantity in units like s, "
            f"not {getattr(time, 'dtype', type(time).__name__)}"
        )
    if dates.ndim != 1 or not len(dates):
        raise UsageError(f"time must be one row of times, not of the shape {dates.shape}")
    if np.isnat(dates).any():
        raise UsageError("time has missing values; leave those rows out")
    return dates.astype(np.int64)


def as_time(time_us: Ints | int) -> Time:
    dates = as_dates(time_us)
    # By calendar fields, since astropy reads dates slowly, and stretches a day with a leap second.
    years, months, days = (dates.astype(f"datetime64[{unit}]") for unit in "YMD")
    minutes, rest_us = np.divmod((dates - days).astype(np.int64), 60_000_000)
    fields = {
        "year": years.astype(int) + 1970,
        "month": (months - years).astype(int) + 1,
        "day": (days - months).astype(int) + 1,
        "hour": minutes // 60,
        "minute": minutes % 60,
        "second": rest_us / 1e6,
    }
    time = Time(fields, format="ymdhms", scale="utc")
    time.format = "isot"
    return time


def in_utc(time: Time) -> Time:
    """Without the download of leap seconds that astropy would try."""
    with iers.conf.set_temp("auto_download", False):
        return time.utc


def _utc_dates(time: Time) -> np.ndarray:
    if time.masked and time.mask.any():
        raise UsageError("time has missing values; leave those rows out")
    fields = np.asarray(in_utc(time).ymdhms)
    months = (12 * (fields["year"] - 1970) + fields["month"] - 1).astype("datetime64[M]")
    minutes = (24 * (fields["day"].astype(np.int64) - 1) + fields["hour"]) * 60 + fields["minute"]
    within_us = 60_000_000 * minutes + np.round(1e6 * fields["second"]).astype(np.int64)
    return np.asarray(months + within_us.astype("timedelta64[us]"))
