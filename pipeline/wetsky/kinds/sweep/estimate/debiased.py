"""A sweep season's debiased estimate: the measured correction, and noise fitted out, not binned."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import ndimage, special

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.sweep.estimate.correction import Correction
from wetsky.kinds.sweep.estimate.paper import (
    NoisyQuartiles,
    Powers,
    SweepModel,
    either,
    paper_quartiles,
)
from wetsky.kinds.sweep.estimate.series import SweepSeries
from wetsky.stats.deconvolution import deconvolved_quartiles
from wetsky.stats.estimate import Estimate
from wetsky.stats.layer_prior import LayerShape, prior_margins
from wetsky.stats.quartiles import (
    DETECTION_SIGMAS,
    QUARTILES,
    Quartiles,
    normal_half_width,
    widened,
)

# Noise, over the quartile. Under the first it moves even a steady sky's quartile by under 4%.
# Over the second, fitting it out gives little but the shape that was assumed.
_NEGLIGIBLE, _HOPELESS = 0.2, 4.0
_FEWEST_TO_FIT = 20  # samples, to fit a distribution
_BIN_GROWTH = 4  # which halves the noise
_CYCLES_FOR_ERROR = 1000  # measure a file's error to 3%
_AGREEMENT_SIGMAS = 3  # between a file's error and that of the files around it
# Past this factor a file holds too few independent skies, and its power scatters so widely about
# the weather's that no factor restores the quartiles to 10%.
LARGE_CORRECTION = 1.3
# A lognormal's median is its mean over √(1 + s²). Past this fractional scatter s, files are too
# far from lognormal for that to serve.
_SCATTER_RESTORED = 0.35
_LARGE_SCATTER = 0.3  # in simulation, lowers the 25% quartile by 10% to 25% even after that
_UNCERTAIN_CORRECTION = 0.07  # 1σ; more would use up the estimate's allowance of 10%


def debias(
    files: Powers, power: NoisyQuartiles, series: SweepSeries, model: SweepModel
) -> tuple[Estimate, dict[str, Any], list[str]]:
    """The estimate, its details for summary.json, and warnings.

    A h^5/3 = K × c × √(1 + s²) × power, with K as in `SweepModel` and c each file's measured
    correction. Files scatter about the weather by a fraction s, with a long upper tail, and
    √(1 + s²) is a lognormal's mean over its median. `power` is `debiased_quartiles` of the `files`.
    """
    correction, elevation_deg = series.correction, series.elevation_deg
    assert correction
    scatter = min(series.sky_scatter, _SCATTER_RESTORED)
    model = replace(model, correction=math.sqrt(1 + scatter**2))
    margin = np.nan_to_num(correction.error) * normal_half_width(files.resampling.confidence)

    def scaled(factors: Floats) -> NoisyQuartiles:
        """With the correction's error in the intervals."""
        if np.ptp(factors) < 1e-9 * factors[0]:
            found = power.times(factors[0])
        else:
            found = debiased_quartiles(files.times(factors), model.season.bin_us)
        low, wide = found.measured.low, widened(found.measured, margin * found.measured.value)
        # What was known to be above zero stays so, whatever factor multiplies it.
        low = np.where(low > 0, np.maximum(wide.low, low / 2), wide.low)
        return replace(found, measured=replace(wide, low=low))

    thickness_m = model.layers.thicknesses_m[0]
    per_power = model.intensity_per_power(elevation_deg, thickness_m, thickness_m)
    fitted = scaled(correction.by_file * per_power)
    narrowing = _narrowing(fitted, scatter)
    reference = fitted.with_upper_limits(fitted.lost).times(narrowing)

    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        # Only an outer scale makes this ratio depend on elevation, and then only slightly.
        ratios = model.intensity_per_power(elevation_deg, height_m, thickness_m) / per_power
        return reference.times(float(np.median(ratios)))

    corrected_mk2 = scaled(correction.by_file).measured
    estimate = model.estimate(power.measured, corrected_mk2, intensity, fitted.lost)
    estimate = model.with_samples(estimate, files.times(correction.by_file), elevation_deg)
    estimate = replace(
        estimate, layer_margins=_layer_margins(model, np.median(elevation_deg, keepdims=True))
    )
    error = correction.factor * correction.error
    details = {
        "correction": correction.factor,
        "correction_error": error if np.isfinite(error) else None,
        "sky_scatter": series.sky_scatter,
        "skew_factor": model.correction,
        "width_factors": narrowing.tolist(),
        "bin_hours": (fitted.bin_us / HOUR_US).tolist(),
        "deconvolved": fitted.deconvolved.tolist(),
    }
    return estimate, details, list(_warnings(correction, fitted, series))


