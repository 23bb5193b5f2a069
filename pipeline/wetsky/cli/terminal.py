"""A build as the terminal sees it: progress, the closing summary and the exit code."""

import sys
from collections.abc import Callable
from typing import Any

import typer

from wetsky.cli.options import shown
from wetsky.cli.progress import progress_bar
from wetsky.formats.workflow import Workflow
from wetsky.report.text import counted, three_figures
from wetsky.tasks.build import Outcome, build

_REJECTED_SHOWN = 10
_MEASURED = {"sweep": ("power_mk2", "mK²", "file"), "phase": ("rms_um", "µm", "segment")}


def watched_build(load: Callable[[], Workflow], **options: Any) -> Outcome:
    with progress_bar() as progress:
        return build(load, progress=progress, **options)


def print_summary(outcome: Outcome) -> None:
    for name, summary in outcome.summaries.items():
        quantity, unit, sample = _MEASURED[summary["kind"]]
        source = counted(summary["n_used"], sample) if summary["n_used"] else "given"
        rejected = f", {len(summary['rejected']):,} rejected" if summary["rejected"] else ""
        quartiles = ", ".join(map(three_figures, summary["quartiles"][quantity]))
        label = " (synthetic)" if summary["synthetic"] else ""
        print(f"{name}{label}: quartiles {quartiles} {unit} ({source}{rejected})")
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
