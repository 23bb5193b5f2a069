"""The ways to write a time: as a count from an epoch, or as text that fits a pattern."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
ORDERS = ("day-first", "month-first")
SECONDS_PER_UNIT = {
    **dict.fromkeys(("day", "d"), 86400.0),
    **dict.fromkeys(("hour", "hr", "h"), 3600.0),
    **dict.fromkeys(("minute", "min"), 60.0),
    **dict.fromkeys(("second", "sec", "s"), 1.0),
    **dict.fromkeys(("millisecond", "ms"), 1e-3),
    **dict.fromkeys(("microsecond", "us"), 1e-6),
    **dict.fromkeys(("nanosecond", "ns"), 1e-9),
    "week": 7 * 86400.0,
}


@dataclass(frozen=True)
class Count:
    """Time as a number of units since an epoch."""

    unit_s: float
    epoch_s: float = 0.0  # since 1970
    zoned: bool = False  # the epoch is fixed in UTC, whatever the local zone


COUNTS = {
    "mjd": Count(86400.0, -40587 * 86400.0),
    "jd": Count(86400.0, -2440587.5 * 86400.0),
    "unix": Count(1.0, zoned=True),
    "unix-ms": Count(1e-3, zoned=True),
    "unix-us": Count(1e-6, zoned=True),
    "unix-ns": Count(1e-9, zoned=True),
    "excel": Count(86400.0, -25569 * 86400.0),
}
# For a time of day that is one number.
CLOCK_UNITS_S = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
NAMED_FORMATS = ("iso", *ORDERS, *COUNTS, *CLOCK_UNITS_S)

# These match a cell's shape: lower case, with every digit made 0. `first` and `other` are the day
# and the month in an order that the shape does not tell.
_ZONE = r"(?P<utc>z|utc?|gmt)? *(?:(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
_FRACTION = r"(?:[.,](?P<fraction>0+))?"
_CLOCK = (
    rf"(?:(?:t|_|,? +|[-:/])(?P<hour>00?)(?P<colon>[:.-])(?P<minute>00?)"
    rf"(?:(?P=colon)(?P<second>00?){_FRACTION})? *(?P<half>[ap]\.?m\.?)? *{_ZONE})?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_NAME = r"(?P<name>[a-z]{3,9})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
STAMPS = tuple(
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?){_CLOCK}",
        rf"(?P<first>00?)[-/.](?P<other>00?)[-/.](?P<year>0000|00){_CLOCK}",
        rf"{_WEEKDAY}{_DAY}[-/. ]*{_NAME}[-/, ]*(?P<year>0000|00){_CLOCK}",
        rf"{_WEEKDAY}{_NAME}[-/ ]+{_DAY}[-/, ]+(?P<year>0000){_CLOCK}",
        rf"(?P<year>0000)[-/ ]?{_NAME}[-/ ]?{_DAY}{_CLOCK}",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?:t|_| *)(?P<hour>00):?(?P<minute>00):?"
        rf"(?P<second>00){_FRACTION} *{_ZONE}",
    )
)
_DIRECTIVES = {
    "Y": "(?P<year>0000)",
    "y": "(?P<year>00)",
    "m": " ?(?P<month>00?)",
    "d": " ?(?P<day>00?)",
    "e": " ?(?P<day>00?)",
    "j": "(?P<day_of_year>0{1,3})",
    "b": _NAME,
    "B": _NAME,
    "a": "[a-z]+",
    "A": "[a-z]+",
    "H": " ?(?P<hour>00?)",
    "I": " ?(?P<hour>00?)",
    "p": "(?P<half>[ap]m)",
    "M": "(?P<minute>00?)",
    "S": "(?P<second>00?)",
    "f": "(?P<fraction>0+)",
    "z": _ZONE,
    "Z": "(?P<utc>z|utc?|gmt)",
    "%": "%",
}
_IN_A_NAME = {
    "%Y": r"(?P<Y>(?:19|20)\d\d)",
    "%y": r"(?P<y>\d\d)",
    "%m": r"(?P<m>0[1-9]|1[0-2])",
    "%b": f"(?P<b>{'|'.join(month[:3] for month in MONTHS)})",
    "%d": r"(?P<d>[0-3]\d)",
    "%j": r"(?P<j>[0-3]\d\d)",
    **dict.fromkeys(("%H", "%M", "%S"), r"\d\d"),  # the rows have the time of day
}


def is_time_of_day(time_format: str) -> bool:
    """Whether a format leaves the date out."""
    is_pattern = "%" in time_format and not re.search("%[YymdejbBF]", time_format)
    return is_pattern or time_format.lower() in CLOCK_UNITS_S


def compile_name_pattern(pattern: str) -> re.Pattern[str]:
    """A strptime pattern, as an expression that finds a date within a file's name."""
    parts = re.findall(r"%.?|.", pattern.replace("%F", "%Y-%m-%d"))
    fields = [part for part in parts if part.startswith("%")]
    if unknown := [field for field in fields if field not in _IN_A_NAME]:
        raise ValueError(f"{unknown[0]} is not one of {' '.join(_IN_A_NAME)}")
    date = "".join(sorted(field[1] for field in fields if field[1] not in "HMS"))
    if not re.fullmatch("Y(dm|bd|j)|(dm|bd|j)y", date):
        raise ValueError('needs the year, the month and the day, once each, as in "%Y-%m-%d"')
    expression = "".join(_IN_A_NAME.get(part) or re.escape(part) for part in parts)
    return re.compile(rf"(?<!\d){expression}" if parts[0] in fields else expression, re.IGNORECASE)


