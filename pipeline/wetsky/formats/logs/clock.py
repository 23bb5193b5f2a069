"""Choose how to read a log's times: from its settings, its header and its first rows."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from wetsky.arrays import Ints
from wetsky.errors import DataError
from wetsky.formats.logs.columns import Header, LogSpec
from wetsky.formats.logs.names import excerpt, parse_name
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.logs.time_parts import ReadTimes, no_date, read_in_parts
from wetsky.formats.text.cells import Bytes, Fault, Table, shape_of
from wetsky.formats.text.numbers import Marks, form_of, read_numbers
from wetsky.formats.text.time_formats import (
    COUNTS,
    ORDERS,
    is_time_of_day,
    parse_count,
    parse_offset_s,
)
from wetsky.formats.text.times import DAY_S, StampStyle, from_counts, read_stamps

AllStamps = Callable[[], Iterable[Bytes]]

# Bare numbers are taken for dates only within these years. Before them, an MJD could be a
# spreadsheet's day number of today.
GUESSED_S = (631_152_000, 2_840_140_800)  # 1990 to 2060
# Larger steps in a count of days are more likely seconds from midnight.
MAX_GUESSED_STEP_DAYS = 0.05
MANY_DECIMALS = 20  # more than a double holds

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


@dataclass(frozen=True)
class Clock:
    """`read` gives the time and the `Fault` of some lines of a table."""

    description: str
    read: ReadTimes
    zone: str = ""  # the words that put the time zone in doubt


def choose_clock(
    path: Path,
    header: Header,
    titles: list[str],
    spec: LogSpec,
    marks: Marks,
    all_stamps: AllStamps,
) -> Clock:
    """`all_stamps` gives the times of the whole file, should its first rows leave a doubt."""
    offset_s, zone = _zone(header, titles, spec.options)
    description, read = "", None
    if header.stamp:
        description, read = _stamp_reader(path, header, spec, marks, offset_s, zone, all_stamps)
    if header.parts:
        if offset_s is None:
            raise _zone_refusal(header, zone)
        more, read = read_in_parts(path, header, read, spec, marks, offset_s)
        description = ", ".join(filter(None, [description, more]))
    assert read
    shift = f", {offset_s / 3600:+g} h from UTC" if offset_s else ""
    return Clock(description + shift, read, zone)


def _stamp_reader(
    path: Path,
    header: Header,
    spec: LogSpec,
    marks: Marks,
    offset_s: int | None,
    zone: str,
    all_stamps: AllStamps,
) -> tuple[str, ReadTimes]:
    """The format of the columns that hold a date, or a date and a time, and how to read them."""
    columns = header.stamp
    texts = [" ".join(cells[i] for i in columns) for cells in header.sample]
    time_format = "" if is_time_of_day(spec.time_format) else spec.time_format
    lacks_date = time_format != spec.time_format and not header.parts
    first = "".join(texts[:1])
    if (lacks_date or re.fullmatch(r"\d\d?:[\d:.,]+", first)) and not spec.style.parts(first):
        raise no_date(header, first, path)
    shapes = shape_of("\n".join(texts)).split("\n")
    numbers = [text for text, shape in zip(texts, shapes, strict=False) if form_of(shape)]
    style = replace(spec.style, offset_s=offset_s, needs_clock=len(columns) > 1)
    if not time_format and 2 * len(numbers) > len(texts) and not style.parts(numbers[0]):
        time_format = _guess_count(numbers, header)
    if (count := parse_count(time_format)) is None:
        style, name = _settle_style(style, texts, header, time_format, all_stamps)
        return name, lambda table, lines: read_stamps(table.cells(lines, columns), style)
    if offset_s is None and not count.zoned:
        raise _zone_refusal(header, zone)
    decimals = max(map(_decimals, numbers), default=MANY_DECIMALS)
    if count.unit_s == DAY_S and decimals == 0:
        _check_days_differ(numbers, header)

    def read(table: Table, lines: Ints) -> tuple[Ints, Bytes]:
        counts, faults = read_numbers(table.cells(lines, columns), marks)
        time_us, more = from_counts(counts, count, decimals, offset_s or 0)
        return time_us, np.where(faults, faults, more)

    return time_format, read


def _zone_refusal(header: Header, zone: str) -> DataError:
    return DataError(f"line {header.line or header.first_line}: {zone_fault(zone)}")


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
    stated_s = parse_offset_s(options.time_zone or "")
    names = [header.names[column] for column in header.time]
    offsets = {name.offset_s for name in names if name.zone or name.offset_s is not None}
    words = " ".join(dict.fromkeys(name.text for name in names))[:60]
    if not offsets:
        # These may speak of the site and not of the log, so they only raise a doubt.
        hints = [found[0].strip() for found in map(_ZONE_IN_TITLE.search, titles) if found]
        for column, name in enumerate(header.names):
            if "".join(name.words) in ("tz", "timezone", "utcoffset"):
                hints += header.first_cells(column)
            elif name.words == ("zone",):  # which may also be a part of the site
                named = map(parse_name, header.first_cells(column))
                hints += [cell.text for cell in named if cell.zone or cell.offset_s]
        doubts = [hint for hint in hints if hint.strip("+0:.") and parse_name(hint).offset_s != 0]
        return (stated_s, doubts[0][:60]) if doubts else (stated_s or 0, "")
    if len(offsets) > 1 or None in offsets:
        return stated_s, words
    if stated_s is not None and stated_s not in offsets:
        raise DataError(
            f"line {header.line or 1}: {words!r} contradicts time_zone = {options.time_zone!r}"
        )
    return offsets.pop(), ""


def _guess_count(numbers: list[str], header: Header) -> str:
    """The one kind of count that suits both the column's name and the size of its numbers."""
    words = header.names[header.time[0]].words
    kinds = [kind for kind in COUNTS if kind != "excel"]
    for word in words:
        if not (word == "since" and {"1970", "epoch"} & set(words)):
            kinds = [kind for kind in kinds if kind in _NAMED_COUNTS.get(word, kinds)]
    named = bool({"mjd", "jd", "unix", "posix"} & set(words))
    if named and len(kinds) == 1:
        return kinds[0]
    table = Table("".join(text + "\n" for text in numbers).encode(), "|")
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


def _settle_style(
    style: StampStyle,
    texts: list[str],
    header: Header,
    time_format: str,
    all_stamps: AllStamps,
) -> tuple[StampStyle, str]:
    """The style with its order of day and month, and a name for it."""
    parts = [style.parts(shape) for shape in set(shape_of("\n".join(texts)).split("\n"))]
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
    for cells in all_stamps():
        against = [read_stamps(cells, replace(style, order=order))[1] for order in reversed(ORDERS)]
        lines, orders = np.nonzero(np.transpose(against) == Fault.WRONG_ORDER)
        if len(lines):
            return replace(style, order=ORDERS[orders[0]]), ORDERS[orders[0]]
        if Fault.NEEDS_CENTURY in against[0] or Fault.NEEDS_ZONE in against[0]:
            break
    return style, "day and month in either order"
