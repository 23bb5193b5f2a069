"""A series at the edge of the API: times and arrays in, and astropy tables out.

Inside the pipeline, times are microseconds since 1970, UTC.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from astropy.units import Quantity, UnitBase
from astropy.utils import iers

from wetsky.api.calls import warn
from wetsky.api.quantities import as_quantity, converted, numbers, unit_in_name
from wetsky.arrays import Floats, Ints
from wetsky.clock import as_dates
from wetsky.errors import DataError, UsageError

# An astropy Time, numpy or pandas dates, or a Quantity of time since the start of 1970.
TimeLike = Any
# Astropy keeps a format when it writes CSV, so this has figures to spare, and raw data have none.
RESULT_FORMAT = ".6g"


def as_time_us(time: TimeLike) -> Ints:
    time = as_quantity(time)
    require_unmasked("time", time)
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


def require_unmasked(name: str, times: TimeLike) -> None:
    if not callable(mask := getattr(times, "mask", False)) and np.any(mask):
        raise UsageError(f"{name} has missing values; leave those rows out")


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
    fields = np.asarray(in_utc(time).ymdhms)
    months = (12 * (fields["year"] - 1970) + fields["month"] - 1).astype("datetime64[M]")
    minutes = (24 * (fields["day"].astype(np.int64) - 1) + fields["hour"]) * 60 + fields["minute"]
    within_us = 60_000_000 * minutes + np.round(1e6 * fields["second"]).astype(np.int64)
    return np.asarray(months + within_us.astype("timedelta64[us]"))


def unmasked(name: str, values: Any, n_times: int, *, n_axes: int = 1) -> Floats:
    """Plain numbers with a row for each time, and NaN for each one that is masked."""
    mask = getattr(values, "mask", False)
    try:
        plain = np.array(getattr(values, "unmasked", values), dtype=float)
    except (TypeError, ValueError):
        raise UsageError(f"{name} must be numbers") from None
    if plain.ndim != n_axes or len(plain) != n_times:
        raise UsageError(f"{name} has the shape {plain.shape}, but there are {n_times:,} times")
    return plain if callable(mask) else np.where(mask, np.nan, plain)  # pandas has a method `mask`


def in_unit(
    name: str, values: Quantity, unit: UnitBase, n_times: int, *, n_axes: int = 1
) -> Floats:
    """As `unmasked`, for a quantity."""
    return unmasked(name, converted(name, values, unit), n_times, n_axes=n_axes)


def is_synthetic(values: Any) -> bool:
    """Whether a column came from a table of simulated data."""
    return bool(isinstance(values, Quantity) and (values.info.meta or {}).get("synthetic"))


def reported_table(
    time_us: Ints,
    columns: Mapping[str, Any],
    *,
    cuts: Mapping[str, int],
    warnings: Sequence[str],
    synthetic: bool,
) -> QTable:
    """A table whose `meta` has the cuts, the warnings, which are raised too, and the label."""
    table = QTable({"time": as_time(time_us), **columns})
    table.meta.update(cuts=dict(sorted(cuts.items())), warnings=list(warnings), synthetic=synthetic)
    for column in table.itercols():
        column.info.meta = {"synthetic": synthetic}  # so that the label goes where the column goes
    warn(warnings)
    return table


def series_table(
    series: Any,
    names: Sequence[str],
    *,
    cuts: Mapping[str, int],
    warnings: Sequence[str],
    synthetic: bool,
) -> QTable:
    """The columns of a kind's series.csv, each with the unit that its name ends in."""
    if series is None:
        causes = [f"{count:,} cut as {name}" for name, count in cuts.items() if count]
        raise DataError("; ".join(["no segment is left", *causes, *warnings]))
    columns: dict[str, Any] = {}
    for name in (*names, "synthetic"):  # which is last, unless the kind places it
        values = (
            np.full(len(series.time_us), synthetic)
            if name == "synthetic"
            else np.array(getattr(series, name))
        )
        values = values.astype(float) if values.dtype.kind == "f" else values
        unit = unit_in_name(name)[1]
        columns[name] = values if unit is None else values * unit
    table = reported_table(
        series.time_us, columns, cuts=cuts, warnings=warnings, synthetic=synthetic
    )
    for name in names:
        if table[name].dtype.kind == "f":
            table[name].info.format = RESULT_FORMAT
    return table
