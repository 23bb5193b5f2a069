"""`wetsky simulate`: synthetic raw files with their truth."""

import math
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from wetsky.cli.options import season_keys
from wetsky.errors import UsageError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from wetsky.simulate.weather import Weather

app = typer.Typer(
    no_args_is_help=True,
    help="Write synthetic raw files, labelled as such, and their truth.\n\n"
    "\b\nExample:\n  wetsky simulate sweeps sim --files 24",
)

_Record = TypeVar("_Record", bound="DataclassInstance")


def _positive(value: float) -> float:
    if not 0 < value < math.inf:
        raise typer.BadParameter("must be above 0")
    return value


def _option(text: str, *, zero: bool = False) -> Any:
    return (
        typer.Option(help=text, min=0, max=1e12)
        if zero
        else typer.Option(help=text, callback=_positive)
    )


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="For the files and truth.json.")]
Quiet = Annotated[float, _option("Median A in quiet weather (mK² m^-5/3).", zero=True)]
Stormy = Annotated[float, _option("Median A in storms (mK² m^-5/3).", zero=True)]
Fraction = Annotated[float, typer.Option(min=0, max=1, help="The share of time that is stormy.")]
Thickness = Annotated[float, _option("Of the layer (m).")]
Wind = Annotated[float, _option("At the layer (m/s).")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A property of the instrument; truth.json lists them."
    ),
]


@app.command()
def sweeps(
    folder: Folder,
    files: Annotated[int, typer.Option(min=1, help="How many.")] = 24,
    spacing: Annotated[float, _option("From the start of one file to the next (s).")] = 3600,
    quiet: Quiet = 1e-4,
    stormy: Stormy = 2e-2,
    stormy_fraction: Fraction = 0.3,
    height: Annotated[float, _option("Of the layer (m).")] = 1000,
    thickness: Thickness = 500,
    wind: Wind = 10,
    wind_angle: Annotated[
        float, typer.Option(min=-360, max=360, help="To the sweep (degrees).")
    ] = 0,
    full_size: Annotated[
        bool, typer.Option("--full-size", help="10 pointings of 164 cycles, not 6 of 48.")
    ] = False,
    seed: Seed = 0,
    changes: Changes = None,
) -> None:
    """A season of two-beam sweep files, by default as python-v.

    \b
    Example:
      wetsky simulate sweeps sim --files 24 --height 800 --set mains_hz=50
    """
    from wetsky.simulate.seasons import write_sweep_season
    from wetsky.simulate.sweeps import Layer, Telescope

    telescope = Telescope() if full_size else Telescope(n_pointings=6, n_cycles=48)
    write_sweep_season(
        folder,
        n_files=files,
        spacing_s=spacing,
        weather=_weather(quiet, stormy, stormy_fraction),
        layer=Layer(0.0, height, thickness, wind, wind_angle),
        telescope=_changed(telescope, changes),
        seed=seed,
    )
    print(f"Wrote {files:,} synthetic sweep file(s) and truth.json to {folder}")


@app.command()
def phase(
    folder: Folder,
    hours: Annotated[float, _option("The length of the season (hours).")] = 48,
    quiet: Quiet = 2e-4,
    stormy: Stormy = 4e-3,
    stormy_fraction: Fraction = 0.3,
    thickness: Thickness = 500,
    wind: Wind = 10,
    seed: Seed = 0,
    changes: Changes = None,
) -> None:
    """Daily logs of wrapped phase with satellite motion and gaps, by default as chajnantor-sti.

    \b
    Example:
      wetsky simulate phase sim --hours 72 --set baseline_m=100
    """
    from wetsky.simulate.phase import Monitor
    from wetsky.simulate.seasons import write_phase_season

    write_phase_season(
        folder,
        hours=hours,
        weather=_weather(quiet, stormy, stormy_fraction),
        monitor=_changed(Monitor(), changes),
        thickness_m=thickness,
        wind_mps=wind,
        seed=seed,
    )
    print(f"Wrote {hours:g} hours of synthetic phase logs and truth.json to {folder}")


def _weather(quiet: float, stormy: float, stormy_fraction: float) -> "Weather":
    from wetsky.simulate.weather import Weather

    if math.isnan(quiet + stormy + stormy_fraction):
        raise UsageError("--quiet, --stormy and --stormy-fraction must be numbers")
    return Weather(quiet, stormy, stormy_fraction)


def _changed(instrument: _Record, changes: list[str] | None) -> _Record:
    from pydantic import TypeAdapter, ValidationError

    kinds: dict[str, Any] = {field.name: field.type for field in fields(instrument)}
    values = {}
    for key, value in season_keys(changes).items():
        if key not in kinds:
            raise UsageError(f"--set {key}: unknown; choose from {', '.join(kinds)}")
        try:
            values[key] = TypeAdapter(kinds[key]).validate_python(value)
        except ValidationError as error:
            raise UsageError(f"--set {key}: {error.errors()[0]['msg']}") from None
    return replace(instrument, **values)