def dates_in_name(name: str, pattern: str) -> list[datetime]:
    """Each distinct date that a pattern finds in a name, at midnight UTC."""
    dates = []
    for match in compile_name_pattern(pattern).finditer(name):
        fields = match.groupdict()
        with suppress(ValueError):  # such as 31 February
            date = datetime.strptime(" ".join(fields.values()), "%" + " %".join(fields))
            dates.append(date.replace(tzinfo=UTC))
    return list(dict.fromkeys(dates))


def seconds_per(unit: str) -> float:
    """The length of a unit of time, in any case and number. Raises ValueError for anything else."""
    for word in unit.lower(), unit.lower().removesuffix("s"):
        if word in SECONDS_PER_UNIT:
            return SECONDS_PER_UNIT[word]
    raise ValueError(f"{unit!r} is no unit; use days, hours, minutes, seconds or milliseconds")


def parse_count(time_format: str) -> Count | None:
    """The count that "mjd" or "days since 1998-01-01" names; None for any other kind of format."""
    words = time_format.strip().lower()
    unit, since, date = words.partition(" since ")
    if not since:
        return COUNTS.get(words)
    unit_s = seconds_per(unit)
    try:
        epoch = datetime.fromisoformat(re.sub(r" ?utc?$", "z", date.strip()).upper())
    except ValueError:
        raise ValueError(f"{date!r} is not an ISO date such as 1998-01-01") from None
    zoned = epoch.tzinfo is not None
    return Count(unit_s, (epoch if zoned else epoch.replace(tzinfo=UTC)).timestamp(), zoned)


def compile_pattern(time_format: str) -> re.Pattern[str]:
    """A strptime pattern, as an expression over shapes. A time of day follows an ISO date."""
    if time_format.strip() in ("%H%M", "%H%M%S"):
        # Loggers write these as one number, with no leading zeros, so 5 is 00:05.
        last = "(?P<minute>0{0,2}?)(?P<second>00?)" if "%S" in time_format else "(?P<minute>00?)"
        return re.compile(rf"(?P<year>0000)-(?P<month>00)-(?P<day>00) +(?P<hour>0{{0,2}}?){last}")
    if is_time_of_day(time_format):
        time_format = f"%F {time_format.strip()}"
    spelt = time_format.strip().replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    parts = []
    for before, part in pairwise(["", *re.findall(r"%.?|\s+|.", spelt)]):
        if before + part in ("%H%M", "%M%S"):
            parts.append(_DIRECTIVES[part[1:]].replace("00?", "00"))  # so that 130 is 1:30
        elif not part.startswith("%"):
            parts.append(" +" if part.isspace() else re.escape(re.sub(r"\d", "0", part.lower())))
        elif part[1:] in _DIRECTIVES:
            parts.append(_DIRECTIVES[part[1:]])
        else:
            raise ValueError(f"{part} is not one of %{' %'.join(_DIRECTIVES)}")
    try:
        pattern = re.compile("".join(parts))
    except re.error:
        raise ValueError("gives one part of the time twice; %m is month, %M minute") from None
    parts_given = pattern.groupindex.keys()
    has_day = "day_of_year" in parts_given or (
        "day" in parts_given and parts_given & {"month", "name"}
    )
    if "year" not in parts_given or not has_day:
        raise ValueError("a pattern needs the year, the month and the day")
    if "%I" in spelt and "half" not in parts_given:
        raise ValueError("%I needs %p; for a 24-hour clock use %H")
    return pattern


def parse_offset_s(zone: str) -> int | None:
    """Seconds ahead of UTC for "UTC", "-04:00" or "UTC+5:30"; None for anything else."""
    match = re.fullmatch(
        r"(z|utc?|gmt)? ?(?:([-+]) ?(0?\d|1[0-4])(?::?([0-5]\d))?)?", zone.strip().lower()
    )
    if not match or not match[0]:
        return None
    seconds = int(match[3] or 0) * 3600 + int(match[4] or 0) * 60
    return -seconds if match[2] == "-" else seconds
