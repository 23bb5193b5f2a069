"""A workflow as a manifest records it, and back again."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wetsky.errors import UsageError
from wetsky.formats.manifest import NAME, Manifest
from wetsky.kinds.base.settings import Season
from wetsky.workflow.file import FORMAT_VERSION, Workflow, parse_workflow
from wetsky.workflow.find import SeasonFiles


def recorded_settings(workflow: Workflow, found: Mapping[str, SeasonFiles]) -> dict[str, Any]:
    """The workflow with every default filled in and no absolute path: itself a valid workflow."""
    return _settings(workflow, {name: each.portable_settings for name, each in found.items()})


def recorded_workflow(manifest: Manifest, path: Path) -> Workflow:
    """The workflow of a build, as if it were in a file at `path`."""
    values = manifest.workflow
    if "estimate" not in values.get("table", {}):
        # Manifests without that key also wrote `synthetic = false` where nothing was set.
        seasons = {
            name: {key: value for key, value in keys.items() if key != "synthetic" or value}
            for name, keys in values.get("seasons", {}).items()
        }
        values = values | {"seasons": seasons}
    return parse_workflow(values, path)


def settings_as_of_today(manifest: Manifest) -> dict[str, Any]:
    """A build's settings, with the defaults of any keys that its release did not have."""
    try:
        workflow = recorded_workflow(manifest, Path("/", NAME))
    except UsageError:
        return manifest.workflow
    return _settings(workflow, workflow.seasons)


def _settings(workflow: Workflow, seasons: Mapping[str, Season]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "table": workflow.table.model_dump(exclude_none=True),
        "seasons": {name: season.model_dump(exclude_none=True) for name, season in seasons.items()},
    }
