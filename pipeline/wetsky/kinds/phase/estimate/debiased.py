"""A phase season's debiased quartiles: measured from a time series, or modelled for a wind."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.kinds.base.layer import layer_warnings
from wetsky.kinds.phase.diagnostics import drift_warnings
from wetsky.kinds.phase.estimate.detrending_loss import DetrendingLoss, KeptShare
from wetsky.kinds.phase.estimate.paper import MonitorModel
from wetsky.kinds.phase.estimate.series import PhaseSeries
from wetsky.stats.bootstrap import Resampling
from wetsky.stats.estimate import Estimate
from wetsky.stats.layer_fit import SIGMAS
from wetsky.stats.layer_prior import GIVEN_WIND_ERROR, LayerShape, prior_margins
from wetsky.stats.quartiles import (
    FRACTIONS,
    NEAR_PERCENT,
    Quartiles,
    quartiles,
    widened,
    with_upper_limits,
)

_USUAL_WINDS_MPS = (3.0, 25.0)  # aloft
# Shares of the variance that are white, and could be noise or sky. Above the second, the sky would
# have to cross the baseline within one sample, so it may well be all noise.
_SOME_AMBIGUOUS, _MOSTLY_AMBIGUOUS = 0.25, 0.75
# Noise spreads the segments, and lifts a quartile of a skewed sky. Under this many times its
# scatter, that can exceed a quarter.
_DETECTION_SIGMAS = 2.5
_SIGMAS_BETWEEN_QUARTILES = 1.349  # of a normal distribution
# Resampling cannot see what moves a quartile in every season alike. Under a sky that never
# changes, the scatter left in the segments moves the outer ones by up to this share.
_METHOD_ERROR = 0.08


@dataclass(frozen=True)
class Restored:
    estimate: Estimate
    variances_um2: Floats | None  # each sample's
    difference: str  # why it differs from the paper's estimate, as the start of a sentence
    details: dict[str, Any]  # for summary.json
    warnings: list[str] = field(default_factory=list)


def from_series(
    series: PhaseSeries, resampling: Resampling, model: MonitorModel, loss: DetrendingLoss
) -> Restored:
    """The quartiles of the segments' own variances, or upper limits where noise hides them.

    Under a measured layer, each variance is first scaled to what the assumed layer would have at
    the same A. That scale changes from month to month, and so may reorder the segments.
    """
    sky, layer, layers = series.sky, series.layer, model.layers
    assert sky
    error_um2, ambiguous, kept = _at_quartiles(
        sky.variance_um2, sky.error_um2, sky.ambiguous_share, sky.kept_share
    )
    variance_um2 = quartiles(series.time_us, sky.variance_um2, resampling)
    # An interval that reaches zero is no reason by itself: in a short season it runs to the
    # least segment, which noise may well have made negative.
    lost = (variance_um2.value <= _DETECTION_SIGMAS * error_um2) | (ambiguous > _MOSTLY_AMBIGUOUS)
    rms_um = _as_rms(variance_um2, error_um2, lost)
    if layer and layer.measured:
        scales = np.exp([fit.log_over_assumed for fit in layer.fits])
        scale, scaled_um = scales[layer.periods(series.time_us)], rms_um.times(scales[0] ** 0.5)
        scaled_um2 = scale * sky.variance_um2
        if len(scales) > 1:
            (error_um2,) = _at_quartiles(scaled_um2, scale * sky.error_um2)
            scaled_um = _as_rms(quartiles(series.time_us, scaled_um2, resampling), error_um2, lost)
        as_first = replace(layers, thicknesses_m=layers.thicknesses_m[:1] * len(layers.shapes))
        estimate = replace(model, layers=as_first).estimate(
            [scaled_um] * len(layers.shapes), scaled_um2, None, lost
        )
        measured = {"rms_um": rms_um, "brightness_mk": rms_um.times(1 / model.um_per_mk)}
        estimate = replace(estimate, quartiles=estimate.quartiles | measured)
        margins = [layer.mean("margins")] * len(layers.shapes)
    else:
        estimate = model.estimate([rms_um] * len(layers.shapes), sky.variance_um2, None, lost)
        margins = [
            prior_margins(lambda s: math.log(model.coefficient(s)), each) for each in layers.shapes
        ]

    warnings = drift_warnings(sky, loss)
    if (ambiguous > _SOME_AMBIGUOUS).any():
        warnings.append(
            "the samples are too far apart to tell the instrument's noise from the sky; none is "
            "subtracted, so the debiased values may be too high"
        )
    advice = "for drift, and the monitor's geometry"
    warnings += layer_warnings(layer, wanted=layers.measured, advice=advice)
    return Restored(
        _with_margins(estimate, margins),
        sky.variance_um2,
        "The debiased estimate subtracts the instrument's noise, and restores the slow sky that "
        "each segment's quadratic removes",
        {"method": "measured", "kept_share": [None if np.isnan(k) else k for k in kept.tolist()]},
        warnings,
    )


def _with_margins(estimate: Estimate, by_thickness: list[Floats]) -> Estimate:
    """A monitor's A needs no height."""
    n_heights = len(estimate.strengths_mk2_m[0])
    return replace(estimate, layer_margins=np.stack([by_thickness] * n_heights, axis=1))


