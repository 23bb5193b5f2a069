"""From a phase monitor's rms path to the turbulence strength A h^8/3 (§4.3)."""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.physics import layer
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.quartiles import Quartiles


@dataclass(frozen=True)
class MonitorModel:
    baseline_m: float
    baseline_azimuth_deg: float
    elevation_deg: float
    azimuth_deg: float
    um_per_mk: float
    outer_scale_m: float | None

    def intensity_per_um2(self, thickness_m: float) -> float:
        """A for each µm² of path variance."""
        coefficient = layer.monitor_coefficient(
            baseline_m=self.baseline_m,
            baseline_azimuth_deg=self.baseline_azimuth_deg,
            elevation_deg=self.elevation_deg,
            azimuth_deg=self.azimuth_deg,
            thickness_m=thickness_m,
            outer_scale_m=self.outer_scale_m,
        )
        return coefficient / self.um_per_mk**2


def fit_monitor(
    rms_um: Quartiles, samples_um: Floats | None, *, model: MonitorModel, layers: Layers
) -> Estimate:
    """A needs no height, so the heights only scale it."""
    factors = [model.intensity_per_um2(thickness_m) for thickness_m in layers.thicknesses_m]
    by_height = np.array(layers.heights_m) ** (8 / 3)
    return Estimate(
        quartiles={
            "rms_um": rms_um,
            "brightness_mk": rms_um.times(1 / model.um_per_mk),
            "A_mk2_m53": rms_um.squared().times(factors[0]),
        },
        upper_limit=np.zeros(3, bool),
        strengths_mk2_m=[
            [rms_um.squared().times(factor * scale) for scale in by_height] for factor in factors
        ],
        samples_mk2_m=None
        if samples_um is None
        else np.outer(by_height, factors[0] * samples_um**2),
    )
