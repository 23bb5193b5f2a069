"""A FITS table as the standard (4.0) has it, where astropy's reader leaves something out.

That is nulls in scaled columns (§7.3.2), and most of the keywords of time (§9).
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, Table
from astropy.time import Time, TimeDelta

from wetsky.arrays import Bools, Floats
from wetsky.errors import DataError
from wetsky.formats.text.time_formats import seconds_per

_SCALES = {scale.upper(): scale for scale in Time.SCALES if scale != "local"}
_SCALES |= {"GMT": "utc", "UT": "utc", "TDT": "tt", "ET": "tt", "IAT": "tai", "GPS": "tai"}
_GPS_BEHIND_TAI = 19 * u.s
_MOST_DAYS = 1e7  # more is a fill value
_OFFSETS = ("TIMEOFFS", "TIMEZERO", "TIMEZERI", "TIMEZERF")  # the last three are OGIP's

Keywords = Mapping[str, Any]


def epoch_keyword(header: Keywords) -> str:
    """The one that rules, if the header has an epoch."""
    keys = ("MJDREFI", "MJDREF", "JDREFI", "JDREF", "DATEREF")
    return next((key for key in keys if key in header), "")


def scale_name(value: object) -> str:
    """Without a realisation, as in UTC(NIST)."""
    name = str(value).partition("(")[0].strip().upper()
    return "UTC" if _SCALES.get(name) == "utc" else name


def read_table(unit: Any, header: Keywords, *, with_times: bool) -> Table:
    """`header` has the primary header's keywords too. Columns of times become astropy's."""
    nulls = _take_nulls(unit)
    table = Table.read(unit, unit_parse_strict="silent")
    for name, mask in nulls.items():
        table[name] = MaskedColumn(np.asarray(table[name]), unit=table[name].unit, mask=mask)
    for number, name in enumerate(unit.columns.names, 1):
        if name not in table.colnames:  # a part of something that astropy has put together
            continue
        kind = scale_name(header.get(f"TCTYP{number}", ""))
        is_text = table[name].dtype.kind in "SU"
        is_marked = kind in (*_SCALES, "TIME", "LOCAL") or f"TRPOS{number}" in header
        if not (with_times and (is_marked or (name.upper() == "TIME" and not is_text))):
            continue
        if epoch_keyword(header) or is_text:
            table[name] = _times(table[name], header, number)
        elif offsets := [key for key in _OFFSETS if header.get(key)]:
            raise DataError(f"its header has {offsets[0]}, but no epoch such as MJDREF")
    return table


def _take_nulls(unit: Any) -> dict[str, Bools]:
    """Each column's mask, by its values as stored. Astropy is left with no null to compare."""
    masks = {}
    for column in (each for each in unit.columns if each.null is not None):
        stored, scaled = unit.data.view(np.ndarray)[column.name], unit.data[column.name]
        if stored.dtype.kind == "S":  # of an ASCII table
            masks[column.name] = np.char.strip(stored) == str(column.null).strip().encode()
        else:
            # For unsigned integers, astropy itself writes the null as it is after scaling.
            is_unsigned = scaled.dtype.kind == "u"
            masks[column.name] = (stored == column.null) | (is_unsigned & (scaled == column.null))
        column.null = None
    return masks


def _times(column: Any, header: Keywords, number: int) -> Any:
    has_own_scale = scale_name(header.get(f"TCTYP{number}", "")) not in ("", "TIME")
    key = f"TCTYP{number}" if has_own_scale else "TIMESYS"
    if (name := scale_name(header.get(key) or "UTC")) not in _SCALES:
        raise DataError(f"{key} = {header[key]!r} is a time scale that cannot be turned into UTC")
    try:
        if column.dtype.kind in "SU":
            times = Time(column, format="fits", scale=_SCALES[name])
        else:
            times = _from_epoch(column, header, number, _SCALES[name])
        return times + _GPS_BEHIND_TAI if name == "GPS" else times
    except (TypeError, ValueError):
        if name == "UTC" and column.dtype.kind in "SU":
            return column  # as text, which has more spellings, and may have blanks
        keys = epoch_keyword(header), key, "TIMEUNIT", f"TUNIT{number}", f"TCUNI{number}", *_OFFSETS
        stated = ", ".join(f"{each} = {header[each]!r}" for each in keys if each in header)
        raise DataError(f"the column {column.name!r} gives no times with {stated}") from None


def _from_epoch(column: Any, header: Keywords, number: int, scale: str) -> Time:
    key = epoch_keyword(header)
    form = "fits" if key == "DATEREF" else key.partition("REF")[0].lower()
    epoch = (header[key], header.get(f"{key[:-1]}F", 0)) if key.endswith("I") else (header[key],)
    # A time may be the sum of two numbers, for the sake of precision.
    pair: Floats = np.ma.filled(np.ma.asarray(column, float), np.nan).reshape(len(column), -1)
    if pair.shape[1] > 2:
        raise ValueError
    pair = np.pad(pair, ((0, 0), (0, 2 - pair.shape[1])))
    pair[:, 0] -= header.get(f"TCRPX{number}", 0)
    pair *= header.get(f"TCDLT{number}", 1)
    pair[:, 0] += header.get(f"TCRVL{number}", 0)
    usual = header.get("TIMEUNIT") or ("s" if any(epoch) else "d")  # from 0 it is an MJD or a JD
    days = pair * _days(header.get(f"TCUNI{number}") or header.get(f"TUNIT{number}") or usual)
    offset = header.get("TIMEOFFS", header.get("TIMEZERO"))
    offset = header.get("TIMEZERI", 0) + header.get("TIMEZERF", 0) if offset is None else offset
    days[:, 1] += offset * _days(header.get("TIMEUNIT") or "s")
    missing = ~(np.abs(days) < _MOST_DAYS).all(axis=1)
    days[missing] = days[missing.argmin()] if not missing.all() else 0
    if any(epoch):
        times = Time(*epoch, format=form, scale=scale) + TimeDelta(*days.T, format="jd")
    else:
        times = Time(*days.T, format=form, scale=scale)
    if missing.any():
        times[missing] = np.ma.masked
    return times


def _days(unit: str) -> float:
    """Writers spell the units of time in many ways that FITS does not."""
    with suppress(ValueError):
        return seconds_per(unit) / 86400
    return float(u.Unit(unit).to(u.day))