def _as_rms(measured: Quartiles, error_um2: Floats, lost: Bools) -> Quartiles:
    """The roots of the variance's quartiles, with the method's error and the upper limits."""
    margin_um2 = np.hypot(_METHOD_ERROR * measured.value, _SIGMAS_BETWEEN_QUARTILES / 2 * error_um2)
    variance_um2 = with_upper_limits(widened(measured, margin_um2), error_um2, lost)
    return Quartiles(*(np.sqrt(np.maximum(each, 0)) for each in vars(variance_um2).values()))


def _at_quartiles(ranked_by: Floats, *columns: Floats) -> list[Floats]:
    """Each column's median among the segments near each quartile of `ranked_by`."""
    order = np.argsort(ranked_by, kind="stable")
    ends = np.add.outer(FRACTIONS, [-NEAR_PERCENT / 100, NEAR_PERCENT / 100])
    ranks = np.round(ends * (len(order) - 1)).astype(int)
    near = [order[low : high + 1] for low, high in ranks]
    return [np.array([_median_if_most(values[rows]) for rows in near]) for values in columns]


def _median_if_most(values: Floats) -> float:
    """NaN unless at least half of the values exist."""
    found = values[np.isfinite(values)]
    return float(np.median(found)) if 2 * len(found) >= len(values) else np.nan


def from_wind(
    rms_um: Quartiles,
    variances_um2: Floats | None,
    weights: Floats | None,
    wind_mps: float,
    model: MonitorModel,
    loss: DetrendingLoss,
) -> Restored:
    """The paper's quartiles with the model's mean loss restored.

    The intervals also span the wind's directions, and what each quartile loses beyond the mean.
    """
    shares = [replace(loss, shape=shape).kept(wind_mps) for shape in model.layers.shapes]
    kept, known = shares[0], loss.wind_azimuth_deg is not None
    spread = "" if known else f" ({1 - kept.most:.0%} to {1 - kept.least:.0%}, by its direction)"
    variances_um2 = None if variances_um2 is None else variances_um2 / kept.mean
    estimate = model.estimate([_restored(rms_um, s) for s in shares], variances_um2, weights)

    def log_intensity(shape: LayerShape) -> float:
        return math.log(model.coefficient(shape) / replace(loss, shape=shape).kept(wind_mps).mean)

    slower = loss.kept(wind_mps * math.exp(-SIGMAS * GIVEN_WIND_ERROR))
    of_wind = math.log(kept.mean / slower.mean)
    margins = [np.hypot(prior_margins(log_intensity, s), of_wind) for s in model.layers.shapes]
    return Restored(
        _with_margins(estimate, margins),
        variances_um2,
        f"The debiased estimate restores the {1 - kept.mean:.0%} of the variance that detrending "
        f"removes in an assumed wind of {wind_mps:g} m/s{spread}",
        {
            "method": "assumed wind",
            "wind_mps": wind_mps,
            "kept_share": [kept.mean] * 3,
            "kept_share_range": [kept.least, kept.most],
            "quartile_over_mean_kept": _over_mean_kept(rms_um, kept.scatter).tolist(),
        },
    )


def _restored(rms_um: Quartiles, kept: KeptShare) -> Quartiles:
    low, high = np.fmin(rms_um.low, rms_um.value), np.fmax(rms_um.high, rms_um.value)
    further = _over_mean_kept(rms_um, kept.scatter)
    least, most = kept.least * np.minimum(further, 1), kept.most * np.maximum(further, 1)
    return Quartiles(rms_um.value / kept.mean**0.5, low / most**0.5, high / least**0.5)


def _over_mean_kept(rms_um: Quartiles, scatter: float) -> Floats:
    """The share that each quartile keeps, over the mean share.

    A segment has few slow modes, so its variance scatters and is more often under its
    mean than over. That lowers the median and spreads the quartiles. The weather and the scatter
    are both taken as log-normal.
    """
    lower_um, _, upper_um = np.maximum(rms_um.value, 1e-30)
    observed_spread = 2 * np.log(upper_um / lower_um) / _SIGMAS_BETWEEN_QUARTILES
    sampling_variance = np.log1p(scatter**2)
    true_spread = np.sqrt(max(observed_spread**2 - sampling_variance, 0))
    sigmas = np.array([-0.5, 0, 0.5]) * _SIGMAS_BETWEEN_QUARTILES
    return np.asarray(np.exp(sigmas * (observed_spread - true_spread) - sampling_variance / 2))


def reason_for_none(loss: DetrendingLoss) -> str:
    """Why rms values alone give no debiased estimate, and how much that may matter."""
    light_mps, strong_mps = _USUAL_WINDS_MPS
    least, most = 1 - loss.kept(strong_mps).most, 1 - loss.kept(light_mps).least
    return (
        f"Rms values need an assumed wind_mps; detrending makes A too low by {least:.0%} at best "
        f"({strong_mps:g} m/s), and by up to {most:.0%} at {light_mps:g} m/s."
    )
