"""What several commands share: options, a progress bar, warnings and a build's exit code."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wetsky.errors import UsageError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wetsky.runner.build import Outcome
    from wetsky.workflow.file import Workflow

_REJECTED_SHOWN = 10

WorkflowPath = Annotated[Path, typer.Argument(metavar="WORKFLOW", help="The workflow file (TOML).")]
Instrument = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Such as python-v or chajnantor-sti."),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A season's key, as in a workflow file; its name gives its unit. May be repeated.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the figure here, as .png or .pdf.")
]
Workers = Annotated[int, typer.Option(min=1, metavar="N", help="Processes on this machine.")]


def save_plot(path: Path, draw: Callable[[], "Figure"]) -> None:
    from wetsky.formats.atomic import write_whole
    from wetsky.report.style import figure_bytes, house_style

    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in ("png", "pdf"):
        raise UsageError(f"--plot {path}: the name must end in .png or .pdf")
    with house_style():
        write_whole(path, figure_bytes(draw(), suffix))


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


def print_warnings(warnings: Iterable[str]) -> None:
    """After all that is on stdout, even if the two streams go to one file."""
    sys.stdout.flush()
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def finish(outcome: "Outcome") -> None:
    """Print the warnings, and exit with 3 if a file was rejected or a season left out."""
    from wetsky.report.text import counted

    print_warnings(outcome.warnings + outcome.left_out)
    if rejections := outcome.rejections:
        advice = (
            f"{counted(len(rejections), 'file')} rejected; summary.json lists them. "
            "Mend them, or list them under `exclude`."
        )
        print(*rejections[:_REJECTED_SHOWN], advice, sep="\n", file=sys.stderr)
    if rejections or outcome.left_out:
        raise typer.Exit(3)
