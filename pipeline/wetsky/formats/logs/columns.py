"""Where a row holds its time and its values, given a line of names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Ints
from wetsky.formats.logs.options import LogOptions, listed
from wetsky.formats.logs.roles import (
    CLOCK_PARTS,
    DATE_PARTS,
    TIME_ROLES,
    HeaderError,
    Name,
    ValueRoles,
    excerpt,
    find_column,
    listing,
    matching_columns,
)
from wetsky.formats.text.cells import SPACE, Table
from wetsky.formats.text.numbers import Marks, infer_marks, is_missing, is_number, other_mark
from wetsky.formats.text.time_formats import compile_pattern, is_time_of_day
from wetsky.formats.text.times import StampStyle

MAX_CELLS_OF_A_TIME = 8  # as in "Tue, 12 March 1996 11:59:56 PM UTC"

CLOCK = re.compile(r"\d\d?:\d\d")
_STARTS_COMMENT = np.isin(np.arange(256), list(b"#%!/"))
_NOTE = re.compile(r"|(note|comment|remark|flag|status)s?")


class LogSpec:
    """What is known of a log before it is opened: the user's settings and the kind's roles."""

    def __init__(self, options: LogOptions, roles: ValueRoles) -> None:
        self.options, self.roles = options, roles
        self.layout = roles.layouts.get(options.layout or "")
        self.time_format = options.time_format or (self.layout and self.layout.time_format) or ""
        self.columns = {role: listed(given) for role, given in (options.columns or {}).items()}
        for group in (TIME_ROLES, roles.measured):
            if self.layout and not self.columns.keys() & set(group):
                self.columns |= {r: [c] for r, c in self.layout.columns.items() if r in group}
        self.epoch_keyword = ""  # of a file that states an epoch, which ends all guessing
        self.style = StampStyle()
        if "%" in self.time_format and not is_time_of_day(self.time_format):
            self.style = StampStyle([compile_pattern(self.time_format)], short_years=True)

    @property
    def is_by_number(self) -> bool:
        """Whether the settings could do without a header."""
        columns = [column for given in self.columns.values() for column in given]
        return bool(columns) and all(isinstance(column, int) for column in columns)

    def names_a_log(self, names: Sequence[Name]) -> bool:
        """Whether these could be the header, as they have both a time and a value."""
        found = {role for role, given in self.columns.items() if matching_columns(names, given[0])}
        parts = ("year", *(CLOCK_PARTS if self.options.date_from_name else ()))
        has_time = any(name.is_time or name.time_part in parts for name in names)
        return (has_time or bool(found & set(TIME_ROLES))) and (
            any(map(self.roles.is_measured, names)) or bool(found & set(self.roles.measured))
        )


@dataclass(frozen=True)
class Candidate:
    """A line that may be the header. One with no names stands for there being none."""

    index: int
    delimiter: str
    names: tuple[Name, ...]
    commented: bool = False
    look_alikes: tuple[int, ...] = ()  # columns that are named like a time, and are none


@dataclass(frozen=True)
class Header:
    """Where things are. Columns count from 0, as a row is split."""

    line: int | None
    names: tuple[Name, ...]  # one for each column
    written: tuple[Name, ...]  # as on the header's own line
    delimiter: str
    stamp: tuple[int, ...]  # read together, as one date, time or count
    parts: Mapping[str, int]  # of the time that stand alone, by role; "time" is a time of day
    values: Mapping[int, str]  # each one's role, the measured ones first
    min_cells: int  # in a whole row
    first_line: int = 1
    sample: Sequence[list[str]] = ()  # the first rows

    @property
    def time(self) -> tuple[int, ...]:
        return (*self.stamp, *self.parts.values())

    @property
    def is_dated_by_name(self) -> bool:
        return not self.stamp and "year" not in self.parts

    def fits(self, cells: list[str]) -> bool:
        return (
            len(cells) >= self.min_cells
            and not any(cells[len(self.names) :])
            and any(map(str.isdigit, self.time_text(cells)))
            and all(is_number(cells[i]) or is_missing(cells[i]) for i in self.values)
        )

    def time_text(self, cells: list[str]) -> str:
        return " ".join([cells[column] for column in self.time])

    def first_cells(self, column: int) -> list[str]:
        """A column's cells in the sample. A row may end before it."""
        return ["".join(row[column : column + 1]) for row in self.sample]

    def whole_rows(self, table: Table) -> Ints:
        """The lines of a table that have the width of a row."""
        whole = table.whole_lines(self.min_cells, len(self.names))
        return np.flatnonzero(whole & ~_STARTS_COMMENT.take(table.first_bytes()))

    def marks(self, column: int, decimal: str | None) -> Marks:
        """How a column writes decimals and thousands, given the setting `decimal`."""
        if decimal:
            return Marks(decimal, other_mark(decimal), stated=True)
        cells = [cell for row in self.sample for cell in row]
        if self.delimiter in ("," + SPACE) and "," not in "".join(cells):
            return Marks(".")
        large = self.values.get(column, "").endswith(("_um", "_nm"))
        return infer_marks(self.first_cells(column), cells, self.delimiter, large=large)

    def label(self, column: int) -> str:
        name = self.names[column].text
        return f"{column + 1} ({name})" if name else str(column + 1)


