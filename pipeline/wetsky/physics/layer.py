"""A slab of Kolmogorov turbulence, and what a sweep or a phase monitor measures of it.

Emissivity has the 3-D spectrum C (q² + 1/L0²)^-11/6, q in cycles per metre, in a slab of
thickness Δh. The intensity A of eq. 10 is C Δh, in mK² m^-5/3. The outer scale L0 is infinite
unless one is given.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wetsky.arrays import Floats
from wetsky.physics.quadrature import gauss_rule

# The 3-D structure function is this times C r^2/3.
STRUCTURE_CONSTANT = (
    8 * math.pi * (2 * math.pi) ** (2 / 3) * math.gamma(-5 / 3) * math.sin(5 * math.pi / 6)
)
FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))

# A rule on [0, 1], in panels that shrink toward a cusp at 0. The last is 1e-10 of the range, so a
# millimetre is resolved in the thickest layer.
_NODES, _WEIGHTS = gauss_rule(np.append(0.0, 3.0 ** np.arange(-21.0, 1)))


def _two_thirds_law(distance_m: Floats, outer_scale_m: float | None) -> Floats:
    """r^2/3, levelling off beyond the outer scale (von Kármán)."""
    if outer_scale_m is None:
        return np.asarray(np.cbrt(distance_m) ** 2)
    x = np.maximum(2 * math.pi * distance_m / outer_scale_m, 1e-30)
    correlation = 2 ** (2 / 3) / math.gamma(1 / 3) * np.cbrt(x) * special.kv(1 / 3, x)
    plateau = (outer_scale_m / math.pi) ** (2 / 3) * math.gamma(4 / 3) / math.gamma(2 / 3)
    return np.asarray(plateau * (1 - correlation))


def structure_function(
    across_m: ArrayLike,
    along_m: float = 0.0,
    *,
    elevation_deg: float,
    thickness_m: float,
    outer_scale_m: float | None = None,
) -> Floats:
    """Mean square brightness difference of two parallel sight lines, per unit A, in m^5/3.

    Their horizontal displacement has the parts `across_m` and `along_m` to the line of sight.
    """
    length_m = thickness_m / math.sin(math.radians(elevation_deg))
    across = np.asarray(across_m, dtype=float)[..., None]
    # The integrand bends sharply where either pair of points is closest, and where the weight does.
    corners = np.unique(np.clip([-length_m, -along_m, 0.0, length_m], -length_m, length_m))
    starts = np.concatenate([corners[:-1], corners[1:]])[:, None]
    halves = np.concatenate([np.diff(corners), -np.diff(corners)])[:, None] / 2
    lag_m = (starts + halves * _NODES).ravel()
    weights = (np.abs(halves) * _WEIGHTS).ravel() * (length_m - np.abs(lag_m))
    between_lines = _two_thirds_law(np.hypot(across, lag_m + along_m), outer_scale_m)
    within_line = _two_thirds_law(np.abs(lag_m), outer_scale_m)
    return np.asarray(STRUCTURE_CONSTANT / thickness_m * (between_lines - within_line) @ weights)


def monitor_coefficient(
    *,
    baseline_m: float,
    baseline_azimuth_deg: float,
    elevation_deg: float,
    azimuth_deg: float,
    thickness_m: float,
    outer_scale_m: float | None = None,
) -> float:
    """A per unit mean square brightness difference on a phase monitor, in m^-5/3 (§4.3)."""
    along_m = (
        baseline_m
        * math.cos(math.radians(elevation_deg))
        * math.cos(math.radians(azimuth_deg - baseline_azimuth_deg))
    )
    variance = structure_function(
        math.sqrt(baseline_m**2 - along_m**2),
        along_m,
        elevation_deg=elevation_deg,
        thickness_m=thickness_m,
        outer_scale_m=outer_scale_m,
    )
    return 1 / float(variance)


def beam_structure_function(
    separation_deg: ArrayLike,
    *,
    beam_deg: float,
    elevation_deg: float,
    height_m: float,
    thickness_m: float,
    outer_scale_m: float | None = None,
) -> Floats:
    """Mean square difference of two Gaussian beams (eq. 14), per unit A h^5/3."""
    apart = np.radians(np.append(0.0, separation_deg))[:, None]
    # A ray of one beam misses a ray of the other by a Rice-distributed angle.
    sigma = math.sqrt(2) * math.radians(beam_deg) / FWHM_PER_SIGMA
    nodes, weights = special.roots_legendre(48)
    # Under 1e-10 of the rays miss by over 7σ more, or less, than the beams do.
    nearest = np.maximum(apart - 7 * sigma, 0)
    half = (apart + 7 * sigma - nearest) / 2
    miss = nearest + half * (nodes + 1)
    rice = (
        miss
        / sigma**2
        * np.exp(-((miss - apart) ** 2) / (2 * sigma**2))
        * special.i0e(miss * apart / sigma**2)
    )
    # The pencil-beam function is close to a power law, so a log-log table holds it.
    table = np.geomspace(miss.min(), miss.max(), 160)
    pencil = structure_function(
        table * height_m / math.sin(math.radians(elevation_deg)),
        elevation_deg=elevation_deg,
        thickness_m=thickness_m,
        outer_scale_m=outer_scale_m,
    )
    at_miss = np.exp(np.interp(np.log(miss), np.log(table), np.log(pencil)))
    smoothed = (half * rice * at_miss) @ weights / height_m ** (5 / 3)
    return np.reshape(smoothed[1:] - smoothed[0], np.shape(separation_deg))


def sweep_coefficient(
    *,
    window_deg: float,
    beam_deg: float,
    elevation_deg: float,
    height_m: float,
    thickness_m: float,
    outer_scale_m: float | None = None,
) -> float:
    """A h^5/3 per unit snapshot power, the variance about the mean over the window (§3.4)."""
    nodes, weights = special.roots_legendre(48)
    fraction = (nodes + 1) / 2
    differences = beam_structure_function(
        fraction * window_deg,
        beam_deg=beam_deg,
        elevation_deg=elevation_deg,
        height_m=height_m,
        thickness_m=thickness_m,
        outer_scale_m=outer_scale_m,
    )
    return 1 / float(((1 - fraction) * differences) @ weights / 2)
