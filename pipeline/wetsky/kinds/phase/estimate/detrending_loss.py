"""The sky that each segment's quadratic takes, by the layer model, where only rms values remain."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from wetsky.arrays import Floats
from wetsky.physics.frozen_flow import (
    EDGES_PER_M,
    WAVENUMBERS_PER_M,
    SightLines,
    along_wind_spectra,
)
from wetsky.stats.layer_prior import LayerShape

# In a segment: from about where the quadratic stops taking waves, to where they add no scatter.
_HALF_CYCLES = np.arange(2.2, 300)


class KeptShare(NamedTuple):
    """The share of the sky's variance that is left, and its range over the wind's direction."""

    mean: float
    least: float
    most: float
    scatter: float  # the coefficient of variation of one segment's variance


@dataclass(frozen=True)
class DetrendingLoss:
    geometry: SightLines
    segment_s: float
    shape: LayerShape
    wind_azimuth_deg: float | None = None  # None if it may be any

    @cached_property
    def _shares(self) -> Floats:
        """Of the variance, as (direction, cell of wavenumber)."""
        azimuths_deg = self.geometry.all_wind_azimuths_deg()
        if self.wind_azimuth_deg is not None:
            azimuths_deg = np.array([self.wind_azimuth_deg])
        shape = [self.shape.thickness_m], [self.shape.outer_scale_m]
        spectra = along_wind_spectra(self.geometry, azimuths_deg, *shape)[0, 0]
        variances = spectra * np.diff(EDGES_PER_M)
        return np.asarray(variances / variances.sum(axis=1, keepdims=True))

    def kept(self, wind_mps: float) -> KeptShare:
        """Of a sinusoid, the quadratic takes the parts along three Legendre polynomials.

        For the scatter, the waves in each half cycle per segment make one Gaussian mode. That is
        within 6% of simulated segments at 3 to 25 m/s.
        """
        travel_m = wind_mps * self.segment_s
        half_turn = np.pi * travel_m * WAVENUMBERS_PER_M
        taken = sum((2 * n + 1) * special.spherical_jn(n, half_turn) ** 2 for n in range(3))
        kept = self._shares @ np.maximum(1 - taken, 0)
        below = np.cumulative_sum(self._shares, axis=1, include_initial=True)
        modes = np.diff([np.interp(_HALF_CYCLES / (2 * travel_m), EDGES_PER_M, f) for f in below])
        scatter = np.sqrt(2 * (modes**2).sum(axis=1)) / modes.sum(axis=1)
        return KeptShare(*map(float, (kept.mean(), kept.min(), kept.max(), scatter.mean())))
