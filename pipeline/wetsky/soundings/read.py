"""Radiosonde files of any known layout, recognised by their contents."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from wetsky.errors import (
    PassingFileError,
    RawFileError,
    cannot_be_read,
    disk_error_behind,
    naming_the_file,
)
from wetsky.formats.text.decode import TextFile
from wetsky.soundings import igra, wyoming
from wetsky.soundings.profile import Launch, Reading, Sounding, above_ground
from wetsky.store.raw_file import RawFile, Rejected
from wetsky.store.step import ReadFile, sort_out

SNIFF_BYTES = 32_768  # reaches past the HTML that opens a Wyoming page
BLOCK_DAYS = 32  # steps read whole blocks, so that a new day seldom reads the soundings again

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
    with naming_the_file(path):
        if (layout := _sniff(path)) is None:
            raise RawFileError(path, "not a sounding in the IGRA 2 or either Wyoming layout")
        launches = _with_ground(_LAYOUTS[layout][1](path, reading))
        soundings = [sounding for each in launches if (sounding := above_ground(each, dropped))]

    # Of several copies of a launch, the one with the most levels stays.
    soundings.sort(key=lambda each: (each.time_mjd, each.station, len(each.height_m)))
    distinct = list({(each.time_mjd, each.station): each for each in soundings}.values())
    dropped["repeated_soundings"] += len(soundings) - len(distinct)
    causes = dict(sorted((+dropped).items()))
    if not distinct and not dropped["soundings_outside_range"]:
        counts = ", ".join(f"{cause.replace('_', ' ')}: {n}" for cause, n in causes.items())
        raise RawFileError(path, f"no usable sounding ({counts or 'no levels'})")
    return SoundingFile(layout, distinct, causes)


def sounding_steps(
    files: Mapping[str, RawFile], first_mjd: float, last_mjd: float, margin_hours: float
) -> dict[str, ReadFile[SoundingFile]]:
    """For each file, the step that reads at least the launches within a margin of these times."""
    start_mjd = BLOCK_DAYS * math.floor((first_mjd - margin_hours / 24) / BLOCK_DAYS)
    end_mjd = BLOCK_DAYS * math.ceil((last_mjd + margin_hours / 24) / BLOCK_DAYS)
    return {
        name: ReadFile(
            raw,
            title="read soundings",
            function=read_soundings,
            arguments=(start_mjd, end_mjd),
            share_of_batch=1 / 16,
        )
        for name, raw in files.items()
    }


def joined_soundings(
    results: Mapping[str, SoundingFile | Rejected],
) -> tuple[list[Sounding], Counter[str], dict[str, str]]:
    """Every launch that those steps read, what they dropped by cause, and the rejected files."""
    read, rejected = sort_out(results)
    dropped = sum((Counter(file.dropped) for file in read.values()), Counter[str]())
    del dropped["soundings_outside_range"]
    return [sounding for file in read.values() for sounding in file.soundings], dropped, rejected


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
