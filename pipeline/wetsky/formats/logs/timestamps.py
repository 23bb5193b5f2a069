"""How a log's times are read, as its settings, its header and its first rows show.

A time is a stamp (a date and time in text, or a count from an epoch), or it comes in parts: a date
from a stamp, from columns or from the file's name, and then a time of day.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from wetsky.arrays import Ints
from wetsky.clock import DAY_US
from wetsky.errors import DataError
from wetsky.formats.logs.columns import Header, LogSpec
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.roles import CLOCK_PARTS, DATE_PARTS, excerpt, parse_name
from wetsky.formats.text import time_formats, times
from wetsky.formats.text.cells import Bytes, Fault, Table, shape_of
from wetsky.formats.text.numbers import Marks, form_of, is_number, read_numbers
from wetsky.formats.text.time_formats import (
    CLOCK_UNITS_S,
    COUNTS,
    ORDERS,
    compile_pattern,
    dates_in_name,
)
from wetsky.formats.text.times import DAY_S, StampStyle, read_stamps

# Bare numbers are taken for dates only within these years. Before them, an MJD could be a
# spreadsheet's day number of today.
GUESSED_S = (631_152_000, 2_840_140_800)  # 1990 to 2060
# Larger steps in a count of days are more likely seconds from midnight.
MAX_GUESSED_STEP_DAYS = 0.05
MANY_DECIMALS = 20  # more than a double holds
LONGEST_CLOCK_S = DAY_S + 4  # a decimal hour may round up to 24.001
LONGEST_NIGHT_S = 2 * DAY_S  # a count from the midnight in a file's name may run into the next day

_USUAL_NAME_PATTERNS = ("%Y-%m-%d", "%Y%m%d", "%Y_%m_%d", "%Y.%m.%d", "%d-%m-%Y", "%Y%j")
# A time of day is parsed as a time on this date.
_ANY_DATE, _ANY_DATE_US = np.frombuffer(b"2000-01-01".ljust(16), np.uint8), 10_957 * DAY_US
_DIGITS_OF_A_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-3])")
_NAMED_COUNTS = {
    "mjd": ["mjd"],
    "jd": ["jd"],
    **{word: ["mjd", "jd"] for word in ("d", "day", "days")},
    **{word: ["unix"] for word in ("s", "sec", "secs", "seconds")},
    **{word: ["unix-ms"] for word in ("ms", "milliseconds")},
    **{word: [name for name in COUNTS if "unix" in name] for word in ("unix", "posix")},
    **{word: [] for word in ("since", "elapsed", "gps", "excel", "serial", "uptime")},
}
_ZONE_IN_TITLE = re.compile(
    r"(?i)\blocal (?:\w+ )?time\b|\btime ?zone\b[\s:=,;]*[^,;]{0,30}|\b(?:utc?|gmt)[-+]\d[\d:]*"
)


class TimeReader:
    """Chooses a format, or raises `DataError`. `description` names it.

    `stamps` yields those of the whole file, and is used only if the first rows leave the
    order of day and month open. `zone` holds any words that suggest a zone other than UTC.
    """

    def __init__(
        self, path: Path, header: Header, titles: list[str], spec: LogSpec, stamps: Iterable[Bytes]
    ) -> None:
        self._path, self._header, self._spec = path, header, spec
        self._marks = header.marks(header.time[-1], spec.options.decimal)
        offset_s, self.zone = _zone(header, titles, spec.options)
        self._style = replace(spec.style, offset_s=offset_s, needs_clock=len(header.stamp) > 1)
        self._count: time_formats.Count | None = None  # if the stamp is a number
        self._clock_style: StampStyle | None = None  # if the time of day is text
        ways = [self._choose_stamp_format(stamps)] if header.stamp else []
        if header.parts:
            ways += self._choose_part_formats()
        if offset_s:
            ways.append(f"{offset_s / 3600:+g} h from UTC")
        self.description = ", ".join(ways)

    def read(self, table: Table, lines: Ints) -> tuple[Ints, Bytes]:
        """The time and the `Fault` of some lines of a table."""
        return (self._read_parts if self._header.parts else self._read_stamp)(table, lines)

    def _choose_stamp_format(self, all_stamps: Iterable[Bytes]) -> str:
        header, spec = self._header, self._spec
        texts = [" ".join(cells[i] for i in header.stamp) for cells in header.sample]
        time_format = "" if time_formats.is_time_of_day(spec.time_format) else spec.time_format
        lacks_date = time_format != spec.time_format and not header.parts
        first = "".join(texts[:1])
        if (lacks_date or re.fullmatch(r"\d\d?:[\d:.,]+", first)) and not spec.style.parts(first):
            raise _no_date(header, first, self._path)
        numbers = list(filter(is_number, texts))
        if not time_format and 2 * len(numbers) > len(texts) and not spec.style.parts(numbers[0]):
            time_format = _guess_count(numbers, header, spec.epoch_keyword)
        self._count = time_formats.parse_count(time_format)
        if self._count is None:
            self._style, name = _with_order(self._style, texts, header, time_format, all_stamps)
            return name
        if not self._count.zoned:
            self._check_zone()
        self._decimals = max(map(_decimals, numbers), default=MANY_DECIMALS)
        if self._count.unit_s == DAY_S and self._decimals == 0:
            _check_days_differ(numbers, header)
        return time_format

    def _choose_part_formats(self) -> list[str]:
        header, spec, offset_s = self._header, self._spec, self._style.offset_s
        self._check_zone()
        ways = [role.replace("_", " ") for role in header.parts if role != "time"]
        self._units_s = {r: CLOCK_UNITS_S[f"{r}s"] for r in header.parts if r in CLOCK_PARTS}
        if "time" in header.parts:
            form = spec.time_format or _clock_format(header)
            ways.append(f"time of day in {form}")
            if form.lower() in CLOCK_UNITS_S:
                self._units_s = {"time": CLOCK_UNITS_S[form.lower()]}
            else:
                patterns = [compile_pattern(form)] if spec.time_format else time_formats.STAMPS
                self._clock_style = StampStyle(patterns, needs_clock=True, offset_s=offset_s)
        if header.is_dated_by_name:
            self._date_us = _date_from_name_us(self._path, spec.options.date_from_name)
            ways.append("with the date from the file's name")
        return ways

    def _check_zone(self) -> None:
        if self._style.offset_s is None:
            line = self._header.line or self._header.first_line
            raise DataError(f"line {line}: {zone_fault(self.zone)}")

    def _read_stamp(self, table: Table, lines: Ints) -> tuple[Ints, Bytes]:
        cells, offset_s = table.cells(lines, self._header.stamp), self._style.offset_s or 0
        if self._count is None:
            return read_stamps(cells, self._style)
        counts, faults = read_numbers(cells, self._marks)
        time_us, more = times.from_counts(counts, self._count, self._decimals, offset_s)
        return time_us, np.where(faults, faults, more)

    def _read_parts(self, table: Table, lines: Ints) -> tuple[Ints, Bytes]:
        """A cell that cannot be read gives the fault, before a date or a clock out of range."""
        header, offset_us = self._header, (self._style.offset_s or 0) * 1_000_000
        numbers, faults = {}, np.zeros(len(lines), np.uint8)
        for role, column in header.parts.items():
            if role != "time" or not self._clock_style:
                numbers[role], more = read_numbers(table.cells(lines, [column]), self._marks)
                faults = np.maximum(faults, more)

        # First the local midnight, as if it were UTC.
        if header.stamp:
            time_us, more = self._read_stamp(table, lines)
            time_us, faults = time_us + offset_us, np.maximum(faults, more)
        elif date := {role: part for role, part in numbers.items() if role in DATE_PARTS}:
            time_us, more = times.from_calendar(date, has_clock=len(header.parts) > len(date))
            faults = np.where(faults, faults, more)
        else:
            time_us = np.full(len(lines), self._date_us)

        if self._clock_style:
            dates = np.tile(_ANY_DATE, (len(lines), 1))
            cells = np.hstack([dates, table.cells(lines, [header.parts["time"]])])
            clock_us, more = read_stamps(cells, self._clock_style)
            return time_us + (clock_us - _ANY_DATE_US), np.where(faults, faults, more)
        if not self._units_s:
            return time_us - offset_us, faults
        counts = [(numbers[role], unit_s) for role, unit_s in self._units_s.items()]
        longest_s = LONGEST_NIGHT_S if header.is_dated_by_name else LONGEST_CLOCK_S
        time_us, more = times.add_clock(time_us - offset_us, counts, longest_s)
        return time_us, np.where(faults, faults, more)


def _no_date(header: Header, time: str, path: Path) -> DataError:
    """The refusal of rows that have only a time of day."""
    found = [pattern for pattern in _USUAL_NAME_PATTERNS if dates_in_name(path.name, pattern)]
    advice = "set" if found else "put the date in the file's name, and set"
    return DataError(
        f"line {header.first_line}: the time {excerpt(time)} has no date; "
        f'{advice} date_from_name = "{(found or _USUAL_NAME_PATTERNS)[0]}", '
        "or name the date's column in `columns`"
    )


def _date_from_name_us(path: Path, pattern: str | None) -> int:
    dates = dates_in_name(path.name, pattern or "")
    if len(dates) != 1:
        raise DataError(
            f'its name holds {"several dates" if dates else "no date"} of the form "{pattern}"; '
            "correct date_from_name, which may include the text around the date"
        )
    return int(dates[0].timestamp()) * 1_000_000


def _clock_format(header: Header) -> str:
    """A number could count seconds, hours or HHMMSS, so only the column's name may settle it."""
    cells = header.first_cells(column := header.parts["time"])
    if 2 * sum(map(is_number, cells)) <= len(cells):
        return "hh:mm:ss"
    if {"s", "sec", "secs", "seconds"} & set(header.names[column].words):
        return "seconds"
    raise DataError(
        f"line {header.first_line}: cannot tell what the time of day {excerpt(cells[0])} counts; "
        'set time_format to "seconds", "minutes", "hours", "%H%M" or "%H%M%S"'
    )


