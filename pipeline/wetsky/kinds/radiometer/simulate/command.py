"""`wetsky simulate radiometer`."""

from enum import StrEnum
from typing import Annotated

import typer

from wetsky.simulate import options


class Format(StrEnum):
    BRT = "brt"
    CSV = "csv"


def radiometer(
    folder: options.Folder,
    hours: options.Hours = 48,
    quiet: options.Quiet = 2e-4,
    stormy: options.Stormy = 4e-3,
    stormy_fraction: options.Fraction = 0.3,
    cloudy_fraction: Annotated[float, options.within(0, 1, "The share of time with cloud.")] = 0,
    cloud_rms: Annotated[float, options.within(0, 1e3, "Of the cloud's liquid (g/m²).")] = 30,
    cloud_steady: Annotated[float, options.within(0, 5e3, "More liquid, held still (g/m²).")] = 0,
    height: options.Height = 1000,
    thickness: options.Thickness = 500,
    outer_scale: options.OuterScale = None,
    wind: options.Wind = 10,
    file_format: Annotated[Format, typer.Option("--format", help="Of the files.")] = Format.BRT,
    seed: options.Seed = 0,
    changes: options.Changes = None,
) -> None:
    """Daily files from a staring radiometer with noise and calibration gaps, by default a HATPRO.

    A is at 40 GHz.

    \b
    Example:
      wetsky simulate radiometer sim --hours 72 --cloudy-fraction 0.2 --set noise_k=0.1
    """
    import shlex

    from wetsky.kinds.radiometer.simulate.receiver import Radiometer
    from wetsky.kinds.radiometer.simulate.season import Cloud, season_keys, write_radiometer_season
    from wetsky.simulate.field import FrozenLayer
    from wetsky.simulate.truth import Scenario
    from wetsky.simulate.weather import Weather

    layer = FrozenLayer(thickness, wind, height_m=height, outer_scale_m=outer_scale)
    scenario = Scenario(Weather(quiet, stormy, stormy_fraction), [layer], seed)
    instrument = options.with_changes(Radiometer(), changes)
    cloud = Cloud(cloudy_fraction, cloud_rms / 1000, cloud_steady / 1000)
    write_radiometer_season(folder, hours, instrument, scenario, cloud, file_format)
    print(f"Wrote {hours:g} hours of synthetic radiometer files and truth.json to {folder}")
    keys = season_keys(instrument, layer, file_format)
    del keys["instrument"]
    sets = map(shlex.quote, options.assignments(keys))
    files = f"{shlex.quote(str(folder))}/*.{file_format.value}"
    print(f"Next: wetsky ingest site.toml sim {files} --set {' --set '.join(sets)}")


COMMAND = radiometer
