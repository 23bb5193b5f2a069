"""A build as the terminal sees it: progress, the closing summary and the exit code."""

import sys
from collections.abc import Callable
from typing import Any

import typer

from wetsky.cli.progress import progress_bar
from wetsky.errors import shown
from wetsky.report.text import counted
from wetsky.runner.build import Outcome, RunOptions, run_workflow
from wetsky.workflow.file import Workflow

_REJECTED_SHOWN = 10


def watched_build(load: Callable[[], Workflow], **options: Any) -> Outcome:
    with progress_bar() as progress:
        return run_workflow(load, RunOptions(**options), progress)


def print_summary(outcome: Outcome) -> None:
    print(*outcome.season_lines, sep="\n")
    print(f"{'Built' if outcome.changed else 'Up to date'}: {shown(outcome.products)}")
    print(f"Run log: {shown(outcome.run_log)}")


def finish(outcome: Outcome) -> None:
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
