"""Whose a products folder is. A build replaces only what a build of the same workflow made.

Products do not name their workflow, so that they are the same wherever it lies. The store notes
which file last published. Where that file has gone or there is no note, the seasons decide.
"""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from wetsky.errors import UsageError, shown
from wetsky.formats.atomic import copy_access, make_folder, names_in, replacing
from wetsky.formats.manifest import NAME, Manifest, read_manifest, read_versioned
from wetsky.report import summary
from wetsky.store.intermediates import Store
from wetsky.store.publish import built_names, changed_products
from wetsky.workflow.file import Workflow, load_workflow, read_toml, settings_as_of_today
from wetsky.workflow.find import split_root

OWNER_KEY = "owner"
# Every build makes these, so they can be checked before any work. The rest are checked after it.
_TABLES = ("table1.csv", "table1.ecsv", "table1.md", "table1.tex")
USUAL_NAMES = (NAME, "report.html", "sites.pdf", "sites.png", *_TABLES)
USUAL_SEASON_NAMES = ("cdf.csv", "cdf.pdf", "cdf.png", "series.csv", "summary.json")
_ANOTHER_OUT = "choose another --out"

_Seasons = dict[str, dict[str, Any]]  # the keys of each, by name


def checked_store(workflow: Workflow) -> Store:
    """The workflow's store, if it may write to its products folder. Nothing is written."""
    for folder in (workflow.products.parent, workflow.products):
        names_in(folder)  # so that NFS shows a build that another machine has just published
    published_manifest(workflow)
    store = Store(workflow.products)
    check_owner(workflow, store)
    in_seasons = (f"{season}/{name}" for season in workflow.seasons for name in USUAL_SEASON_NAMES)
    check_names(workflow, [*USUAL_NAMES, *in_seasons], store)
    return store


def published_manifest(workflow: Workflow) -> Manifest | None:
    """The last build's. Products of a later release are refused, not overwritten."""
    for name in workflow.seasons:
        read_versioned(workflow.products / name / "summary.json", summary.FORMAT_VERSION)
    return read_manifest(workflow.products / NAME)


def check_names(workflow: Workflow, names: Collection[str], store: Store) -> None:
    """Refuse to put products of these names in the place of files that no build made."""
    folder, advice = workflow.products, f"set another `products` in {workflow.path}"
    try:
        _check_replaceable(folder, names, built_names(folder, store), advice)
    except UsageError:  # look again, as another run may have published in between
        _check_replaceable(folder, names, built_names(folder, store), advice)


def check_owner(workflow: Workflow, store: Store) -> bool:
    """Refuse a folder that holds another workflow's build. True if this one may call it its own."""
    folder, own_path = workflow.products, workflow.path.resolve()
    noted = _noted_owner(folder, store)
    if noted == own_path or not (published := read_manifest(folder / NAME)):
        return True
    built, ours = _built_seasons(published, workflow), _comparable(workflow.settings())
    owner = noted if _writes_to(noted, folder) else None
    if ours == built:  # a copy of the owner's file destroys nothing
        return owner is None
    owner = owner or _builder_in([workflow.folder, folder.parent], folder, published)
    same_name = noted is not None and noted.name == own_path.name
    if owner is None and (same_name or _share_a_season(ours, built)):
        return True
    raise _anothers_build(folder, published, owner, f"set another `products` in {workflow.path}")


def claim(workflow: Workflow, store: Store) -> None:
    """Note the workflow as the folder's owner, by a path that survives moving both."""
    relative = os.path.relpath(workflow.path.resolve(), workflow.products.parent)
    if store.remember(OWNER_KEY, None) != relative:
        store.put(OWNER_KEY, relative)


def check_copy_target(workflow: Workflow, out: Path) -> None:
    """Refuse an `--out` that holds the build of other seasons, or of a later release."""
    published = read_manifest(out / NAME)
    if published and _built_seasons(published, workflow) != _comparable(workflow.settings()):
        raise _anothers_build(out, published, None, _ANOTHER_OUT)


