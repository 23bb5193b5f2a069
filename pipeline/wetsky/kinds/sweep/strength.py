"""From sweep power to the turbulence strength A h^8/3 (§3.4)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.physics import layer
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.quartiles import (
    Quartiles,
    Resampling,
    lost_in_noise,
    noisy_quartiles,
    with_upper_limits,
)

_ELEVATION_NODES = 6  # the coefficient is smooth in elevation, and each node costs an integral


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
    time_us: Ints,
    power_mk2: Floats,
    error_mk2: Floats,
    elevation_deg: Floats,
    *,
    bin_us: int,
    resampling: Resampling,
    model: SweepModel,
    layers: Layers,
) -> Estimate:
    """Each file is fitted at its own elevation, and the quartiles are taken afterwards."""
    measured, noise = noisy_quartiles(time_us, power_mk2, error_mk2, bin_us, resampling)
    lost = lost_in_noise(measured, noise)

    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        factor = model.intensity_per_power(elevation_deg, height_m, thickness_m)
        fitted, fitted_noise = noisy_quartiles(
            time_us, factor * power_mk2, factor * error_mk2, bin_us, resampling
        )
        return with_upper_limits(fitted, fitted_noise, lost | (fitted.value <= 0))

    samples = [
        model.intensity_per_power(elevation_deg, height_m, layers.thicknesses_m[0]) * height_m
        for height_m in layers.heights_m
    ]
    return _sweep_fit(measured, lost, intensity, np.array(samples) * power_mk2, model, layers)


def fit_sweep_quartiles(
    power_mk2: Quartiles, elevation_deg: float, *, model: SweepModel, layers: Layers
) -> Estimate:
    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        factor = model.intensity_per_power(np.array([elevation_deg]), height_m, thickness_m)
        return power_mk2.times(factor[0])

    return _sweep_fit(power_mk2, np.zeros(3, bool), intensity, None, model, layers)


def _sweep_fit(
    power_mk2: Quartiles,
    lost: Bools,
    intensity: Callable[[float, float], Quartiles],
    samples_mk2_m: Floats | None,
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
        strengths_mk2_m=[
            [intensity(height, thickness).times(height) for height in layers.heights_m]
            for thickness in layers.thicknesses_m
        ],
        samples_mk2_m=samples_mk2_m,
    )
