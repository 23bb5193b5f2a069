"""Water along one beam, as the wind carries a frozen 3-D field through it.

The field is a sum of plane waves with the power C q^-11/3, each integrated along the beam in
closed form. The wind is along x, so a wave's frequency in time is its q_x times the wind.
"""

import math

import numpy as np

from wetsky.arrays import Floats

_SLOW_WAVES = 4  # at each of the low frequencies, which hold most of the power; others have one
_SLICES = 4  # of the layer; the beam is a cone, and has its own width in each
_SLOWEST_S = 3600.0  # slower changes are weather, not turbulence
_SIGMA_PER_FWHM = 1 / math.sqrt(8 * math.log(2))


def staring_signal(
    n_samples: int,
    rng: np.random.Generator,
    *,
    cadence_s: float,
    integration_s: float,
    beam_deg: float,
    elevation_deg: float,
    wind_mps: float,
    wind_angle_deg: float,
    height_m: float,
    thickness_m: float,
    outer_scale_m: float | None = None,
) -> Floats:
    """Brightness in mK for A = 1 mK² m^-5/3. The wind's angle is from the beam's azimuth."""
    elevation, angle = math.radians(elevation_deg), math.radians(wind_angle_deg)
    sight_x, sight_y = math.cos(elevation) * math.cos(angle), math.cos(elevation) * math.sin(angle)
    sight_z = math.sin(elevation)
    length_m = thickness_m / sight_z

    # Waves up to twice the sampling rate; those over half of it come out aliased.
    step_hz = 1 / (n_samples * cadence_s)
    harmonics = np.arange(math.ceil(1 / (_SLOWEST_S * step_hz)), 2 * n_samples)
    harmonics = np.repeat(harmonics, np.where(harmonics < n_samples / 8, _SLOW_WAVES, 1))
    waves_here = np.bincount(harmonics)[harmonics]
    q_x = harmonics * step_hz / wind_mps
    # The other two wavenumbers are drawn where the power is, and weighted to make up for it.
    q_y, chance_y = _cauchy(q_x, rng)
    q_sight, chance_sight = _cauchy(np.minimum(q_x, 0.3 / length_m), rng)
    q_z = (q_sight - q_x * sight_x - q_y * sight_y) / sight_z
    volume = step_hz / wind_mps / (chance_y * chance_sight * sight_z * waves_here)
    q_squared = q_x**2 + q_y**2 + q_z**2
    power = (q_squared + (outer_scale_m or math.inf) ** -2) ** (-11 / 6) / thickness_m * volume

    q_across_squared = np.maximum(q_squared - q_sight**2, 0)
    seen = np.zeros(len(harmonics), complex)
    for offset_m in length_m * ((np.arange(_SLICES) + 0.5) / _SLICES - 0.5):
        sigma_m = (height_m / sight_z + offset_m) * math.radians(beam_deg) * _SIGMA_PER_FWHM
        blur = 2 * math.pi**2 * sigma_m**2 * q_across_squared
        seen += np.exp(2j * math.pi * q_sight * offset_m - blur)
    seen *= length_m / _SLICES * np.sinc(q_sight * length_m / _SLICES)
    seen *= np.sinc(harmonics * step_hz * integration_s)

    # Each wave stands for its mirror image too, and a cosine has half its amplitude's power.
    waves = 2 * np.sqrt(power) * seen * np.exp(2j * math.pi * rng.random(len(harmonics)))
    bins = harmonics % n_samples
    spectrum = np.bincount(bins, waves.real, n_samples) + 1j * np.bincount(
        bins, waves.imag, n_samples
    )
    return np.asarray(np.fft.fft(spectrum).real)


def _cauchy(scale: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A draw for each scale, and the probability density there."""
    draws = rng.standard_cauchy(len(scale))
    return scale * draws, 1 / (math.pi * scale * (1 + draws**2))
