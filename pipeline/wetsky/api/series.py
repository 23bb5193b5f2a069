"""Arrays against time on their way in, and tables of results on their way out."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.units import Quantity, UnitBase

from wetsky.api.calls import warn
from wetsky.api.quantities import converted, unit_in_name
from wetsky.api.times import as_time
from wetsky.arrays import Floats, Ints
from wetsky.errors import DataError, UsageError

# Astropy keeps a format when it writes CSV, so this has figures to spare, and raw data have none.
RESULT_FORMAT = ".6g"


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
