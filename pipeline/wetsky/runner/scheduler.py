"""Offer a build's tasks to a scheduler, and work on them until the products are published.

Importing this module discards the user's Luigi configuration, so only a process of wetsky's own may
do so. That configuration is for the user's own pipelines. Here it could only break a run: a time
limit, a metrics collector that is not installed, a variable that cron does not set.
"""

import logging
import os
import time
from collections.abc import Collection
from contextlib import chdir, nullcontext
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from wetsky.errors import UsageError, WetskyError
from wetsky.workflow.build import Build

for _variable in ("LUIGI_CONFIG_PARSER", "LUIGI_CONFIG_PATH"):
    os.environ.pop(_variable, None)
_configured_here = any(map(os.path.lexists, ("luigi.cfg", "client.cfg")))
# Luigi reads the current folder's configuration as it is imported.
with chdir(Path(__file__).parent) if _configured_here else nullcontext():
    from wetsky.tasks import Products
    from wetsky.tasks.luigi_internals import ThreadedWorker, luigi
luigi.configuration.get_config().clear()
luigi.configuration.get_config().defaults().clear()

_LOG = logging.getLogger("wetsky")
_POLL_S = 0.2
_ABANDONED_AFTER_S = 1.5  # with nothing running; well over the time that a machine takes to ask
_TIMEOUT_S = 3
_LONGEST_OUTAGE_S = 60  # enough for luigid or an SSH tunnel to restart
_SILENT_AFTER_S = 4  # a live worker pings every second
_CONNECTION_ERRORS = (luigi.RPCError, ConnectionError, TimeoutError, HTTPException)


class Luigid:
    """The central scheduler that machines share. A wrong address fails at once, before any work."""

    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise UsageError(f"--scheduler {url}: expected a URL such as http://127.0.0.1:8082")
        # A proxy is for the way out, and Python would use it even for 127.0.0.1.
        os.environ["no_proxy"] = "*"
        # Luigi's own retries would take over a minute to give up.
        luigi.configuration.get_config().set("core", "rpc-retry-attempts", "1")
        self.url = url
        self.scheduler: Any = luigi.RemoteScheduler(url, connect_timeout=_TIMEOUT_S)
        if not self._answers():
            raise WetskyError(
                f"no Luigi scheduler answers at {url}; start luigid, or leave out --scheduler"
            )

    def check_not_paused(self) -> None:
        if self.scheduler.is_paused()["paused"]:
            raise WetskyError(
                f"the scheduler at {self.url} is paused and gives out no work; "
                "unpause it on its web page, and run again"
            )

    def is_at_work_on(self, task_ids: Collection[str]) -> bool:
        """Whether a live worker runs any of these. luigid takes minutes to notice a dead one."""
        workers = self.scheduler.worker_list()
        now_s = max((worker["last_active"] or 0 for worker in workers), default=0)
        live = (each for each in workers if now_s - (each["last_active"] or 0) < _SILENT_AFTER_S)
        return any(task_id in task_ids for worker in live for task_id in worker["running"])

    def wait_out_outage(self) -> None:
        _LOG.warning("lost the scheduler at %s; waiting for it", self.url)
        deadline_s = time.monotonic() + _LONGEST_OUTAGE_S
        while not self._answers():
            if time.monotonic() > deadline_s:
                raise WetskyError(
                    f"lost the scheduler at {self.url} for over {_LONGEST_OUTAGE_S} s; "
                    "run again when it is back"
                )
            time.sleep(0.5)

    def _answers(self) -> bool:
        try:
            self.scheduler.is_paused()
        except (*_CONNECTION_ERRORS, OSError, ValueError, KeyError):
            return False
        return True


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
        except _CONNECTION_ERRORS:
            if not luigid:
                raise
            luigid.wait_out_outage()
        if build.failures:
            raise build.failures[0]


def _work_once(build: Build, slots: int, luigid: Luigid | None) -> bool:
    """Work until the scheduler has nothing more for this machine; say whether anyone is busy."""
    if luigid:
        luigid.check_not_paused()
    with ThreadedWorker(
        luigid.scheduler if luigid else None,  # Luigi then makes a local one
        must_stop=lambda: bool(build.failures),
        worker_processes=slots,
        wait_interval=_POLL_S,
        wait_jitter=0.0,
        send_failure_email=False,
        no_install_shutdown_handler=True,
        check_unfulfilled_deps=False,  # a step that misses an input says so itself
    ) as worker:
        worker.add(_products(build))
        worker.run()
    if worker.n_run or not luigid:
        return bool(worker.n_run)
    time.sleep(_POLL_S)
    return luigid.is_at_work_on(worker.task_ids)


def _products(build: Build) -> Products:
    return Products(workflow=build.workflow.path, build_id=build.id)
