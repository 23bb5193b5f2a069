"""The options that the `wetsky simulate` commands share."""

import math
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from wetsky.errors import UsageError
from wetsky.formats.assignments import season_keys

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from wetsky.simulate.weather import Weather

_Record = TypeVar("_Record", bound="DataclassInstance")


def _positive(value: float) -> float:
    if not 0 < value < math.inf:
        raise typer.BadParameter("must be above 0")
    return value


def _a_number(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


def positive_option(text: str, *, zero: bool = False, most: float = 1e12) -> Any:
    """An option that must be above 0, or with `zero`, from 0 to `most`."""
    return (
        typer.Option(help=text, min=0, max=most, callback=_a_number)
        if zero
        else typer.Option(help=text, callback=_positive)
    )


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="For the files and truth.json.")]
Quiet = Annotated[float, positive_option("Median A in quiet weather (mK² m^-5/3).", zero=True)]
Stormy = Annotated[float, positive_option("Median A in storms (mK² m^-5/3).", zero=True)]
Fraction = Annotated[float, typer.Option(min=0, max=1, help="The share of time that is stormy.")]
Thickness = Annotated[float, positive_option("Of the layer (m).")]
Wind = Annotated[float, positive_option("At the layer (m/s).")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A property of the instrument; truth.json lists them."
    ),
]


def weather_of(quiet: float, stormy: float, stormy_fraction: float) -> "Weather":
    from wetsky.simulate.weather import Weather

    if math.isnan(quiet + stormy + stormy_fraction):
        raise UsageError("--quiet, --stormy and --stormy-fraction must be numbers")
    return Weather(quiet, stormy, stormy_fraction)


def with_changes(instrument: _Record, changes: list[str] | None) -> _Record:
    """The instrument with each KEY=VALUE of --set applied."""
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
