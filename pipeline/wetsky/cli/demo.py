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

    A two-beam telescope sees one site. A phase monitor and a radiometer see another, together.

    \b
    Example:
      wetsky demo my-demo
    """
    from wetsky.workflow.demo import comparison, prepare
    from wetsky.workflow.file import load_workflow
    from wetsky.workflow.products import ProductsFolder

    workflow = prepare(folder)
    outcome = watched_build(load_workflow(workflow), workers=workers)
    print(comparison(folder, ProductsFolder(outcome.products)))
    print(f"Open {shown(outcome.products / 'report.html')}, or edit and run {workflow}")
    finish(outcome)
