"""What the Luigi tasks share: a planned build, content keys, and batches of small steps.

Luigi takes an existing output for a finished task, and luigid remembers a task by its parameters.
So a content key is in each task's output path and in a significant parameter.
"""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

from wetsky.errors import UsageError, WetskyError
from wetsky.store.step import Step
from wetsky.tasks.luigi_internals import HookedTask, current_run, in_task_process, luigi
from wetsky.workflow.build import Build
from wetsky.workflow.file import load_workflow
from wetsky.workflow.ownership import checked_store
from wetsky.workflow.plan import SeasonPlan

# By workflow file: the Luigi run that last planned it, and the build.
_last_planned: dict[Path, tuple[object, Build]] = {}


class _StepsTask(HookedTask):
    """A task that makes some steps of a build, and then any output that it has."""

    task_namespace = "wetsky"

    steps: Sequence[Step[Any]]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.build_id not in Build.by_id:
            raise WetskyError("this task belongs to a build that another process planned")
        self.build = Build.by_id[self.build_id]

    def scheduled_needs(self) -> list[luigi.Task]:
        with self.build.noting_failure():
            return [*luigi.task.flatten(self.requires()), *self._batches()]

    def complete(self) -> bool:
        with self.build.noting_failure():
            return self.is_done()

    def run(self) -> Iterator[list["Batch"]]:
        with self.build.noting_failure():
            # Which days to reduce, for one, is known only once the logs have been read.
            if any(step.plans_later for step in self.steps):
                yield self._batches()
            self.build.make(self.steps)
            self.write_output()

    def is_done(self) -> bool:
        return self.build.are_made(self.steps)

    def write_output(self) -> None:
        """Called once the steps are made."""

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
        self.steps = self.build.batch(self.content_key)


class Stage(_StepsTask):
    """A public task. It plans its workflow when it is created, and has one file as its output."""

    output_name: ClassVar[str]

    workflow = luigi.PathParameter(absolute=True, description="The workflow file")
    accept_missing = luigi.BoolParameter(
        positional=False, significant=False, description="Go on although raw data have gone"
    )
    content_key = luigi.Parameter("", positional=False, description="Set by wetsky")
    build_id = luigi.Parameter("", positional=False, significant=False, description="Set by wetsky")

    @classmethod
    def settled_parameters(cls, given: dict[str, Any]) -> dict[str, Any]:
        build = Build.by_id.get(given["build_id"])
        build = build or _build_for_this_run(given["workflow"], given["accept_missing"])
        return given | {"build_id": build.id, "content_key": build.stage_key}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.steps = [self.step()]

    def step(self) -> Step[Any]:
        """The step whose result holds the output."""
        raise NotImplementedError

    def output(self) -> luigi.LocalTarget:
        path = self.build.store.outputs / self.steps[0].key / self.output_name
        return luigi.LocalTarget(path, luigi.format.UTF8)

    def is_done(self) -> bool:
        return super().is_done() and self.output().exists()

    def write_output(self) -> None:
        made = self.steps[0].result(self.build.store)
        by_name = {Path(name).name: contents for name, contents in made.items()}
        self.build.store.put_output(Path(self.output().path), by_name[self.output_name])


class SeasonStage(Stage):
    season = luigi.Parameter(description="A season of the workflow")
    may_be_left_out = luigi.BoolParameter(
        positional=False, significant=False, description="Set by wetsky"
    )

    def is_done(self) -> bool:
        return super().is_done() or (self.build.are_made(self.steps) and self._is_left_out())

    def write_output(self) -> None:
        if not self._is_left_out():
            super().write_output()

    def _is_left_out(self) -> bool:
        """Then the task is done with no output. Asked for by itself, it fails with the cause."""
        return bool(self.may_be_left_out) and self.build.is_left_out(self.steps[0])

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
    run = current_run()
    last_run, build = _last_planned.get(workflow, (None, None))
    if build is None or not (in_task_process() or (run and run is last_run)):
        loaded = load_workflow(workflow)
        build = Build(loaded, checked_store(loaded), accept_missing=accept_missing)
        _last_planned[workflow] = (run, build)
        for notice in build.notices:
            logging.getLogger("luigi-interface").warning("%s", notice)
    return build
