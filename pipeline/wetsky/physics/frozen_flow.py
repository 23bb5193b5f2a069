"""The spectrum in time that a frozen slab gives one fixed beam, or the difference of two.

This is the model of `layer` in Fourier space. A wind w turns waves of q cycles per metre along it
into the frequency w q, so a filter H of the time series has the variance

    V = ∫ S(q) |H(w q)|² dq

S is the 3-D spectrum, times the squared response of the sight lines, integrated across the wind
and over height. The von Kármán spectrum is a sum of Gaussians of all widths, the slab's profile is
close to a sum of two, and the beam is one. That puts both integrals in closed form.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wetsky.arrays import Floats
from wetsky.physics.layer import FWHM_PER_SIGMA

# Cells of wavenumber, 4% wide, which resolves the nulls of a wind along a baseline.
EDGES_PER_M = np.exp(np.arange(math.log(1e-6), math.log(50), 0.04))
WAVENUMBERS_PER_M = np.sqrt(EDGES_PER_M[1:] * EDGES_PER_M[:-1])

# A slab's overlap with itself, 1 - |z| / Δh, as Gaussians: (height, area / height) for each.
# Heights and areas each sum to 1, which makes the thin and the thick limits exact.
# In between, the spectrum is within 1% of the slab's.
_PROFILE = ((0.92, 1.08), (0.08, 0.08))
_SPEED_SPREAD = 0.03  # no wind is quite steady; it also smooths ripples too fine for the cells
_EDDY_STEP = 1.25
_EDDIES_M2 = np.exp(np.arange(-17, 32, _EDDY_STEP))  # the Gaussians are exp(-eddy q²)


@dataclass(frozen=True)
class SightLines:
    """Two parallel lines of sight, or one if there is no baseline."""

    baseline_m: float = 300.0
    baseline_azimuth_deg: float = 90.0
    elevation_deg: float = 36.0
    azimuth_deg: float = 65.0

    def all_wind_azimuths_deg(self) -> Floats:
        """Every 10° from the baseline. Opposite winds give the same spectrum."""
        return self.baseline_azimuth_deg + np.arange(0.0, 180, 10)


def along_wind_spectra(
    lines: SightLines,
    wind_azimuths_deg: ArrayLike,
    thicknesses_m: Sequence[float],
    outer_scales_m: Sequence[float | None],
    beam_m: float = 0.0,
) -> Floats:
    """One-sided S at `WAVENUMBERS_PER_M` for A = 1, as (thickness, outer scale, direction, cell).

    `beam_m` is the beam's full width at half maximum, taken to be the same through the layer.
    """
    # x is downwind, and the axes are (direction, eddy, cell).
    azimuths_deg = np.reshape(wind_azimuths_deg, (-1, 1, 1))
    look = np.radians(lines.azimuth_deg - azimuths_deg)
    turn = np.radians(lines.baseline_azimuth_deg - azimuths_deg)
    elevation = math.radians(lines.elevation_deg)
    slope_x, slope_y = np.cos(look) / math.tan(elevation), np.sin(look) / math.tan(elevation)
    beam_m2 = (2 * np.pi * beam_m / FWHM_PER_SIGMA) ** 2
    round_m2 = _EDDIES_M2[:, None] + beam_m2
    # Single precision is several times quicker, and its rounding is far below the model's error.
    per_m = WAVENUMBERS_PER_M.astype(np.float32)
    blur = (2 * np.pi * _SPEED_SPREAD * lines.baseline_m * per_m) ** 2 / 2
    inverse_m2 = np.array([(scale_m or math.inf) ** -2 for scale_m in outer_scales_m])
    strengths = _EDDIES_M2 ** (11 / 6) * np.exp(-np.outer(inverse_m2, _EDDIES_M2))
    strengths *= 2 * np.pi * _EDDY_STEP / math.gamma(11 / 6) / math.sin(elevation) ** 2

    spectra = np.zeros((len(thicknesses_m), len(inverse_m2), len(azimuths_deg), len(per_m)))
    for spectrum, thickness_m in zip(spectra, thicknesses_m, strict=True):
        for height, width in _PROFILE:
            depth_m2 = np.pi * (width * thickness_m) ** 2 - beam_m2 * math.sin(elevation) ** 2
            joint_m2 = round_m2 * depth_m2 / (round_m2 + depth_m2)
            across_m2 = round_m2 + joint_m2 * slope_y**2
            along_m2 = round_m2 * (1 + joint_m2 * slope_x**2 / across_m2)
            by_eddy = _decay(along_m2.astype(np.float32) * per_m**2)
            if lines.baseline_m:
                delay = np.cos(turn) - np.sin(turn) * joint_m2 * slope_x * slope_y / across_m2
                apart = (np.pi * lines.baseline_m * np.sin(turn)) ** 2 / across_m2
                incoherent = -np.expm1(-np.minimum(apart.astype(np.float32) + blur, 30))
                lag = np.sin((np.pi * lines.baseline_m * delay).astype(np.float32) * per_m)
                by_eddy *= 2 * incoherent + 4 * (1 - incoherent) * lag**2
            sizes = thickness_m * height * width / np.sqrt((round_m2 + depth_m2) * across_m2)
            spectrum += ((strengths * sizes.swapaxes(1, 2)) @ by_eddy).swapaxes(0, 1)
    return spectra


def _decay(exponent: Floats) -> Floats:
    """exp(-exponent), which falls to zero before it could become a slow denormal number."""
    return np.asarray(np.exp(-np.minimum(exponent, 40)) * (exponent < 40))


def filtered_variances(
    spectra: Floats, speeds_mps: ArrayLike, cumulative_gain: Callable[[Floats], Floats]
) -> Floats:
    """V as (..., speed, filter), from `spectra` of (..., cell).

    `cumulative_gain` takes frequencies f in Hz, and gives ∫ |H|² df up to each, as (filter, ...).
    """
    speeds = np.reshape(speeds_mps, (-1, 1))
    weights = np.diff(cumulative_gain(speeds * EDGES_PER_M)) / speeds
    seen = weights.any(axis=(0, 1))
    return np.tensordot(spectra[..., seen], weights[..., seen].T.astype(spectra.dtype), 1)
