"""A phase season's debiased quartiles: measured from a time series, or modelled for a wind."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.phase.debias import Debiased
from wetsky.kinds.phase.loss import DetrendingLoss, KeptShare
from wetsky.stats.quartiles import (
    FRACTIONS,
    Quartiles,
    Resampling,
    lost_in_noise,
    quartiles,
    with_upper_limits,
)

_USUAL_WINDS_MPS = (3.0, 25.0)  # aloft
_LIGHT_WIND_MPS = 4.0  # few seasons spend their quieter half in less
# Drift makes the segments' means wander further than their slopes explain. So does the sky, but
# only in segments so short, or a layer so thick, that a light wind keeps under 30% of its variance.
_MOST_WANDER, _LEAST_KEPT_TO_TELL = 0.08, 0.3
_MOST_DOUBTFUL = 0.25  # of the variance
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
    time_us: Ints, debiased: Debiased, resampling: Resampling, losses: list[DetrendingLoss]
) -> Restored:
    """The quartiles of the segments' own variances, or upper limits where noise hides them."""
    measured = quartiles(time_us, debiased.variance_um2, resampling)
    order = np.argsort(debiased.variance_um2, kind="stable")
    ranks = np.round(np.add.outer(FRACTIONS, [-_NEAR, _NEAR]) * (len(order) - 1)).astype(int)

    def at_quartiles(values: Floats) -> Floats:
        near = (values[order[low : high + 1]] for low, high in ranks)
        return np.array([_median_if_most(each) for each in near])

    error_um2, kept = at_quartiles(debiased.error_um2), at_quartiles(debiased.kept_share)
    # An interval that reaches zero is no reason by itself: in a short season it runs to the
    # least segment, which noise may well have made negative.
    lost = lost_in_noise(Quartiles.given(measured.value.tolist()), error_um2)
    variance_um2 = with_upper_limits(measured, error_um2, lost)
    rms_um = Quartiles(*(np.sqrt(np.maximum(each, 0)) for each in vars(variance_um2).values()))

    warnings = _drift_warnings(debiased, order[: len(order) // 2 + 1], losses[0])
    if (at_quartiles(debiased.doubtful_share) > _MOST_DOUBTFUL).any():
        warnings.append(
            "the samples are too far apart to tell the instrument's noise from the sky; none is "
            "subtracted, so the debiased values may be too high"
        )
    return Restored(
        [rms_um] * len(losses),
        debiased.variance_um2,
        "The debiased estimate subtracts the instrument's noise, and restores the slow sky that "
        "each segment's quadratic removes.",
        {"method": "measured", "kept_share": [None if np.isnan(k) else k for k in kept.tolist()]},
        lost,
        warnings,
    )


def _drift_warnings(debiased: Debiased, quieter: Ints, loss: DetrendingLoss) -> list[str]:
    """Drift is the same in any weather, so it shows best in the quieter half of the season."""
    seen = quieter[np.isfinite(debiased.kept_share[quieter])]
    if 2 * len(seen) < len(quieter):
        return []
    kept, wander = debiased.kept_share[seen].mean(), debiased.wander_share[seen].mean()
    least_kept = loss.kept(_LIGHT_WIND_MPS).least
    if kept >= least_kept and (wander <= _MOST_WANDER or least_kept <= _LEAST_KEPT_TO_TELL):
        return []
    return [
        f"in the quieter half of the season, {1 - kept:.0%} of the debiased variance is restored "
        "slow change; light wind does that, but so does instrument drift, which would make the "
        "debiased values too high"
    ]


def _median_if_most(values: Floats) -> float:
    """NaN unless at least half of the values exist."""
    found = values[np.isfinite(values)]
    return float(np.median(found)) if 2 * len(found) >= len(values) else np.nan


def from_wind(
    rms_um: Quartiles, variances_um2: Floats | None, wind_mps: float, losses: list[DetrendingLoss]
) -> Restored:
    """The paper's quartiles less the model's loss. The intervals span the wind's directions too."""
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
        },
    )


def _restored(rms_um: Quartiles, kept: KeptShare) -> Quartiles:
    low, high = rms_um.low, rms_um.high
    if kept.least < kept.most:
        low, high = np.fmin(low, rms_um.value), np.fmax(high, rms_um.value)
    return Quartiles(rms_um.value / kept.mean**0.5, low / kept.most**0.5, high / kept.least**0.5)


def reason_for_none(loss: DetrendingLoss) -> str:
    """Why rms values alone give no debiased estimate, and how much that may matter."""
    light_mps, strong_mps = _USUAL_WINDS_MPS
    least, most = 1 - loss.kept(strong_mps).most, 1 - loss.kept(light_mps).least
    return (
        f"Rms values need an assumed wind_mps; detrending makes A too low by {least:.0%} at best "
        f"({strong_mps:g} m/s), and by up to {most:.0%} at {light_mps:g} m/s."
    )
