"""The paper's way from a monitor's rms path to the turbulence strength A h^8/3 (§4.3).

A = (rms / µm per mK)² / D(baseline), where D is the layer's structure function for A = 1.
"""

from dataclasses import asdict, dataclass

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.physics.frozen_flow import SightLines
from wetsky.physics.layer import monitor_coefficient
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.layer_prior import LayerShape
from wetsky.stats.quartiles import Quartiles


@dataclass(frozen=True)
class MonitorModel:
    geometry: SightLines
    um_per_mk: float
    layers: Layers

    def coefficient(self, shape: LayerShape) -> float:
        """A for each µm² of path variance."""
        return monitor_coefficient(**asdict(self.geometry), **asdict(shape)) / self.um_per_mk**2

    def estimate(
        self,
        rms_um: list[Quartiles],
        variances_um2: Floats | None,
        weights: Floats | None = None,
        upper_limit: Bools | None = None,
    ) -> Estimate:
        """From the quartiles for each thickness, and the samples if there are any.

        A needs no height, so the heights only scale it.
        """
        factors = [self.coefficient(shape) for shape in self.layers.shapes]
        intensities = [
            found.squared().times(factor) for found, factor in zip(rms_um, factors, strict=True)
        ]
        by_height = np.array(self.layers.heights_m) ** (8 / 3)
        samples = None if variances_um2 is None else np.outer(by_height, factors[0] * variances_um2)
        return Estimate(
            quartiles={
                "rms_um": rms_um[0],
                "brightness_mk": rms_um[0].times(1 / self.um_per_mk),
                "A_mk2_m53": intensities[0],
            },
            upper_limit=np.zeros(3, bool) if upper_limit is None else upper_limit,
            strengths_mk2_m=[[found.times(scale) for scale in by_height] for found in intensities],
            samples_mk2_m=samples,
            sample_weights=weights,
        )
