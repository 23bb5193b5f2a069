"""Read netCDF files of any kind with netCDF4, which unpacks and masks, and date them with cftime.

Both are slow to load, so import this module only when a file needs it.
"""

import math
import re
import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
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
_LIKE_A_FILL = 9e36  # the default one is just above, and turns up beside another `_FillValue`
_LABELS = ("synthetic", "title", "source", "comment", "history")
_RANGES = ("valid_range", "valid_min", "valid_max")
_NUMBERS = ("_FillValue", "missing_value", "scale_factor", "add_offset", *_RANGES)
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
    attributes: dict[str, str]  # those that say where its data came from
    names: list[str]  # of all its variables


def read_netcdf(path: Path, dtypes: Mapping[str, type], *, classic: bool) -> Dataset:
    """The variables of these names, each as that type of float."""
    attributes: dict[str, str] = {}
    copy = b""
    if not classic:
        attributes, copy = hdf5.read_hdf5(path, lambda file: _look_over(file, dtypes))
    # From memory the library takes no lock, and reports a cut file, which it would pad with zeros.
    contents = copy or path.read_bytes()
    try:
        found = _read(contents, dtypes, classic=classic)
        return found if classic else replace(found, attributes=attributes)
    except DataError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
        if "undefined filter" in str(error):
            raise PassingFileError(path, "it needs a filter that netCDF4 lacks here") from None
        cause = RuntimeError(error)  # the library's error numbers would pass for a failing disk's
    raise DataError(f"the {'classic ' * classic}netCDF file is damaged or truncated") from cause


def _look_over(file: Any, names: Collection[str]) -> tuple[dict[str, str], bytes]:
    """Check the limits, and get what netCDF4 could not of a file that h5py wrote.

    That is its attributes, which may be booleans, and a plain copy if it may not open it.
    """
    datasets = hdf5.checked_datasets(file, names, MAX_VALUES)
    attributes = {
        name: str(hdf5.attribute(file.attrs, name)) for name in _LABELS if name in file.attrs
    }
    has_lzf = any(each.compression == "lzf" for each in datasets)
    has_dimensions = any(each.is_scale or "DIMENSION_LIST" in each.attrs for each in datasets)
    needs_copy = datasets and (has_lzf or not has_dimensions)
    return attributes, hdf5.plain_copy(datasets) if needs_copy else b""


def _read(contents: bytes, dtypes: Mapping[str, type], *, classic: bool) -> Dataset:
    def read(padding: bytes) -> Dataset:
        with netCDF4.Dataset("contents", memory=contents + padding) as file:
            found = {
                name: _variable(file[name], dtype, len(contents) if classic else MAX_VALUES)
                for name, dtype in dtypes.items()
                if name in file.variables
            }
            return Dataset(found, _texts(file, _LABELS * classic), list(file.variables))

    with suppress(PermissionError):
        return read(b"")
    # It reads a header in blocks, which may pass the end of a short file. No value may.
    one, other = (read(byte * (len(contents) + 2**13)) for byte in (b"\0", b"@"))
    pairs = zip(one.variables.values(), other.variables.values(), strict=True)
    if not all(np.array_equal(a.values, b.values, equal_nan=True) for a, b in pairs):
        raise ValueError("values lie past the end")
    return one


def _texts(owner: Any, names: Collection[str]) -> dict[str, str]:
    return {name: str(owner.getncattr(name)).strip() for name in owner.ncattrs() if name in names}


def _variable(stored: Any, dtype: type, most_values: int) -> Variable:
    if np.dtype(stored.dtype).kind not in "fiu":
        raise DataError(f"`{stored.name}` is not a variable of real numbers")
    if (n_values := math.prod(stored.shape)) > most_values:
        raise DataError(
            f"`{stored.name}` has {n_values:,} values, over the limit of {most_values:,}; "
            "is the file truncated?"
        )
    numbers = {
        name: np.ravel(stored.getncattr(name)) for name in stored.ncattrs() if name in _NUMBERS
    }
    with suppress(KeyError, ValueError):  # it may be written as text
        numbers["missing_value"] = numbers["missing_value"].astype(float)
    if texts := [n for n in numbers if numbers[n].dtype.kind not in "fiu" and n not in _RANGES]:
        raise DataError(f"`{texts[0]}` of `{stored.name}` is not a number")
    # Writers give a range of floats for packed integers after unpacking, and one of 0 to 1 for a
    # flag of many bits. The library would mask good values, or take a raised flag for none.
    is_packed = stored.dtype.kind != "f" and numbers.keys() & {"scale_factor", "add_offset"}
    ranges = [value for name, value in numbers.items() if name in _RANGES]
    is_misstated = any(is_packed and each.dtype.kind == "f" for each in ranges)
    stored.set_auto_mask(not (is_misstated or (ranges and stored.name.endswith("_flag"))))
    with warnings.catch_warnings(record=True, action="always") as remarks:
        values: Floats = np.ma.filled(np.ma.asarray(stored[...]).astype(dtype), np.nan)
        if remarks or not stored.mask:  # it also passes over a marker of another type
            fill = numbers.get("_FillValue", [netCDF4.default_fillvals[stored.dtype.str[1:]]])
            markers = np.array([*fill, *numbers.get("missing_value", ())]).astype(stored.dtype)
            stored.set_auto_maskandscale(False)
            values[np.isin(stored[...], markers)] = np.nan
    values[np.abs(values) > _LIKE_A_FILL] = np.nan
    texts_of = _texts(stored, ("units", "calendar", "comment"))
    return Variable(values, texts_of, stored.dtype == np.float32)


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
