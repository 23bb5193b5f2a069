"""The central scheduler that several machines share."""

import logging
import os
import time
from collections.abc import Collection
from http.client import HTTPException
from typing import Any
from urllib.parse import urlsplit

from wetsky.errors import UsageError, WetskyError
from wetsky.runner.own_luigi import luigi

_LOG = logging.getLogger("wetsky")
_TIMEOUT_S = 3
_LONGEST_OUTAGE_S = 60  # enough for luigid or an SSH tunnel to restart
_SILENT_AFTER_S = 4  # a live worker pings every second
CONNECTION_ERRORS = (luigi.rpc.RPCError, ConnectionError, TimeoutError, HTTPException)


class Luigid:
    """Connects at once, so that a wrong address fails before any work."""

    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise UsageError(f"--scheduler {url}: expected a URL such as http://127.0.0.1:8082")
        # A proxy is for the way out, and Python would use it even for 127.0.0.1.
        os.environ["no_proxy"] = "*"
        # Luigi's own retries would take over a minute to give up.
        luigi.configuration.get_config().set("core", "rpc-retry-attempts", "1")
        self._url = url
        self.scheduler: Any = luigi.rpc.RemoteScheduler(url, connect_timeout=_TIMEOUT_S)
        if not self._answers():
            raise WetskyError(
                f"no Luigi scheduler answers at {url}; start luigid, or leave out --scheduler"
            )

    def check_not_paused(self) -> None:
        if self.scheduler.is_paused()["paused"]:
            raise WetskyError(
                f"the scheduler at {self._url} is paused and gives out no work; "
                "unpause it on its web page, and run again"
            )

    def is_at_work_on(self, task_ids: Collection[str]) -> bool:
        """Whether a live worker runs any of these. luigid takes minutes to notice a dead one."""
        workers = self.scheduler.worker_list()
        now_s = max((worker["last_active"] or 0 for worker in workers), default=0)
        live = (each for each in workers if now_s - (each["last_active"] or 0) < _SILENT_AFTER_S)
        return any(task_id in task_ids for worker in live for task_id in worker["running"])

    def wait_out_outage(self) -> None:
        _LOG.warning("lost the scheduler at %s; waiting for it", self._url)
        deadline_s = time.monotonic() + _LONGEST_OUTAGE_S
        while not self._answers():
            if time.monotonic() > deadline_s:
                raise WetskyError(
                    f"lost the scheduler at {self._url} for over {_LONGEST_OUTAGE_S} s; "
                    "run again when it is back"
                )
            time.sleep(0.5)

    def _answers(self) -> bool:
        try:
            self.scheduler.is_paused()
        except (*CONNECTION_ERRORS, OSError, ValueError, KeyError):
            return False
        return True
