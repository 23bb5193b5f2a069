"""Steps as Luigi tasks, run by local processes under a local or a central scheduler."""

import json
import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from http.client import HTTPException
from itertools import groupby, pairwise
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from wetsky.errors import UsageError, WetskyError, disk_message
from wetsky.tasks.step import Step, all_needs, digest
from wetsky.tasks.store import DamagedIntermediateError, StalePlanError, Store

# On import Luigi warns about range tasks, which are not used here.
with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import luigi
    import luigi.rpc
    import luigi.scheduler
    import luigi.worker

_LOG = logging.getLogger("wetsky")
_BATCHES_PER_KIND = 64  # Luigi slows as the square of its tasks
_MAX_TASKS = 500  # in one wave
_POLL_S = 0.2
_ABANDONED_AFTER_S = 3.0
# Set here so that a stray luigi.cfg changes nothing.
_WORKER_OPTIONS = {
    "id": "",
    "keep_alive": False,
    "ping_interval": 1.0,
    "wait_interval": _POLL_S,
    "wait_jitter": 0.0,
    "timeout": 0,
    "task_limit": None,
    "send_failure_email": False,
    "no_install_shutdown_handler": True,
    "check_unfulfilled_deps": False,
    "check_complete_on_run": False,
    "force_multiprocessing": False,
    "task_process_context": None,
    "cache_task_completion": False,
}
_FAILURES = {
    kind.__name__: kind for kind in (DamagedIntermediateError, StalePlanError, WetskyError)
}

Progress = Callable[[str, int, int], None]  # the kind of work, steps done, steps known


# Luigi takes the repr of every parameter, and a batch's would spell out the whole plan.
@dataclass(eq=False, repr=False)
class Batch:
    """Steps of one kind. Every machine cuts the same batches, whatever is made already."""

    key: str
    steps: Sequence[Step[Any]]
    store: Store
    needs: list["Batch"] = field(default_factory=list)

    def unmade(self) -> Iterator[Step[Any]]:
        return (step for step in self.steps if not step.is_made(self.store))


class _Payload(luigi.Parameter):  # type: ignore[misc]
    """An object that stays in this process. The key is all that the scheduler needs."""

    def __init__(self) -> None:
        super().__init__(significant=False, visibility=luigi.parameter.ParameterVisibility.PRIVATE)

    def serialize(self, value: object) -> str:
        return ""


class BatchTask(luigi.Task):  # type: ignore[misc]
    subject = luigi.Parameter()
    key = luigi.Parameter()
    store = luigi.Parameter()
    # The scheduler holds to its view of a task for minutes. A new attempt is a new task to it.
    attempt = luigi.IntParameter()
    batch = _Payload()

    def requires(self) -> list["BatchTask"]:
        return [_task(need, self.attempt) for need in self.batch.needs]

    def output(self) -> list[luigi.LocalTarget]:
        return [luigi.LocalTarget(self.batch.store.path(step.key)) for step in self.batch.steps]

    def complete(self) -> bool:
        return not any(self.batch.unmade())

    def run(self) -> None:
        _end_with_parent()
        _keep_freed_memory()
        store = self.batch.store
        # Another run may have got here first, so look for each output again under the lock.
        with store.lock(self.key):
            for step in self.batch.unmade():
                try:
                    store.put(step.key, step.make(store))
                except (OSError, WetskyError):
                    raise
                except Exception as error:
                    raise WetskyError(
                        f"failed to {step.title} ({step.subject or 'all seasons'}): {error!r}; "
                        "the run log has the details"
                    ) from error
                _LOG.info("made %s %s %s", type(step).__name__, step.key[:12], step.subject)

    def on_failure(self, error: BaseException) -> list[str]:
        kind = type(error).__name__
        message = disk_message(error) if isinstance(error, OSError) else str(error)
        return [kind if kind in _FAILURES else WetskyError.__name__, message]


@cache
def _task_class(kind: str) -> type[BatchTask]:
    """A Luigi task family for each kind of step, so that the scheduler's page names the work."""
    return type(kind, (BatchTask,), {"task_namespace": "wetsky"})


def _task(batch: Batch, attempt: int) -> BatchTask:
    first = batch.steps[0]
    return _task_class(type(first).__name__)(
        subject=first.subject,
        key=batch.key,
        store=batch.store.identity,
        attempt=attempt,
        batch=batch,
    )


