"""Radiosonde files of any known layout, recognised by their contents."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from wetsky.errors import PassingFileError, RawFileError
from wetsky.formats.text.decode import TextFile
from wetsky.soundings import igra, wyoming
from wetsky.soundings.launch import Launch, Reading
from wetsky.soundings.profile import Sounding, above_ground, complete_levels
from wetsky.store.raw_file import cannot_be_read, disk_error_behind

SNIFF_BYTES = 32_768  # reaches past the HTML that opens a Wyoming page

_LAYOUTS = {
    "igra2": (igra.SIGNATURE, igra.read_igra),
    "wyoming-csv": (wyoming.CSV_SIGNATURE, wyoming.read_wyoming_csv),
    "wyoming-legacy": (wyoming.PAGE_SIGNATURE, wyoming.read_wyoming_page),
}


@dataclass(frozen=True)
class SoundingFile:
    layout: str
    soundings: list[Sounding]  # in time order
    dropped: dict[str, int]  # by cause; only those that occurred


def sounding_format(path: Path) -> str | None:
    """The layout of a radiosonde file, or None for any other file.

    Raises PassingFileError if the disk does not let it be seen.
    """
    try:
        return _sniff(path) if path.is_file() else None
    except (OSError, RawFileError) as error:
        if disk_error := disk_error_behind(error):
            raise PassingFileError(path, cannot_be_read(disk_error)) from None
        return None


def read_soundings(
    path: Path, start_mjd: float = -math.inf, end_mjd: float = math.inf
) -> SoundingFile:
    """The soundings launched in a range of time, which may be none if the range leaves some out."""
    reading = Reading(start_mjd, end_mjd)
    dropped = reading.dropped
    try:
        if (layout := _sniff(path)) is None:
            raise RawFileError(path, "not a sounding in the IGRA 2 or either Wyoming layout")
        launches = _with_ground(_LAYOUTS[layout][1](path, reading))
        soundings = [sounding for each in launches if (sounding := _sounding(each, dropped))]
    except OSError as error:
        raise PassingFileError(path, cannot_be_read(error)) from None

    distinct = _fullest_of_each_launch(soundings)
    dropped["repeated_soundings"] += len(soundings) - len(distinct)
    causes = dict(sorted((+dropped).items()))
    if not distinct and not dropped["soundings_outside_range"]:
        counts = ", ".join(f"{cause.replace('_', ' ')}: {n}" for cause, n in causes.items())
        raise RawFileError(path, f"no usable sounding ({counts or 'no levels'})")
    return SoundingFile(layout, distinct, causes)


def _sniff(path: Path) -> str | None:
    _, block = next(TextFile(path).blocks(), (0, b""))
    start = block[:SNIFF_BYTES].decode(errors="ignore")
    return next((name for name, (sign, _) in _LAYOUTS.items() if sign.search(start)), None)


def _with_ground(launches: Iterable[Launch]) -> Iterator[Launch]:
    """A launch that gives no ground takes its station's from the launch before, or else after."""
    ground_m: dict[str, float] = {}
    waiting: dict[str, list[Launch]] = {}
    for launch in launches:
        waiting.setdefault(launch.station, []).append(launch)
        if not math.isnan(launch.ground_m):
            ground_m[launch.station] = launch.ground_m
        if launch.station in ground_m:
            for each in waiting.pop(launch.station):
                yield replace(each, ground_m=ground_m[launch.station])
    for left in waiting.values():
        yield from left


def _sounding(launch: Launch, dropped: Counter[str]) -> Sounding | None:
    levels, surface, ground_m = launch.levels, launch.surface, launch.ground_m
    if surface is not None:
        levels = replace(levels, altitude_m=levels.altitude_m.copy())
        levels.altitude_m[surface] = ground_m
    levels = complete_levels(levels, dropped)
    if surface is not None:
        ground_m = float(levels.altitude_m[surface])
    if math.isnan(ground_m):
        dropped["soundings_without_ground"] += 1
        return None
    return above_ground(
        levels,
        dropped,
        station=launch.station,
        time_mjd=launch.time_mjd,
        ground_m=ground_m,
        latitude_deg=launch.latitude_deg,
    )


def _fullest_of_each_launch(soundings: list[Sounding]) -> list[Sounding]:
    ordered = sorted(soundings, key=lambda each: (each.time_mjd, each.station, len(each.height_m)))
    return list({(each.time_mjd, each.station): each for each in ordered}.values())
