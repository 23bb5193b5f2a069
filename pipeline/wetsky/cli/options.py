"""Arguments and options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wetsky.errors import UsageError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
