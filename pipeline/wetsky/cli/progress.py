"""A progress bar, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yields a function to call with the kind of work, the steps done and the steps known."""
    if not sys.stderr.isatty():
        yield lambda title, done, known: None
        return
    from rich import console, progress

    with progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}"),
        console=console.Console(stderr=True),
        auto_refresh=False,  # a drawing thread could hold a lock as a worker is forked
        redirect_stderr=False,
        transient=True,
    ) as bar:
        task = bar.add_task("look at the raw files", total=None)
        yield lambda title, done, known: bar.update(
            task, description=title, completed=done, total=known, refresh=True
        )
