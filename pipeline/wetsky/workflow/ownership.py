"""Whose a products folder is. A build replaces only what a build of the same workflow made.

Products do not name their workflow, so that they are the same wherever it lies. The store notes
which file last published. Where that file has gone or the note is lost, the seasons decide.
"""

import os
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from wetsky.errors import UsageError, shown
from wetsky.formats import manifest
from wetsky.formats.atomic import names_in
from wetsky.formats.manifest import Manifest
from wetsky.report import summary
from wetsky.store.intermediates import Store
from wetsky.store.publish import built_names
from wetsky.workflow.file import Workflow, load_workflow, read_toml
from wetsky.workflow.patterns import split_root
from wetsky.workflow.recorded import settings_as_of_today

OWNER_KEY = "owner"
# Every build makes these, so they can be checked before any work. The rest are checked after it.
USUAL_NAMES = (
    manifest.NAME,
    "report.html",
    *(f"table1.{suffix}" for suffix in ("csv", "ecsv", "md", "tex")),
    *(f"sites.{suffix}" for suffix in ("pdf", "png")),
)
USUAL_SEASON_NAMES = ("cdf.csv", "cdf.pdf", "cdf.png", "series.csv", "summary.json")
_LOGGED = re.compile(r"\S+ (\S+ \d+) (?:started (.+) with \d+ worker\(s\)|finished: published)")

Seasons = dict[str, dict[str, Any]]


def check_product_versions(workflow: Workflow) -> Manifest | None:
    """The published manifest. Products of a later release are refused, not overwritten."""
    for name in workflow.seasons:
        manifest.read_versioned(workflow.products / name / "summary.json", summary.FORMAT_VERSION)
    return manifest.read_manifest(workflow.products / manifest.NAME)


def check_usual_names(workflow: Workflow, store: Store) -> None:
    in_seasons = (f"{season}/{name}" for season in workflow.seasons for name in USUAL_SEASON_NAMES)
    check_names(workflow, [*USUAL_NAMES, *in_seasons], store)


def check_names(workflow: Workflow, names: Collection[str], store: Store) -> None:
    """Refuse to put products of these names in the place of files that no build made."""
    folder = workflow.products
    clashes = files_in_the_way(folder, names, built_names(folder, store))
    # Look again, as another run may have published between the two looks.
    if clashes and (clashes := files_in_the_way(folder, names, built_names(folder, store))):
        raise not_ours(workflow.products, clashes, f"set another `products` in {workflow.path}")


def files_in_the_way(folder: Path, names: Iterable[str], built: Collection[str]) -> list[str]:
    found = set()
    for name in names:
        path = folder / name
        if path.parent != folder and _is_no_folder(path.parent):
            found.add(str(Path(name).parent))
        elif os.path.lexists(path) and (name not in built or path.is_dir()):
            found.add(name)
    return sorted(found)


def _is_no_folder(path: Path) -> bool:
    return path.is_symlink() or (path.exists() and not path.is_dir())


def not_ours(folder: Path, names: Iterable[str], other_way: str) -> UsageError:
    files = ", ".join(shown(folder / name) for name in names)
    return UsageError(
        f"would overwrite what no wetsky build made: {files}. Move these away, or {other_way}"
    )


def anothers_build(folder: Path, published: Manifest, owner: Path | None, way: str) -> UsageError:
    whose = f"that of {shown(owner)}, " if owner else ""
    return UsageError(
        f"{shown(folder)} holds another workflow's build ({whose}with seasons "
        f"{', '.join(published.inputs)}), which this would replace: its {manifest.NAME}, table1.* "
        f"and report.html. Remove that folder, or {way}"
    )


def check_owner(workflow: Workflow, store: Store) -> bool:
    """Refuse a folder that holds another workflow's build. True if this one may call it its own."""
    folder, own_path = workflow.products, workflow.path.resolve()
    noted = noted_owner(folder, store)
    if noted == own_path or not (published := manifest.read_manifest(folder / manifest.NAME)):
        return True
    built, ours = built_seasons(published), seasons_of(workflow)
    owner = noted if noted and writes_to(noted, folder) else None
    if ours == built:  # a copy of the owner's file destroys nothing
        return owner is None
    owner = owner or _neighbour_that_built(workflow, built)
    same_name = noted is not None and noted.name == own_path.name
    if owner is None and (same_name or _share_a_season(ours, built)):
        return True
    raise anothers_build(folder, published, owner, f"set another `products` in {workflow.path}")


def claim(workflow: Workflow, store: Store) -> None:
    """Note the workflow as the folder's owner, by a path that survives moving both."""
    relative = os.path.relpath(workflow.path.resolve(), workflow.products.parent)
    if store.remember(OWNER_KEY, None) != relative:
        store.put(OWNER_KEY, relative)


def noted_owner(folder: Path, store: Store) -> Path | None:
    """The workflow file that last published. Stores without that note have it in the run log."""
    if relative := store.remember(OWNER_KEY, ""):
        return Path(folder.parent, relative).resolve()
    started, owner = {}, None
    with suppress(OSError), store.run_log.open(errors="replace") as lines:
        for event in filter(None, map(_LOGGED.match, lines)):
            if event[2]:
                started[event[1]] = event[2]
            else:
                owner = started.get(event[1], owner)
    return Path(owner).resolve() if owner else None


def writes_to(path: Path, folder: Path) -> bool:
    """Whether a workflow file exists and names this products folder, or is too broken to tell."""
    try:
        products = str(read_toml(path)[1].get("products", "products"))
    except UsageError:
        return os.path.exists(path)  # noqa: PTH110
    return (path.parent / Path(products).expanduser()).resolve() == folder


def _neighbour_that_built(workflow: Workflow, built: Seasons) -> Path | None:
    for folder in dict.fromkeys((workflow.folder, workflow.products.parent)):
        for path in sorted(folder / name for name in names_in(folder) if name.endswith(".toml")):
            with suppress(UsageError):
                other = load_workflow(path)
                if other.products == workflow.products and seasons_of(other) == built:
                    return path
    return None


def seasons_of(workflow: Workflow) -> Seasons:
    """The seasons' settings, in a form that compares with `built_seasons`."""
    seasons = workflow.seasons.items()
    return {name: _comparable(season.model_dump(exclude_none=True)) for name, season in seasons}


def built_seasons(published: Manifest) -> Seasons:
    seasons = settings_as_of_today(published).get("seasons", {})
    return {name: _comparable(keys) for name, keys in seasons.items()}


def _comparable(keys: dict[str, Any]) -> dict[str, Any]:
    patterns = {
        key: [split_root(each)[1] for each in keys.get(key, ())] for key in ("files", "soundings")
    }
    return keys | patterns | {"exclude": None}


def _share_a_season(ours: Seasons, built: Seasons) -> bool:
    """Whether one could be the other, edited: a season has kept its name, or all else."""
    return any(
        keys == other or (name == other_name and keys["instrument"] == other.get("instrument"))
        for name, keys in ours.items()
        for other_name, other in built.items()
    )
