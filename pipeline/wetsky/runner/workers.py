"""The processes that make batches, and the run log that they share with their parent.

The processes last for a build, so each imports and warms up once. The log has times, hosts and
details, which must stay out of the products.
"""

import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from pathlib import Path

from wetsky.errors import UsageError
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.making import Steps, make_batch

_ROTATE_BYTES = 20_000_000


@contextmanager
def worker_processes(
    count: int, run_log: Path, *, verbose: bool
) -> Iterator[Callable[[Steps, Store], None]]:
    """Yields `make_batch`, done in one of `count` processes. None outlives the block."""
    if count == 1:
        yield make_batch
        return

    def make_in_worker(steps: Steps, store: Store) -> None:
        try:
            pool.submit(make_batch, steps, store).result()
        except BrokenProcessPool:
            raise StalePlanError("a worker process was killed") from None

    # fork starts faster, but is safe only on Linux: macOS's Accelerate can crash after it.
    usual = "fork" if sys.platform == "linux" else "spawn"
    method = os.environ.get("WETSKY_START_METHOD") or usual
    if method not in (known := multiprocessing.get_all_start_methods()):
        raise UsageError(f"WETSKY_START_METHOD={method}: choose from {', '.join(known)}")
    context = multiprocessing.get_context(method)
    pool = ProcessPoolExecutor(count, context, _start_worker, (run_log, verbose))
    try:
        pool.submit(int)  # forks them all now, before Luigi starts its threads
        yield make_in_worker
    finally:
        for child in multiprocessing.active_children():
            child.kill()
        pool.shutdown(cancel_futures=True)


def _start_worker(run_log: Path, verbose: bool) -> None:
    """A worker leaves signals to its parent, and ends with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    start_run_log(run_log, verbose=verbose)
    parent = multiprocessing.parent_process()
    assert parent

    def end_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


class _Appender(logging.Handler):
    """Appends whole lines, so that processes can share the file, and never fails a run."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        line = f"%(asctime)s {socket.gethostname().replace('%', '')} %(process)d %(message)s"
        formatter = logging.Formatter(line, "%Y-%m-%dT%H:%M:%SZ")
        formatter.converter = time.gmtime
        self.setFormatter(formatter)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError), self._path.open("ab", buffering=0) as file:
            file.write(f"{self.format(record)}\n".encode(errors="backslashreplace"))


def start_run_log(path: Path, *, verbose: bool) -> None:
    """Send wetsky's log and Luigi's warnings to `path`; with `verbose`, all to stderr too."""
    with suppress(OSError):
        if path.stat().st_size > _ROTATE_BYTES:
            path.replace(path.with_name(f"{path.name}.1"))
    handlers = [_Appender(path), *([logging.StreamHandler(sys.stderr)] if verbose else [])]
    for logger in map(logging.getLogger, ("wetsky", "luigi", "luigi-interface")):
        logger.handlers, logger.propagate = list(handlers), False
        logger.setLevel(logging.INFO if verbose or logger.name == "wetsky" else logging.WARNING)
