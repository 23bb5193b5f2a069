"""From a season's measurements to the turbulence strength A h^8/3 (§3.4, §4.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.physics import layer
from wetsky.reduction import statistics
from wetsky.reduction.statistics import Quartiles, Resampling

_ELEVATION_NODES = 6


@dataclass(frozen=True)
class Layers:
    """The layers to tabulate. The first thickness is the one that summaries and figures use."""

    heights_m: tuple[float, ...]
    thicknesses_m: tuple[float, ...]
    outer_scale_m: float | None = None

    @property
    def middle_height_m(self) -> float:
        """The height that figures show."""
        return sorted(self.heights_m)[len(self.heights_m) // 2]


@dataclass(frozen=True)
class SiteFit:
    quartiles: dict[str, Quartiles]  # of the measurement and of what follows from it
    upper_limit: Bools  # quartile
    strengths_mk2_m: list[list[Quartiles]]  # thickness, height
    samples_mk2_m: Floats | None  # height, sample: the whole distribution
    model: "SweepModel | MonitorModel"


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
) -> SiteFit:
    """Each file is fitted at its own elevation, and the quartiles are taken afterwards."""
    measured, noise = statistics.noisy_quartiles(time_us, power_mk2, error_mk2, bin_us, resampling)
    lost = statistics.lost_in_noise(measured, noise)

    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        factor = model.intensity_per_power(elevation_deg, height_m, thickness_m)
        fitted, fitted_noise = statistics.noisy_quartiles(
            time_us, factor * power_mk2, factor * error_mk2, bin_us, resampling
        )
        return statistics.with_upper_limits(fitted, fitted_noise, lost | (fitted.value <= 0))

    samples = [
        model.intensity_per_power(elevation_deg, height_m, layers.thicknesses_m[0]) * height_m
        for height_m in layers.heights_m
    ]
    return _sweep_fit(measured, lost, intensity, np.array(samples) * power_mk2, model, layers)


def fit_sweep_quartiles(
    power_mk2: Quartiles, elevation_deg: float, *, model: SweepModel, layers: Layers
) -> SiteFit:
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
) -> SiteFit:
    thickness_m = layers.thicknesses_m[0]
    return SiteFit(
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
        model=model,
    )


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
) -> SiteFit:
    """A needs no height, so the heights only scale it."""
    factors = [model.intensity_per_um2(thickness_m) for thickness_m in layers.thicknesses_m]
    by_height = np.array(layers.heights_m) ** (8 / 3)
    return SiteFit(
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
        model=model,
    )
