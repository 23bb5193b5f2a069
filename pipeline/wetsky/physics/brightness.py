"""The brightness of a clear sky at any site, by radiative transfer through its idealised air."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wetsky.arrays import Floats
from wetsky.errors import UsageError
from wetsky.physics.air import VAPOUR_SHARES, Absorption, Air
from wetsky.physics.site import Site, conditions

LOWEST_GHZ, HIGHEST_GHZ = 20.0, 300.0
MOST_WATER_MM = 80.0  # as wet as any clear sky gets
H_OVER_K_K_PER_GHZ = 0.04799243073
CMB_K = 2.7255

_STEP_MM = 1e-4  # for derivatives: far below the water that saturates any channel
# Brightness is inverted by interpolation between these, which crowd where it bends most.
_WATERS_MM = MOST_WATER_MM * np.linspace(0, 1, 200) ** 3


def require_on_table(centre_ghz: float, bandwidth_ghz: float = 0.0) -> None:
    low_ghz, high_ghz = centre_ghz - bandwidth_ghz / 2, centre_ghz + bandwidth_ghz / 2
    if not (low_ghz >= LOWEST_GHZ and high_ghz <= HIGHEST_GHZ):
        band = f"{low_ghz:g} to {high_ghz:g}" if bandwidth_ghz else f"{centre_ghz:g}"
        raise UsageError(
            f"{band} GHz is off the water-vapour table, which runs from {LOWEST_GHZ:g} to "
            f"{HIGHEST_GHZ:g} GHz"
        )


class Channel:
    """The sky as one channel of a radiometer sees it: the mean over the frequencies `ghz`.

    `pwv_mm` is always the zenith column, and takes the place of the site's usual water. The layers
    are flat. Brightness includes the cosmic background, and is Planck's, as radiometers report it,
    unless `planck` is false; then it is Rayleigh-Jeans.
    """

    def __init__(self, site: Site, ghz: Sequence[float] | Floats, *, planck: bool = True) -> None:
        self._ghz = np.atleast_1d(np.asarray(ghz, dtype=float))
        for edge_ghz in (self._ghz.min(), self._ghz.max()):
            require_on_table(edge_ghz)
        self._planck = planck
        self._air = Air(conditions(site))
        self._absorption = Absorption(self._air, self._ghz)

    def opacity(self, pwv_mm: ArrayLike, elevation_deg: ArrayLike = 90.0) -> Floats:
        """Along the line of sight."""
        return np.asarray(self._layer_opacity(pwv_mm, elevation_deg).sum(axis=-1).mean(axis=-1))

    def brightness_k(self, pwv_mm: ArrayLike, elevation_deg: ArrayLike = 90.0) -> Floats:
        opacity = self._layer_opacity(pwv_mm, elevation_deg)
        photon_k = H_OVER_K_K_PER_GHZ * self._ghz
        top_k, base_k = (
            _rayleigh_jeans_k(photon_k[:, None], kelvin)
            for kelvin in (self._air.top_k, self._air.base_k)
        )
        # The source function runs linearly in opacity from a layer's base to its top.
        absorbed = -np.expm1(-opacity)
        emitted_k = base_k * absorbed + (top_k - base_k) * (absorbed / opacity - 1 + absorbed)
        total = opacity.sum(axis=-1)
        beneath = total[..., None] - np.cumsum(opacity, axis=-1)
        seen_k = (emitted_k * np.exp(-beneath)).sum(axis=-1)
        seen_k += _rayleigh_jeans_k(photon_k, CMB_K) * np.exp(-total)
        if self._planck:
            seen_k = photon_k / np.log1p(photon_k / seen_k)
        return np.asarray(seen_k.mean(axis=-1))

    def k_per_mm(self, pwv_mm: ArrayLike, elevation_deg: ArrayLike = 90.0) -> Floats:
        """The rise in brightness for each further millimetre of water along the line of sight."""
        wetter_k = self.brightness_k(np.add(pwv_mm, _STEP_MM), elevation_deg)
        per_zenith_mm = (wetter_k - self.brightness_k(pwv_mm, elevation_deg)) / _STEP_MM
        return np.asarray(per_zenith_mm * np.sin(np.radians(elevation_deg)))

    def pwv_mm(self, brightness_k: ArrayLike, elevation_deg: float = 90.0) -> Floats:
        """The zenith water that gives this brightness. NaN where no clear sky does."""
        curve_k = self.brightness_k(_WATERS_MM, elevation_deg)
        wanted_k = np.asarray(brightness_k, dtype=float)
        return np.asarray(np.interp(wanted_k, curve_k, _WATERS_MM, left=np.nan, right=np.nan))

    def _layer_opacity(self, pwv_mm: ArrayLike, elevation_deg: ArrayLike) -> Floats:
        """Along the line of sight, with the shape (..., frequency, layer)."""
        zenith = self._absorption.zenith_opacity(np.multiply.outer(pwv_mm, VAPOUR_SHARES))
        return np.asarray(zenith / np.sin(np.radians(elevation_deg))[..., None, None])


def _rayleigh_jeans_k(photon_k: Floats, kelvin: Floats | float) -> Floats:
    """The Rayleigh-Jeans brightness of a black body, where `photon_k` is hν/k."""
    return np.asarray(photon_k / np.expm1(photon_k / kelvin))