def place(candidate: Candidate, cells: list[str], spec: LogSpec) -> Header | None:
    """The roles of a candidate's columns in a row; None if the two differ in width."""
    names, has_header = list(candidate.names), candidate.index >= 0
    while has_header and len(cells) >= len(names) > 1 and not names[-1].text:
        if not is_number(cells[len(names) - 1]):
            break
        names.pop()  # a delimiter ends the header, and this row has too many numbers
    min_cells = len(names)
    while has_header and min_cells and _NOTE.fullmatch(names[min_cells - 1].text.lower()):
        min_cells -= 1
    surplus = len(cells) - len(names) if candidate.delimiter == SPACE else 0
    is_too_wide = any(cells[len(names) :]) and not _time_spans_cells(cells, surplus, spec.style)
    if len(cells) < min_cells or is_too_wide:
        return None
    times, values = find_roles(candidate, names, spec)
    parts: dict[str, int] = {}
    if surplus > 0:
        # White space splits one name's time into several cells.
        start = times.get("time", times.get("date", -1))
        stamp = tuple(range(times.get("date", start), start + surplus + 1))
        if start < 0 or start not in stamp or not _is_stamp([cells[i] for i in stamp], spec.style):
            return None
        names[start:start] = [names[start]] * surplus
        values = {i + surplus * (i > start): role for i, role in values.items()}
        min_cells += surplus
    elif max(*times.values(), *values) >= len(cells):
        return None
    else:
        stamp, parts = _time_columns(times, names, cells, spec)
    return Header(
        line=candidate.index + 1 if has_header else None,
        names=tuple(names),
        written=candidate.names,
        delimiter=candidate.delimiter,
        stamp=stamp,
        parts=parts,
        values=values,
        min_cells=max(min_cells, 1 + max(*values, *stamp, *parts.values())),
    )


def find_roles(
    candidate: Candidate, names: Sequence[Name], spec: LogSpec
) -> tuple[dict[str, int], dict[int, str]]:
    """The column of each part of the time, and the role of each column of values.

    They come from the settings, and what those leave out comes from the names.
    """
    try:
        stated = {
            find_column(names, column, f"`columns` gives {role} = {column!r}"): role
            for role, columns in spec.columns.items()
            for column in columns
        }
        if len(stated) < sum(map(len, spec.columns.values())):
            raise HeaderError("`columns` gives two roles to one column")
        free = {i: name for i, name in enumerate(names) if i not in stated}
        timed = {i: name for i, name in free.items() if i not in candidate.look_alikes}
        return _time_roles(stated, timed, names, spec), _value_roles(
            stated, free, names, spec.roles
        )
    except HeaderError as error:
        line = max(candidate.index + 1, 1)
        raise HeaderError(f"line {line}: {error.cause}", error.advice) from None


def _time_roles(
    stated: dict[int, str], free: dict[int, Name], names: Sequence[Name], spec: LogSpec
) -> dict[str, int]:
    given = {role: i for i, role in stated.items() if role in TIME_ROLES}
    named = _time_roles_by_name(free)
    if {"year", "month", "day"} <= named.keys():
        unused: Sequence[str] = ["day_of_year"]
    else:
        unused = ["month", "day"] if {"year", "day_of_year"} <= named.keys() else DATE_PARTS
    if "hour" in named and "minute" not in named:
        unused = [*unused, "second"]
    named = {role: i for role, i in named.items() if role not in unused}
    if given:
        return named | given if given.keys() in ({"date"}, {"time"}) else given
    enough = {"date", "time", *(CLOCK_PARTS if spec.options.date_from_name else ())}
    if not (named.keys() & enough or ("year" in named and named.keys() & {"hour", "day_of_year"})):
        raise HeaderError(
            f"no column is plainly the time ({listing(names)})",
            "set columns = { time = NAME or NUMBER, ... }, or give its parts the roles year, "
            "month and day or day_of_year, hour, minute and second",
        )
    return named