def _end_with_parent() -> None:
    """A forked worker leaves signals to its parent, and does not outlive it."""
    parent = multiprocessing.parent_process()
    if not parent or not isinstance(multiprocessing.current_process(), luigi.worker.TaskProcess):
        return

    def watch() -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it reuses smaller ones instead of unmapping them.

    Faulting the same few megabytes in again for each file would double the time of a reduction.
    """
    np.empty(30 * 2**20, np.uint8)


def next_wave(root: Step[Any], store: Store) -> list[Batch]:
    """The unmade batches whose needs are all known, each after those needs."""
    wave: list[Batch] = []
    visited: dict[str, tuple[Batch | None, bool]] = {}

    def visit(steps: Sequence[Step[Any]]) -> tuple[Batch | None, bool]:
        """The batch, if any of it is unmade, and whether it can be scheduled yet."""
        batch = Batch(digest([step.key for step in steps]), steps, store)
        if batch.key not in visited:
            unmade = list(batch.unmade())
            ready = True
            for step in unmade:
                needs, known = all_needs(step, store)
                below = [visit(group) for group in _batched(needs)]
                batch.needs += [need for need, _ in below if need]
                ready &= known and all(is_ready for _, is_ready in below)
            visited[batch.key] = (batch if unmade else None, ready)
            if unmade and ready:
                wave.append(batch)
        return visited[batch.key]

    visit([root])
    return wave[:_MAX_TASKS]


def _batched(steps: Sequence[Step[Any]]) -> Iterator[Sequence[Step[Any]]]:
    for _, run in groupby({step.key: step for step in steps}.values(), type):
        alike = list(run)
        shares = np.cumsum([0, *(step.share_of_batch for step in alike)])
        numbers = shares[:-1] // max(1, shares[-1] / _BATCHES_PER_KIND)
        for start, stop in pairwise([*np.unique(numbers, return_index=True)[1], len(alike)]):
            yield alike[start:stop]


class _Watched:
    """A scheduler, overheard. Luigi's own events would fire in the forked children."""

    def __init__(self, scheduler: Any, finished: Callable[[str], None]) -> None:
        self._scheduler, self._finished = scheduler, finished
        self.failures: list[WetskyError] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._scheduler, name)

    def add_task(self, **call: Any) -> None:
        self._scheduler.add_task(**call)
        if call["status"] == "FAILED":
            told = json.loads(call["expl"])
            if isinstance(told, str):  # Luigi's own words, for a process that was killed
                told = [StalePlanError.__name__, f"a worker process was killed: {told}"]
            self.failures.append(_FAILURES[told[0]](told[1]))
        elif call["status"] == "DONE" and "expl" in call:
            self._finished(call["params"]["key"])

    def get_work(self, **call: Any) -> Any:
        """After a failure the build cannot finish, so take nothing new."""
        if self.failures:
            return {
                "task_id": None,
                "running_tasks": [],
                "n_pending_tasks": 0,
                "n_unique_pending": 0,
            }
        return self._scheduler.get_work(**call)


class Runner:
    """Makes steps, on this machine alone or beside others that share the store."""

    def __init__(self, store: Store, workers: int, url: str | None, progress: Progress) -> None:
        self._store, self._workers, self._url, self._progress = store, workers, url, progress
        self._central = _connect(url) if url else None
        self._attempt = 0
        self._n_done = 0

    def make(self, root: Step[Any]) -> None:
        """Return when `root` is made, by whichever machine."""
        busy_at = time.monotonic()
        try:
            while wave := next_wave(root, self._store):
                if self._run(wave) or any(self._store.is_locked(batch.key) for batch in wave):
                    busy_at = time.monotonic()
                elif time.monotonic() - busy_at > _ABANDONED_AFTER_S:
                    _LOG.info("no one is at work on the remaining tasks; offering them again")
                    self._attempt += 1
                    busy_at = time.monotonic()
                if self._central and not root.is_made(self._store):
                    time.sleep(_POLL_S)
        except StalePlanError:
            self._attempt += 1
            raise

    def _run(self, wave: list[Batch]) -> int:
        """Work until the scheduler has nothing more for this machine; count the tasks done."""
        batches = {batch.key: batch for batch in wave}
        sizes = {batch.key: len(list(batch.unmade())) for batch in wave}
        n_known = self._n_done + sum(sizes.values())
        finished = []

        def on_finish(key: str) -> None:
            finished.append(key)
            self._n_done += sizes[key]
            self._progress(batches[key].steps[0].title, self._n_done, n_known)

        self._progress(wave[0].steps[0].title, self._n_done, n_known)
        local = luigi.scheduler.Scheduler(record_task_history=False, retry_count=999_999)
        scheduler = _Watched(self._central or local, on_finish)
        worker = partial(luigi.worker.Worker, worker_processes=self._workers, **_WORKER_OPTIONS)
        try:
            with _forking(), worker(scheduler) as working:
                for batch in wave:
                    working.add(_task(batch, self._attempt))
                working.run()
        except (luigi.rpc.RPCError, ConnectionError, HTTPException):
            raise WetskyError(
                f"lost the scheduler at {self._url}; run again when it is back"
            ) from None
        if scheduler.failures:
            raise scheduler.failures[0]
        return len(finished)


@contextmanager
def _forking() -> Iterator[None]:
    """Workers inherit the plan by forking, and none is left behind."""
    method = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("fork", force=True)
    try:
        yield
    finally:
        for child in multiprocessing.active_children():
            if isinstance(child, luigi.worker.TaskProcess):
                child.kill()
                child.join()
        multiprocessing.set_start_method(method, force=True)
        BatchTask.clear_instance_cache()


def _connect(url: str) -> Any:
    """Luigi's defaults would take over a minute to give up."""
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).netloc:
        raise UsageError(f"--scheduler {url}: expected a URL such as http://127.0.0.1:8082")

    def remote(attempts: int, timeout_s: float) -> Any:
        configuration = luigi.configuration.get_config()
        configuration.set("core", "rpc-retry-attempts", str(attempts))
        configuration.set("core", "rpc-retry-wait", "1")
        return luigi.rpc.RemoteScheduler(url, connect_timeout=timeout_s)

    try:
        remote(attempts=1, timeout_s=3).is_paused()
    except (luigi.rpc.RPCError, OSError, HTTPException, ValueError, KeyError):
        raise WetskyError(
            f"no Luigi scheduler answers at {url}; start luigid, or leave out --scheduler"
        ) from None
    return remote(attempts=3, timeout_s=5)
