"""A phase monitor under frozen layers of turbulence (§4), with the faults of a real one."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat
from pydantic.dataclasses import dataclass

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.simulate.field import FrozenLayer
from wetsky.simulate.stare import FixedBeams, staring_signal_mk

SIDEREAL_DAY_S = 86_164.0905
_LIGHT_UM_GHZ = 299_792.458


@dataclass(frozen=True, config={"allow_inf_nan": False})
class Monitor:
    """Two dishes that watch a satellite's beacon. The defaults are those of `chajnantor-sti`."""

    beacon_ghz: PositiveFloat = 11.198
    baseline_m: PositiveFloat = 300.0
    baseline_azimuth_deg: float = 90.0
    elevation_deg: float = Field(default=36.0, gt=0, le=90)
    azimuth_deg: float = 65.0
    um_per_mk: PositiveFloat = 9.0
    cadence_s: PositiveFloat = 1.0
    noise_um: NonNegativeFloat = 5.0  # rms of one sample
    satellite_mm: NonNegativeFloat = 120.0  # daily motion in path, peak to peak
    drift_um: NonNegativeFloat = 0.0  # a random walk: its rms change in an hour
    glitches_per_hour: NonNegativeFloat = 0.0  # single wrong samples
    glitch_deg: NonNegativeFloat = 3.0
    jitter_s: NonNegativeFloat = 0.0  # each sample is taken late by up to this
    dropouts_per_hour: NonNegativeFloat = 2.0  # of up to 20 s
    outages_per_day: NonNegativeFloat = 2.0  # of up to 15 minutes

    def __post_init__(self) -> None:
        if self.jitter_s >= self.cadence_s:
            raise UsageError("jitter_s must be under cadence_s, or samples would change places")

    @property
    def beams(self) -> FixedBeams:
        return FixedBeams(
            self.elevation_deg, self.azimuth_deg, self.baseline_m, self.baseline_azimuth_deg
        )


def simulate_path_um(
    n_samples: int,
    monitor: Monitor,
    *,
    intensity_mk2_m53: float,
    layers: Sequence[FrozenLayer] = (FrozenLayer(),),
    rng: np.random.Generator,
) -> Floats:
    """One stretch of path difference under steady layers, for the intensity A of eq. 10."""
    if not intensity_mk2_m53 >= 0:
        raise UsageError("A must not be negative")
    unit_mk = staring_signal_mk(n_samples, monitor.cadence_s, monitor.beams, layers, rng)
    return monitor.um_per_mk * math.sqrt(intensity_mk2_m53) * unit_mk


def observed_phase_deg(
    path_um: Floats, time_s: Floats, monitor: Monitor, rng: np.random.Generator
) -> Floats:
    """The phase as logged: with satellite motion, noise and glitches, and wrapped to ±180°."""
    satellite_um = 1e3 * monitor.satellite_mm / 2 * np.sin(2 * np.pi * time_s / SIDEREAL_DAY_S)
    noise_um = monitor.noise_um * rng.standard_normal(np.shape(path_um))
    phase_deg = 360 * (path_um + satellite_um + noise_um) * monitor.beacon_ghz / _LIGHT_UM_GHZ
    if monitor.glitches_per_hour:
        probability = monitor.glitches_per_hour * monitor.cadence_s / 3600
        struck = rng.random(len(time_s)) < probability
        phase_deg[struck] += monitor.glitch_deg * rng.choice([-1, 1], struck.sum())
    return np.asarray((phase_deg + 180) % 360 - 180)
