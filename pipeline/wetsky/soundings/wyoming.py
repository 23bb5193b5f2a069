"""Soundings from the University of Wyoming: its CSV download, and its page of fixed columns."""

import csv
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np
from scipy import constants

from wetsky.arrays import Floats
from wetsky.errors import DataError
from wetsky.formats.text.decode import read_lines
from wetsky.soundings.profile import Launch, Levels, Reading, as_mjd

CSV_SIGNATURE = re.compile(
    r"^(?!#)(?=.*pressure_)(?=.*geopotential[ _]height_)", re.MULTILINE | re.IGNORECASE
)
PAGE_SIGNATURE = re.compile(r"^[ \t]*PRES\s+HGHT\s+TEMP\s", re.MULTILINE)

_SPEEDS = {"m/s": 1.0, "knot": constants.knot, "knots": constants.knot, "kt": constants.knot}
# In the order of `Levels`: the name in the CSV, the names on the page, and the units understood.
_COLUMNS = (
    ("pressure", ("PRES",), {"hpa": 1.0}),
    ("geopotential height", ("HGHT",), {"m": 1.0}),
    ("temperature", ("TEMP",), {"c": 1.0}),
    ("dew point temperature", ("DWPT",), {"c": 1.0}),
    ("relative humidity", ("RELH",), {"%": 1.0}),
    ("wind direction", ("DRCT",), {"deg": 1.0, "degree": 1.0}),
    ("wind speed", ("SKNT", "SPED"), _SPEEDS),
)
_EITHER = ("dew point temperature", "relative humidity")  # one gives the other
_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "null", "none"}
_WIDTH = 7  # of the page's columns
# A balloon reports every few seconds as it rises, so a long wait or a return to much higher
# pressure means another balloon.
_NEW_LAUNCH_H, _NEW_LAUNCH_HPA = 1, 100
_LINES_COMPARED = 20  # enough to tell how a file's lines usually end
_LOWEST_GROUND_M = -500  # below the Dead Sea, an elevation is a mark for "unknown"
_ELEVATION_ERROR_M = 50  # a station's listed elevation is often a few metres off
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_TITLE = re.compile(
    r"(?P<before>.*?)Observations (?:for Station (?P<after>\S+) )?at (?P<hour>\d\d)(?:Z| UTC)"
    rf" (?P<day>\d\d?) (?P<month>{'|'.join(_MONTHS)}) (?P<year>\d{{4}})"
)
_FACT = re.compile(r"(?i)\b(latitude|elevation): *(-?\d+\.?\d*)")


def read_wyoming_csv(path: Path, reading: Reading) -> Iterator[Launch]:
    """Each launch that is wanted. Downloads may be joined end to end."""
    table = np.array(list(_csv_rows(path, reading))).reshape(-1, 3 + len(_COLUMNS))
    table = table[np.argsort(table[:, 0], kind="stable")]
    # Rows bear the launch's time or their own, so a new launch is a jump in time or in pressure.
    waited_h, fall_hpa = 24 * np.diff(table[:, 0]), np.diff(table[:, 3])
    is_new = (waited_h > _NEW_LAUNCH_H) | ((waited_h > 0) & (fall_hpa > _NEW_LAUNCH_HPA))
    starts = np.flatnonzero(is_new) + 1
    for rows in np.split(table, starts):
        if len(rows) and reading.wants(rows[0, 0]):
            time_mjd, latitude_deg, longitude_deg = map(float, rows[0, :3])
            placed = abs(latitude_deg) <= 90 and math.isfinite(longitude_deg)
            station = f"{latitude_deg:.2f}, {longitude_deg:.2f}" if placed else "unknown"
            yield _launch(station, time_mjd, rows[:, 3:], latitude_deg, math.nan)


def _csv_rows(path: Path, reading: Reading) -> Iterator[list[float]]:
    """Time, latitude, longitude and the columns of `Levels`, for each row."""
    lines = [(number, line) for number, line in enumerate(read_lines(path), 1) if line.strip()]
    if _is_cut_short([line for _, line in lines]):
        lines.pop()
        reading.dropped["unreadable_lines"] += 1
    names: list[str] = []
    for number, line in lines:
        if CSV_SIGNATURE.match(line):
            delimiter, marks = max(",;\t|", key=line.count), set()
            names, units = _csv_header(_split(line, delimiter))
            if "time" not in names:
                raise DataError(f"line {number}: no column is named time")
            columns = _find_columns(number, names, units)
            position = [(_index(names, name), 1.0) for name in ("latitude", "longitude")]
        elif names and line.strip(f"{delimiter} ") and not line.startswith("#"):
            cells = _split(line, delimiter)
            if len(cells) < len(names) or any(cells[len(names) :]):
                reading.dropped["unreadable_lines"] += 1
                continue
            time_mjd = _time_mjd(number, cells.pop(when := names.index("time")))
            cells.insert(when, "")
            marks |= {mark for cell in cells for mark in re.findall(r"\d([.,])\d", cell)}
            if len(marks) > 1:
                reason = "numbers hold both points and commas; save them with no digit grouping"
                raise DataError(f"line {number}: {reason}")
            yield [time_mjd, *_numbers(number, cells, position + columns)]


def _is_cut_short(lines: list[str]) -> bool:
    """Whether the last line ends in a whole number, though the lines above never do."""
    whole = [bool(re.search(r"(?<![\d.])\d+\.?$", line)) for line in lines[-_LINES_COMPARED:]]
    return len(whole) > 2 and whole[-1] and not any(whole[:-1])


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _csv_header(cells: list[str]) -> tuple[list[str], list[str]]:
    while cells and not cells[-1]:
        cells.pop()
    parts = [cell.rsplit("_", 1) for cell in cells]
    return [part[0].lower().replace("_", " ") for part in parts], [part[-1] for part in parts]


