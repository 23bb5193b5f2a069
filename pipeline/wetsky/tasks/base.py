"""What the Luigi tasks share: a planned build, content keys, and batches of small steps.

Luigi takes an existing output for a finished task, and luigid remembers a task by its parameters.
So a content key is in each task's output path and in a significant parameter.
"""

import logging
import multiprocessing
import threading
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from wetsky.errors import UsageError
from wetsky.store.step import Step
from wetsky.workflow.build import Build
from wetsky.workflow.file import load_workflow
from wetsky.workflow.plan import SeasonPlan

# On import Luigi warns about range tasks, which are not used here.
with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import luigi
    import luigi.worker

__all__ = ["Batch", "SeasonStage", "Stage", "luigi"]

StageT = TypeVar("StageT", bound="Stage")

# By workflow file: the Luigi run that last planned it, and the build.
_last_planned: dict[Path, tuple[object, Build]] = {}


class _StepsTask(luigi.Task):  # type: ignore[misc]
    """A task that makes some steps of a build."""

    task_namespace = "wetsky"

    build: Build
    steps: Sequence[Step[Any]]

    def _requires(self) -> list[luigi.Task]:
        """Luigi's hook for needs beyond `requires`: here, the batches that do the small steps."""
        return self._needs_when_scheduled

    @cached_property
    def _needs_when_scheduled(self) -> list[luigi.Task]:
        # Luigi asks again as the task starts, and fails it if the answer has grown.
        with self.build.noting_failure():
            return [*luigi.task.flatten(self.requires()), *self._batches()]

    def make_steps(self) -> Iterator[list["Batch"]]:
        # Which days to reduce, for one, is known only once the logs have been read.
        if any(step.plans_later for step in self.steps):
            yield self._batches()
        self.build.make(self.steps)

    def _batches(self) -> list["Batch"]:
        return [
            Batch(work=steps[0].name, content_key=key, build_id=self.build.id)
            for key, steps in self.build.batches_needed_by(self.steps).items()
        ]


class Batch(_StepsTask):
    """Steps of one name, such as a run of files to reduce. Luigi is slow with a task for each."""

    work = luigi.Parameter()
    content_key = luigi.Parameter()
    build_id = luigi.Parameter(significant=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.build = Build.named(self.build_id)
        self.steps = self.build.batch(self.content_key)

    def complete(self) -> bool:
        with self.build.noting_failure():
            return self.build.are_made(self.steps)

    def run(self) -> Iterator[list["Batch"]]:
        with self.build.noting_failure():
            yield from self.make_steps()


class Stage(_StepsTask):
    """A public task. It plans its workflow when it is created, and has one file as its output."""

    output_name: ClassVar[str]

    workflow = luigi.PathParameter(absolute=True, description="The workflow file")
    accept_missing = luigi.BoolParameter(
        positional=False, significant=False, description="Go on although a raw folder has gone"
    )
    content_key = luigi.Parameter("", positional=False, description="Set by wetsky")
    build_id = luigi.Parameter("", positional=False, significant=False, description="Set by wetsky")

    @classmethod
    def get_param_values(cls, params: Any, args: Any, kwargs: Any) -> list[tuple[str, Any]]:
        values = dict(super().get_param_values(params, args, kwargs))
        build = Build.find(values["build_id"]) or _build_for_this_run(
            values["workflow"], values["accept_missing"]
        )
        return list((values | {"build_id": build.id, "content_key": build.stage_key}).items())

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.build = Build.named(self.build_id)
        self.steps = [self.step()]

    def step(self) -> Step[Any]:
        """The step whose result holds the output."""
        raise NotImplementedError

    def upstream(self, stage: type[StageT], **parameters: str) -> StageT:
        """Another stage of the same build."""
        task: StageT = self.clone(stage, **parameters)
        return task

    def output(self) -> luigi.LocalTarget:
        path = self.build.store.outputs / self.steps[0].key / self.output_name
        return luigi.LocalTarget(path, luigi.format.UTF8)

    def complete(self) -> bool:
        with self.build.noting_failure():
            return self.build.are_made(self.steps) and self.output().exists()

    def run(self) -> Iterator[list[Batch]]:
        with self.build.noting_failure():
            yield from self.make_steps()
            made = self.steps[0].result(self.build.store)
            by_name = {Path(name).name: contents for name, contents in made.items()}
            self.build.store.put_output(Path(self.output().path), by_name[self.output_name])


class SeasonStage(Stage):
    season = luigi.Parameter(description="A season of the workflow")

    @property
    def season_plan(self) -> SeasonPlan:
        seasons = self.build.plan.seasons
        if self.season not in seasons:
            raise UsageError(
                f"{self.workflow} has no season {self.season!r}; choose from {', '.join(seasons)}"
            )
        return seasons[self.season]


def _build_for_this_run(workflow: Path, accept_missing: bool) -> Build:
    """One plan for as long as a Luigi worker runs, and a new one at any other time.

    Luigi calls a task's `requires` again and again, and a log that has grown meanwhile must not
    change the answer.
    """
    threads = threading.enumerate()
    run = next((each for each in threads if isinstance(each, luigi.worker.KeepAliveThread)), None)
    in_task = isinstance(multiprocessing.current_process(), luigi.worker.TaskProcess)
    last_run, build = _last_planned.get(workflow, (None, None))
    if build is None or not (in_task or (run and run is last_run)):
        build = Build.planned(partial(load_workflow, workflow), accept_missing=accept_missing)
        _last_planned[workflow] = (run, build)
        for notice in build.notices:
            logging.getLogger("luigi-interface").warning("%s", notice)
    return build
