"""`wetsky demo`: the whole pipeline on a sky whose truth is known."""

from pathlib import Path
from typing import Annotated

import typer

from wetsky.cli.options import Workers, finish, watched_build
from wetsky.errors import shown


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="For the raw files, workflow and products.")
    ] = Path("wetsky-demo"),
    workers: Workers = 2,
) -> None:
    """Simulate a season of each kind, run the pipeline, and show recovered beside true.

    Power is in mK², and the intensity A in mK² m^-5/3.

    \b
    Example:
      wetsky demo my-demo
    """
    from wetsky.workflow.demo import comparison, prepare
    from wetsky.workflow.file import load_workflow

    workflow = prepare(folder)
    outcome = watched_build(load_workflow(workflow), workers=workers)
    print(outcome.build.table_text, end="\n\n")
    print(comparison(folder, outcome.build.summaries))
    print(f"\nOpen {shown(outcome.products / 'report.html')}, or edit and run {workflow}")
    finish(outcome)
