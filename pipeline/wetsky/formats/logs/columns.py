"""Where a row holds its time and its value, given a line of names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from wetsky.errors import DataError
from wetsky.formats.logs.layouts import CALENDAR_ROLES, LAYOUTS, TIME_ROLES, VALUE_ROLES
from wetsky.formats.logs.names import Columns, Name, assign_roles
from wetsky.formats.logs.options import LogOptions
from wetsky.formats.text.cells import SPACE
from wetsky.formats.text.numbers import is_missing, is_number
from wetsky.formats.text.time_formats import compile_pattern
from wetsky.formats.text.times import StampStyle

_CLOCK = re.compile(r"\d\d?:\d\d")
_NOTE = re.compile(r"|(note|comment|remark|flag|status)s?")


@dataclass(frozen=True)
class Candidate:
    """A line that may be the header. One with no names stands for there being none."""

    index: int
    delimiter: str
    names: tuple[Name, ...]
    commented: bool = False


@dataclass(frozen=True)
class Header:
    """Where things are. Columns count from 0, as a row is split."""

    line: int | None
    names: tuple[Name, ...]  # one for each column
    written: tuple[Name, ...]  # as on the header's own line
    delimiter: str
    time: tuple[int, ...]
    is_calendar: bool
    value: int
    role: str
    least: int  # cells in a whole row
    first_line: int = 1
    sample: Sequence[list[str]] = ()

    def fits(self, cells: list[str]) -> bool:
        return (
            len(cells) >= self.least
            and not any(cells[len(self.names) :])
            and any(map(str.isdigit, self.time_text(cells)))
            and (is_number(cells[self.value]) or is_missing(cells[self.value]))
        )

    def time_text(self, cells: list[str]) -> str:
        return " ".join([cells[column] for column in self.time])


def stated_columns(options: LogOptions) -> Columns:
    """`columns`, with what it leaves out taken from the layout."""
    own = dict(options.columns or {})
    layout = LAYOUTS.get(options.layout or "")
    for roles in (TIME_ROLES, VALUE_ROLES):
        if layout and not own.keys() & set(roles):
            own |= {role: column for role, column in layout.columns.items() if role in roles}
    return own


def stamp_style(options: LogOptions) -> StampStyle:
    if "%" in (pattern := options.time_format or ""):
        return StampStyle([compile_pattern(pattern)], short_years=True)
    return StampStyle()


def place(candidate: Candidate, cells: list[str], options: LogOptions) -> Header | None:
    """The roles of a candidate's columns in a row; None if the two differ in width."""
    names, style = list(candidate.names), stamp_style(options)
    has_header = candidate.index >= 0
    while has_header and len(cells) >= len(names) > 1 and not names[-1].text:
        if not is_number(cells[len(names) - 1]):
            break
        names.pop()  # a delimiter ends the header, and this row has too many numbers
    least = len(names)
    while has_header and least and _NOTE.fullmatch(names[least - 1].text.lower()):
        least -= 1
    surplus = len(cells) - len(names) if candidate.delimiter == SPACE else 0
    if len(cells) < least or (any(cells[len(names) :]) and not _spans(cells, surplus, style)):
        return None
    roles = find_roles(candidate, names, options)
    role = next(role for role in roles if role in VALUE_ROLES)
    value, is_calendar = roles[role], "year" in roles
    if surplus > 0:
        # White space splits one name's time into several cells.
        start = roles.get("time", roles.get("date", 0))
        date = roles.get("date", start)
        if is_calendar or date > start or not _is_stamp(cells[date : start + surplus + 1], style):
            return None
        time = tuple(range(date, start + surplus + 1))
        names[start:start] = [names[start]] * surplus
        value, least = value + surplus * (value > start), least + surplus
    elif max(roles.values()) >= len(cells):
        return None
    elif is_calendar:
        time = tuple(roles[part] for part in CALENDAR_ROLES if part in roles)
    else:
        time = _time_columns(roles, cells, style)
    line = candidate.index + 1 if has_header else None
    least = max(least, value + 1, max(time) + 1)
    return Header(
        line,
        tuple(names),
        candidate.names,
        candidate.delimiter,
        time,
        is_calendar,
        value,
        role,
        least,
    )


def find_roles(candidate: Candidate, names: Sequence[Name], options: LogOptions) -> dict[str, int]:
    try:
        return assign_roles(names, stated_columns(options))
    except DataError as error:
        raise DataError(f"line {max(candidate.index + 1, 1)}: {error}") from None


def _spans(cells: list[str], surplus: int, style: StampStyle) -> bool:
    spans = (cells[i : i + surplus + 1] for i in range(len(cells) - surplus))
    return 0 < surplus < 8 and any(_is_stamp(span, style) for span in spans)


def _is_stamp(cells: list[str], style: StampStyle) -> bool:
    """Whether cells make one time, and not a time and then a number that passes for an offset."""
    parts = style.parts(" ".join(cells))
    return "hour" in parts and ("sign" not in parts or not re.fullmatch(r"[-+]\d{1,3}", cells[-1]))


def _time_columns(roles: dict[str, int], cells: list[str], style: StampStyle) -> tuple[int, ...]:
    """The one column that tells the time in full, or else the date's and the clock's."""
    columns = [roles[role] for role in ("date", "time") if role in roles]
    if "hour" in style.parts(cells[columns[-1]]):
        return (columns[-1],)
    if len(columns) == 2:
        joined = " ".join(cells[column] for column in columns)
        counts = is_number(cells[columns[1]]) and not style.parts(joined)
        return (columns[1],) if counts else tuple(columns)
    following = columns[0] + 1
    if style.parts(cells[columns[0]]) and _CLOCK.match("".join(cells[following : following + 1])):
        return columns[0], following
    return (columns[0],)
