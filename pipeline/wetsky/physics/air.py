"""The idealised air over a site, as flat layers listed from the top down.

It is hydrostatic, cools at the standard lapse rate up to a tropopause, and has exponential vapour,
no ozone and no cloud.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.physics.site import DRY_AIR_K_PER_M, LAPSE_K_PER_M, Conditions

TROPOPAUSE_K = 216.65
VAPOUR_SCALE_M = 1500.0
# The base of each layer, above the ground. The first layer reaches from there to space.
BASES_M = np.concatenate([np.arange(30_000, 8000, -1000), np.arange(8000, -1, -100)])
# Each layer's share of the water.
VAPOUR_SHARES = np.diff(np.exp(-BASES_M / VAPOUR_SCALE_M), prepend=0)

HPA_PER_MM = 0.0980665  # the weight of a millimetre of water
WATER_TO_AIR = 0.62198  # the ratio of molar masses


@dataclass(frozen=True)
class Air:
    base_k: Floats
    base_hpa: Floats

    @classmethod
    def over(cls, site: Conditions) -> "Air":
        coldest_k = min(TROPOPAUSE_K, site.temperature_k)
        base_k = np.maximum(site.temperature_k - LAPSE_K_PER_M * BASES_M, coldest_k)
        drops = DRY_AIR_K_PER_M * -np.diff(BASES_M) / ((base_k[1:] + base_k[:-1]) / 2)
        return cls(base_k, site.pressure_hpa * np.exp(-np.append(np.cumsum(drops[::-1])[::-1], 0)))

    @property
    def top_k(self) -> Floats:
        return np.append(self.base_k[0], self.base_k[:-1])

    @property
    def middle_k(self) -> Floats:
        return (self.base_k + self.top_k) / 2

    @property
    def weight_hpa(self) -> Floats:
        return np.diff(self.base_hpa, prepend=0)

    @property
    def middle_hpa(self) -> Floats:
        """The first layer has no middle, and takes its base's pressure, as it does in am."""
        return np.append(self.base_hpa[0], (self.base_hpa[1:] + self.base_hpa[:-1]) / 2)

    @property
    def path_per_pwv(self) -> float:
        """Excess path per depth of water, from the wet refractivity 22.1 e/T + 3.739e5 e/T²."""
        return float(np.sum(VAPOUR_SHARES * 461.5e-5 * (22.1 + 3.739e5 / self.middle_k)))


def dry_share(wetness: Floats) -> Floats:
    """The share of the molecules that are dry air, where water has this share of the weight."""
    return (1 - wetness) / (1 - wetness + wetness / WATER_TO_AIR)
