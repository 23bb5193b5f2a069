"""Drop the intermediates that the workflow no longer uses. Only the store is ever touched."""

from dataclasses import dataclass

from wetsky.store.intermediates import Store
from wetsky.store.publish import PUBLISHED_KEY
from wetsky.store.step import all_needs, walk
from wetsky.workflow.file import Workflow
from wetsky.workflow.inputs import DIGESTS_KEY, PARSED_CODE_KEY, InputFiles
from wetsky.workflow.plan import make_plan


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
        plan = make_plan(workflow, InputFiles(store))
        roots = [plan.root, *(season.intake for season in plan.seasons.values())]
        steps = [step for root in roots for step in walk(root, store, unmade_only=False)]
        used = {DIGESTS_KEY, PARSED_CODE_KEY, PUBLISHED_KEY, *(step.key for step in steps)}
        used.update(key for step in steps if store.has(step.key) for key in step.parts(store))
        if not all(all_needs(step, store)[1] for step in steps):
            return Cleaned(declined="new logs must be read to tell what is unused; run first")
        unused = [store.path(key) for key in store.keys() if key not in used]  # noqa: SIM118
        unused += [path for path in store.scratch.rglob("*") if path.is_file()]
        unused += [path for path in store.outputs.glob("*/*") if path.parent.name not in used]
        cleaned = Cleaned(len(unused), sum(path.stat().st_size for path in unused))
        if not dry_run:
            for path in [*unused, *store.locks.glob("*")]:
                path.unlink()
            for folder in store.outputs.glob("*"):
                if folder.name not in used:
                    folder.rmdir()
            store.empty_scratch()
        return cleaned
