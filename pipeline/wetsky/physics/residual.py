"""The layer's angular spectrum (eq. 13), and what an instrument's time average leaves (eq. 6).

Wavenumbers are in cycles per radian. The x axis is level, and the y axis points up the sky.

The average passes a strip of wavenumbers, sinc²(π z), where z counts the waves that the wind
carries by. The strip can be a million times narrower than the filter, so the panels follow it.
Its far sidelobes are replaced by their mean wherever nothing else varies fast enough to beat
against them. Every term is positive, so a small result is as accurate as a large one.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import ndimage, special

from wetsky.arrays import Floats
from wetsky.physics.instruments import SpatialFilter
from wetsky.physics.limits import require_range
from wetsky.physics.quadrature import fade, gauss_panels, gauss_rule, tripling

LOWEST_SLAB_DEG = 5  # of elevation
_LOBES = 10  # of the strip, that are followed one by one
_COLUMNS_AT_ONCE = 256  # bounds the memory
# The grid of the slab's table, from where it is a thin screen to where it is endless.
_LOG_DEPTHS = np.arange(-9, 16, 0.05)
_SLANTS = 128


@dataclass(frozen=True)
class Layer:
    """A layer of unit strength, A h^8/3 = 1 mK² m, as seen along one line of sight.

    Without a thickness or an outer scale, its angular power spectrum has the -11/3 law.
    """

    height_m: float
    elevation_deg: float
    thickness_m: float | None = None
    outer_scale_m: float | None = None

    def __post_init__(self) -> None:
        require_range("height", self.height_m, 1, 1e5, "m")
        lowest_deg = 1 if self.thickness_m is None else LOWEST_SLAB_DEG
        flat = "a flat layer cannot be seen at the horizon"
        require_range("elevation", self.elevation_deg, lowest_deg, 90, "degrees", flat)
        if self.thickness_m is not None:
            require_range("thickness", self.thickness_m, 0.1, 1e9, "m")
        if self.outer_scale_m is not None:
            require_range("outer scale", self.outer_scale_m, 0.1, 1e12, "m")

    @property
    def sine(self) -> float:
        return math.sin(math.radians(self.elevation_deg))

    @property
    def distance_m(self) -> float:
        return self.height_m / self.sine

    @property
    def outer_wavenumber(self) -> float:
        """In cycles per radian; 0 with no outer scale."""
        return self.distance_m / (self.outer_scale_m or math.inf)

    @property
    def amplitude(self) -> float:
        """The factor on α^-11/3 in eq. 13."""
        return math.pow(self.sine, -8 / 3) / self.height_m

    def spectrum(self, x: Floats, y: Floats) -> Floats:
        """Eq. 13, in mK² rad², bent by the slab and the outer scale of `physics.layer`."""
        level_squared = x**2 + self.outer_wavenumber**2
        power: Floats = self.amplitude * (level_squared + y**2) ** (-11 / 6)
        if self.thickness_m is None:
            return power
        ground = np.sqrt(level_squared + (y * self.sine) ** 2)  # the wavenumber along the layer
        depth = 2 * math.pi * ground * self.thickness_m / self.distance_m
        return power * _slab_factor(depth, np.abs(y) * self.sine / ground, self.elevation_deg)


def _slab_factor(depth: Floats, upward: Floats, elevation_deg: float) -> Floats:
    """The slab's power over that of eq. 13.

    `depth` is the thickness in radians of a wave along the layer, and `upward` the cosine between
    that wave and the azimuth of view.
    """
    cotangent = 1 / math.tan(math.radians(elevation_deg))
    log_depth = np.log(depth)
    rows = np.arcsinh(upward * cotangent) / math.asinh(cotangent) * (_SLANTS - 1)
    columns = (log_depth - _LOG_DEPTHS[0]) / (_LOG_DEPTHS[1] - _LOG_DEPTHS[0])
    table = _log_slab_table(cotangent)
    log_factor = ndimage.map_coordinates(table, [rows, columns], order=1, mode="nearest")
    # Off the thin end of the table the factor goes as the depth: the -8/3 law.
    return np.asarray(np.exp(log_factor + np.minimum(log_depth - _LOG_DEPTHS[0], 0)))


@cache
def _log_slab_table(cotangent: float) -> Floats:
    """∫ (1 - z/depth) cos(slant z) z^4/3 K_4/3(z) dz to the depth, over its value at infinity.

    The Bessel term is the correlation of one wave between two levels z apart, and the cosine is
    the phase that a slanted sight line gains between them.
    """
    depths = np.exp(_LOG_DEPTHS)
    slants = np.sinh(np.linspace(0, math.asinh(cotangent), _SLANTS))[:, None]
    z, weights = gauss_panels(np.append(0, depths[:-1]), depths)
    terms = np.cos(slants[..., None] * z) * (weights * z ** (4 / 3) * special.kv(4 / 3, z))
    slab = terms.sum(-1).cumsum(-1) - (terms * z).sum(-1).cumsum(-1) / depths
    endless = 2 ** (1 / 3) * math.sqrt(math.pi) * math.gamma(11 / 6) * (1 + slants**2) ** (-11 / 6)
    return np.asarray(np.log(slab / endless))


@lru_cache(maxsize=32)  # a season's quartiles and its receiver's threshold need the same integral
def residual_variance(
    spatial: SpatialFilter, layer: Layer, drift_rad: float, wind_angle_rad: float
) -> Floats:
    """Each channel's variance, when the sky drifts by `drift_rad` during the average."""
    drift_x = max(drift_rad * abs(math.cos(wind_angle_rad)), 1e-100)
    drift_y = max(drift_rad * abs(math.sin(wind_angle_rad)), 1e-100)
    low, high = spatial.span
    beats = drift_x < 2 * spatial.extent_rad
    fastest_rad = spatial.extent_rad + beats * drift_x
    edges = np.concatenate(
        [
            # A difference of two beams has x^-2/3 left at the origin, which converges slowly.
            tripling(1e-12 / max(drift_rad, spatial.extent_rad), high),
            np.linspace(low, high, 9),
            np.arange(low, min(high, spatial.ripple_end), 2 / fastest_rad),
            np.arange(2 * _LOBES + 1) / drift_x,
        ]
    )
    nodes, weights = gauss_rule(np.unique(np.clip(edges, low, high)))
    parts = []
    for start in range(0, len(nodes), _COLUMNS_AT_ONCE):
        x, dx = nodes[start : start + _COLUMNS_AT_ONCE], weights[start : start + _COLUMNS_AT_ONCE]
        beating = beats * fade(x / spatial.ripple_end)
        over_y = _columns(spatial, layer, x, drift_x, drift_y, beating)
        parts.append(spatial.ripple(x) @ (dx * over_y))
    return np.asarray(np.sum(parts, axis=0))


