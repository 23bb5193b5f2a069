"""Sounding data of NOAA's Integrated Global Radiosonde Archive, version 2.

Fields touch, and a quality flag follows some, so lines are cut by column.
"""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from wetsky.formats.text.decode import TextFile
from wetsky.soundings.profile import Launch, Levels, Reading, as_mjd

SIGNATURE = re.compile(r"^#[A-Z0-9]{11} \d{4} [ \d]\d [ \d]\d [ \d]\d [ \d]{3}\d ", re.MULTILINE)
MISSING = (-9999, -8888)  # never reported, and removed by NOAA's checks
# For soundings that give no surface level, at stations where that is common.
GROUND_M = {"AYM00089009": 2835.0}  # the South Pole
MAX_RECORD_BYTES = 2**20  # a header can count 9999 levels

_START = re.compile(rb"#(?=[A-Z0-9]{11} \d{4} )")
_HEADER = re.compile(
    rb"(?P<station>\w{11}) (?P<year>\d{4}) (?P<month>[ \d]\d) (?P<day>[ \d]\d) (?P<hour>[ \d]\d)"
    rb" (?P<release>[ \d]{3}\d) (?P<n_levels>[ \d]{3}\d)(?: .{17} (?= *-?\d+ )(?P<latitude>.{7}) )?"
)
_NUMBER = rb"([ \d-]{4}\d)"
_LEVEL = re.compile(
    rb"^[123]([012]) .{5} ([ \d-]{5}\d)[ A-Z]%b[ A-Z]%b[ A-Z]%b %b %b %b\s*?$" % ((_NUMBER,) * 6),
    re.MULTILINE,
)


def read_igra(path: Path, reading: Reading) -> Iterator[Launch]:
    """Each launch that is wanted. The levels of the others are never parsed."""
    for record in _records(path, reading):
        first, _, body = record.partition(b"\n")
        try:
            if not (header := _HEADER.match(first)):
                reading.dropped["damaged_soundings"] += 1
            elif math.isnan(time_mjd := _launch_mjd(header)):
                reading.dropped["soundings_without_time"] += 1
            elif reading.wants(time_mjd) and (launch := _launch(header, time_mjd, body, reading)):
                yield launch
        except ValueError:
            reading.dropped["damaged_soundings"] += 1


def _records(path: Path, reading: Reading) -> Iterator[bytes]:
    """The text from each header, less its #, to the next."""
    record = None
    for _, block in TextFile(path).blocks():
        rest, *started = _START.split(block)
        if record is None or len(record) > MAX_RECORD_BYTES:
            reading.dropped["unreadable_lines"] += len(_lines(rest))
        else:
            record += rest
        for following in started:
            if record is not None:
                yield record
            record = following
    if record is not None:
        yield record


def _lines(text: bytes) -> list[bytes]:
    return [line for line in text.split(b"\n") if line.strip() and not line.startswith(b"#")]


def _launch_mjd(header: re.Match[bytes]) -> float:
    """The release time if there is one, or else the nominal hour; NaN if there is neither."""
    day_mjd = as_mjd(datetime(int(header["year"]), int(header["month"]), int(header["day"])))
    nominal_h = int(header["hour"])
    hour, minute = divmod(int(header["release"]), 100)
    if hour > 23:
        return day_mjd + nominal_h / 24 if nominal_h <= 23 else math.nan
    release_h = hour + (minute / 60 if minute < 60 else 0)
    if nominal_h <= 23:
        # The date is the nominal hour's, and a 00 UTC balloon leaves the evening before.
        release_h -= 24 * round((release_h - nominal_h) / 24)
    return day_mjd + release_h / 24


def _launch(
    header: re.Match[bytes], time_mjd: float, body: bytes, reading: Reading
) -> Launch | None:
    lines, n_levels = _lines(body), int(header["n_levels"])
    if not lines:
        reading.dropped["headers_without_levels"] += 1
        return None
    # Lines past the count belong to a sounding whose header was lost.
    rows = _LEVEL.findall(b"\n".join(lines[:n_levels]))
    reading.dropped["unreadable_lines"] += len(lines) - len(rows)
    reading.dropped["levels_cut_off"] += max(n_levels - len(lines), 0)
    if len(rows) <= min(n_levels, len(lines)) / 2:
        raise ValueError("most levels are not in their columns")

    table = np.array(rows, dtype=float)
    table[np.isin(table, MISSING)] = np.nan
    kind, pascals, altitude_m, temperature, humidity, depression, from_deg, speed = table.T
    levels = Levels(
        pressure_hpa=pascals / 100,
        altitude_m=altitude_m,
        temperature_c=temperature / 10,
        dew_point_c=(temperature - depression) / 10,
        humidity_percent=humidity / 10,
        wind_from_deg=from_deg,
        wind_mps=speed / 10,
    )
    station = header["station"].decode()
    surface = next(map(int, np.flatnonzero(kind == 1)), None)
    ground_m = math.nan if surface is None else float(altitude_m[surface])
    if math.isnan(ground_m):
        ground_m = GROUND_M.get(station, math.nan)
    latitude_deg = float(header["latitude"] or "nan") / 1e4
    return Launch(station, time_mjd, levels, latitude_deg, surface, ground_m)
