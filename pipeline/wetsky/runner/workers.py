"""The processes that make batches. They last for a build, so each imports and warms up once."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path

from wetsky.errors import UsageError
from wetsky.runner.run_log import start_run_log
from wetsky.store.intermediates import StalePlanError, Store
from wetsky.store.making import Steps, make_batch


def start_method() -> str:
    """fork starts faster, but is safe only on Linux: macOS's Accelerate can crash after it."""
    method = os.environ.get("WETSKY_START_METHOD") or (
        "fork" if sys.platform == "linux" else "spawn"
    )
    if method not in (known := multiprocessing.get_all_start_methods()):
        raise UsageError(f"WETSKY_START_METHOD={method}: choose from {', '.join(known)}")
    return method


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

    context = multiprocessing.get_context(start_method())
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