def _time_mjd(number: int, text: str) -> float:
    with suppress(ValueError):
        if ":" in text:  # a bare date has lost its hour
            return as_mjd(datetime.fromisoformat(text.replace("/", "-").removesuffix(" UTC")))
    raise DataError(f"line {number}: time {text[:40]!r} is not like 1999-05-03 23:02:00")


def read_wyoming_page(path: Path, reading: Reading) -> Iterator[Launch]:
    """Each launch that is wanted, from the page's HTML or its text."""
    sections: list[tuple[re.Match[str], list[tuple[int, str]]]] = []
    for number, marked_up in enumerate(read_lines(path), 1):
        line = re.sub(r"<[^<>]*>", "", marked_up).replace("\xa0", " ").expandtabs().rstrip()
        if "Observations" in line and (title := _TITLE.match(line)):
            sections.append((title, []))
        elif sections and line:
            sections[-1][1].append((number, line))
    if not sections:
        raise DataError("no title gives the time, as in 'Observations at 00Z 04 May 1999'")

    for title, lines in sections:
        year, day, hour = (int(title[part]) for part in ("year", "day", "hour"))
        try:
            time_mjd = as_mjd(datetime(year, _MONTHS.index(title["month"]) + 1, day, hour))
        except ValueError:
            reading.dropped["soundings_without_time"] += 1
            continue
        if not reading.wants(time_mjd):
            continue
        if not (rows := list(_page_rows(lines, reading))):
            reading.dropped["headers_without_levels"] += 1
            continue
        text = "\n".join(line for _, line in lines)
        facts = {name.lower(): float(value) for name, value in _FACT.findall(text)}
        latitude_deg, elevation_m = (facts.get(f, math.nan) for f in ("latitude", "elevation"))
        station = title["after"] or title["before"].strip()
        yield _launch(station, time_mjd, np.array(rows), latitude_deg, elevation_m)


def _page_rows(lines: list[tuple[int, str]], reading: Reading) -> Iterator[list[float]]:
    """The columns of `Levels` for each row of the table under one title."""
    heads = [index for index, (_, line) in enumerate(lines[:-1]) if PAGE_SIGNATURE.match(line)]
    if not heads:
        return
    if len(heads) > 1:
        raise DataError(f"line {lines[heads[1]][0]}: a table has no title with its time")
    (number, names), (_, units), *body = lines[heads[0] :]
    ends = [name.end() for name in re.finditer(r"\S+", names)]
    if (np.diff(ends) != _WIDTH).any():
        raise DataError(f"line {number}: columns are not {_WIDTH} wide; save the page again")
    columns = _find_columns(number, names.split(), units.split())
    for number, line in body:
        if ":" in line or not re.match(r"\s*\d", line):  # a rule, or the indices below the table
            continue
        # A value ends under the end of its column's name, and a missing one is blank.
        words = {word.end(): word[0] for word in re.finditer(r"\S+", line)}
        if words.keys() <= set(ends):
            yield _numbers(number, [words.get(end, "") for end in ends], columns)
        else:
            reading.dropped["unreadable_lines"] += 1


def _index(names: list[str], *wanted: str) -> int | None:
    return next((index for index, name in enumerate(names) if name in wanted), None)


def _find_columns(
    number: int, names: list[str], units: list[str]
) -> list[tuple[int | None, float]]:
    """Where each column of `Levels` is, if anywhere, and the factor to its unit."""
    columns: list[tuple[int | None, float]] = []
    for name, short_names, factors in _COLUMNS:
        index = _index(names, name, *short_names)
        if index is None and name not in _EITHER:
            raise DataError(f"line {number}: no column holds the {name}")
        unit = units[index] if index is not None and index < len(units) else ""
        if index is not None and unit.lower() not in factors:
            reason = f"{name} is in {unit[:20]!r}, not in {' or '.join(factors)}"
            raise DataError(f"line {number}: {reason}")
        columns.append((index, factors.get(unit.lower(), 1.0)))
    return columns


def _numbers(number: int, cells: list[str], columns: list[tuple[int | None, float]]) -> list[float]:
    values = []
    for index, factor in columns:
        text = "" if index is None else cells[index].strip("*")
        try:
            plain = "nan" if text.lower() in _BLANKS else text.replace(",", ".").replace("−", "-")
            values.append(factor * float(plain))
        except ValueError:
            raise DataError(f"line {number}: {text[:40]!r} is not a number") from None
    return values


def _launch(
    station: str, time_mjd: float, rows: Floats, latitude_deg: float, elevation_m: float
) -> Launch:
    levels = Levels(*rows.T)
    # Levels below the ground have a pressure and a height, and nothing measured.
    measured = np.flatnonzero(np.isfinite(rows[:, 2:]).any(axis=1) & (levels.pressure_hpa > 0))
    if len(measured):
        surface = int(measured[np.argmax(levels.pressure_hpa[measured])])
        ground_m = float(levels.altitude_m[surface])
        # If the station lies well below the first row, the surface row is lost.
        if not _LOWEST_GROUND_M < elevation_m < ground_m - _ELEVATION_ERROR_M:
            return Launch(station, time_mjd, levels, latitude_deg, surface, ground_m)
    return Launch(station, time_mjd, levels, latitude_deg, None, elevation_m)
