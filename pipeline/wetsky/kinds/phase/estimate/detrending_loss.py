"""The sky that each segment's quadratic takes, by the layer model, where only rms values remain."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wetsky.physics.monitor import MonitorGeometry, SlabSpectra, slab_spectra


class KeptShare(NamedTuple):
    """The share of the sky's variance that is left, and its range over the wind's direction."""

    mean: float
    least: float
    most: float
    scatter: float  # the coefficient of variation of one segment's variance


@dataclass(frozen=True)
class DetrendingLoss:
    geometry: MonitorGeometry
    segment_s: float
    thickness_m: float
    outer_scale_m: float | None = None
    wind_azimuth_deg: float | None = None  # None if it may be any

    @cached_property
    def _spectra(self) -> SlabSpectra:
        azimuths_deg = self.geometry.all_wind_azimuths_deg()
        if self.wind_azimuth_deg is not None:
            azimuths_deg = np.array([self.wind_azimuth_deg])
        return slab_spectra(self.geometry, azimuths_deg, self.thickness_m, self.outer_scale_m)

    def kept(self, wind_mps: float) -> KeptShare:
        travel_m = wind_mps * self.segment_s
        shares = self._spectra.kept_by_quadratic(travel_m)
        scatter = self._spectra.scatter_of_kept(travel_m).mean()
        return KeptShare(*map(float, (shares.mean(), shares.min(), shares.max(), scatter)))
