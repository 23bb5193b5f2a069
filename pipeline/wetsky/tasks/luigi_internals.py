"""Every use of Luigi's private parts, each with its reason.

Any release of Luigi may change these, so pyproject.toml allows only the one that was tested. Other
modules take `luigi` from here and keep to its public names, which a test checks.
"""

import multiprocessing
import signal
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

# On import Luigi warns about range tasks, which are not used here.
with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import luigi.worker

__all__ = ["HookedTask", "ThreadedWorker", "current_run", "in_task_process", "luigi"]


class HookedTask(luigi.Task):  # type: ignore[misc]
    """A task with two hooks that Luigi's public interface lacks."""

    @classmethod
    def settled_parameters(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The parameters that identify the task, from those that it was given."""
        return given

    def scheduled_needs(self) -> list[luigi.Task]:
        """All tasks that must run first, which may be more than `requires` and `input` show."""
        raise NotImplementedError

    @classmethod
    def get_param_values(cls, params: Any, args: Any, kwargs: Any) -> list[tuple[str, Any]]:
        """Luigi's cache of instances and the task's id use these, so `__init__` is too late."""
        given = dict(super().get_param_values(params, args, kwargs))
        return list(cls.settled_parameters(given).items())

    def _requires(self) -> list[luigi.Task]:
        """The scheduler follows this, while `requires` is left to show the pipeline to users."""
        return self._needs_when_scheduled

    @cached_property
    def _needs_when_scheduled(self) -> list[luigi.Task]:
        # Luigi asks again as the task starts, and fails it if the answer has grown.
        return self.scheduled_needs()


def current_run() -> object:
    """What stands for the Luigi worker that is running, or None.

    Luigi does not tell a task which run creates it, but each worker has one such thread.
    """
    threads = threading.enumerate()
    return next((each for each in threads if isinstance(each, luigi.worker.KeepAliveThread)), None)


def in_task_process() -> bool:
    """Whether Luigi started this process to run a task. The worker's thread is not in it."""
    return isinstance(multiprocessing.current_process(), luigi.worker.TaskProcess)


class ThreadedWorker(luigi.worker.Worker):  # type: ignore[misc]
    """A worker that runs its tasks in threads, and takes no more once `must_stop()`."""

    def __init__(self, scheduler: Any, must_stop: Callable[[], bool], **options: Any) -> None:
        super().__init__(scheduler, **options)
        self._must_stop = must_stop
        self.n_run = 0

    @property
    def task_ids(self) -> set[str]:
        """Of all that it has offered, to ask whether another machine runs one. Luigi hides them."""
        return set(self._scheduled_tasks)

    def _get_work(self) -> Any:
        """After a failure Luigi would go on with every other task. Its only stop is a signal's."""
        if self._must_stop():
            self.handle_interrupt(signal.SIGUSR1, None)
        return super()._get_work()

    def _create_task_process(self, task: Any) -> Any:
        """Luigi would start a process for each task. Ours only wait for the build's own pool."""

        def run() -> None:
            with suppress(ValueError):  # the worker has stopped, and closed its queue of results
                process.run()

        self.n_run += 1
        process = super()._create_task_process(task)
        process.start = threading.Thread(target=run, daemon=True).start
        return process

    def __exit__(self, *exception: object) -> Any:
        """Luigi caches tasks, and a cached one would keep the needs that it had in this run."""
        luigi.Task.clear_instance_cache()
        return super().__exit__(*exception)
