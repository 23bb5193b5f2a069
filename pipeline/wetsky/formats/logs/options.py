"""The settings that say how to read a phase log. Each is a workflow key of the same name."""

import difflib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from wetsky.formats.logs.layouts import CALENDAR_ROLES, LAYOUTS, TIME_ROLES, VALUE_ROLES
from wetsky.formats.text import time_formats


@dataclass(frozen=True)
class LogOptions:
    """None leaves a matter to the file. A bad value raises a ValueError that names its key."""

    layout: str | None = None  # None or "plain" has a header
    columns: Mapping[str, str | int] | None = None  # a role, and its name or number from 1
    time_format: str | None = None
    time_zone: str | None = None  # "UTC" or an offset, for times that carry none
    decimal: str | None = None  # "." or ","
    encoding: str | None = None

    def __post_init__(self) -> None:
        for key, check in _CHECKS.items():
            if (value := getattr(self, key)) is not None:
                try:
                    check(value)
                except ValueError as error:
                    raise ValueError(f"{key}: {error}") from None
        if self.layout in LAYOUTS:
            width = LAYOUTS[self.layout].width
            for column in (self.columns or {}).values():
                if isinstance(column, str) or column > width:
                    raise ValueError(f"columns: {self.layout} takes numbers from 1 to {width}")
        if self.time_format and "year" in (self.columns or {}):
            raise ValueError("time_format: has no use with year, month and day columns")


def _check_known(value: str, known: Collection[str], others: str = "") -> None:
    if value not in known:
        near = difflib.get_close_matches(value.lower(), known, 1)
        advice = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}{others}"
        raise ValueError(f"{value!r} is unknown; {advice}")


def _check_layout(layout: str) -> None:
    _check_known(layout, ["plain", *LAYOUTS])


def _check_columns(columns: Mapping[str, str | int]) -> None:
    for role, column in columns.items():
        if role in ("phase", "path", "rms"):
            roles = [known for known in VALUE_ROLES if known.startswith(role)]
            raise ValueError(f"{role!r} needs its unit; choose from {', '.join(roles)}")
        _check_known(role, [*TIME_ROLES, *VALUE_ROLES])
        if not (column.strip() if isinstance(column, str) else type(column) is int and column > 0):
            raise ValueError(f"{role} must be a column's name, or its number from 1")
    if len(values := [role for role in columns if role in VALUE_ROLES]) > 1:
        raise ValueError(f"give one value column, not {' and '.join(values)}")
    if len(set(columns.values())) < len(columns):
        raise ValueError("two roles have the same column")
    if parts := columns.keys() & CALENDAR_ROLES:
        if parts != set(CALENDAR_ROLES[: max(4, len(parts))]):
            raise ValueError("give year, month, day and hour together, then minute and second")
        if columns.keys() & {"date", "time"}:
            raise ValueError("give either date and time, or year, month, day and hour")


def _check_time_format(time_format: str) -> None:
    if "%" in time_format:
        time_formats.compile_pattern(time_format)
    elif time_formats.parse_count(time_format) is None:
        others = ', "days since 1998-01-01" or a pattern such as "%d/%m/%y %H:%M"'
        _check_known(time_format.lower(), time_formats.NAMED_FORMATS, others)


def _check_time_zone(time_zone: str) -> None:
    if time_formats.parse_offset_s(time_zone) is None:
        raise ValueError('must be "UTC" or a fixed offset from it, such as "-04:00"')


def _check_decimal(decimal: str) -> None:
    if decimal not in (".", ","):
        raise ValueError('must be "." or ","')


def _check_encoding(encoding: str) -> None:
    try:
        b"time".decode(encoding, "replace")
    except (LookupError, ValueError):
        _check_known(encoding, ["utf-8", "utf-16", "cp1252", "cp850", "latin-1", "mac-roman"])


_CHECKS: dict[str, Callable[[Any], None]] = {
    "layout": _check_layout,
    "columns": _check_columns,
    "time_format": _check_time_format,
    "time_zone": _check_time_zone,
    "decimal": _check_decimal,
    "encoding": _check_encoding,
}