def _check_days_differ(days: list[str], header: Header) -> None:
    if not header.parts and len(set(days)) < len(days):
        raise DataError(
            f"line {header.first_line}: {days[0]!r} has no time of day; if a column has it, "
            "set columns = { date = ..., time = ... }, or give it the role hour or second"
        )


def _decimals(number: str) -> int:
    form = form_of(shape_of(number))
    assert form
    power = int(number[1 - len(form.exponent) :]) if form.exponent else 0
    return min(max(form.decimals - power, 0), MANY_DECIMALS)


def zone_fault(zone: str) -> str:
    return (
        f"the times may not be UTC, as the file says {zone!r}; "
        'set time_zone = "UTC" or an offset such as "-04:00"'
    )


def _zone(header: Header, titles: list[str], options: LogOptions) -> tuple[int | None, str]:
    """The offset of times that carry none; or None, and the words that leave it open."""
    stated_s = time_formats.parse_offset_s(options.time_zone or "")
    names = [header.names[column] for column in header.time]
    offsets = {name.offset_s for name in names if name.zone or name.offset_s is not None}
    words = " ".join(dict.fromkeys(name.text for name in names))[:60]
    if not offsets:
        # These may speak of the site and not of the log, so they never give the offset.
        hints = [found[0].strip() for found in map(_ZONE_IN_TITLE.search, titles) if found]
        for column, name in enumerate(header.names):
            if "".join(name.words) in ("tz", "timezone", "utcoffset"):
                hints += header.first_cells(column)
            elif name.words == ("zone",):  # which may also be a part of the site
                named = map(parse_name, header.first_cells(column))
                hints += [cell.text for cell in named if cell.zone or cell.offset_s]
        others = [hint for hint in hints if hint.strip("+0:.") and parse_name(hint).offset_s != 0]
        return (stated_s, others[0][:60]) if others else (stated_s or 0, "")
    if len(offsets) > 1 or None in offsets:
        return stated_s, words
    if stated_s is not None and stated_s not in offsets:
        raise DataError(
            f"line {header.line or 1}: {words!r} contradicts time_zone = {options.time_zone!r}"
        )
    return offsets.pop(), ""


