"""Arguments and options that several commands share."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wetsky.errors import UsageError

if TYPE_CHECKING:
    from wetsky.reduction.sweep_data import SweepSetup

WorkflowPath = Annotated[Path, typer.Argument(metavar="WORKFLOW", help="The workflow file (TOML).")]
Instrument = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="python-v, chajnantor-sti or phase-monitor."),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A season's key, as in a workflow file; its name gives its unit. May be repeated.",
    ),
]
Workers = Annotated[int, typer.Option(min=1, metavar="N", help="Processes on this machine.")]


def season_keys(assignments: list[str] | None) -> dict[str, Any]:
    """The --set options as workflow keys. A value is TOML if it can be, and otherwise text."""
    keys: dict[str, Any] = {}
    for assignment in assignments or []:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise UsageError(f"--set {assignment}: expected KEY=VALUE")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        table, dot, inner = key.partition(".")
        if dot and isinstance(keys.setdefault(table, {}), dict):
            keys[table][inner] = value
        else:
            keys[key] = value
    return keys


def sweep_setup(instrument: str | None, assignments: list[str] | None) -> "SweepSetup":
    """The radiometer that --instrument and --set describe."""
    from wetsky.formats.settings import SweepSeason
    from wetsky.formats.workflow import parse_season

    season = parse_season({"instrument": instrument or "python-v", **season_keys(assignments)})
    if not isinstance(season, SweepSeason):
        raise UsageError(f"--instrument {instrument}: this command needs a sweep instrument")
    return season.setup


def shown(path: Path) -> str:
    """Relative to the current folder, if it is under it."""
    try:
        return str(path.relative_to(Path.cwd()))
    except (ValueError, OSError):
        return str(path)
