"""How much a layer of air absorbs, from a table made with the am code.

The table holds logarithms of opacity against frequency, pressure, temperature and wetness, which
is the water's share of the layer's weight. They vary smoothly with all but frequency, so a
polynomial through a few nodes gives them anywhere between.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from wetsky.arrays import Floats
from wetsky.physics.air import HPA_PER_MM, Air, dry_share

# The table stores each logarithm as a 16-bit count of this step.
LOG_STEP = 1e-3


@dataclass(frozen=True)
class Absorption:
    """Of each layer of one site's air, at some frequencies."""

    weight_hpa: Floats  # layer
    dry: Floats  # opacity per hPa of dry air: frequency, layer
    wet: Floats  # opacity per mm of water: wetness node, frequency, layer

    @classmethod
    def of(cls, air: Air, ghz: Floats) -> "Absorption":
        table = _table()
        by_pressure = _node_weights(np.log(table["hpa"]), np.log(air.middle_hpa))
        by_temperature = _node_weights(np.log(table["kelvin"]), np.log(air.middle_k))
        by_layer = np.einsum("pl,tl->ptl", by_pressure, by_temperature)
        nearest, by_frequency = _cubic_weights(table["ghz"], ghz)
        at_nodes = np.einsum("nf,nfwpt->wfpt", by_frequency, table["log_opacity"][nearest])
        opacity = np.exp(LOG_STEP * np.einsum("wfpt,ptl->wfl", at_nodes, by_layer))
        return cls(air.weight_hpa, opacity[0], opacity[1:])

    def zenith_opacity(self, water_mm: Floats) -> Floats:
        """For water of shape (..., layer), the opacity of shape (..., frequency, layer)."""
        wetness = water_mm * HPA_PER_MM / self.weight_hpa
        per_mm = np.einsum(
            "w...l,wfl->...fl", _node_weights(_table()["wetness"], wetness), self.wet
        )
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
