"""Run a workflow from Python."""

import os
import warnings
from pathlib import Path

from wetsky.errors import UsageError, WetskyWarning
from wetsky.runner.fresh_process import run_apart


def run(
    workflow: str | os.PathLike[str], *, workers: int = 1, scheduler: str | None = None
) -> Path:
    """Bring a workflow's products up to date, as `wetsky run` does, and return their folder.

    A rejected raw file is a `WetskyWarning`, and a failure a `WetskyError`.
    """
    if workers < 1:
        raise UsageError(f"workers: must be at least 1, not {workers}")
    products, messages = run_apart(Path(workflow), workers=workers, scheduler_url=scheduler)
    for message in messages:
        warnings.warn(message, WetskyWarning, stacklevel=2)
    return products