def _guess_count(numbers: list[str], header: Header, epoch_keyword: str) -> str:
    """The one kind of count that suits both the column's name and the size of its numbers."""
    words = header.names[header.time[0]].words
    kinds = [kind for kind in COUNTS if kind != "excel"]
    for word in words:
        if not (word == "since" and {"1970", "epoch"} & set(words)):
            kinds = [kind for kind in kinds if kind in _NAMED_COUNTS.get(word, kinds)]
    named = bool({"mjd", "jd", "unix", "posix"} & set(words))
    if named and len(kinds) == 1:
        return kinds[0]
    if epoch_keyword and not named:
        raise DataError(
            f"its header has {epoch_keyword}, but nothing says that the time's column counts from "
            'it; name that column TIME, or set time_format, as in "seconds since 2023-01-01"'
        )
    table = Table("\n".join(numbers).encode(), "|")
    values = read_numbers(table.cells(np.arange(len(numbers)), [0]), Marks("."))[0].tolist()
    step = median([abs(b - a) for a, b in pairwise(values) if a != b] or [0])
    digits_of_dates = not named and all(map(_DIGITS_OF_A_DATE.fullmatch, numbers))
    for kind in kinds:
        count = COUNTS[kind]
        in_range = GUESSED_S[0] <= median(values) * count.unit_s + count.epoch_s < GUESSED_S[1]
        if in_range and not digits_of_dates and (count.zoned or step <= MAX_GUESSED_STEP_DAYS):
            return kind
    raise DataError(
        f"line {header.first_line}: cannot tell what the time {excerpt(numbers[0])} counts; set "
        'time_format to "mjd", "jd", "unix", "unix-ms", "excel" or "UNIT since DATE"; '
        "for a time of day, set date_from_name"
    )


