"""A phase season's debiased quartiles: measured from a time series, or modelled for a wind."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.phase.diagnostics import drift_warnings
from wetsky.kinds.phase.estimate.detrending_loss import DetrendingLoss, KeptShare
from wetsky.kinds.phase.estimate.sky_variance import SkyVariances
from wetsky.stats.bootstrap import Resampling
from wetsky.stats.quartiles import FRACTIONS, Quartiles, quartiles, widened, with_upper_limits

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
_NEAR = 0.1  # the segments this close to a quartile, in rank, speak for it


@dataclass(frozen=True)
class Restored:
    rms_um: list[Quartiles]  # for each thickness of the layer
    variances_um2: Floats | None  # each sample's
    difference: str  # why it differs from the paper's estimate
    details: dict[str, Any]  # for summary.json
    upper_limit: Bools | None = None
    warnings: list[str] = field(default_factory=list)


def from_series(
    time_us: Ints, sky: SkyVariances, resampling: Resampling, losses: list[DetrendingLoss]
) -> Restored:
    """The quartiles of the segments' own variances, or upper limits where noise hides them."""
    measured = quartiles(time_us, sky.variance_um2, resampling)
    order = np.argsort(sky.variance_um2, kind="stable")
    ranks = np.round(np.add.outer(FRACTIONS, [-_NEAR, _NEAR]) * (len(order) - 1)).astype(int)

    def at_quartiles(values: Floats) -> Floats:
        near = (values[order[low : high + 1]] for low, high in ranks)
        return np.array([_median_if_most(each) for each in near])

    error_um2, kept = at_quartiles(sky.error_um2), at_quartiles(sky.kept_share)
    ambiguous = at_quartiles(sky.ambiguous_share)
    # An interval that reaches zero is no reason by itself: in a short season it runs to the
    # least segment, which noise may well have made negative.
    lost = (measured.value <= _DETECTION_SIGMAS * error_um2) | (ambiguous > _MOSTLY_AMBIGUOUS)
    margin_um2 = np.hypot(_METHOD_ERROR * measured.value, _SIGMAS_BETWEEN_QUARTILES / 2 * error_um2)
    variance_um2 = with_upper_limits(widened(measured, margin_um2), error_um2, lost)
    rms_um = Quartiles(*(np.sqrt(np.maximum(each, 0)) for each in vars(variance_um2).values()))

    warnings = drift_warnings(sky, losses[0])
    if (ambiguous > _SOME_AMBIGUOUS).any():
        warnings.append(
            "the samples are too far apart to tell the instrument's noise from the sky; none is "
            "subtracted, so the debiased values may be too high"
        )
    return Restored(
        [rms_um] * len(losses),
        sky.variance_um2,
        "The debiased estimate subtracts the instrument's noise, and restores the slow sky that "
        "each segment's quadratic removes.",
        {"method": "measured", "kept_share": [None if np.isnan(k) else k for k in kept.tolist()]},
        lost,
        warnings,
    )


def _median_if_most(values: Floats) -> float:
    """NaN unless at least half of the values exist."""
    found = values[np.isfinite(values)]
    return float(np.median(found)) if 2 * len(found) >= len(values) else np.nan


def from_wind(
    rms_um: Quartiles, variances_um2: Floats | None, wind_mps: float, losses: list[DetrendingLoss]
) -> Restored:
    """The paper's quartiles with the model's mean loss restored.

    The intervals also span the wind's directions, and what each quartile loses beyond the mean.
    """
    shares = [loss.kept(wind_mps) for loss in losses]
    kept, known = shares[0], losses[0].wind_azimuth_deg is not None
    spread = "" if known else f" ({1 - kept.most:.0%} to {1 - kept.least:.0%}, by its direction)"
    return Restored(
        [_restored(rms_um, share) for share in shares],
        None if variances_um2 is None else variances_um2 / kept.mean,
        f"The debiased estimate restores the {1 - kept.mean:.0%} of the variance that detrending "
        f"removes in an assumed wind of {wind_mps:g} m/s{spread}.",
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
