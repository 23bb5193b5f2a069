"""Times that come in parts: a date from columns or the file's name, and then a time of day."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US
from wetsky.errors import DataError
from wetsky.formats.logs.columns import Header, LogSpec
from wetsky.formats.logs.names import excerpt
from wetsky.formats.logs.roles import DATE_PARTS
from wetsky.formats.text.cells import Bytes, Table
from wetsky.formats.text.numbers import Marks, is_number, read_numbers
from wetsky.formats.text.time_formats import (
    CLOCK_UNITS_S,
    SECONDS_PER_UNIT,
    STAMPS,
    compile_pattern,
    dates_in_name,
)
from wetsky.formats.text.times import DAY_S, StampStyle, add_clock, from_calendar, read_stamps

# The time and the `Fault` of some lines of a table.
ReadTimes = Callable[[Table, Ints], tuple[Ints, Bytes]]

LONGEST_CLOCK_S = DAY_S + 4  # a decimal hour may round up to 24.001
LONGEST_NIGHT_S = 2 * DAY_S  # a count from the midnight in a file's name may run into the next day

_USUAL_NAME_PATTERNS = ("%Y-%m-%d", "%Y%m%d", "%Y_%m_%d", "%Y.%m.%d", "%d-%m-%Y", "%Y%j")
# A time of day is parsed as a time on this date.
_ANY_DATE, _ANY_DATE_US = np.frombuffer(b"2000-01-01".ljust(16), np.uint8), 10_957 * DAY_US


def read_in_parts(
    path: Path,
    header: Header,
    read_stamp: ReadTimes | None,
    spec: LogSpec,
    marks: Marks,
    offset_s: int,
) -> tuple[str, ReadTimes]:
    """A description of the header's `parts`, and a function that reads the whole time."""
    date = {role: column for role, column in header.parts.items() if role in DATE_PARTS}
    clock = {role: column for role, column in header.parts.items() if role not in date}
    units_s = {column: SECONDS_PER_UNIT[role] for role, column in clock.items() if role != "time"}
    description = ", ".join(role.replace("_", " ") for role in header.parts if role != "time")
    style = None
    if "time" in clock:
        clock_format = spec.time_format or _clock_format(header)
        description = ", ".join(filter(None, [description, f"time of day in {clock_format}"]))
        if clock_format.lower() in CLOCK_UNITS_S:
            units_s = {clock["time"]: CLOCK_UNITS_S[clock_format.lower()]}
        else:
            patterns = [compile_pattern(clock_format)] if spec.time_format else STAMPS
            style = StampStyle(patterns, needs_clock=True, offset_s=offset_s)
    named_us = None if date or read_stamp else _date_from_name_us(path, spec.options.date_from_name)
    if named_us is not None:
        description += ", with the date from the file's name"

    def read(table: Table, lines: Ints) -> tuple[Ints, Bytes]:
        cell_faults, faults = [np.zeros(len(lines), np.uint8)], []

        def numbers(column: int) -> Floats:
            values, found = read_numbers(table.cells(lines, [column]), marks)
            cell_faults.append(found)
            return values

        if read_stamp:
            time_us, found = read_stamp(table, lines)
            time_us = time_us + offset_s * 1_000_000
            cell_faults.append(found)
        elif date:
            parts = {role: numbers(column) for role, column in date.items()}
            time_us, found = from_calendar(parts, has_clock=bool(clock))
            faults.append(found)
        else:
            time_us = np.full(len(lines), named_us)
        if style:
            dates = np.tile(_ANY_DATE, (len(lines), 1))
            cells = np.hstack([dates, table.cells(lines, [clock["time"]])])
            clock_us, found = read_stamps(cells, style)
            time_us = time_us + (clock_us - _ANY_DATE_US)
            faults.append(found)
        else:
            time_us = time_us - offset_s * 1_000_000
        if units_s:
            counts = [(numbers(column), unit_s) for column, unit_s in units_s.items()]
            longest_s = LONGEST_CLOCK_S if named_us is None else LONGEST_NIGHT_S
            time_us, found = add_clock(time_us, counts, longest_s)
            faults.append(found)
        worst = np.max(cell_faults, axis=0)
        for found in faults:
            worst = np.where(worst, worst, found)
        return time_us, worst

    return description, read


def is_dated_by_name(header: Header) -> bool:
    return not header.stamp and "year" not in header.parts


def no_date(header: Header, time: str, path: Path) -> DataError:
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


class MidnightCounter:
    """Moves rows to the next day once a time of day has gone back to the start of the clock."""

    def __init__(self) -> None:
        self._last_us: int | None = None
        self._days = 0
        self._just_passed = False

    def __call__(self, time_us: Ints) -> Ints:
        if not len(time_us):
            return time_us
        steps_us = np.diff(time_us, prepend=self._last_us or time_us[0])
        passed = steps_us < -DAY_US // 2
        # One stray 00:00:00 is no midnight: the next row takes the day back.
        undone = (steps_us > DAY_US // 2) & np.append(self._just_passed, passed[:-1])
        days = self._days + np.cumsum(passed) - np.cumsum(undone)
        self._last_us, self._days, self._just_passed = time_us[-1], days[-1], passed[-1]
        return np.asarray(time_us + days * DAY_US)
