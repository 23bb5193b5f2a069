"""The settings that say how to read a log. Each is a workflow key of the same name."""

import difflib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from wetsky.formats.logs.roles import CLOCK_PARTS, DATE_PARTS, TIME_ROLES, ValueRoles
from wetsky.formats.text import time_formats

Column = str | int  # a name, or a number from 1
ColumnsByRole = Mapping[str, Column | Sequence[Column]]
CellValue = bool | int | float | str

_WAYS_TO_DATE = ({"year", "month", "day"}, {"year", "day_of_year"})


@dataclass(frozen=True)
class LogOptions:
    """None leaves a matter to the file. A bad value raises a ValueError that names its key."""

    layout: str | None = None  # None or "plain" has a header
    columns: ColumnsByRole | None = None  # by role
    time_format: str | None = None
    time_zone: str | None = None  # "UTC" or an offset, for times that carry none
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    keep: Mapping[str, CellValue | Sequence[CellValue]] | None = None  # what a row must hold
    missing: Sequence[float | str] | None = None  # further values that mean "none"
    date_from_name: str | None = None  # a strptime pattern to find in the file's name

    def __post_init__(self) -> None:
        self._check("columns", _check_columns)
        self._check("columns", self._check_time_roles)
        self._check("time_format", self._check_time_format)
        self._check("encoding", _check_encoding)
        self._check("keep", _check_keep)
        self._check("date_from_name", time_formats.compile_name_pattern)
        if self.time_zone is not None and time_formats.parse_offset_s(self.time_zone) is None:
            raise ValueError('time_zone: must be "UTC" or a fixed offset from it, such as "-04:00"')
        if self.decimal not in (None, ".", ","):
            raise ValueError('decimal: must be "." or ","')

    def check_against(self, roles: ValueRoles) -> None:
        """Check `layout` and `columns`, whose choices depend on the kind of log."""
        self._check("layout", lambda layout: _check_known(layout, ["plain", *roles.layouts]))
        self._check("columns", lambda columns: _check_roles(columns, roles))
        if layout := roles.layouts.get(self.layout or ""):
            for column in _all_columns(self.columns or {}):
                if isinstance(column, str) or column > layout.width:
                    raise ValueError(
                        f"columns: {self.layout} takes numbers from 1 to {layout.width}"
                    )

    def _check(self, key: str, check: Callable[[Any], object]) -> None:
        if (value := getattr(self, key)) is not None:
            try:
                check(value)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None

    def _check_time_roles(self, columns: ColumnsByRole) -> None:
        date = columns.keys() & DATE_PARTS
        clock = "".join("x" if part in columns else " " for part in CLOCK_PARTS).strip()
        lacks_clock = "day" in date and not clock and "time" not in columns
        if date and (date not in _WAYS_TO_DATE or lacks_clock):
            raise ValueError(
                "give year, month, day and hour together, or year and day_of_year; "
                "then minute and second"
            )
        if " " in clock:
            raise ValueError("give minute between hour and second")
        if date and ("date" in columns or (clock and "time" in columns)):
            raise ValueError("give either date and time, or year, month, day and hour")
        if clock and not (date or columns.keys() & {"date", "time"} or self.date_from_name):
            raise ValueError("give the date together with the time of day, or set date_from_name")

    def _check_time_format(self, time_format: str) -> None:
        if "%" in time_format:
            time_formats.compile_pattern(time_format)
        elif time_formats.parse_count(time_format) is None:
            others = ', "days since 1998-01-01" or a pattern such as "%d/%m/%y %H:%M"'
            _check_known(time_format.lower(), time_formats.NAMED_FORMATS, others)
        if self.columns and "year" in self.columns and "time" not in self.columns:
            raise ValueError("has no use with year, month and day columns")


def listed(value: Any) -> list[Any]:
    """A setting that may be one value or several, as a list."""
    return list(value) if isinstance(value, list | tuple) else [value]


def _all_columns(columns: ColumnsByRole) -> list[Column]:
    return [column for given in columns.values() for column in listed(given)]


def _check_known(value: str, known: Collection[str], others: str = "") -> None:
    if value not in known:
        near = difflib.get_close_matches(value.lower(), known, 1)
        advice = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}{others}"
        raise ValueError(f"{value!r} is unknown; {advice}")


def _check_roles(columns: ColumnsByRole, roles: ValueRoles) -> None:
    for role, given in columns.items():
        with_unit = [known for known in roles.known if known.startswith(f"{role}_")]
        if with_unit and role not in TIME_ROLES:
            raise ValueError(f"{role!r} needs its unit; choose from {', '.join(with_unit)}")
        _check_known(role, [*TIME_ROLES, *roles.known])
        if isinstance(given, list | tuple) and role not in roles.lists:
            raise ValueError(f"{role} takes one column, not a list")
    roles.check_together([role for role in columns if role in roles.measured])


def _check_columns(columns: ColumnsByRole) -> None:
    for role, given in columns.items():
        for column in listed(given) or [""]:
            is_name = isinstance(column, str) and column.strip()
            if not (is_name or (type(column) is int and column > 0)):
                raise ValueError(f"{role} must be a column's name, or its number from 1")
    if len(set(every := _all_columns(columns))) < len(every):
        raise ValueError("two roles have the same column")


def _check_encoding(encoding: str) -> None:
    try:
        b"time".decode(encoding, "replace")
    except (LookupError, ValueError):
        _check_known(encoding, ["utf-8", "utf-16", "cp1252", "cp850", "latin-1", "mac-roman"])


def _check_keep(keep: Mapping[str, Any]) -> None:
    for column, wanted in keep.items():
        if not column.strip() or column == "0":
            raise ValueError("each key must be a column's name, or its number from 1")
        if not listed(wanted):
            raise ValueError(f"an empty list for {column} would keep no row")
