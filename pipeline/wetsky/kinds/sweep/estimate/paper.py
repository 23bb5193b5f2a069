"""From the files' powers to the turbulence strength A h^8/3, by the paper's recipe (§3.3, §3.4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.sweep.settings import SweepSeason
from wetsky.physics import layer
from wetsky.stats import quartiles as stats
from wetsky.stats.bootstrap import Resampling
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.quartiles import NEAR_PERCENT, QUARTILES, Quartiles
from wetsky.stats.weighted import cumulative

_ELEVATION_NODES = 6  # the coefficient is smooth in elevation, and each node costs an integral
# Noise that moves a quartile by less than this leaves it a measurement, not a limit.
_NOISE_BIAS = 0.25


@dataclass(frozen=True)
class Powers:
    """Powers of files, or their means in bins, in time order."""

    time_us: Ints
    values: Floats
    errors: Floats
    weights_us: Floats  # the time that each stands for
    resampling: Resampling  # for the block bootstrap

    def times(self, factors: Floats) -> "Powers":
        return replace(self, values=self.values * factors, errors=self.errors * factors)

    def binned(self, bin_us: int) -> "Powers":
        """A bin stands for its own length, unless the files are further apart than that."""
        bins = stats.bin_means(self.time_us, self.values, self.errors, bin_us)
        weights_us = np.full(len(bins.mean), float(bin_us))
        member = np.searchsorted(bins.start_us, self.time_us, side="right") - 1
        np.maximum.at(weights_us, member, self.weights_us)
        return Powers(bins.start_us, bins.mean, bins.error, weights_us, self.resampling)

    @cached_property
    def quartiles(self) -> Quartiles:
        return stats.quartiles(self.time_us, self.values, self.resampling, self.weights_us)

    @cached_property
    def noise(self) -> Floats:
        """The error of the samples around each quartile, counting time and not samples."""
        order = np.argsort(self.values, kind="stable")
        percents = 100 * cumulative(self.values, self.weights_us)[1]
        ends = np.add.outer(QUARTILES, [-NEAR_PERCENT, NEAR_PERCENT])
        spans = np.interp(ends, percents, np.arange(len(order))).round().astype(int)
        return np.array([np.median(self.errors[order[a : b + 1]]) for a, b in spans])


@dataclass(frozen=True)
class NoisyQuartiles:
    measured: Quartiles  # may be negative
    noise: Floats  # of the samples that set each one
    lost: Bools  # in the noise
    bin_us: Ints  # of the means that each came from; 0 for single files
    deconvolved: Bools

    def with_upper_limits(self, lost: Bools) -> Quartiles:
        """The quartiles, with each of those that are `lost` replaced by a limit."""
        return stats.with_upper_limits(self.measured, self.noise, lost)

    def times(self, factor: float) -> "NoisyQuartiles":
        return replace(self, measured=self.measured.times(factor), noise=self.noise * factor)


def paper_quartiles(files: Powers, bin_us: int) -> NoisyQuartiles:
    """Receiver noise spreads the quietest files, so the 25% value comes from bins (§3.3)."""
    bins, from_bins = files.binned(bin_us), np.array([True, False, False])
    measured = either(from_bins, bins.quartiles, files.quartiles)
    noise = np.where(from_bins, bins.noise, files.noise)
    lost = stats.lost_in_noise(measured, noise)
    return NoisyQuartiles(measured, noise, lost, from_bins * bin_us, np.zeros(3, bool))


def either(first: Bools, one: Quartiles, other: Quartiles) -> Quartiles:
    return Quartiles(
        value=np.where(first, one.value, other.value),
        low=np.where(first, one.low, other.low),
        high=np.where(first, one.high, other.high),
    )


@dataclass(frozen=True)
class SweepModel:
    """The layer model as a season's instrument sees it: A h^5/3 = correction × K × power.

    K is `layer.sweep_coefficient`, for a layer's height and thickness and a file's elevation.
    """

    season: SweepSeason
    layers: Layers
    correction: float

    def intensity_per_power(
        self, elevation_deg: Floats, height_m: float, thickness_m: float
    ) -> Floats:
        """Corrected A h^5/3 for each mK² of measured power, at each elevation."""
        coefficient = partial(
            layer.sweep_coefficient,
            window_deg=self.season.window_deg,
            beam_deg=self.season.beam_deg,
            height_m=height_m,
            thickness_m=thickness_m,
            outer_scale_m=self.layers.outer_scale_m,
        )

        def airmass_free(log_sines: Floats) -> Floats:
            """The coefficient over sin^8/3, which only an outer scale makes vary."""
            degrees = np.degrees(np.arcsin(np.minimum(np.exp(log_sines), 1)))
            logs = np.log([coefficient(elevation_deg=angle) for angle in degrees])
            return np.asarray(logs - 8 / 3 * log_sines)

        log_sine = np.log(np.sin(np.radians(elevation_deg)))
        if self.layers.outer_scale_m is None or np.ptp(log_sine) < 1e-6:
            smooth = airmass_free(log_sine[:1])
        else:
            span = [log_sine.min(), log_sine.max()]
            fitted = np.polynomial.Chebyshev.interpolate(airmass_free, _ELEVATION_NODES - 1, span)
            smooth = fitted(log_sine)
        return np.asarray(self.correction * np.exp(smooth + 8 / 3 * log_sine))

    def strengths_mk2_m(self, power_mk2: Floats, elevation_deg: Floats, height_m: float) -> Floats:
        """A h^8/3 of each power, for the first thickness."""
        factors = self.intensity_per_power(elevation_deg, height_m, self.layers.thicknesses_m[0])
        return np.asarray(factors * height_m * power_mk2)

    def estimate(
        self,
        power_mk2: Quartiles,
        corrected_mk2: Quartiles,
        intensity: Callable[[float, float], Quartiles],
        lost: Bools,
    ) -> Estimate:
        """`intensity` gives the quartiles of A h^5/3 for a height and a thickness."""
        heights_m, thicknesses_m = self.layers.heights_m, self.layers.thicknesses_m
        ah53_mk2 = intensity(thicknesses_m[0], thicknesses_m[0])
        quartiles = {"power_mk2": power_mk2, "corrected_mk2": corrected_mk2, "Ah53_mk2": ah53_mk2}
        strengths = [[intensity(h, dh).times(h) for h in heights_m] for dh in thicknesses_m]
        return Estimate(quartiles, lost, strengths, None)

    def with_samples(self, estimate: Estimate, files: Powers, elevation_deg: Floats) -> Estimate:
        """The estimate with A h^8/3 of each file, as (height, file)."""
        rows = [self.strengths_mk2_m(files.values, elevation_deg, h) for h in self.layers.heights_m]
        return replace(estimate, samples_mk2_m=np.array(rows), sample_weights=files.weights_us)


def from_files(
    files: Powers, noise_free: NoisyQuartiles, elevation_deg: Floats, model: SweepModel
) -> Estimate:
    """Each file is converted at its own elevation, before the quartiles are taken.

    `noise_free` are the debiased quartiles of the files. They show where many files measure a
    quartile that is under the noise of each.
    """
    power = paper_quartiles(files, model.season.bin_us)
    measured, true = power.measured, noise_free.measured.value
    confirmed = ~noise_free.lost & (np.abs(measured.value - true) < _NOISE_BIAS * true)
    lost = power.lost & ~(confirmed & (measured.low > 0))

    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        factors = model.intensity_per_power(elevation_deg, height_m, thickness_m)
        if np.ptp(factors):
            fitted = paper_quartiles(files.times(factors), model.season.bin_us)
        else:
            fitted = power.times(factors[0])
        return fitted.with_upper_limits(lost | (fitted.measured.value <= 0))

    estimate = model.estimate(measured, measured.times(model.correction), intensity, lost)
    return model.with_samples(estimate, files, elevation_deg)


def from_quartiles(model: SweepModel) -> Estimate:
    """For a season that is given as quartiles of power, at one elevation."""
    power = Quartiles.given(model.season.quartiles or [])
    elevation_deg = np.array([model.season.elevation_deg])

    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        return power.times(model.intensity_per_power(elevation_deg, height_m, thickness_m)[0])

    return model.estimate(power, power.times(model.correction), intensity, np.zeros(3, bool))
