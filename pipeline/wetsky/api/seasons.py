"""A season's keys as keyword arguments."""

from collections.abc import Mapping
from typing import Any, TypeVar

from wetsky.api.quantities import plain_value
from wetsky.errors import UsageError
from wetsky.kinds import registry
from wetsky.kinds.base.settings import Season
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
