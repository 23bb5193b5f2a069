"""Add a season to a workflow file, keeping the user's comments and layout."""

import glob
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from wetsky.errors import UsageError
from wetsky.workflow.file import FORMAT_VERSION, Workflow, parse_workflow, read_toml

_NEW_WORKFLOW = f"""\
format_version = {FORMAT_VERSION}
products = "products"

[table]
heights_m = [500, 1000, 2000]
thickness_m = 500
"""


def raw_pattern(season: str) -> str:
    return f"raw/{glob.escape(season)}/**/*"


def season_values(path: Path, season: str) -> dict[str, Any] | None:
    """A season's keys as the file has them, if the file and the season exist."""
    seasons = read_toml(path)[1].get("seasons") if path.exists() else None
    values = seasons.get(season) if isinstance(seasons, dict) else None
    return values if isinstance(values, dict) else None


def with_season(path: Path, season: str, keys: Mapping[str, Any]) -> tuple[str, Workflow]:
    """The file's text with these keys set in the season, and the checked workflow that it is."""
    text = read_toml(path)[0] if path.exists() else _NEW_WORKFLOW
    document = tomlkit.parse(text if text.endswith("\n") or not text else text + "\n")
    seasons = document.setdefault("seasons", tomlkit.table(is_super_table=True))
    if not isinstance(seasons, dict) or not isinstance(seasons.get(season, {}), dict):
        raise UsageError(f"{path}: seasons.{season}: must be a table, written [seasons.NAME]")
    if season not in seasons:
        inline = isinstance(seasons, tomlkit.items.InlineTable)
        seasons[season] = tomlkit.inline_table() if inline else tomlkit.table()
    for key, value in keys.items():
        if seasons[season].get(key) != value:
            seasons[season][key] = _inline(value)
    edited = tomlkit.dumps(document)
    if "\r\n" in text:
        edited = edited.replace("\r\n", "\n").replace("\n", "\r\n")
    return edited, parse_workflow(tomlkit.parse(edited).unwrap(), path)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table