def _layer_margins(model: SweepModel, elevation_deg: Floats) -> Floats:
    """A sweep spans too few scales to measure the layer's shape, so its range spans the prior."""

    @cache
    def log_intensity(height_m: float, shape: LayerShape) -> float:
        shaped = replace(model, layers=replace(model.layers, outer_scale_m=shape.outer_scale_m))
        return math.log(shaped.intensity_per_power(elevation_deg, height_m, shape.thickness_m)[0])

    return np.array(
        [
            [prior_margins(partial(log_intensity, each), shape) for each in model.layers.heights_m]
            for shape in model.layers.shapes
        ]
    )


def debiased_quartiles(files: Powers, max_bin_us: int) -> NoisyQuartiles:
    """Each quartile by the first of these that noise allows.

    1. Single files, as they are.
    2. Single files, by penalised maximum-likelihood deconvolution of their noise.
    3. The same for means in the shortest bins that will do. These average the weather too.
    4. The paper's rule, which may give only a limit.
    """
    paper, plain = paper_quartiles(files, max_bin_us), files.quartiles
    # With too few files to fit, noise under half the quartile is the lesser evil.
    bearable = _NEGLIGIBLE if len(files.values) >= _FEWEST_TO_FIT else 0.5
    settled = (files.noise < bearable * plain.value) & ~(plain.low <= 0)
    measured = either(settled, plain, paper.measured)
    noise, bin_us = np.where(settled, files.noise, paper.noise), np.where(settled, 0, paper.bin_us)
    deconvolved = np.zeros(3, bool)
    for width_us, samples in _ever_longer_bins(files, max_bin_us):
        scores = samples.values / samples.errors
        holds_sky = scores.sum() > 4 * np.sqrt(len(scores))  # between them, at 4σ
        if settled.all() or len(scores) < _FEWEST_TO_FIT or not holds_sky:
            break
        fitted = deconvolved_quartiles(
            samples.time_us, samples.values, samples.errors, samples.weights_us, files.resampling
        )
        # It must be well over the noise, or not far under it and known to a factor of two.
        known = (fitted.low > fitted.value / 2) & (samples.noise < _HOPELESS * fitted.value)
        good = ~settled & (known | (DETECTION_SIGMAS * samples.noise < fitted.value))
        measured, noise = either(good, fitted, measured), np.where(good, samples.noise, noise)
        bin_us, deconvolved = np.where(good, width_us, bin_us), deconvolved | good
        settled |= good
    lost = paper.lost & ~settled
    # Quartiles from different samples can cross. The higher one is the better measured.
    ceiling = np.minimum.accumulate(np.where(lost, np.inf, measured.value)[::-1])[::-1]
    value = np.where(lost, measured.value, ceiling)
    measured = Quartiles(value, np.minimum(measured.low, value), measured.high)
    return NoisyQuartiles(measured, noise, lost, bin_us, deconvolved)


