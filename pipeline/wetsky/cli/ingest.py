"""The commands for new data: ingest and inspect."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wetsky.cli.options import Instrument, Json, Set, WorkflowPath, print_warnings, progress_bar
from wetsky.errors import FaultText, shown
from wetsky.formats.assignments import parse_assignments

if TYPE_CHECKING:
    from wetsky.workflow.ingest import Ingested

_LEVELS_SHOWN = 20
_WARNINGS_SHOWN = _COMPANIONS_SHOWN = 10


def ingest(
    workflow: WorkflowPath,
    season: Annotated[str, typer.Argument(metavar="SEASON", help="A name for the season.")],
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Files, folders, or zip or tar archives."),
    ],
    instrument: Instrument = None,
    assignments: Set = None,
) -> None:
    """Check files, copy them to raw/SEASON/, and add the season to the workflow.

    Creates the workflow if need be. Sources are never altered, and a second ingest of the same
    files changes nothing. A log that has grown replaces its shorter copy.
    Exits with 3 if some files were refused, and 1 if all were.

    \b
    Example, with metres and degrees:
      wetsky ingest site.toml site-2026 /media/logs --instrument phase-monitor \\
        --set baseline_m=100 --set baseline_azimuth_deg=90 \\
        --set elevation_deg=45 --set azimuth_deg=180 --set beacon_ghz=12.4
    """
    from wetsky.workflow import ingest as ingesting

    keys = parse_assignments(assignments) | ({"instrument": instrument} if instrument else {})
    with progress_bar() as progress:
        done = ingesting.ingest(workflow, season, files, keys, progress)
    _print_ingested(done)
    if not (done.taken or done.present):
        print(f"wetsky: no usable file, so {workflow} is unchanged", file=sys.stderr)
        raise typer.Exit(1)
    state = "set in" if done.workflow_changed else "already in"
    print(f"Season {season} ({done.instrument}) is {state} {workflow}. Next: wetsky run {workflow}")
    raise typer.Exit(3 if done.refused else 0)


def _print_ingested(done: "Ingested") -> None:
    from wetsky.clock import iso_time
    from wetsky.report.text import counted, first_few
    from wetsky.workflow.inspect import coverage

    taken = done.taken.values()
    n_synthetic = sum(each.synthetic for each in taken)
    label = f" ({n_synthetic:,} synthetic)" if n_synthetic else ""
    print(f"Took {counted(len(taken), 'file')}{label} into {shown(done.folder)}.")
    if taken:
        start_us, end_us, covered = coverage([span for each in taken for span in each.spans_us])
        print(f"Time span: {iso_time(start_us)} to {iso_time(end_us)} UTC; coverage {covered:.1%}.")
        dropped = sum((Counter(each.dropped | each.cuts) for each in taken), Counter[str]())
        if dropped:
            print(f"A run will leave out: {_words(dict(dropped))}.")
    if done.grown:
        print(f"Of those, {len(done.grown):,} had grown since the season last took them.")
    if done.present:
        print(f"Skipped {counted(len(done.present), 'file')} that the season already has.")
    if done.n_hidden:
        print(f"Skipped {counted(done.n_hidden, 'hidden file')}.")
    if done.n_superseded:
        print(f"Skipped {counted(done.n_superseded, 'file')} of which an archive has a later copy.")
    if done.companions:
        names = first_few([path.name for path in done.companions], _COMPANIONS_SHOWN)
        print(f"Passed over {len(done.companions):,} of the instrument's other files: {names}.")
    if done.refused:
        print(f"Refused {counted(len(done.refused), 'file')}:")
        print(*(f"  {path}: {reason}" for path, reason in done.refused.items()), sep="\n")
    _print_warnings({path: each.warnings for path, each in done.taken.items()})


def _print_warnings(by_file: dict[Path, list[str]]) -> None:
    """Each fault is shown once, with a count of the other files that have it."""
    from wetsky.report.text import counted

    alike: dict[str, list[tuple[Path, str]]] = {}
    for path, warnings in by_file.items():
        for warning in warnings:
            fault = warning.fault if isinstance(warning, FaultText) else warning
            alike.setdefault(fault, []).append((path, warning))
    sys.stdout.flush()
    for (path, warning), *others in list(alike.values())[:_WARNINGS_SHOWN]:
        n_others = len({other for other, _ in others} - {path})
        more = f" (and likewise in {counted(n_others, 'more file')})" if n_others else ""
        print(f"warning: {path}: {warning}{more}", file=sys.stderr)
    if len(alike) > _WARNINGS_SHOWN:
        more = counted(len(alike) - _WARNINGS_SHOWN, "more warning")
        print(f"warning: and {more}; `wetsky inspect FILE` shows a file's", file=sys.stderr)


def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A raw file of any kind, or a sounding.")
    ],
    instrument: Instrument = None,
    assignments: Set = None,
    as_json: Json = False,
) -> None:
    """Show how a raw file would be read: layout, columns, units, time span, and what is dropped.

    Without --instrument, a sweep file is read as python-v and a log as chajnantor-sti. Times are
    UTC. Exits with 1 if a run would reject the file.

    \b
    Example:
      wetsky inspect monitor.log --set time_format=day-first --set columns.path_um=3
    """
    from wetsky.clock import iso_time
    from wetsky.workflow.inspect import coverage, inspect_any

    found = inspect_any(file, instrument, parse_assignments(assignments))
    start_us, end_us, covered = coverage(found.spans_us)
    report = {
        "file": str(file),
        "kind": found.kind,
        "synthetic": found.synthetic,
        **found.facts,
        "start": iso_time(start_us),
        "end": iso_time(end_us),
        **({} if found.kind == "sounding" else {"coverage": covered}),
        "rows_kept": found.rows_kept,
        "rows_dropped": sum(found.dropped.values()),
        "dropped": found.dropped,
        "cuts": found.cuts,
    }
    if as_json:
        print(json.dumps(report | {"warnings": found.warnings}, indent=2))
        return
    for key, value in report.items():
        label = key.replace("rows_", f"{found.row_name}_") if key != "rows_dropped" else ""
        if label and value is not None:
            print(f"{label.replace('_', ' '):<15} {_words(value)}")
    print_warnings(found.warnings)


def _words(value: object) -> str:
    if isinstance(value, dict):
        counts = {key: f"{n:,}" if isinstance(n, int) else _words(n) for key, n in value.items()}
        return ", ".join(f"{key.replace('_', ' ')} {n}" for key, n in counts.items()) or "none"
    if isinstance(value, list):
        more = ", ..." if value[_LEVELS_SHOWN:] else ""
        return ", ".join(map(str, value[:_LEVELS_SHOWN])) + more or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.5g}" if isinstance(value, float) else str(value)
