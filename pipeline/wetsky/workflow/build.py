"""One build of a workflow: its plan, the batches that the Luigi tasks make, and publishing it."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar
from weakref import WeakValueDictionary

from wetsky.errors import NoUsableDataError
from wetsky.formats.atomic import names_in
from wetsky.formats.manifest import NAME, read_manifest
from wetsky.store.intermediates import DamagedIntermediateError, StalePlanError, Store
from wetsky.store.making import Steps, batches, make_batch
from wetsky.store.publish import product_faults, publish, recover
from wetsky.store.step import Step, all_needs, digest
from wetsky.workflow.file import Workflow
from wetsky.workflow.inputs import InputFiles
from wetsky.workflow.missing import check_missing, has_lost_its_data, seasons_with_data
from wetsky.workflow.ownership import check_names, check_owner, claim
from wetsky.workflow.plan import make_plan

# Luigi slows as the square of its tasks, so the seasons share a number of batches.
_BATCHES_OF_A_TYPE, _MOST_FOR_A_SEASON = 256, 64


class Build:
    """A planned build. Creating one digests the raw files that may have changed.

    `store` comes from `ownership.checked_store`. A plan that has lost much of its raw data is
    refused, unless `accept_missing`; to tell that, it may read a season's new files.
    """

    # Tasks name their build by its `id`, since Luigi's parameters are text.
    by_id: ClassVar["WeakValueDictionary[str, Build]"] = WeakValueDictionary()

    def __init__(
        self, workflow: Workflow, store: Store, *, threads: int = 1, accept_missing: bool = False
    ) -> None:
        self.workflow, self.store, self.id = workflow, store, secrets.token_hex(8)
        self.by_id[self.id] = self
        self.attempt = 0  # luigid holds to its view of a task for minutes; a new attempt is new
        self.make_batch: Callable[[Steps, Store], None] = make_batch  # or a worker process's
        self.failures: list[Exception] = []
        self.steps_waiting: dict[str, int] = {}  # by the key of a batch's first step
        self.has_published = False
        self._batches: dict[str, Steps] = {}
        with store.in_use():
            with store.lock("publish"):
                recover(workflow.products, store)
                self._products_stamp = _folder_stamp(workflow.products)
                self._build_before = _build_in(workflow.products)
            input_files = InputFiles(store, threads)
            self.plan = make_plan(workflow, input_files)
            input_files.save()
            published = read_manifest(workflow.products / NAME)
            if published and check_owner(workflow, store):
                claim(workflow, store)  # it may have been renamed
            self.notices = check_missing(
                self.plan, published, store, may_read=True, accept_missing=accept_missing
            )
        self._had_data = seasons_with_data(self.plan, published)
        self.notices += self.plan.notices

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A spawned process gets its build with its task."""
        vars(self).update(state)
        self.by_id[self.id] = self

    @property
    def stage_key(self) -> str:
        """What tells this build's stages from those of any other on one scheduler."""
        return self._task_key([self.plan.root.key, self._products_stamp])

    def batches_needed_by(self, steps: Steps) -> dict[str, Steps]:
        """By key, as far as they can be known now. What a stage makes is left to that stage."""
        most = min(max(_BATCHES_OF_A_TYPE // len(self.plan.seasons), 2), _MOST_FOR_A_SEASON)
        needed = {
            self._task_key([need.key for need in batch]): batch
            for step in steps
            for batch in batches(all_needs(step, self.store)[0], most)
            if batch[0].key not in self._stage_steps
        }
        self._batches |= needed
        return needed

    def batch(self, key: str) -> Steps:
        if key not in self._batches:  # a task in another process found the need for it
            for steps in list(self._batches.values()):
                self.batches_needed_by([step for step in steps if step.plans_later])
        return self._batches[key]

    def are_made(self, steps: Steps) -> bool:
        made = all(step.is_made(self.store) for step in steps)
        self.steps_waiting[steps[0].key] = 0 if made else len(steps)
        return made

    def make(self, steps: Steps) -> None:
        with self.store.in_use():
            self.make_batch(steps, self.store)

    def is_left_out(self, step: Step[Any]) -> bool:
        """Whether a step that is made found no usable data. Raises if its season had some."""
        try:
            step.result(self.store)
        except NoUsableDataError as error:
            if error.season in self._had_data:
                raise has_lost_its_data(error) from None
            return True
        return False

    def is_published(self) -> bool:
        """Whether every product is as this plan would make it."""
        if not self.plan.root.is_made(self.store):
            return False
        expected = self.plan.root.result(self.store).expected()
        return not product_faults(self.workflow.products, expected)

    def publish(self) -> None:
        """Raises StalePlanError if the workflow, a raw file or the products have changed since."""
        workflow, store = self.workflow, self.store
        with store.in_use(), store.lock("publish"):
            if workflow.as_of_now() != workflow:  # a slow run must undo no edit
                raise StalePlanError(f"{workflow.path} changed during the run")
            self.plan.check_inputs_unchanged()
            recover(workflow.products, store)
            self._check_not_overtaken(workflow.products)
            if not self.is_published():
                products = self.plan.root.products(store)
                check_names(workflow, products, store)
                is_ours = check_owner(workflow, store)
                publish(products, workflow.products, store, self._check_not_overtaken)
                if is_ours:
                    claim(workflow, store)
        self.has_published = True

    def _check_not_overtaken(self, folder: Path) -> None:
        names_in(folder)  # past NFS's cache
        if _build_in(folder) not in (self._build_before, self.plan.root.key):
            raise StalePlanError("another run published newer products")

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """Keep an error, of which Luigi keeps only the text, and mend what a rerun would meet."""
        try:
            try:
                yield
            except DamagedIntermediateError as error:
                dropped = self.store.drop_damaged()
                raise StalePlanError(f"{error}; dropped {dropped} to make again") from None
        except Exception as error:
            self.failures.append(error)
            raise

    def _task_key(self, contents: object) -> str:
        return digest([contents, self.store.identity, self.attempt])

    @cached_property
    def _stage_steps(self) -> set[str]:
        seasons = self.plan.seasons.values()
        steps = (step for each in seasons for step in (each.series, each.summary, each.cdf))
        return {step.key for step in (self.plan.table, *steps)}


def _folder_stamp(folder: Path) -> list[int]:
    """It changes whenever a build is published there."""
    with suppress(FileNotFoundError):
        status = folder.stat()
        return [status.st_ino, status.st_mtime_ns]
    return []


def _build_in(folder: Path) -> str | None:
    published = read_manifest(folder / NAME)
    return published.build if published else None