def steadied_errors(power_mk2: Floats, error_mk2: Floats, n_cycles: Ints) -> Floats:
    """Errors that are good enough to fit noise out with.

    A short file measures its own error poorly, and takes a running median where the two agree.
    No sky is negative, so negative powers that scatter too widely show noise that was missed.
    """
    n_files = min(round(_CYCLES_FOR_ERROR / np.median(n_cycles)), len(n_cycles) // 2) | 1
    usual_mk2 = ndimage.median_filter(error_mk2, n_files, mode="mirror")
    # An error from n cycles scatters by about 1/√n, and its median is low by half the square.
    agree = np.abs(error_mk2 - usual_mk2) < _AGREEMENT_SIGMAS * usual_mk2 / np.sqrt(n_cycles)
    errors = np.where(agree & (n_files > 1), usual_mk2 * (1 + 0.5 / n_cycles), error_mk2)
    errors = np.maximum(errors, 1e-9 * np.abs(power_mk2) + 1e-30)  # a simulation may have no noise
    scores = (-power_mk2 / errors)[power_mk2 < 0]
    if len(scores) >= _FEWEST_TO_FIT:
        excess = np.median(scores) / 0.6745  # 1 for the lower half of a unit normal
        if excess > 1 + 3 / np.sqrt(len(scores)):
            errors *= excess
    return np.asarray(errors)


def _ever_longer_bins(files: Powers, max_bin_us: int) -> Iterator[tuple[int, Powers]]:
    """The files, and then bins that each halve the noise."""
    yield 0, files
    width_us = round(_BIN_GROWTH * np.median(files.weights_us))
    while width_us < max_bin_us:
        yield width_us, files.binned(width_us)
        width_us *= _BIN_GROWTH
    if len((longest := files.binned(max_bin_us)).values) < len(files.values):
        yield max_bin_us, longest


def _narrowing(fitted: NoisyQuartiles, scatter: float) -> Floats:
    """Factors that move the outer quartiles of the files in, to those of the weather.

    In ln(power) the files' scatter adds to the weather's in quadrature, so a quartile's distance w
    from the median becomes √(w² − 0.674² ln(1 + s²)). Each side is taken alone, since storms widen
    only one. Limits and means of files are left as they are.
    """
    value = fitted.measured.value
    single = ~fitted.lost & (fitted.bin_us == 0) & (value > 0)
    if not single[1]:
        return np.ones(3)
    widths = np.log(np.where(single, value / value[1], 1))
    added = special.ndtri(0.75) ** 2 * math.log1p(scatter**2)
    return np.asarray(np.exp(np.sign(widths) * np.sqrt(np.maximum(widths**2 - added, 0)) - widths))


def _warnings(correction: Correction, fitted: NoisyQuartiles, series: SweepSeries) -> Iterator[str]:
    weights_us = series.weight_us
    large = correction.by_file > LARGE_CORRECTION
    if np.average(large, weights=weights_us) > 0.1:  # less time than that hardly moves a quartile
        lost = 1 - 1 / np.median(correction.by_file[large])
        yield (
            f"subtracting the mirror's offset took {lost:.0%} of the sky's power, a loss too large "
            "to restore reliably, and both estimates may be too low. The wind is slow, or the "
            "pointings are too few, too short or follow the wind, or the offset is unsteady"
        )
    elif series.sky_scatter > _LARGE_SCATTER:
        yield (
            f"each file sees so little sky that its power scatters by {series.sky_scatter:.0%} "
            "about the weather's, which lowers the debiased 25% quartile by 10% or more. The "
            "wind is slow, or the pointings are few or short, and one factor cannot restore that"
        )
    elif correction.error > _UNCERTAIN_CORRECTION:
        yield (
            f"the measured correction is uncertain by {correction.error:.0%}, as it rests on "
            f"{correction.n_files:,} files"
        )
    binned = ~fitted.lost & (fitted.bin_us > 1.5 * np.median(weights_us))
    for index in np.flatnonzero(binned):
        yield (
            f"noise hides the {QUARTILES[index]}% quartile in single files, so its debiased value "
            f"comes from {fitted.bin_us[index] / HOUR_US:.2g}-hour means; it is too high if the "
            "weather changes within that time"
        )