def _time_roles_by_name(free: Mapping[int, Name]) -> dict[str, int]:
    """The columns that their names mark as a date, a time or a part of one.

    Of several times, one in UTC comes first and one in another zone last.
    """
    roles: dict[str, int] = {}
    times = [(i, name) for i, name in free.items() if name.is_time]
    times.sort(key=lambda item: (bool(item[1].zone), item[1].offset_s != 0, "t" in item[1].words))
    for i, name in times:
        roles.setdefault("date" if name.is_date else "time", i)
    for i, name in free.items():
        if name.time_part:
            roles.setdefault(name.time_part, i)
    return roles


def _value_roles(
    stated: dict[int, str], free: dict[int, Name], names: Sequence[Name], roles: ValueRoles
) -> dict[int, str]:
    values = {i: role for i, role in stated.items() if role in roles.known}
    for i, role in values.items():
        if roles.contradicts(name := names[i], role):
            cause = f"the column {excerpt(name.text)} contradicts its role {role}"
            raise HeaderError(cause, roles.advice(name))
    named = roles.choose_auxiliary(free)
    if not set(values.values()) & set(roles.measured):
        named |= roles.choose_measured(free, names)
    values |= {i: role for role, i in named.items() if role not in values.values()}
    return dict(sorted(values.items(), key=lambda item: roles.known.index(item[1])))


def _time_spans_cells(cells: list[str], surplus: int, style: StampStyle) -> bool:
    spans = (cells[i : i + surplus + 1] for i in range(len(cells) - surplus))
    return 0 < surplus < MAX_CELLS_OF_A_TIME and any(_is_stamp(span, style) for span in spans)


def _is_stamp(cells: list[str], style: StampStyle) -> bool:
    """Whether cells make one time, and not a time and then a number that passes for an offset."""
    parts = style.parts(" ".join(cells))
    return "hour" in parts and ("sign" not in parts or not re.fullmatch(r"[-+]\d{1,3}", cells[-1]))


def _time_columns(
    roles: dict[str, int], names: Sequence[Name], cells: list[str], spec: LogSpec
) -> tuple[tuple[int, ...], dict[str, int]]:
    """A header's `stamp` and `parts`: as few of the columns as tell the time in full."""
    date = {role: roles[role] for role in DATE_PARTS if role in roles}
    clock = {role: roles[role] for role in CLOCK_PARTS if role in roles}
    if (time := roles.get("time")) is not None:
        if "date" in roles and is_time_of_day(spec.time_format):
            return (roles["date"],), {"time": time}
        has_other_date = "date" not in roles and (date or spec.options.date_from_name)
        if has_other_date and _holds_time_of_day(cells[time], names[time], spec):
            return (), date | {"time": time}
    elif "date" not in roles or (date and "hour" in clock):
        return (), date | clock
    stamp = _stamp_columns(roles, cells, spec.style)
    if "".join(cells[stamp[-1] + 1 : stamp[-1] + 2]).lower() in ("am", "pm"):
        stamp = (*stamp, stamp[-1] + 1)
    given = spec.style.parts(" ".join(cells[column] for column in stamp))
    is_date_alone = bool(given) and "hour" not in given
    is_stated = bool(spec.columns.keys() & CLOCK_PARTS)
    return stamp, clock if is_stated or (is_date_alone and "hour" in clock) else {}


def _holds_time_of_day(cell: str, name: Name, spec: LogSpec) -> bool:
    if spec.time_format:
        return is_time_of_day(spec.time_format)
    if not is_number(cell):
        return bool(CLOCK.match(cell)) and not spec.style.parts(cell)
    # Six digits hold any time of day, and no Unix time. Five may also be an MJD.
    is_small = bool(re.fullmatch(r"\d{1,6}([.,]\d*)?", cell)) and "mjd" not in name.words
    is_stated = bool(spec.options.date_from_name or "year" in spec.columns)
    return is_small and (is_stated or not re.match(r"[4-6]\d{4}\b", cell))


def _stamp_columns(roles: dict[str, int], cells: list[str], style: StampStyle) -> tuple[int, ...]:
    """The one column that tells the time in full, or else the date's and the clock's."""
    columns = [roles[role] for role in ("date", "time") if role in roles]
    if "hour" in style.parts(cells[columns[-1]]):
        return (columns[-1],)
    if len(columns) == 2:
        joined = " ".join(cells[column] for column in columns)
        counts = is_number(cells[columns[1]]) and not style.parts(joined)
        return (columns[1],) if counts else tuple(columns)
    following = columns[0] + 1
    if style.parts(cells[columns[0]]) and CLOCK.match("".join(cells[following : following + 1])):
        return columns[0], following
    return (columns[0],)
