"""Times as microseconds since 1970, UTC, each with its `Fault`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.formats.text.cells import MAX_CELL_BYTES, Bytes, Fault, by_shape, read_digits, shape_of
from wetsky.formats.text.numbers import is_missing
from wetsky.formats.text.time_formats import MONTHS, STAMPS, Count

# A clock that was never set says 1970.
FIRST_YEAR, LAST_YEAR = 1971, 2099
CENTURY_PIVOT = 69  # as in strptime: 69 is 1969, and 68 is 2068
DAY_S = 86_400

_MONTH_STARTS = (
    np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int64)
)
_FIRST_S, _END_S = _MONTH_STARTS[[0, -1]] * DAY_S


@dataclass(frozen=True)
class StampStyle:
    patterns: Sequence[re.Pattern[str]] = STAMPS
    order: str | None = None  # "day-first" or "month-first"
    short_years: bool = False  # whether a year may have two digits
    needs_clock: bool = False  # else a date alone is midnight
    offset_s: int | None = 0  # of a time that has none; None if it is not known

    def match(self, shape: str) -> re.Match[str] | None:
        return next(filter(None, (pattern.fullmatch(shape) for pattern in self.patterns)), None)

    def parts(self, text: str) -> set[str]:
        """The names of the parts of a time that a text gives; none if it is no time."""
        match = self.match(shape_of(text)) if len(text) < 2 * MAX_CELL_BYTES else None
        return {name for name, part in match.groupdict().items() if part} if match else set()


def read_stamps(cells: Bytes, style: StampStyle) -> tuple[Ints, Bytes]:
    """Dates and times in text. A leap second becomes 23:59:59.999999."""
    time_us, faults = np.zeros(len(cells), np.int64), np.zeros(len(cells), np.uint8)
    for shape, rows, same in by_shape(cells):
        if match := style.match(shape):
            time_us[rows], faults[rows] = _read_shape(same, match, style)
        else:
            faults[rows] = Fault.MISSING if is_missing(shape) else Fault.UNREADABLE
    return time_us, faults


def _read_shape(cells: Bytes, match: re.Match[str], style: StampStyle) -> tuple[Any, Any]:
    given = {name: text for name, text in match.groupdict().items() if text}

    def part(name: str, most_digits: int = 4) -> Any:
        return read_digits(cells, range(*match.span(name))[:most_digits]) if name in given else 0

    def date_part(name: str) -> Any:
        """As `part`, but read once if every row has the same, as in most blocks."""
        start, stop = match.span(name) if name in given else (0, 0)
        if stop - start in (2, 4):
            words = cells[:, start:stop].view(f"u{stop - start}")
            if (words == words[0]).all():
                return read_digits(cells[:1], range(start, stop))
        return part(name)

    if style.needs_clock and not given.keys() & {"hour", "minute", "second"}:
        return 0, Fault.UNREADABLE
    if len(given["year"]) == 2 and not style.short_years:
        return 0, Fault.NEEDS_CENTURY
    offset_s: Any = 0 if "utc" in given else style.offset_s
    if "sign" in given:
        offset_s = int(given["sign"] + "60") * (60 * part("zone_hour") + part("zone_minute"))
    if offset_s is None:
        return 0, Fault.NEEDS_ZONE

    year, month, day = date_part("year"), date_part("month"), date_part("day")
    order_faults: Any = np.uint8(Fault.NONE)
    if len(given["year"]) == 2:
        year = with_century(year)
    if "name" in given:
        names = (i for i, name in enumerate(MONTHS, 1) if name.startswith(given["name"]))
        month = next(names, 0)
    elif "first" in given:
        month, day, order_faults = _in_order(part("first"), part("other"), style.order)
    if "day_of_year" in given:
        days, faults = _days(year, 1, part("day_of_year"), months=12)
    else:
        days, faults = _days(year, month, day)

    hour, minute, second = part("hour"), part("minute"), part("second")
    micro = part("fraction", 6) * 10 ** max(0, 6 - len(given.get("fraction", "")))
    wrong = (minute > 59) | (second > 60) | (abs(offset_s) > 14 * 3600)
    if "half" in given:
        wrong |= (hour < 1) | (hour > 12)
        hour = hour % 12 + (12 if given["half"].startswith("p") else 0)
    clock_s = hour * 3600 + minute * 60 + second
    wrong |= clock_s + (micro > 0) > DAY_S + (second == 60)
    time_s = days * DAY_S + (clock_s - offset_s)
    if np.any(leap := second == 60):
        wrong |= leap & (time_s % DAY_S != 0)
        micro = np.where(leap, -1, micro)
    faults = np.where(wrong, np.uint8(Fault.UNREADABLE), np.where(faults, faults, order_faults))
    return time_s * 1_000_000 + micro, faults


def _in_order(first: Ints, other: Ints, order: str | None) -> tuple[Ints, Ints, Ints]:
    """Month, day, and the fault of each date that leaves the order open or goes against it."""
    day_first = (first > 12) | ((other <= 12) & (order == "day-first"))
    if order is None:
        order_faults = ((first != other) & (first <= 12) & (other <= 12)) * Fault.NEEDS_ORDER
    else:
        order_faults = (day_first != (order == "day-first")) * Fault.WRONG_ORDER
    return np.where(day_first, other, first), np.where(day_first, first, other), order_faults


def with_century(year: Ints) -> Ints:
    return year + np.where(year >= 100, 0, np.where(year < CENTURY_PIVOT, 2000, 1900))


def _days(year: Ints, month: Any, day: Ints, months: int = 1) -> tuple[Ints, Bytes]:
    """Days since 1970. `day` counts through a span of `months`."""
    index = (year - FIRST_YEAR) * 12 + (month - 1)
    start = _MONTH_STARTS.take(index, mode="clip")
    length = _MONTH_STARTS.take(index + months, mode="clip") - start
    unreadable = (month < 1) | (month > 12) | (day < 1) | (day > length)
    implausible = (year < FIRST_YEAR) | (year > LAST_YEAR)
    faults = np.where(implausible, Fault.IMPLAUSIBLE, unreadable * Fault.UNREADABLE)
    return start + (day - 1), faults.astype(np.uint8)


def from_calendar(parts: Mapping[str, Floats], *, has_clock: bool) -> tuple[Ints, Bytes]:
    """From year, month and day, or from year and day_of_year, which may else have a fraction."""
    parts = {role: np.clip(part, -1, 9999) for role, part in parts.items()}
    whole = {role: part.astype(np.int64) for role, part in parts.items()}
    year = np.where(whole["year"] < 0, 0, with_century(whole["year"]))
    if "day_of_year" in parts:
        days, faults = _days(year, 1, whole["day_of_year"], months=12)
    else:
        days, faults = _days(year, whole["month"], whole["day"])
    fraction = 0 if has_clock else parts.pop("day_of_year") % 1
    wrong = np.any([part % 1 != 0 for part in parts.values()], axis=0)
    faults[wrong & (faults == Fault.NONE)] = Fault.UNREADABLE
    return to_us((days + fraction) * DAY_S), faults


def add_clock(
    start_us: Ints, parts: Sequence[tuple[Floats, float]], longest_s: float
) -> tuple[Ints, Bytes]:
    """Add such parts as hours, minutes and seconds, each given with its unit in seconds.

    The first may run to `longest_s`, and the last may have a fraction.
    """
    wrong, clock_s = np.zeros(len(start_us), bool), np.zeros(len(start_us))
    for index, (part, unit_s) in enumerate(parts):
        end = longest_s / unit_s if index == 0 else 61 if unit_s == 1 else 60
        within = np.clip(part, 0, end)
        wrong |= (part < 0) | (part >= end) | ((within % 1 != 0) & (index < len(parts) - 1))
        clock_s += within * unit_s
    time_us = start_us + to_us(clock_s)
    seconds, unit_s = parts[-1]
    if len(parts) > 1 and unit_s == 1 and (leap := seconds >= 60).any():
        wrong |= leap & (time_us // 1_000_000 % DAY_S != 0)
        time_us = np.where(leap, time_us // 1_000_000 * 1_000_000 - 1, time_us)
    return time_us, wrong * np.uint8(Fault.UNREADABLE)


def to_us(time_s: Floats) -> Ints:
    """To the millisecond, below which a float of today's time holds mostly rounding."""
    return np.asarray(np.rint(time_s * 1e3).astype(np.int64) * 1000)


def from_counts(counts: Floats, count: Count, decimals: int, offset_s: int) -> tuple[Ints, Bytes]:
    """To the millisecond, or to the whole second that the written `decimals` cannot tell from it.

    An MJD of x.006944 is 00:09:59.96, but stands for 00:10:00 and belongs to that segment.
    """
    time_s = np.clip(counts, -1e30, 1e30) * count.unit_s + count.epoch_s
    if not count.zoned:
        time_s -= offset_s
    if (step_s := count.unit_s / 10**decimals) < 1 < count.unit_s:
        whole_s = np.rint(time_s)
        time_s = np.where(np.abs(time_s - whole_s) < step_s / 2 + 1e-4, whole_s, time_s)
    plausible = (time_s >= _FIRST_S) & (time_s < _END_S)
    return to_us(time_s * plausible), ~plausible * np.uint8(Fault.IMPLAUSIBLE)
