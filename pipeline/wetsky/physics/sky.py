"""The layer's angular power spectrum, as seen along one line of sight.

Wavenumbers are in cycles per radian. The x axis is level, and the y axis points up the sky.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, special

from wetsky.arrays import Floats
from wetsky.physics.limits import require_range
from wetsky.physics.quadrature import gauss_panels

# The grid of the slab's table, from where it is a thin screen to where it is endless.
_LOG_DEPTHS = np.arange(-9, 16, 0.05)
_SLANTS = 128


@dataclass(frozen=True)
class Sky:
    """A layer of unit strength, A h^8/3 = 1 mK² m. Without options it has the -11/3 law."""

    height_m: float
    elevation_deg: float
    thickness_m: float | None = None
    outer_scale_m: float | None = None

    def __post_init__(self) -> None:
        require_range("height", self.height_m, 1, 1e5, "m")
        lowest_deg = 1 if self.thickness_m is None else 5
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
    def amplitude(self) -> float:
        """The factor on α^-11/3 in eq. 13."""
        return math.pow(self.sine, -8 / 3) / self.height_m

    def spectrum(self, x: Floats, y: Floats) -> Floats:
        """Eq. 13, in mK² rad², bent by the slab and the outer scale of `layer`."""
        level_squared = x**2 + (self.distance_m / (self.outer_scale_m or math.inf)) ** 2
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
