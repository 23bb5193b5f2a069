"""Offer a build's tasks to a scheduler and work on them until the products are published."""

import logging
import signal
import threading
import time
from contextlib import suppress
from typing import Any

from wetsky.runner.luigid import CONNECTION_ERRORS, Luigid
from wetsky.runner.own_luigi import luigi
from wetsky.tasks import Products
from wetsky.workflow.build import Build

_LOG = logging.getLogger("wetsky")
_POLL_S = 0.2
_ABANDONED_AFTER_S = 1.5  # with nothing running; well over the time that a machine takes to ask


class _Worker(luigi.worker.Worker):  # type: ignore[misc]
    """Runs tasks in threads, as they only wait for the build's own processes."""

    def __init__(self, build: Build, scheduler: Any, slots: int) -> None:
        super().__init__(
            scheduler,
            worker_processes=slots,
            wait_interval=_POLL_S,
            wait_jitter=0.0,
            send_failure_email=False,
            no_install_shutdown_handler=True,
            check_unfulfilled_deps=False,  # a step that misses an input says so itself
        )
        self._build = build
        self.n_run = 0

    @property
    def task_ids(self) -> set[str]:
        return set(self._scheduled_tasks)

    def _get_work(self) -> Any:
        if self._build.failures:  # the build cannot finish, so take nothing new
            self.handle_interrupt(signal.SIGUSR1, None)
        return super()._get_work()

    def _create_task_process(self, task: Any) -> Any:
        def run() -> None:
            with suppress(ValueError):  # the worker has stopped, and closed its queue of results
                process.run()

        self.n_run += 1
        process = super()._create_task_process(task)
        process.start = threading.Thread(target=run, daemon=True).start
        return process


def work_until_published(build: Build, slots: int, luigid: Luigid | None) -> None:
    """Return when the products are published, by whichever machine. Raises a task's failure."""
    busy_at_s = time.monotonic()
    while not (build.has_published or _products(build).complete()):
        try:
            if _work_once(build, slots, luigid):
                busy_at_s = time.monotonic()
            elif time.monotonic() - busy_at_s > _ABANDONED_AFTER_S:
                _LOG.info("no one is at work on the remaining tasks; offering them again")
                build.attempt += 1
                busy_at_s = time.monotonic()
        except CONNECTION_ERRORS:
            if not luigid:
                raise
            luigid.wait_out_outage()
        finally:
            luigi.Task.clear_instance_cache()
        if build.failures:
            raise build.failures[0]


def _work_once(build: Build, slots: int, luigid: Luigid | None) -> bool:
    """Work until the scheduler has nothing more for this machine; say whether anyone is busy."""
    if luigid:
        luigid.check_not_paused()
    with _Worker(
        build, luigid.scheduler if luigid else luigi.scheduler.Scheduler(), slots
    ) as worker:
        worker.add(_products(build))
        worker.run()
    if worker.n_run or not luigid:
        return bool(worker.n_run)
    time.sleep(_POLL_S)
    return luigid.is_at_work_on(worker.task_ids)


def _products(build: Build) -> Products:
    return Products(workflow=build.plan.workflow.path, build_id=build.id)
