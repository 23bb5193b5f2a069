"""`wetsky simulate radiometer`."""

from enum import StrEnum
from typing import Annotated

import typer

from wetsky.simulate.options import (
    Changes,
    Folder,
    Fraction,
    Quiet,
    Seed,
    Stormy,
    Thickness,
    Wind,
    positive_option,
    weather_of,
    with_changes,
)


class Format(StrEnum):
    BRT = "brt"
    CSV = "csv"


def radiometer(
    folder: Folder,
    hours: Annotated[float, positive_option("The length of the season (hours).")] = 48,
    quiet: Quiet = 2e-4,
    stormy: Stormy = 4e-3,
    stormy_fraction: Fraction = 0.3,
    cloudy_fraction: Annotated[
        float, typer.Option(min=0, max=1, help="The share of time with cloud.")
    ] = 0,
    height: Annotated[float, positive_option("Of the layer's middle (m).")] = 1000,
    thickness: Thickness = 500,
    wind: Wind = 10,
    file_format: Annotated[Format, typer.Option("--format", help="Of the files.")] = Format.BRT,
    seed: Seed = 0,
    changes: Changes = None,
) -> None:
    """Daily files from a staring radiometer with noise and calibration gaps, by default a HATPRO.

    A is at 40 GHz.

    \b
    Example:
      wetsky simulate radiometer sim --hours 72 --cloudy-fraction 0.2 --set noise_k=0.1
    """
    import shlex

    import tomlkit

    from wetsky.kinds.radiometer.simulate.receiver import Radiometer
    from wetsky.kinds.radiometer.simulate.season import Sky, write_radiometer_season

    truth = write_radiometer_season(
        folder,
        hours=hours,
        weather=weather_of(quiet, stormy, stormy_fraction),
        radiometer=with_changes(Radiometer(), changes),
        sky=Sky(height, thickness, wind_mps=wind, cloudy_fraction=cloudy_fraction),
        seed=seed,
        file_format=file_format.value,
    )
    print(f"Wrote {hours:g} hours of synthetic radiometer files and truth.json to {folder}")
    keys = {key: value for key, value in truth["season"].items() if key != "instrument"}
    flat = {
        f"{key}.{inner}" if inner else key: item
        for key, value in keys.items()
        for inner, item in (value if isinstance(value, dict) else {"": value}).items()
    }
    options = (shlex.quote(f"{key}={tomlkit.item(item).as_string()}") for key, item in flat.items())
    files = f"{shlex.quote(str(folder))}/*.{file_format.value}"
    print(f"Next: wetsky ingest site.toml sim {files} --set {' --set '.join(options)}")


COMMAND = radiometer
