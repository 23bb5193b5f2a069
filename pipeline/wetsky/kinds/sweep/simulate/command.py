"""`wetsky simulate sweeps`."""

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


def sweeps(
    folder: Folder,
    files: Annotated[int, typer.Option(min=1, help="How many.")] = 24,
    spacing: Annotated[
        float, positive_option("From the start of one file to the next (s).")
    ] = 3600,
    quiet: Quiet = 1e-4,
    stormy: Stormy = 2e-2,
    stormy_fraction: Fraction = 0.3,
    height: Annotated[float, positive_option("Of the layer (m).")] = 1000,
    thickness: Thickness = 500,
    wind: Wind = 10,
    wind_angle: Annotated[
        float, typer.Option(min=-360, max=360, help="To the sweep (degrees).")
    ] = 0,
    three_d: Annotated[
        bool, typer.Option("--three-d", help="Rays that fan out through a 3-D slab.")
    ] = False,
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
    from wetsky.kinds.sweep.simulate.season import write_sweep_season
    from wetsky.kinds.sweep.simulate.telescope import Layer, Telescope

    telescope = Telescope() if full_size else Telescope(n_pointings=6, n_cycles=48)
    write_sweep_season(
        folder,
        n_files=files,
        spacing_s=spacing,
        weather=weather_of(quiet, stormy, stormy_fraction),
        layer=Layer(0.0, height, thickness, wind, wind_angle, three_d),
        telescope=with_changes(telescope, changes),
        seed=seed,
    )
    print(f"Wrote {files:,} synthetic sweep file(s) and truth.json to {folder}")


COMMAND = sweeps
