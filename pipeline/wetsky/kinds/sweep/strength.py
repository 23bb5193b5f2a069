"""From sweep power to the turbulence strength A h^8/3 (§3.4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.kinds.sweep.noise import NoisyQuartiles, Samples, paper_quartiles
from wetsky.physics import layer
from wetsky.stats.bootstrap import Resampling
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.quartiles import Quartiles

_ELEVATION_NODES = 6  # the coefficient is smooth in elevation, and each node costs an integral
# Noise that moves a quartile by less than this leaves it a measurement, not a limit.
_NOISE_BIAS = 0.25


@dataclass(frozen=True)
class SweepModel:
    window_deg: float
    beam_deg: float
    correction: float
    outer_scale_m: float | None

    def intensity_per_power(
        self, elevation_deg: Floats, height_m: float, thickness_m: float
    ) -> Floats:
        """Corrected A h^5/3 for each mK² of measured power, at each elevation."""
        coefficient = partial(
            layer.sweep_coefficient,
            window_deg=self.window_deg,
            beam_deg=self.beam_deg,
            height_m=height_m,
            thickness_m=thickness_m,
            outer_scale_m=self.outer_scale_m,
        )

        def airmass_free(log_sines: Floats) -> Floats:
            """The coefficient over sin^8/3, which only an outer scale makes vary."""
            degrees = np.degrees(np.arcsin(np.minimum(np.exp(log_sines), 1)))
            logs = np.log([coefficient(elevation_deg=angle) for angle in degrees])
            return np.asarray(logs - 8 / 3 * log_sines)

        log_sine = np.log(np.sin(np.radians(elevation_deg)))
        if self.outer_scale_m is None or np.ptp(log_sine) < 1e-6:
            smooth = airmass_free(log_sine[:1])
        else:
            span = [log_sine.min(), log_sine.max()]
            fitted = np.polynomial.Chebyshev.interpolate(airmass_free, _ELEVATION_NODES - 1, span)
            smooth = fitted(log_sine)
        return np.asarray(self.correction * np.exp(smooth + 8 / 3 * log_sine))


def fit_sweep_files(
    files: Samples,
    noise_free: NoisyQuartiles,
    elevation_deg: Floats,
    *,
    bin_us: int,
    resampling: Resampling,
    model: SweepModel,
    layers: Layers,
) -> Estimate:
    """By the paper's recipe. Each file is fitted at its own elevation, before the quartiles.

    `noise_free` are the debiased quartiles of the files. They show where many files measure a
    quartile that is under the noise of each.
    """
    power = paper_quartiles(files, bin_us, resampling)
    measured, true = power.measured, noise_free.measured.value
    confirmed = ~noise_free.lost & (np.abs(measured.value - true) < _NOISE_BIAS * true)
    lost = power.lost & ~(confirmed & (measured.low > 0))

    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        factors = model.intensity_per_power(elevation_deg, height_m, thickness_m)
        fitted = (
            paper_quartiles(files.times(factors), bin_us, resampling)
            if np.ptp(factors)
            else power.times(factors[0])
        )
        return fitted.with_upper_limits(lost | (fitted.measured.value <= 0))

    return replace(
        _sweep_fit(measured, lost, intensity, model, layers),
        samples_mk2_m=strength_samples_mk2_m(files.values, elevation_deg, model, layers),
        sample_weights=files.weights_us,
    )


def fit_sweep_quartiles(
    power_mk2: Quartiles, elevation_deg: float, *, model: SweepModel, layers: Layers
) -> Estimate:
    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        factor = model.intensity_per_power(np.array([elevation_deg]), height_m, thickness_m)
        return power_mk2.times(factor[0])

    return _sweep_fit(power_mk2, np.zeros(3, bool), intensity, model, layers)


def _sweep_fit(
    power_mk2: Quartiles,
    lost: Bools,
    intensity: Callable[[float, float], Quartiles],
    model: SweepModel,
    layers: Layers,
) -> Estimate:
    thickness_m = layers.thicknesses_m[0]
    return Estimate(
        quartiles={
            "power_mk2": power_mk2,
            "corrected_mk2": power_mk2.times(model.correction),
            "Ah53_mk2": intensity(thickness_m, thickness_m),
        },
        upper_limit=lost,
        strengths_mk2_m=strengths_mk2_m(intensity, layers),
        samples_mk2_m=None,
    )


def strengths_mk2_m(
    intensity: Callable[[float, float], Quartiles], layers: Layers
) -> list[list[Quartiles]]:
    """A h^8/3 by thickness and height, from a function of (height, thickness) for A h^5/3."""
    return [
        [intensity(height, thickness).times(height) for height in layers.heights_m]
        for thickness in layers.thicknesses_m
    ]


def strength_samples_mk2_m(
    power_mk2: Floats, elevation_deg: Floats, model: SweepModel, layers: Layers
) -> Floats:
    """A h^8/3 of each file, as (height, file), for the first thickness."""
    per_power = [
        model.intensity_per_power(elevation_deg, height_m, layers.thicknesses_m[0]) * height_m
        for height_m in layers.heights_m
    ]
    return np.asarray(np.array(per_power) * power_mk2)
