"""A season's turbulence strength for each assumed layer, whichever instrument measured it."""

from dataclasses import dataclass

from wetsky.arrays import Bools, Floats
from wetsky.stats.layer_prior import LayerShape
from wetsky.stats.quartiles import Quartiles


@dataclass(frozen=True)
class Layers:
    """The layers to tabulate. The first thickness is the one that summaries and figures use."""

    heights_m: tuple[float, ...]
    thicknesses_m: tuple[float, ...]
    outer_scale_m: float | None = None
    measured: bool = True  # whether the debiased estimate fits the shape, where the data allow

    @property
    def shapes(self) -> list[LayerShape]:
        return [LayerShape(each, self.outer_scale_m) for each in self.thicknesses_m]

    @property
    def middle_height_m(self) -> float:
        """The height that figures show."""
        return sorted(self.heights_m)[len(self.heights_m) // 2]


@dataclass(frozen=True)
class Estimate:
    quartiles: dict[str, Quartiles]  # of the measurement and of what follows from it
    upper_limit: Bools  # quartile
    strengths_mk2_m: list[list[Quartiles]]  # thickness, height
    samples_mk2_m: Floats | None  # height, sample: the whole distribution
    sample_weights: Floats | None = None  # the time that each sample stands for; None if all alike
    # (thickness, height, below or above): what the layer's shape and the wind add to the 95% range
    # of ln A. Only a debiased estimate has them.
    layer_margins: Floats | None = None
