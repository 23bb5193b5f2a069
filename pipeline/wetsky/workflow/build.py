"""One build of a workflow: its plan, its store, and the batches that the Luigi tasks make."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self
from weakref import WeakValueDictionary

from wetsky.errors import WetskyError
from wetsky.store.intermediates import DamagedIntermediateError, StalePlanError, Store
from wetsky.store.making import Steps, batches, make_batch
from wetsky.store.step import all_needs, digest
from wetsky.workflow import publishing
from wetsky.workflow.file import Workflow
from wetsky.workflow.inputs import InputFiles
from wetsky.workflow.plan import Plan, make_plan

# Luigi slows as the square of its tasks, so the seasons share a number of batches.
_BATCHES_OF_A_TYPE, _MOST_FOR_A_SEASON = 256, 64


@dataclass(eq=False)
class Build:
    """Tasks name their build by its `id`, since Luigi's parameters are text."""

    _by_id: ClassVar["WeakValueDictionary[str, Build]"] = WeakValueDictionary()

    load: Callable[[], Workflow]  # asked again before publishing, so a slow run undoes no edit
    plan: Plan
    store: Store
    before: publishing.ProductsBefore
    notices: list[str]
    # luigid holds to its view of a task for minutes. A new attempt is a new task to it.
    attempt: int = 0
    make_batch: Callable[[Steps, Store], None] = make_batch  # `wetsky run` sends it to a worker
    failures: list[Exception] = field(default_factory=list, init=False)
    steps_waiting: dict[str, int] = field(default_factory=dict, init=False)  # by first step's key
    has_published: bool = field(default=False, init=False)
    id: str = field(default_factory=lambda: secrets.token_hex(8), init=False)
    _batches: dict[str, Steps] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self._by_id[self.id] = self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A spawned process gets its build with its task."""
        vars(self).update(state)
        self._by_id[self.id] = self

    @classmethod
    def planned(
        cls, load: Callable[[], Workflow], *, threads: int = 1, accept_missing: bool = False
    ) -> Self:
        """Digest the raw files that may have changed, and plan. Nothing is reduced."""
        workflow = load()
        publishing.check_folder(workflow)
        store = Store(workflow.products)
        with store.in_use():
            before = publishing.products_before(workflow, store)
            input_files = InputFiles(store, threads)
            plan = make_plan(workflow, input_files)
            input_files.save()
            notices = publishing.check_plan(plan, store, accept_missing=accept_missing)
        return cls(load, plan, store, before, [*notices, *plan.notices])

    @classmethod
    def find(cls, build_id: str) -> "Build | None":
        return cls._by_id.get(build_id)

    @classmethod
    def named(cls, build_id: str) -> "Build":
        if build := cls.find(build_id):
            return build
        raise WetskyError("this task belongs to a build that another process planned")

    @property
    def stage_key(self) -> str:
        """What tells this build's stages from those of any other on one scheduler."""
        return self._task_key([self.plan.root.key, self.before.stamp])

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

    def is_published(self) -> bool:
        return publishing.is_published(self.plan, self.store)

    def publish(self) -> None:
        with self.store.in_use():
            publishing.publish_if_current(self.plan, self.load, self.before, self.store)
        self.has_published = True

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
        return {
            self.plan.table.key,
            *(x.key for s in seasons for x in (s.series, s.summary, s.cdf)),
        }
