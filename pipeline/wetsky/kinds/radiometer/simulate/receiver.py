"""What a radiometer makes of the sky: brightness in each channel, noise, drift and cloud."""

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from wetsky.arrays import Bools, Floats
from wetsky.errors import UsageError
from wetsky.physics.brightness import MOST_WATER_MM, Channel
from wetsky.physics.site import Site, conditions, parse_site
from wetsky.simulate.stare import FixedBeams

HATPRO_GHZ = (22.24, 23.04, 23.84, 25.44, 26.24, 27.84, 31.4)
HATPRO_OXYGEN_GHZ = (51.26, 52.28, 53.86, 54.94, 56.66, 57.3, 58.0)
CYCLE_S = 300.0  # between calibrations
_CLOUD_COOLER_K = 10.0  # than the ground


@dataclass(frozen=True, config={"allow_inf_nan": False})
class Radiometer:
    """By default a HATPRO near sea level. A channel is a frequency or a pair of sidebands."""

    channels_ghz: tuple[float | tuple[float, float], ...] = HATPRO_GHZ + HATPRO_OXYGEN_GHZ
    beam_deg: float = Field(default=3.5, ge=0.001, le=30)
    elevation_deg: float = Field(default=90.0, ge=10, le=90)
    azimuth_deg: float = Field(default=0.0, ge=0, le=359.99)
    cadence_s: float = Field(default=1.0, ge=0.1, le=600)
    noise_k: float = Field(default=0.05, ge=0, le=100)  # of one sample
    drift_k: float = Field(default=0.0, ge=0, le=100)  # each channel's own random walk, in a minute
    flicker_k: float = Field(default=0.0, ge=0, le=100)  # its own 1/f noise: the Allan deviation
    stagger_s: float = Field(
        default=0.0, ge=0, le=600
    )  # from the first channel's sample to the last's
    calibration_s: float = Field(default=120.0, ge=0, le=CYCLE_S - 10)  # lost out of every 300
    altitude_m: float = 100.0
    pwv_mm: float = 12.0

    def __post_init__(self) -> None:
        if not self.channels_ghz:
            raise UsageError("channels_ghz must have a channel")
        for ghz in self.channels_ghz:
            Channel(self.site, np.ravel(ghz))  # refuses a site or a frequency that it cannot do

    @property
    def site(self) -> Site:
        return parse_site({"altitude_m": self.altitude_m, "pwv_mm": self.pwv_mm})

    @property
    def beams(self) -> FixedBeams:
        return FixedBeams(
            self.elevation_deg, self.azimuth_deg, beam_deg=self.beam_deg, exposure_s=self.cadence_s
        )

    def is_observing(self, time_s: Floats) -> Bools:
        return np.asarray(time_s % CYCLE_S < CYCLE_S - self.calibration_s)


def observed_k(
    water_mm: Floats, liquid_mm: Floats, radiometer: Radiometer, rng: np.random.Generator
) -> Floats:
    """(sample, channel), for this vapour above the usual and this liquid, both along the beam."""
    elevation_deg = radiometer.elevation_deg
    pwv_mm = radiometer.pwv_mm + water_mm * np.sin(np.radians(elevation_deg))
    if not 0 <= pwv_mm.min() <= pwv_mm.max() < MOST_WATER_MM:
        raise UsageError(
            f"such turbulence moves the water by {np.ptp(pwv_mm):.2g} mm, too much for a site "
            f"with {radiometer.pwv_mm:g} mm; lower --quiet and --stormy, or set another pwv_mm"
        )
    grid_mm = np.linspace(pwv_mm.min(), pwv_mm.max() + 1e-6, 48)
    cloud_k = conditions(radiometer.site).temperature_k - _CLOUD_COOLER_K
    columns = []
    rows = np.arange(len(pwv_mm))
    delays = np.linspace(
        0, radiometer.stagger_s / radiometer.cadence_s, len(radiometer.channels_ghz)
    )
    for ghz, delay in zip(radiometer.channels_ghz, delays, strict=True):
        curve_k = Channel(radiometer.site, np.ravel(ghz)).brightness_k(grid_mm, elevation_deg)
        sky_k = np.interp(pwv_mm, grid_mm, curve_k)
        if liquid_mm.any():
            opacity = liquid_mm * _droplet_opacity(float(np.mean(ghz)))
            sky_k -= (cloud_k - sky_k) * np.expm1(-opacity)
        if delay:
            sky_k = np.interp(rows + delay, rows, sky_k)
        sky_k += radiometer.noise_k * rng.standard_normal(len(sky_k))
        if radiometer.drift_k:
            walk = np.cumsum(rng.standard_normal(len(sky_k))) * np.sqrt(radiometer.cadence_s / 60)
            sky_k += radiometer.drift_k * walk
        if radiometer.flicker_k:
            sky_k += radiometer.flicker_k * _flicker(len(sky_k), rng)
        columns.append(sky_k)
    return np.array(columns).T


def _flicker(n_samples: int, rng: np.random.Generator) -> Floats:
    """Noise whose Allan deviation is 1 at every lag: its one-sided spectrum is 1 / (2 ln 2 f)."""
    cycles = np.fft.rfftfreq(n_samples)
    gain = np.append(0, (4 * np.log(2) * cycles[1:]) ** -0.5)
    return np.fft.irfft(gain * np.fft.rfft(rng.standard_normal(n_samples)), n_samples)


def _droplet_opacity(ghz: float) -> float:
    """For each mm of liquid near 0 °C: a rough curve that rises as ν² and then as ν."""
    return float(0.2 * (ghz / 31.4) ** 2 / np.hypot(0.87, ghz / 64))