def _with_order(
    style: StampStyle, texts: list[str], header: Header, time_format: str, stamps: Iterable[Bytes]
) -> tuple[StampStyle, str]:
    """The style with its order of day and month, and a name for it."""
    parts = [style.parts(shape) for shape in set(map(shape_of, texts))]
    if any(parts) and not any("hour" in part for part in parts):
        _check_days_differ(texts, header)
    if time_format.lower() in ORDERS:
        order = time_format.lower()
        return replace(style, order=order, short_years=True), order
    if not any("first" in part for part in parts):
        return style, time_format or ("month by name" if any("name" in p for p in parts) else "iso")
    words = [word for column in header.time for word in header.names[column].words]
    if "dd" in words and "mm" in words:
        order = ORDERS[words.index("mm") < words.index("dd")]
        return replace(style, order=order, short_years="yy" in words[words.index("dd") :]), order
    for cells in stamps:
        against = [read_stamps(cells, replace(style, order=order))[1] for order in reversed(ORDERS)]
        lines, orders = np.nonzero(np.transpose(against) == Fault.WRONG_ORDER)
        if len(lines):
            return replace(style, order=ORDERS[orders[0]]), ORDERS[orders[0]]
        if Fault.NEEDS_CENTURY in against[0] or Fault.NEEDS_ZONE in against[0]:
            break
    return style, "day and month in either order"
