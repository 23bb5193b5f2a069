"""The options that the `wetsky simulate` commands share."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from wetsky.errors import UsageError
from wetsky.formats.assignments import parse_assignments

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Record = TypeVar("_Record", bound="DataclassInstance")


def _positive(value: float) -> float:
    if not 0 < value < math.inf:
        raise typer.BadParameter("must be above 0")
    return value


def _a_number(value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


def positive(text: str) -> Any:
    """An option that must be above 0."""
    return typer.Option(help=text, callback=_positive)


def within(low: float, high: float, text: str) -> Any:
    """An option that must lie in a range, which NaN does not."""
    return typer.Option(help=text, min=low, max=high, callback=_a_number)


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="For the files and truth.json.")]
Hours = Annotated[float, positive("The length of the season (hours).")]
Quiet = Annotated[float, within(0, 1e12, "Median A in quiet weather (mK² m^-5/3).")]
Stormy = Annotated[float, within(0, 1e12, "Median A in storms (mK² m^-5/3).")]
Fraction = Annotated[float, within(0, 1, "The share of time that is stormy.")]
Height = Annotated[float, positive("Of the layer's middle (m).")]
Thickness = Annotated[float, positive("Of the layer (m).")]
OuterScale = Annotated[float | None, within(1e-3, 1e12, "Of the turbulence (m); none by default.")]
Wind = Annotated[float, positive("At the layer (m/s).")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A property of the instrument; truth.json lists them."
    ),
]


def assignments(keys: dict[str, Any], prefix: str = "") -> Iterator[str]:
    """Workflow keys as --set takes them. JSON's numbers, strings and lists are also TOML."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from assignments(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={json.dumps(value)}"


def with_changes(instrument: _Record, changes: list[str] | None) -> _Record:
    """The instrument with each KEY=VALUE of --set applied."""
    from pydantic import ValidationError

    values, known = parse_assignments(changes), vars(instrument)
    if unknown := next((key for key in values if key not in known), None):
        raise UsageError(f"--set {unknown}: unknown; choose from {', '.join(known)}")
    try:
        return replace(instrument, **values)
    except ValidationError as error:
        first = error.errors()[0]
        if not first["loc"]:  # a rule of the instrument's own, which names its keys
            raise first["ctx"]["error"] from None
        raise UsageError(f"--set {first['loc'][0]}: {first['msg']}") from None
