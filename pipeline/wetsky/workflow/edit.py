"""Add a season to a workflow file, keeping the user's comments and layout."""

import glob
import random
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from wetsky.errors import UsageError, WetskyError
from wetsky.formats.atomic import copy_access, names_in, partial_name, remove_tree, replacing
from wetsky.workflow.file import FORMAT_VERSION, Workflow, parse_workflow, read_toml

_DRAFT_SUFFIX = ".workflow-draft"
_MOST_DRAFTS = 50  # each clash needs another ingest at the same instant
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


def rewrite(path: Path, new_text: Callable[[], str]) -> bool:
    """Replace the file with `new_text()`, which reads it. False if that would change nothing.

    No edit by another ingest is lost, even without locks: a writer deletes all other drafts
    before it reads, so a draft that survives to be renamed was made from the latest text.
    """
    path = path.resolve()
    for _ in range(_MOST_DRAFTS):
        if path.exists() and read_toml(path)[0] == new_text():
            return False
        draft = path.with_name(partial_name(_DRAFT_SUFFIX))
        with suppress(FileNotFoundError):  # another writer deleted the draft
            with replacing(path, partial=draft) as stream:
                for name in names_in(path.parent):
                    if name.endswith(_DRAFT_SUFFIX) and name != draft.name:
                        remove_tree(path.with_name(name))
                stream.write(new_text().encode())
                copy_access(path, draft)
            return True
        time.sleep(random.uniform(0, 0.1))
    raise WetskyError(f"{path}: other ingests keep changing it; run this one again")


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update(value)
    return table
