"""What is believed of the layer's shape and of the wind, before any spectrum is seen.

The thickness is log-uniform. The outer scale is infinite one time in four, and otherwise
log-uniform. The wind is hierarchical: each block's scatters about a usual wind, which is itself
uncertain. Without that, a prior on the wind would count once for every block.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from wetsky.arrays import Floats

# One step of the shape is three of the speed, since only their ratio sets a corner in time.
_STEP = math.log(20) / 9
_THICKNESSES_M = np.round(100 * np.exp(_STEP * np.arange(-1, 10)))  # 72 to 2000
_OUTER_SCALES_M = np.append(np.round(300 * np.exp(_STEP * np.arange(-1, 7))), [4000, 10_000])
_NO_OUTER_SCALE = 0.25
_THICKEST_M, _THINNEST_M, _LEAST_OUTER_SCALE_M = 2000.0, 100.0, 300.0  # of about 95% of the prior
LOG_SPEEDS = _STEP / 3 * np.arange(-15, 16)  # about the wind that is given, or a typical one

TYPICAL_WIND_MPS = 9.0
GIVEN_WIND_ERROR = 0.115  # in ln(speed); 95% of the prior then reaches to 20% slower
_UNKNOWN_WIND_ERROR = 0.6  # 3 to 30 m/s
_GIVEN_AZIMUTH_ERROR_DEG = 20.0
_MISTAKEN = 0.01  # the probability that what is given is simply wrong
# The blocks' scatter about the usual wind, in steady weather and in changeable, each as likely.
_SPEED_SCATTERS, _AZIMUTH_SCATTERS_DEG = (0.1, 0.3), (5.0, 30.0, 1e3)


@dataclass(frozen=True)
class LayerShape:
    thickness_m: float
    outer_scale_m: float | None

    def __str__(self) -> str:
        thickness, outer = (float(f"{m or 0:.2g}") for m in (self.thickness_m, self.outer_scale_m))
        return f"{thickness:g} m thick, with " + (
            f"an outer scale of {outer:g} m" if outer else "no outer scale"
        )


def extreme_shapes(outer_scale_m: float | None) -> tuple[LayerShape, LayerShape]:
    """The layers that give the least A and the most, of about 95% of the prior.

    An outer scale that is given is held.
    """
    most = LayerShape(_THINNEST_M, outer_scale_m or _LEAST_OUTER_SCALE_M)
    return LayerShape(_THICKEST_M, outer_scale_m), most


def prior_margins(log_intensity: Callable[[LayerShape], float], assumed: LayerShape) -> Floats:
    """How far ln A falls below the assumed layer's and rises above it, over the prior."""
    at_assumed = log_intensity(assumed)
    changes = [log_intensity(each) - at_assumed for each in extreme_shapes(assumed.outer_scale_m)]
    return np.array([-min(0, *changes), max(0, *changes)])


@dataclass(frozen=True)
class ShapeGrid:
    """Every pair of a thickness and an outer scale. The assumed layer is among them."""

    thicknesses_m: list[float]
    outer_scales_m: list[float | None]
    prior: Floats  # by shape
    assumed: LayerShape

    @classmethod
    def about(cls, assumed: LayerShape) -> "ShapeGrid":
        """An outer scale that is assumed is held fixed."""
        on_grid = _THICKNESSES_M.tolist()
        thicknesses_m = sorted({*on_grid, assumed.thickness_m})
        outer_scales_m, by_outer_scale = [assumed.outer_scale_m], np.ones(1)
        if not assumed.outer_scale_m:
            widths = np.gradient(np.log(_OUTER_SCALES_M))
            outer_scales_m = [*_OUTER_SCALES_M.tolist(), None]
            by_outer_scale = np.append(
                widths / widths.sum() * (1 - _NO_OUTER_SCALE), _NO_OUTER_SCALE
            )
        prior = np.outer(np.isin(thicknesses_m, on_grid), by_outer_scale).ravel()
        return cls(thicknesses_m, outer_scales_m, prior / prior.sum(), assumed)

    @property
    def shapes(self) -> list[LayerShape]:
        return [LayerShape(*each) for each in product(self.thicknesses_m, self.outer_scales_m)]


@dataclass(frozen=True)
class Climates:
    """The hypotheses about one part of the wind: a usual value, and a scatter about it."""

    offsets: Floats  # of each usual value from the one that is given
    prior: Floats
    kernels: Floats  # (block, value on the models' grid, climate), each summing to 1 over values

    @classmethod
    def of_speed(cls, log_given: Floats, *, known: bool) -> "Climates":
        """`log_given` is each block's given speed, on the scale of `LOG_SPEEDS`."""

        def density(offsets: Floats) -> Floats:
            wide = _normal(offsets, _UNKNOWN_WIND_ERROR)
            return _normal(offsets, GIVEN_WIND_ERROR) + _MISTAKEN * wide if known else wide

        return cls._on(LOG_SPEEDS, LOG_SPEEDS - log_given[:, None], _SPEED_SCATTERS, density, 1e9)

    @classmethod
    def of_direction(cls, given_deg: Floats, n_directions: int) -> "Climates":
        """The directions divide 180° evenly. `given_deg` count from the first; NaN if unknown."""
        known, grid_deg = np.isfinite(given_deg).any(), np.arange(n_directions) * 180 / n_directions

        def density(offsets: Floats) -> Floats:
            return _normal(offsets, _GIVEN_AZIMUTH_ERROR_DEG if known else 1e3) + _MISTAKEN / 180

        from_given_deg = grid_deg - (given_deg if known else np.zeros(len(given_deg)))[:, None]
        return cls._on(
            (grid_deg + 90) % 180 - 90, from_given_deg, _AZIMUTH_SCATTERS_DEG, density, 180
        )

    @classmethod
    def _on(
        cls,
        grid: Floats,
        from_given: Floats,
        scatters: tuple[float, ...],
        density: Callable[[Floats], Floats],
        period: float,
    ) -> "Climates":
        # Usual values closer together than their scatter would only repeat one another.
        step = np.ptp(grid[:2]) or math.inf
        usual = [grid[:: max(round(scatter / step), 1)] for scatter in scatters]
        offsets = np.concatenate(usual)
        apart = (from_given[..., None] - offsets + period / 2) % period - period / 2
        kernels = _normal(np.nan_to_num(apart), np.repeat(scatters, [len(u) for u in usual])) + 1e-9
        prior = np.concatenate([density(each) / density(each).sum() for each in usual])
        return cls(
            offsets, prior, (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)
        )


def _normal(offsets: Floats, sigma: Floats | float) -> Floats:
    return np.asarray(np.exp(-((offsets / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi)))
