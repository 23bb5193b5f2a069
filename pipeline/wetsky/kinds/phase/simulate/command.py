"""`wetsky simulate phase`."""

from typing import Annotated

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


def phase(
    folder: Folder,
    hours: Annotated[float, positive_option("The length of the season (hours).")] = 48,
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
    from wetsky.kinds.phase.simulate.monitor import Monitor
    from wetsky.kinds.phase.simulate.season import write_phase_season

    write_phase_season(
        folder,
        hours=hours,
        weather=weather_of(quiet, stormy, stormy_fraction),
        monitor=with_changes(Monitor(), changes),
        thickness_m=thickness,
        wind_mps=wind,
        seed=seed,
    )
    print(f"Wrote {hours:g} hours of synthetic phase logs and truth.json to {folder}")


COMMAND = phase
