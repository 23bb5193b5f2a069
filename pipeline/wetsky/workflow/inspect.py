"""Read a raw file as a run would, and say what was found."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wetsky.clock import mjd_to_us
from wetsky.errors import (
    READING_ERRORS,
    UsageError,
    file_error,
)
from wetsky.kinds import registry
from wetsky.kinds.base.protocol import Inspection
from wetsky.kinds.base.settings import Season
from wetsky.soundings.read import read_soundings, sounding_format
from wetsky.stats import timeline
from wetsky.workflow.file import parse_season


def inspect(path: Path, season: Season, *, alone: bool = False) -> Inspection:
    """Raises RawFileError if a run would reject the file. `Kind.inspect` explains `alone`."""
    try:
        return registry.kind_of(season).inspect(path, season, alone=alone)
    except READING_ERRORS as error:
        if isinstance(error, OSError) and error.filename not in (None, str(path)):
            raise
        raise file_error(path, error) from None


def inspect_any(path: Path, instrument: str | None, keys: dict[str, Any]) -> Inspection:
    """Inspect a file that belongs to no season yet. Without `instrument`, its contents decide."""
    if not path.is_file():
        raise UsageError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    if sounding_format(path):
        return _inspect_soundings(path)
    instrument = instrument or registry.likeliest_kind([path]).usual_instrument
    kind = registry.instruments().get(instrument)
    season = parse_season(
        {"instrument": instrument, **(kind.stand_in_keys if kind else {}), **keys}
    )
    found = inspect(path, season, alone=True)
    found.facts["instrument"] = instrument
    return found


def _inspect_soundings(path: Path) -> Inspection:
    found = read_soundings(path)
    times_us = [mjd_to_us(sounding.time_mjd) for sounding in found.soundings]
    facts = {
        "layout": found.layout,
        "stations": sorted({sounding.station for sounding in found.soundings}),
        "soundings": len(found.soundings),
        "levels": [len(sounding.height_m) for sounding in found.soundings],
    }
    spans_us = [(time_us, time_us) for time_us in times_us]
    return Inspection("sounding", "soundings", facts, spans_us, len(times_us), found.dropped)


def coverage(spans_us: Sequence[tuple[int, int]]) -> tuple[int, int, float]:
    """The first and last time, and the fraction that the spans cover, by the rule of a run."""
    starts, ends = np.array(sorted(spans_us)).T
    reached = np.maximum.accumulate(ends)
    new_us = reached - np.maximum(starts, np.append(starts[0], reached[:-1]))
    covered = timeline.coverage(reached - new_us, new_us) if new_us.any() else 1.0
    return int(starts[0]), int(reached[-1]), covered
