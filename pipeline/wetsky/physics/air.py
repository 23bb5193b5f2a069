"""The idealised air over a site, as flat layers listed from the top down, and its opacity.

It is hydrostatic, cools at the standard lapse rate up to a tropopause, and has exponential vapour,
no ozone and no cloud. Its opacity comes from a table made with the am code.
"""

from functools import cache
from importlib import resources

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
# The table of opacities stores each logarithm as a 16-bit count of this step.
LOG_STEP = 1e-3


class Air:
    """Each layer's temperature and pressure at its base, top or middle, and its weight."""

    def __init__(self, site: Conditions) -> None:
        coldest_k = min(TROPOPAUSE_K, site.temperature_k)
        self.base_k = np.maximum(site.temperature_k - LAPSE_K_PER_M * BASES_M, coldest_k)
        self.top_k = np.append(self.base_k[0], self.base_k[:-1])
        self.middle_k = (self.base_k + self.top_k) / 2
        drops = DRY_AIR_K_PER_M * -np.diff(BASES_M) / self.middle_k[1:]  # in ln(pressure)
        self.base_hpa = site.pressure_hpa * np.exp(-np.append(np.cumsum(drops[::-1])[::-1], 0))
        self.weight_hpa = np.diff(self.base_hpa, prepend=0)
        # The first layer has no middle, and takes its base's pressure, as it does in am.
        self.middle_hpa = np.append(self.base_hpa[0], (self.base_hpa[1:] + self.base_hpa[:-1]) / 2)
        # Excess path per depth of water, from the wet refractivity 22.1 e/T + 3.739e5 e/T².
        refractivity = 22.1 + 3.739e5 / self.middle_k
        self.path_per_pwv = float(np.sum(VAPOUR_SHARES * 461.5e-5 * refractivity))


def dry_share(wetness: Floats) -> Floats:
    """The share of the molecules that are dry air, where water has this share of the weight."""
    return (1 - wetness) / (1 - wetness + wetness / WATER_TO_AIR)


class Absorption:
    """The opacity of each layer of one site's air, at some frequencies.

    The table holds logarithms of opacity against frequency, pressure, temperature and wetness,
    which is the water's share of the layer's weight. They vary smoothly with all but frequency, so
    Lagrange interpolation through a few nodes gives them anywhere between.
    """

    def __init__(self, air: Air, ghz: Floats) -> None:
        table = _table()
        by_pressure = _node_weights(np.log(table["hpa"]), np.log(air.middle_hpa))
        by_temperature = _node_weights(np.log(table["kelvin"]), np.log(air.middle_k))
        by_layer = np.einsum("pl,tl->ptl", by_pressure, by_temperature)
        nearest, by_frequency = _cubic_weights(table["ghz"], ghz)
        at_nodes = np.einsum("nf,nfwpt->wfpt", by_frequency, table["log_opacity"][nearest])
        opacity = np.exp(LOG_STEP * np.einsum("wfpt,ptl->wfl", at_nodes, by_layer))
        self.weight_hpa = air.weight_hpa
        self.dry = opacity[0]  # per hPa of dry air: frequency, layer
        self.wet = opacity[1:]  # per mm of water: wetness node, frequency, layer

    def zenith_opacity(self, water_mm: Floats) -> Floats:
        """For water of shape (..., layer), the opacity of shape (..., frequency, layer)."""
        wetness = water_mm * HPA_PER_MM / self.weight_hpa
        by_wetness = _node_weights(_table()["wetness"], wetness)
        per_mm = np.einsum("w...l,wfl->...fl", by_wetness, self.wet)
        dry_hpa = self.weight_hpa * dry_share(wetness)
        return np.asarray(self.dry * dry_hpa[..., None, :] + per_mm * water_mm[..., None, :])


@cache
def _table() -> dict[str, Floats]:
    with (resources.files("wetsky.physics") / "absorption.npz").open("rb") as file:
        return dict(np.load(file))


def _node_weights(nodes: Floats, at: Floats) -> Floats:
    """Lagrange's weight for each node (the first axis), in the polynomial through them all."""
    weights = np.ones((len(nodes), *np.shape(at)))
    for index, node in enumerate(nodes):
        for other in np.delete(nodes, index, axis=0):
            weights[index] *= (at - other) / (node - other)
    return weights


def _cubic_weights(grid: Floats, at: Floats) -> tuple[np.ndarray, Floats]:
    """The indices of the four grid points around each value, and their weights."""
    first = np.clip(np.searchsorted(grid, at) - 2, 0, len(grid) - 4)
    nearest = first + np.arange(4)[:, None]
    return nearest, _node_weights(grid[nearest], at)
