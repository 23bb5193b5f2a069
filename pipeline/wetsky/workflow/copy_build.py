"""Copy a finished build into a folder of the user's, for `table1` and `repeat`."""

from pathlib import Path

from wetsky.formats.atomic import make_folder, replacing
from wetsky.formats.manifest import NAME, Entry, read_manifest
from wetsky.store.access import copy_access
from wetsky.store.intermediates import Store
from wetsky.store.publish import product_faults
from wetsky.workflow import ownership
from wetsky.workflow.file import Workflow

_OTHER_WAY = "choose another --out"


def check_copy_target(workflow: Workflow, out: Path) -> None:
    """Refuse a folder that holds the build of other seasons, or of a later release."""
    published = read_manifest(out / NAME)
    if published and ownership.built_seasons(published) != ownership.seasons_of(workflow):
        raise ownership.anothers_build(out, published, None, _OTHER_WAY)


def copy_build(built: Path, out: Path) -> None:
    """Copy the products that differ, each whole and the manifest last. Other files stay."""
    paths = (path for path in built.rglob("*") if path.is_file())
    products = {str(path.relative_to(built)): path.read_bytes() for path in paths}
    # What is there already, as after an interrupted copy, is no one's loss.
    changed = product_faults(out, {name: Entry.of(made) for name, made in products.items()})
    published, folder = read_manifest(out / NAME), out.resolve()
    if changed and published:
        owner = ownership.noted_owner(folder, Store(folder))
        if owner and ownership.writes_to(owner, folder):
            raise ownership.anothers_build(out, published, owner, _OTHER_WAY)
    replaceable = [*published.products, NAME] if published else []
    if clashes := ownership.files_in_the_way(out, changed, replaceable):
        raise ownership.not_ours(out, clashes, _OTHER_WAY)
    for name in sorted(changed, key=lambda name: name == NAME):
        make_folder((out / name).parent)
        with replacing(out / name) as stream:
            stream.write(products[name])
            if (out / name).exists():
                copy_access(out / name, Path(stream.name))
