"""Read netCDF files of any kind with netCDF4, which unpacks and masks, and date them with cftime.

Both are slow to load, so import this module only when a file needs it.
"""

import math
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cftime
import netCDF4
import numpy as np

from wetsky.arrays import Floats
from wetsky.errors import DataError, PassingFileError
from wetsky.formats import hdf5
from wetsky.formats.text.time_formats import seconds_per

MAX_VALUES = 2**24  # in a variable of a netCDF-4 file, which may be compressed to nothing
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
# cftime passes over whatever it does not know, such as an hour alone or the name of a zone.
_TIME_UNITS = re.compile(
    r"(?i)(\w+) since (\d{1,4}-\d\d?-\d\d?)(?:[ T](\d\d?:\d\d?(?::\d\d?(?:\.\d*)?)?))?"
    r" ?(?:Z|UTC|GMT)?(?:(?: ?([-+])|(?(3) |$))(\d\d?)(?::?(\d\d))?)?"
)


@dataclass(frozen=True)
class Variable:
    values: Floats  # NaN where masked
    attributes: dict[str, str]
    is_single: bool  # stored in single precision

    @property
    def units(self) -> str:
        return self.attributes.get("units", "")


@dataclass(frozen=True)
class Dataset:
    variables: dict[str, Variable]  # those that were asked for, and are there
    attributes: dict[str, str]
    names: list[str]  # of all its variables


def read_netcdf(path: Path, dtypes: Mapping[str, type], *, classic: bool) -> Dataset:
    """The variables of these names, each as that type of float."""
    if not classic:
        hdf5.read_hdf5(path, lambda file: hdf5.check_datasets(file, dtypes, MAX_VALUES))
    # From memory the library takes no lock, and reports a cut file, which it would pad with zeros.
    contents = path.read_bytes()
    most_values = len(contents) if classic else MAX_VALUES
    try:
        with suppress(PermissionError):
            return _read(contents, dtypes, most_values)
        # It reads a header in blocks, which may pass the end of a short file. No value may.
        one, other = (
            _read(contents + byte * (len(contents) + 2**13), dtypes, most_values)
            for byte in (b"\0", b"@")
        )
        pairs = zip(one.variables.values(), other.variables.values(), strict=True)
        if all(np.array_equal(a.values, b.values, equal_nan=True) for a, b in pairs):
            return one
        raise ValueError("values lie past the end")
    except DataError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
        if "undefined filter" in str(error):
            raise PassingFileError(
                path, "it needs a compression filter that netCDF4 lacks"
            ) from None
        cause = RuntimeError(error)  # the library's error numbers would pass for a failing disk's
    raise DataError(f"the {'classic ' * classic}netCDF file is damaged or truncated") from cause


def _read(contents: bytes, dtypes: Mapping[str, type], most_values: int) -> Dataset:
    with netCDF4.Dataset("contents", memory=contents) as file:
        found = {
            name: _variable(file[name], dtype, most_values)
            for name, dtype in dtypes.items()
            if name in file.variables
        }
        return Dataset(found, _attributes(file), list(file.variables))


def _attributes(owner: Any) -> dict[str, str]:
    return {name: str(owner.getncattr(name)).strip() for name in owner.ncattrs()}


def _variable(stored: Any, dtype: type, most_values: int) -> Variable:
    if getattr(stored.datatype, "kind", "O") not in "fiu" and stored.dtype.kind not in "iu":
        raise DataError(f"`{stored.name}` is not a variable of real numbers")
    if (n_values := math.prod(stored.shape)) > most_values:
        raise DataError(
            f"`{stored.name}` has {n_values:,} values, over the limit of {most_values:,}; "
            "is the file truncated?"
        )
    with warnings.catch_warnings(record=True, action="always") as remarks:
        values: Floats = np.ma.filled(np.ma.asarray(stored[...]).astype(dtype), np.nan)
    for remark in (str(each.message) for each in remarks or ()):
        if "no unpacking" in remark:
            raise DataError(f"`scale_factor` or `add_offset` of `{stored.name}` is not a number")
        if "missing_value not used" in remark:  # such as a double on a variable of floats
            values[np.isin(values, np.array(stored.missing_value, dtype))] = np.nan
    values[np.isinf(values)] = np.nan
    return Variable(values, _attributes(stored), stored.dtype == np.float32)


def time_unit_and_epoch_s(time: Variable) -> tuple[float, float]:
    """The length of CF's unit of time, and its epoch in seconds since 1970."""
    calendar = time.attributes.get("calendar", "").lower() or "standard"
    if calendar not in _REAL_CALENDARS:
        raise DataError(f"`time` has the calendar {calendar!r}, which is not the real one")
    fault = DataError(
        f'`time` has the units {time.units!r}, not such as "seconds since 1970-01-01 00:00:00"'
    )
    if not (found := _TIME_UNITS.fullmatch(" ".join(time.units.split()))):
        raise fault
    unit, date, clock, sign, hours, minutes = found.groups(default="")
    epoch = f"{date} {clock or '0:0'} {sign or '+'}{hours:0>2}:{minutes:0>2}"
    try:
        start = cftime.num2date(0, f"seconds since {epoch}", calendar).change_calendar("standard")
        return seconds_per(unit), float(cftime.date2num(start, "seconds since 1970-1-1"))
    except ValueError:
        raise fault from None
