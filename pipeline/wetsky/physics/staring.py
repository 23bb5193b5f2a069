"""What one staring beam sees of a layer under frozen flow.

The structure function in time is the layer's own at a displacement of wind × lag, averaged over
pairs of rays in the beam and pairs of instants in the samples. All results are for A = 1.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from wetsky.arrays import Floats
from wetsky.physics import layer

# The displacements at which the layer's structure function is tabulated, five to a decade.
_DISTANCES_M = np.geomspace(0.1, 1e6, 36)
_RAY_NODES, _RAY_WEIGHTS = np.polynomial.legendre.leggauss(20)
_TIME_NODES, _TIME_WEIGHTS = np.polynomial.legendre.leggauss(4)
_BEAM_EXTENT_SIGMAS = 5
# An unknown direction is the mean of these, which is exact up to the harmonic cos 6φ.
_ANY_WIND_ANGLES_DEG = (22.5, 67.5)


@dataclass(frozen=True)
class View:
    """A beam, and the layer that it looks through."""

    beam_deg: float  # full width at half maximum; 0 for a single ray
    elevation_deg: float
    wind_angle_deg: float | None  # between the wind and the beam's azimuth; None if unknown
    height_m: float
    thickness_m: float
    outer_scale_m: float | None = None


def structure_function(
    lag_s: ArrayLike, view: View, *, wind_mps: float, integration_s: float
) -> Floats:
    """The mean square difference of two samples a lag apart, per unit A, in m^5/3."""
    # Two instants, one in each sample, differ from the lag by a triangular distribution.
    fraction = (_TIME_NODES + 1) / 2
    offsets_s = integration_s * np.concatenate([fraction, -fraction])
    weights = np.tile(_TIME_WEIGHTS * (1 - fraction) / 2, 2)
    distance_m = wind_mps * np.abs(np.append(0.0, lag_s)[:, None] + offsets_s)
    averaged = _between_beams(distance_m, view) @ weights
    return np.reshape(averaged[1:] - averaged[0], np.shape(lag_s))


def filtered_variance(taps: Floats, by_lag: Floats) -> float:
    """The variance of a weighted sum of consecutive samples, whose weights add up to zero.

    `by_lag` is the structure function at lags of 0, 1, 2... samples.
    """
    overlaps = np.correlate(taps, taps, "full")[len(taps) - 1 :]
    return -float(overlaps @ by_lag[: len(overlaps)])


def _between_beams(distance_m: Floats, view: View) -> Floats:
    """A cubic through the four nearest entries of the table, in logarithms."""
    table = _log_table(view)
    step = math.log(_DISTANCES_M[1] / _DISTANCES_M[0])
    place = np.log(np.maximum(distance_m, 1e-9) / _DISTANCES_M[0]) / step
    inside = np.clip(place, 0, len(table) - 1)
    index = np.clip(inside.astype(int), 1, len(table) - 3)
    x = inside - index
    before, here, after, beyond = (table[index + shift] for shift in (-1, 0, 1, 2))
    cubic = (
        (beyond * (x + 1) - before * (x - 2)) * x * (x - 1) / 6
        + (here * (x - 1) - after * x) * (x + 1) * (x - 2) / 2
    )  # fmt: skip
    return np.asarray(np.exp(cubic + np.minimum(place, 0) * (table[1] - table[0])))


@lru_cache(maxsize=4096)
def _log_table(view: View) -> Floats:
    angles_deg = _ANY_WIND_ANGLES_DEG if view.wind_angle_deg is None else (view.wind_angle_deg,)
    cos_elevation = math.cos(math.radians(view.elevation_deg))
    along = {round(abs(cos_elevation * math.cos(math.radians(each))), 9) for each in angles_deg}
    return np.asarray(np.log(np.mean([_table(view, share) for share in sorted(along)], axis=0)))


def _table(view: View, share_along: float) -> Floats:
    """For a wind that has this share of its speed along the line of sight."""
    values = np.array(
        [
            _mean_over_rays(
                view, distance_m * math.sqrt(1 - share_along**2), distance_m * share_along
            )
            for distance_m in (0.0, *_DISTANCES_M)
        ]
    )
    # Rounding can leave a displacement far inside the beam at or below zero.
    return np.asarray(np.maximum(values[1:] - values[0], 1e-9 * values[0]))


def _mean_over_rays(view: View, across_m: float, along_m: float) -> float:
    """The beam is taken at the width that it has in the middle of the layer."""
    range_m = view.height_m / math.sin(math.radians(view.elevation_deg))
    sigma_m = math.sqrt(2) * range_m * math.radians(view.beam_deg) / layer.FWHM_PER_SIGMA
    miss_m, weights = np.array([across_m]), np.ones(1)
    if sigma_m:
        # A ray of one beam misses a ray of the other by a Rice-distributed distance.
        nearest_m = max(across_m - _BEAM_EXTENT_SIGMAS * sigma_m, 0)
        half_m = (across_m + _BEAM_EXTENT_SIGMAS * sigma_m - nearest_m) / 2
        miss_m = nearest_m + half_m * (_RAY_NODES + 1)
        gaussian = np.exp(-(((miss_m - across_m) / sigma_m) ** 2) / 2)
        weights = _RAY_WEIGHTS * miss_m * gaussian * special.i0e(miss_m * across_m / sigma_m**2)
    between_rays = layer.structure_function(
        miss_m,
        along_m,
        elevation_deg=view.elevation_deg,
        thickness_m=view.thickness_m,
        outer_scale_m=view.outer_scale_m,
    )
    return float(between_rays @ weights / weights.sum())
