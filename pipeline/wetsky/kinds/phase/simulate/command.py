"""`wetsky simulate phase`."""

from dataclasses import replace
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


def _azimuth_option(text: str) -> object:
    return typer.Option(min=-360, max=360, help=text)


def phase(
    folder: Folder,
    hours: Annotated[float, positive_option("The length of the season (hours).")] = 48,
    quiet: Quiet = 2e-4,
    stormy: Stormy = 4e-3,
    stormy_fraction: Fraction = 0.3,
    daily_swing: Annotated[
        float, positive_option("A at the worst hour of the day, over A at the best.")
    ] = 1,
    thickness: Thickness = 500,
    wind: Wind = 10,
    wind_azimuth: Annotated[
        float, _azimuth_option("Where the wind blows from (degrees east of north).")
    ] = 90,
    second_share: Annotated[
        float, positive_option("The share of A in a second layer, up to 1.", zero=True, most=1)
    ] = 0,
    second_wind: Annotated[float, positive_option("At the second layer (m/s).")] = 20,
    second_wind_azimuth: Annotated[float, _azimuth_option("At the second layer (degrees).")] = 0,
    seed: Seed = 0,
    changes: Changes = None,
) -> None:
    """Daily logs of wrapped phase with satellite motion and gaps, by default as chajnantor-sti.

    --set also adds faults: noise_um, drift_um, glitches_per_hour, glitch_deg and jitter_s.

    \b
    Example:
      wetsky simulate phase sim --hours 72 --wind-azimuth 135 --set baseline_m=100
    """
    from wetsky.kinds.phase.simulate.field import Layer
    from wetsky.kinds.phase.simulate.monitor import Monitor
    from wetsky.kinds.phase.simulate.season import write_phase_season

    layers = [Layer(thickness, wind, wind_azimuth, 1 - second_share)]
    if second_share:
        layers.append(Layer(thickness, second_wind, second_wind_azimuth, second_share))
    write_phase_season(
        folder,
        hours=hours,
        weather=replace(weather_of(quiet, stormy, stormy_fraction), daily_swing=daily_swing),
        monitor=with_changes(Monitor(), changes),
        layers=layers,
        seed=seed,
    )
    print(f"Wrote {hours:g} hours of synthetic phase logs and truth.json to {folder}")


COMMAND = phase
