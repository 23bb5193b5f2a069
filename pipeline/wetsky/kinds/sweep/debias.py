"""A sweep season's debiased estimate: the measured correction, and no needless binning."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from wetsky.arrays import Floats
from wetsky.clock import HOUR_US
from wetsky.kinds.sweep.correction import Correction
from wetsky.kinds.sweep.noise import NoisyQuartiles, Samples, debiased_quartiles
from wetsky.kinds.sweep.series import SweepSeries
from wetsky.kinds.sweep.strength import SweepModel, strength_samples_mk2_m, strengths_mk2_m
from wetsky.stats.bootstrap import Resampling
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.quartiles import QUARTILES, Quartiles

# Past this factor a file holds too few independent skies, and its power scatters so widely about
# the weather's that no factor restores the quartiles to 10%.
LARGE_CORRECTION = 1.3
# A lognormal's median is its mean over √(1 + s²). Past this fractional scatter s, files are too
# far from lognormal for that to serve.
_SCATTER_RESTORED = 0.35
_LARGE_SCATTER = 0.3  # in simulation, lowers the 25% quartile by 10% to 25% even after that
_UNCERTAIN_CORRECTION = 0.07  # 1σ; more would use up the estimate's allowance of 10%


@dataclass(frozen=True)
class Debiased:
    estimate: Estimate
    details: dict[str, Any]  # for `debiased` in summary.json
    warnings: list[str]


def debias(
    files: Samples,
    power: NoisyQuartiles,
    series: SweepSeries,
    correction: Correction,
    *,
    max_bin_us: int,
    resampling: Resampling,
    model: SweepModel,
    layers: Layers,
) -> Debiased:
    """`power` is `debiased_quartiles` of the `files`. The model's own correction is not used."""
    elevation_deg = series.elevation_deg
    # Powers scatter about the weather's with a long upper tail, so the typical file is below it.
    scatter = min(series.sky_scatter, _SCATTER_RESTORED)
    skew = math.sqrt(1 + scatter**2)
    model = replace(model, correction=skew)

    def scaled(factors: Floats) -> NoisyQuartiles:
        if np.ptp(factors) < 1e-9 * factors[0]:
            found = power.times(factors[0])
        else:
            found = debiased_quartiles(files.times(factors), max_bin_us, resampling)
        widened = _widened(found.measured, correction.error, resampling.confidence)
        return replace(found, measured=widened)

    thickness_m = layers.thicknesses_m[0]
    per_power = model.intensity_per_power(elevation_deg, thickness_m, thickness_m)
    fitted = scaled(correction.by_file * per_power)
    narrowing = _narrowing(fitted, scatter)
    files_own = fitted.with_upper_limits(fitted.lost)
    reference = Quartiles(
        narrowing * files_own.value, narrowing * files_own.low, narrowing * files_own.high
    )

    def intensity(height_m: float, thickness_m: float) -> Quartiles:
        # Only an outer scale makes this ratio depend on elevation, and then only slightly.
        ratios = model.intensity_per_power(elevation_deg, height_m, thickness_m) / per_power
        return reference.times(float(np.median(ratios)))

    corrected_mk2 = correction.by_file * files.values
    estimate = Estimate(
        quartiles={
            "power_mk2": power.measured,
            "corrected_mk2": scaled(correction.by_file).measured,
            "Ah53_mk2": reference,
        },
        upper_limit=fitted.lost,
        strengths_mk2_m=strengths_mk2_m(intensity, layers),
        samples_mk2_m=strength_samples_mk2_m(corrected_mk2, elevation_deg, model, layers),
        sample_weights=files.weights_us,
    )
    details = {
        "correction": correction.factor,
        "correction_error": correction.factor * correction.error
        if np.isfinite(correction.error)
        else None,
        "sky_scatter": series.sky_scatter,
        "skew_factor": skew,
        "width_factors": narrowing.tolist(),
        "bin_hours": (fitted.bin_us / HOUR_US).tolist(),
        "deconvolved": fitted.deconvolved.tolist(),
    }
    return Debiased(estimate, details, _warnings(correction, fitted, series))


def _narrowing(fitted: NoisyQuartiles, scatter: float) -> Floats:
    """Factors that move the outer quartiles of the files in, to those of the weather.

    In ln(power) the files' scatter adds to the weather's width in quadrature. Each side is taken
    alone, since storms widen only one. Limits and means of files are left as they are.
    """
    value = fitted.measured.value
    single = ~fitted.lost & (fitted.bin_us == 0) & (value > 0)
    if not single[1]:
        return np.ones(3)
    widths = np.log(np.where(single, value / value[1], 1))
    added = special.ndtri(0.75) ** 2 * math.log1p(scatter**2)
    return np.asarray(np.exp(np.sign(widths) * np.sqrt(np.maximum(widths**2 - added, 0)) - widths))


def _widened(found: Quartiles, error: float, confidence: float) -> Quartiles:
    """With a fractional error added in quadrature to each side of the intervals."""
    reach = np.nan_to_num(error) * special.ndtri((1 + confidence) / 2) * found.value
    low = found.value - np.hypot(found.value - found.low, reach)
    # What was known to be above zero stays so, whatever factor multiplies it.
    low = np.where(found.low > 0, np.maximum(low, found.low / 2), low)
    return Quartiles(found.value, low, found.value + np.hypot(found.high - found.value, reach))


def _warnings(correction: Correction, fitted: NoisyQuartiles, series: SweepSeries) -> list[str]:
    warnings, weights_us = [], series.weight_us
    large = correction.by_file > LARGE_CORRECTION
    if np.average(large, weights=weights_us) > 0.1:  # less time than that hardly moves a quartile
        lost = 1 - 1 / np.median(correction.by_file[large])
        warnings.append(
            f"subtracting the mirror's offset took {lost:.0%} of the sky's power, a loss too large "
            "to restore reliably, and both estimates may be too low. The wind is slow, or the "
            "pointings are too few, too short or follow the wind, or the offset is unsteady"
        )
    elif series.sky_scatter > _LARGE_SCATTER:
        warnings.append(
            f"each file sees so little sky that its power scatters by {series.sky_scatter:.0%} "
            "about the weather's, which lowers the debiased 25% quartile by 10% or more. The "
            "wind is slow, or the pointings are few or short, and one factor cannot restore that"
        )
    elif correction.error > _UNCERTAIN_CORRECTION:
        warnings.append(
            f"the measured correction is uncertain by {correction.error:.0%}, as it rests on "
            f"{correction.n_files:,} files"
        )
    binned = ~fitted.lost & (fitted.bin_us > 1.5 * np.median(weights_us))
    warnings += [
        f"noise hides the {QUARTILES[index]}% quartile in single files, so its debiased value "
        f"comes from {fitted.bin_us[index] / HOUR_US:.2g}-hour means; it is too high if the "
        "weather changes within that time"
        for index in np.flatnonzero(binned)
    ]
    return warnings
