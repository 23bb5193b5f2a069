"""A season's keys as keyword arguments."""

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wetsky.api.quantities import plain_value
from wetsky.arrays import Ints
from wetsky.clock import us_to_mjd
from wetsky.errors import UsageError
from wetsky.kinds import registry
from wetsky.kinds.base.settings import Season
from wetsky.soundings.profile import Sounding
from wetsky.soundings.read import read_soundings
from wetsky.workflow.file import parse_season

SeasonT = TypeVar("SeasonT", bound=Season)


def season_from_keys(
    settings: type[SeasonT], keys: Mapping[str, Any], instrument: str, *, only_reading: bool = False
) -> SeasonT:
    """Checked as in a workflow file. `instrument` is the default.

    With `only_reading`, the keys that reading a file does not need may be left out.
    """
    values = {"instrument": instrument} | {
        key: plain_value(key, value) for key, value in keys.items() if value is not None
    }
    kinds = {
        name: kind for name, kind in registry.instruments().items() if kind.settings is settings
    }
    if not isinstance(values["instrument"], str) or values["instrument"] not in kinds:
        raise UsageError(
            f"instrument: {values['instrument']!r} does not go with this function; choose from "
            f"{', '.join(kinds)}"
        )
    stand_ins = kinds[values["instrument"]].stand_in_keys if only_reading else {}
    season = parse_season({**stand_ins, **values})
    assert isinstance(season, settings)
    return season


def soundings_near(season: Season, time_us: Ints) -> list[Sounding]:
    """Those of the key `soundings`, whose patterns start from the current folder."""
    # A segment may reach a day past its samples.
    margin_days = season.model_dump()["sounding_hours"] / 24 + 1
    first_mjd, last_mjd = (
        us_to_mjd([time_us.min(), time_us.max()]) + np.array([-1, 1]) * margin_days
    )
    soundings: list[Sounding] = []
    for pattern in season.sounding_patterns:
        paths = sorted(glob.glob(str(Path(pattern).expanduser()), recursive=True))  # noqa: PTH207
        if not (files := [Path(path) for path in paths if Path(path).is_file()]):
            raise UsageError(f"soundings: no file matches {pattern}")
        for file in files:
            soundings += read_soundings(file, first_mjd, last_mjd).soundings
    return soundings