def copy_build(built: Path, out: Path) -> None:
    """Copy a finished build into a folder of the user's, for `table1` and `repeat`.

    The products that differ are copied, each whole and the manifest last. Other files stay.
    """
    paths = (path for path in built.rglob("*") if path.is_file())
    products = {str(path.relative_to(built)): path.read_bytes() for path in paths}
    # What is there already, as after an interrupted copy, is no one's loss.
    changed = changed_products(out, products)
    published, folder = read_manifest(out / NAME), out.resolve()
    if changed and published:
        owner = _noted_owner(folder, Store(folder))
        if not _writes_to(owner, folder):
            owner = _builder_in([folder.parent], folder, published)
        if owner:
            raise _anothers_build(out, published, owner, _ANOTHER_OUT)
    _check_replaceable(out, changed, [*published.products, NAME] if published else [], _ANOTHER_OUT)
    for name in changed:
        make_folder((out / name).parent)
        with replacing(out / name) as stream:
            stream.write(products[name])
            copy_access(out / name, Path(stream.name))


def _check_replaceable(top: Path, names: Iterable[str], built: Collection[str], way: str) -> None:
    """Refuse unless each name is free, or is that of a file which a build made."""
    in_the_way = set()
    for name in names:
        path, above = top / name, (top / name).parent
        if above != top and (above.is_symlink() or (above.exists() and not above.is_dir())):
            in_the_way.add(shown(above))
        elif os.path.lexists(path) and (name not in built or path.is_dir()):
            in_the_way.add(shown(path))
    if files := ", ".join(sorted(in_the_way)):
        raise UsageError(
            f"would overwrite what no wetsky build made: {files}. Move these away, or {way}"
        )


def _anothers_build(folder: Path, published: Manifest, owner: Path | None, way: str) -> UsageError:
    whose = f"that of {shown(owner)}, " if owner else ""
    return UsageError(
        f"{shown(folder)} holds another workflow's build ({whose}with seasons "
        f"{', '.join(published.inputs)}), which this would replace: its {NAME}, table1.* "
        f"and report.html. Remove that folder, or {way}"
    )


def _noted_owner(folder: Path, store: Store) -> Path | None:
    """The workflow file that last published. The first release made no such note."""
    relative = store.remember(OWNER_KEY, "")
    return Path(folder.parent, relative).resolve() if relative else None


def _writes_to(path: Path | None, folder: Path) -> bool:
    """Whether a workflow file exists and names this products folder, or is too broken to tell."""
    if path is None or not os.path.exists(path):  # noqa: PTH110 (it never raises)
        return False
    with suppress(UsageError):
        products = str(read_toml(path)[1].get("products", "products"))
        return (path.parent / Path(products).expanduser()).resolve() == folder
    return True


def _builder_in(folders: Iterable[Path], products: Path, published: Manifest) -> Path | None:
    """A workflow file in one of the folders that has these products, and just these seasons."""
    for folder in dict.fromkeys(folders):
        for path in sorted(folder / name for name in names_in(folder) if name.endswith(".toml")):
            with suppress(UsageError):
                other = load_workflow(path)
                built = _built_seasons(published, other)
                if other.products == products and _comparable(other.settings()) == built:
                    return path
    return None


def _built_seasons(published: Manifest, workflow: Workflow) -> _Seasons:
    return _comparable(settings_as_of_today(published, workflow.settings()))


def _comparable(settings: dict[str, Any]) -> _Seasons:
    """The seasons without what a manifest rewrites: the roots of patterns, and `exclude`."""
    seasons = {name: keys | {"exclude": None} for name, keys in settings.get("seasons", {}).items()}
    for keys in seasons.values():
        for key in ("files", "soundings"):
            keys[key] = [split_root(pattern)[1] for pattern in keys.get(key, ())]
    return seasons


def _share_a_season(ours: _Seasons, built: _Seasons) -> bool:
    """Whether one could be the other, edited: a season has kept its name, or all else."""
    return any(
        keys == other or (name == other_name and keys["instrument"] == other.get("instrument"))
        for name, keys in ours.items()
        for other_name, other in built.items()
    )
