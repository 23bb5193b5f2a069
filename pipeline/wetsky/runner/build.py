"""`wetsky run`: plan a build, run its Luigi tasks, and plan again if its inputs moved."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from wetsky.errors import WetskyError
from wetsky.report.finished_build import FinishedBuild
from wetsky.report.left_out import left_out_notes
from wetsky.runner.scheduler import Luigid, work_until_published
from wetsky.runner.workers import start_run_log, worker_processes
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.making import Steps
from wetsky.workflow.build import Build
from wetsky.workflow.file import Workflow
from wetsky.workflow.ownership import checked_store

_LOG = logging.getLogger("wetsky")
_MAX_PLANS = 4  # inputs that move this often will not hold still

Progress = Callable[[str, int, int], None]  # the kind of work, steps done, steps known


@dataclass(frozen=True)
class Outcome:
    products: Path
    run_log: Path
    changed: bool  # whether the products were out of date
    build: FinishedBuild
    notices: list[str]  # about this run alone

    @property
    def warnings(self) -> list[str]:
        seasons = self.build.summaries.items()
        return self.notices + [f"{name}: {text}" for name, s in seasons for text in s["warnings"]]

    @property
    def left_out(self) -> list[str]:
        return left_out_notes(self.build.left_out, n_causes=20)

    @property
    def rejections(self) -> list[str]:
        rejected = (each for s in self.build.summaries.values() for each in s["rejected"])
        return [f"rejected {each['file']}: {each['reason']}" for each in rejected]


@dataclass(frozen=True)
class RunOptions:
    workers: int = 1
    scheduler_url: str | None = None
    verbose: bool = False
    accept_missing: bool = False


def run_workflow(
    workflow: Workflow, options: RunOptions, progress: Progress = lambda *_: None
) -> Outcome:
    """Bring the products up to date. This takes over the process's logging and Luigi's settings."""
    store = checked_store(workflow)
    with store.in_use():
        start_run_log(store.run_log, verbose=options.verbose)
        _LOG.info("started %s with %d worker(s)", workflow.path.absolute(), options.workers)
        try:
            outcome = _run_until_settled(workflow, store, options, progress)
        except BaseException as error:
            _LOG.error("failed: %s", str(error) or type(error).__name__)
            raise
    for message in [*outcome.warnings, *outcome.left_out, *outcome.rejections]:
        _LOG.warning("%s", message)
    _LOG.info("finished: %s", "published" if outcome.changed else "up to date")
    return outcome


def _run_until_settled(
    workflow: Workflow, store: Store, options: RunOptions, progress: Progress
) -> Outcome:
    luigid = Luigid(options.scheduler_url) if options.scheduler_url else None
    products, threads, accept_missing = workflow.products, options.workers, options.accept_missing
    notices: list[str] = []
    for attempt in range(_MAX_PLANS):
        if attempt:
            if (workflow := workflow.as_of_now()).products != products:
                raise WetskyError(f"{workflow.path}: `products` changed during the run; run again")
            store = checked_store(workflow)
        try:
            build = Build(workflow, store, threads=threads, accept_missing=accept_missing)
            build.attempt = attempt
            with build.noting_failure():
                changed = not build.is_published()
            if changed:
                _make_and_publish(build, options, luigid, progress)
            finished = build.plan.root.result(store)
            return Outcome(products, store.run_log, changed, finished, notices + build.notices)
        except StalePlanError as error:
            cause = str(error)
            notices.append(f"{cause}; planned again")
    raise WetskyError(f"{cause}; gave up after {_MAX_PLANS} tries")


def _make_and_publish(
    build: Build, options: RunOptions, luigid: Luigid | None, progress: Progress
) -> None:
    n_done = 0

    def make_with_progress(steps: Steps, store: Store) -> None:
        nonlocal n_done
        progress(steps[0].title, n_done, n_done + sum(build.steps_waiting.values()))
        make_batch(steps, store)
        n_done += build.steps_waiting.pop(steps[0].key, 0)

    run_log = build.store.run_log
    with worker_processes(options.workers, run_log, verbose=options.verbose) as make_batch:
        build.make_batch = make_with_progress
        work_until_published(build, options.workers, luigid)
