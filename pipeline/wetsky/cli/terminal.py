"""Work as the terminal sees it: progress, and a build's warnings and exit code."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

from wetsky.report.text import counted

if TYPE_CHECKING:
    from wetsky.runner.build import Outcome
    from wetsky.workflow.file import Workflow

_REJECTED_SHOWN = 10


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


def watched_build(workflow: "Workflow", **options: Any) -> "Outcome":
    """Run a workflow under a progress bar. `options` are those of `RunOptions`."""
    from wetsky.runner.build import RunOptions, run_workflow

    with progress_bar() as progress:
        return run_workflow(workflow, RunOptions(**options), progress)


def finish(outcome: "Outcome") -> None:
    """Print the warnings, and exit with 3 if any file was rejected."""
    sys.stdout.flush()
    for warning in outcome.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if rejections := outcome.rejections:
        advice = (
            f"{counted(len(rejections), 'file')} rejected; summary.json lists them. "
            "Mend them, or list them under `exclude`."
        )
        print(*rejections[:_REJECTED_SHOWN], advice, sep="\n", file=sys.stderr)
        raise typer.Exit(3)
