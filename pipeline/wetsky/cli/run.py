"""The commands that look after a workflow: run, status, verify and clean."""

import sys
from typing import Annotated

import typer

from wetsky.cli.options import Workers, WorkflowPath, finish, watched_build
from wetsky.errors import shown


def run(
    workflow: WorkflowPath,
    workers: Workers = 1,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="URL", help="A luigid that shares the work among machines."),
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Show each step, and Luigi's log.")
    ] = False,
    accept_missing: Annotated[
        bool,
        typer.Option("--accept-missing", help="Publish although raw data have gone."),
    ] = False,
) -> None:
    """Bring every product up to date.

    Only stale work is done. Table 1 gives A h^8/3 in mK² m. Exits with 0 when all is up to date,
    1 when a step failed or raw data have gone, 2 for a bad workflow file or a products folder that
    is not its own, and 3 when raw files were rejected or a season has no usable data yet.

    \b
    Example:
      wetsky run site.toml --workers 2
    """
    from wetsky.workflow.file import load_workflow

    outcome = watched_build(
        load_workflow(workflow),
        workers=workers,
        scheduler_url=scheduler,
        verbose=verbose,
        accept_missing=accept_missing,
    )
    if sys.stdout.isatty():
        print(outcome.build.table_text, end="\n\n")
    print(*outcome.build.season_lines, sep="\n")
    print(f"{'Built' if outcome.changed else 'Up to date'}: {shown(outcome.products)}")
    print(f"Run log: {shown(outcome.run_log)}")
    finish(outcome)


def status(
    workflow: WorkflowPath,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if anything is stale.")
    ] = False,
) -> None:
    """Say what would rerun and why. Nothing is changed.

    \b
    Example:
      wetsky status site.toml
    """
    from wetsky.workflow import upkeep
    from wetsky.workflow.file import load_workflow

    reasons, work = upkeep.status(load_workflow(workflow))
    if not reasons:
        print("Up to date: nothing would rerun.")
        return
    print("Why:", *reasons, sep="\n  ")
    print("Would rerun:", *(f"{count:>6,}  {title}" for title, count in work.items()), sep="\n")
    raise typer.Exit(int(check))


def verify(workflow: WorkflowPath, workers: Workers = 1) -> None:
    """Check raw files and products against the manifest.

    Every byte is read. Exits with 1 if anything differs.

    \b
    Example:
      wetsky verify site.toml
    """
    from wetsky.report.text import counted
    from wetsky.workflow import upkeep
    from wetsky.workflow.file import load_workflow

    differences, manifest = upkeep.verify(load_workflow(workflow), workers)
    if differences:
        print(*differences, sep="\n")
        print(f"{counted(len(differences), 'difference')} from the manifest.")
        raise typer.Exit(1)
    n_raw = sum(map(len, manifest.inputs.values()))
    print(f"{counted(n_raw, 'raw file')} and {len(manifest.products)} products match the manifest.")


def clean(
    workflow: WorkflowPath,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only say how much would go, in MB.")
    ] = False,
) -> None:
    """Drop the intermediates that the workflow no longer uses.

    Raw files and products are never touched. Beside a running build it drops nothing.

    \b
    Example:
      wetsky clean site.toml --dry-run
    """
    from wetsky.report.text import counted
    from wetsky.workflow import upkeep
    from wetsky.workflow.file import load_workflow

    try:
        sizes = upkeep.clean(load_workflow(workflow), dry_run=dry_run)
    except upkeep.CannotCleanError as error:
        print(f"Dropped nothing: {error}.")
    else:
        what = counted(len(sizes), "unused intermediate")
        print(f"{'Would drop' if dry_run else 'Dropped'} {what} ({sum(sizes) / 1e6:,.1f} MB).")