def _columns(
    spatial: SpatialFilter, layer: Layer, x: Floats, drift_x: float, drift_y: float, beating: Floats
) -> Floats:
    """The integral over y, at each x."""
    y_limit = spatial.y_limit(x)[:, None]
    near_lobes = np.arange(2.0, _LOBES + 1, 2)
    all_lobes = np.append(near_lobes, _LOBES * tripling(3, 1e6))
    about_origin = [
        x[:, None] * tripling(1, max(1, float(np.max(y_limit[:, 0] / x)))),
        y_limit * np.linspace(0, 1, 5),
        np.outer(beating > 0, near_lobes / drift_y),
    ]
    about_strip = (np.append(-all_lobes, all_lobes) - drift_x * x[:, None]) / drift_y
    edges = np.hstack([*about_origin, -np.hstack(about_origin), about_strip])
    edges = np.sort(np.clip(edges, -y_limit, y_limit))
    column, panel = np.nonzero(np.diff(edges))
    y, dy = gauss_panels(edges[column, panel], edges[column, panel + 1])
    at_x = x[column, None]

    z = drift_x * at_x + drift_y * y
    blurred = (1 - fade(z / _LOBES)) * (1 - beating[column, None] * fade(drift_y * y / _LOBES))
    strip = (1 - blurred) * np.sinc(z) ** 2 + blurred / (2 * math.pi**2 * np.maximum(z**2, 1))
    power = layer.spectrum(at_x, y) * spatial.envelope(at_x, y) * strip
    return np.asarray(np.bincount(column, (power * dy).sum(axis=1), len(x)), float)
