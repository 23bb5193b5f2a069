"""Drop the intermediates that the workflow no longer uses. Only the store is ever touched."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wetsky.formats.atomic import names_in, remove_tree
from wetsky.formats.manifest import NAME, read_manifest
from wetsky.store.intermediates import Store
from wetsky.store.publish import HALF_PUBLISHED_KEY, PUBLISHED_KEY
from wetsky.store.step import all_needs, walk
from wetsky.workflow.file import Workflow
from wetsky.workflow.inputs import DIGESTS_KEY, PARSED_CODE_KEY, InputFiles
from wetsky.workflow.missing import check_missing
from wetsky.workflow.ownership import OWNER_KEY, check_owner
from wetsky.workflow.plan import plan_as_noted

_NOTES = (DIGESTS_KEY, PARSED_CODE_KEY, PUBLISHED_KEY, HALF_PUBLISHED_KEY, OWNER_KEY)


@dataclass(frozen=True)
class Cleaned:
    n_files: int = 0
    n_bytes: int = 0
    declined: str = ""  # why nothing was dropped


def clean(workflow: Workflow, *, dry_run: bool) -> Cleaned:
    """Where locks do not show a running build, at worst it must make something again."""
    store = Store(workflow.products)
    if not store.folder.is_dir():
        return Cleaned()
    check_owner(workflow, store)
    with store.alone() as alone:
        if not alone:
            return Cleaned(declined="a build is running")
        # Listed before planning, so that what a later build adds is left alone.
        keys, outputs = store.keys(), names_in(store.outputs)
        plan = plan_as_noted(workflow, InputFiles(store))
        # The work on a disk that is away is still wanted.
        check_missing(plan, read_manifest(workflow.products / NAME), accept_missing=False)
        roots = [plan.root, *(season.intake for season in plan.seasons.values())]
        steps = [step for root in roots for step in walk(root, store, unmade_only=False)]
        used = {*_NOTES, *(step.key for step in steps)}
        used.update(key for step in steps if store.has(step.key) for key in step.parts(store))
        if not all(all_needs(step, store)[1] for step in steps):
            return Cleaned(declined="new logs must be read to tell what is unused; run first")
        unused = [store.path(key) for key in keys if key not in used]
        unused += [store.outputs / key for key in outputs if key not in used]
        sizes = _file_sizes([*unused, *store.abandoned()])
        if not dry_run:
            for path in [*unused, *store.locks.glob("*")]:
                _remove(path)
            store.empty_scratch()
        return Cleaned(len(sizes), sum(sizes))


def _file_sizes(paths: Iterable[Path]) -> list[int]:
    sizes = []
    for path in paths:
        with suppress(FileNotFoundError):
            files = path.rglob("*") if path.is_dir() else [path]
            sizes += [file.lstat().st_size for file in files if not file.is_dir()]
    return sizes


def _remove(path: Path) -> None:
    if path.is_dir():
        remove_tree(path)
    else:
        path.unlink(missing_ok=True)
