"""Drop the intermediates that the workflow no longer uses. Only the store is ever touched."""

from dataclasses import dataclass

from wetsky.formats.workflow import Workflow
from wetsky.tasks.plan import make_plan
from wetsky.tasks.publish import PUBLISHED_KEY
from wetsky.tasks.step import all_needs, walk
from wetsky.tasks.store import Store
from wetsky.tasks.survey import DIGESTS_KEY, Survey


@dataclass(frozen=True)
class Cleaned:
    n_files: int = 0
    n_bytes: int = 0
    declined: str = ""  # why nothing was dropped


def clean(workflow: Workflow, *, dry_run: bool) -> Cleaned:
    store = Store(workflow.products)
    if not store.folder.is_dir():
        return Cleaned()
    with store.alone() as alone:
        if not alone:
            return Cleaned(declined="a build is running")
        steps = walk(make_plan(workflow, Survey(store)).root, store, unmade_only=False)
        used = {DIGESTS_KEY, PUBLISHED_KEY, *(step.key for step in steps)}
        used.update(key for step in steps if store.has(step.key) for key in step.parts(store))
        if not all(all_needs(step, store)[1] for step in steps):
            return Cleaned(declined="new logs must be read to tell what is unused; run first")
        unused = [store.path(key) for key in store.keys() if key not in used]  # noqa: SIM118
        unused += [path for path in store.scratch.rglob("*") if path.is_file()]
        cleaned = Cleaned(len(unused), sum(path.stat().st_size for path in unused))
        if not dry_run:
            for path in [*unused, *store.locks.glob("*")]:
                path.unlink()
            store.empty_scratch()
        return cleaned
