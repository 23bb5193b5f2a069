"""`wetsky simulate sweeps`."""

from typing import Annotated

import typer

from wetsky.simulate import options


def sweeps(
    folder: options.Folder,
    files: Annotated[int, typer.Option(min=1, help="How many.")] = 24,
    spacing: Annotated[
        float, options.positive("From the start of one file to the next (s).")
    ] = 3600,
    quiet: options.Quiet = 1e-4,
    stormy: options.Stormy = 2e-2,
    stormy_fraction: options.Fraction = 0.3,
    height: options.Height = 1000,
    thickness: options.Thickness = 500,
    outer_scale: options.OuterScale = None,
    wind: options.Wind = 10,
    wind_angle: Annotated[float, options.within(-360, 360, "To the sweep (degrees).")] = 0,
    three_d: Annotated[
        bool, typer.Option("--three-d", help="Rays that fan out through a 3-D slab.")
    ] = False,
    full_size: Annotated[
        bool, typer.Option("--full-size", help="10 pointings of 164 cycles, not 6 of 48.")
    ] = False,
    seed: options.Seed = 0,
    changes: options.Changes = None,
) -> None:
    """A season of two-beam sweep files, by default as python-v.

    \b
    Example:
      wetsky simulate sweeps sim --files 24 --height 800 --set mains_hz=50
    """
    from wetsky.kinds.sweep.simulate.season import write_sweep_season
    from wetsky.kinds.sweep.simulate.telescope import Telescope
    from wetsky.simulate.field import FrozenLayer
    from wetsky.simulate.truth import Scenario
    from wetsky.simulate.weather import Weather

    telescope = Telescope() if full_size else Telescope(n_pointings=6, n_cycles=48)
    telescope = options.with_changes(telescope, changes)
    layer = FrozenLayer(thickness, wind, height_m=height, outer_scale_m=outer_scale)
    scenario = Scenario(Weather(quiet, stormy, stormy_fraction), [layer], seed)
    write_sweep_season(folder, files, spacing, telescope, scenario, wind_angle, three_d)
    print(f"Wrote {files:,} synthetic sweep file(s) and truth.json to {folder}")


COMMAND = sweeps
