"""`wetsky simulate phase`."""

from typing import Annotated

from wetsky.simulate import options


def phase(
    folder: options.Folder,
    hours: options.Hours = 48,
    quiet: options.Quiet = 2e-4,
    stormy: options.Stormy = 4e-3,
    stormy_fraction: options.Fraction = 0.3,
    daily_swing: Annotated[
        float, options.positive("A at the worst hour of the day, over A at the best.")
    ] = 1,
    thickness: options.Thickness = 500,
    outer_scale: options.OuterScale = None,
    wind: options.Wind = 10,
    wind_azimuth: Annotated[
        float, options.within(-360, 360, "Where the wind blows from (degrees east of north).")
    ] = 90,
    second_share: Annotated[
        float, options.within(0, 1, "The share of A in a second layer, up to 1.")
    ] = 0,
    second_wind: Annotated[float, options.positive("At the second layer (m/s).")] = 20,
    second_wind_azimuth: Annotated[
        float, options.within(-360, 360, "At the second layer (degrees).")
    ] = 0,
    seed: options.Seed = 0,
    changes: options.Changes = None,
) -> None:
    """Daily logs of wrapped phase with satellite motion and gaps, by default as chajnantor-sti.

    --set also adds faults: noise_um, drift_um, glitches_per_hour, glitch_deg and jitter_s.
    Path is at the paper's 9 µm/mK, so give the season um_per_mk = 9 to get back the true A.

    \b
    Example:
      wetsky simulate phase sim --hours 72 --wind-azimuth 135 --set baseline_m=100
    """
    from wetsky.kinds.phase.simulate.monitor import Monitor
    from wetsky.kinds.phase.simulate.season import write_phase_season
    from wetsky.simulate.field import FrozenLayer
    from wetsky.simulate.truth import Scenario
    from wetsky.simulate.weather import Weather

    winds = [(wind, wind_azimuth, 1 - second_share)]
    if second_share:
        winds.append((second_wind, second_wind_azimuth, second_share))
    layers = [FrozenLayer(thickness, *each, outer_scale_m=outer_scale) for each in winds]
    weather = Weather(quiet, stormy, stormy_fraction, daily_swing=daily_swing)
    monitor = options.with_changes(Monitor(), changes)
    write_phase_season(folder, hours, monitor, Scenario(weather, layers, seed))
    print(f"Wrote {hours:g} hours of synthetic phase logs and truth.json to {folder}")


COMMAND = phase
