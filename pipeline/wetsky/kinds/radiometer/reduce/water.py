"""Turn a channel's mean brightness into water, and find its sensitivity at that water."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wetsky.arrays import Bools, Columns, Floats
from wetsky.kinds.radiometer.read.samples import Band
from wetsky.physics.brightness import MOST_WATER_MM, Channel
from wetsky.physics.vapour import Site

_WATER_GRID_MM = np.append(0.0, np.geomspace(0.02, MOST_WATER_MM, 59))
_AIRMASS_STEP = 0.01  # elevations this close in airmass share a table
_TABLE_OPACITY = 5.0  # beyond it, brightness no longer tells of the water
_CLOUD_K = 273.15


@dataclass(frozen=True)
class Response(Columns):
    """What the mean brightness implies, by segment and channel; NaN where there is none."""

    pwv_mm: Floats  # at the zenith; below zero for a sky that seems colder than dry air
    k_per_mm: Floats  # of water along the line of sight
    opacity: Floats  # along the line of sight
    liquid: Floats  # the mm of vapour that would look like a mm of liquid
    too_bright: Bools  # for any amount of vapour: it is cloud, rain or a wet window

    def transparent(self, max_opacity: float) -> Bools:
        return np.asarray(self.opacity <= max_opacity)

    def measures_vapour(self, max_opacity: float) -> Bools:
        return np.asarray(self.transparent(max_opacity) & ~self.too_bright)


def response(
    bands: Sequence[Band], site: Site, means: Floats, elevation_deg: Floats, *, planck: bool
) -> Response:
    """`means` is (segment, channel): brightness in K, or zenith water in mm for `WATER`."""
    airmass = np.broadcast_to(1 / np.sin(np.radians(elevation_deg))[:, None], means.shape)
    if bands[0].is_water:
        return Response(
            means, 1 / airmass, 0 * means, np.ones_like(means), np.zeros(means.shape, bool)
        )
    pwv_mm, k_per_mm, opacity, clipped_k = np.full((4, *means.shape), np.nan)
    airmass_steps = np.round(np.log(airmass[:, 0]) / _AIRMASS_STEP)
    for channel, band in enumerate(bands):
        for step in np.unique(airmass_steps[np.isfinite(means[:, channel])]):
            here = airmass_steps == step, channel
            grid_k, *columns = _table(band, site, int(step), planck)
            clipped_k[here], pwv_mm[here], k_per_mm[here], opacity[here] = (
                np.interp(means[here], grid_k, column) for column in (grid_k, *columns)
            )
    pwv_mm += (means - clipped_k) / (k_per_mm * airmass)  # past the table's ends, in a line
    absorption = [np.mean([liquid_opacity_per_mm(f) for f in band.sidebands_ghz]) for band in bands]
    liquid = _CLOUD_K * np.exp(-opacity) / k_per_mm * absorption
    return Response(pwv_mm, k_per_mm, opacity, liquid, pwv_mm > MOST_WATER_MM)


@lru_cache(maxsize=4096)
def _table(band: Band, site: Site, airmass_step: int, planck: bool) -> tuple[Floats, ...]:
    """Rising brightness, and the water, K per mm and opacity that go with it."""
    channel = Channel(site, band.sidebands_ghz, planck=planck)
    elevation_deg = math.degrees(math.asin(math.exp(-airmass_step * _AIRMASS_STEP)))
    opacity = np.asarray(channel.opacity(_WATER_GRID_MM, elevation_deg))
    pwv_mm = _WATER_GRID_MM[: np.searchsorted(opacity, _TABLE_OPACITY) + 1]
    return (
        np.asarray(channel.brightness_k(pwv_mm, elevation_deg)),
        pwv_mm,
        np.asarray(channel.k_per_mm(pwv_mm, elevation_deg)),
        opacity[: len(pwv_mm)],
    )


def liquid_opacity_per_mm(ghz: float) -> float:
    """Of small droplets at 0 °C, from the permittivity of Liebe, Hufford and Manabe (1991)."""
    theta = 300 / _CLOUD_K - 1
    static = 77.66 + 103.3 * theta
    middle, optical = 0.0671 * static, 3.52
    relaxation_ghz = 20.2 - 146.4 * theta + 316 * theta**2
    permittivity = (
        optical
        + (static - middle) / (1 - 1j * ghz / relaxation_ghz)
        + (middle - optical) / (1 - 1j * ghz / (39.8 * relaxation_ghz))
    )
    wavelength_mm = 299.792458 / ghz
    return float(6 * math.pi / wavelength_mm * ((permittivity - 1) / (permittivity + 2)).imag)
