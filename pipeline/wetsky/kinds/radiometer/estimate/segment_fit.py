"""Fit each segment's A to its Allan variances, by iteratively reweighted least squares.

At lag k, the mean product of two channels' second differences is modelled as

    V_k = A M_k + N W_k

M_k is the layer's for A = 1 under frozen flow, and W_k is that of white noise of unit variance. A
lag's weight is one over its χ² variance plus the model's error. Arrays are (segment, lag).
"""

from dataclasses import dataclass, replace

import numpy as np

from wetsky.arrays import Bools, Floats, row_quantile
from wetsky.kinds.radiometer.estimate.lag_model import Assumptions, segment_models
from wetsky.kinds.radiometer.estimate.pooling import find_pools
from wetsky.kinds.radiometer.reduce.allan import LAGS, MIN_LAGS, degrees_of_freedom
from wetsky.kinds.radiometer.reduce.day import RadiometerSegments

# Lags are fitted until the air has moved this far. Beyond it the layer's thickness and outer
# scale decide the result.
LONGEST_FITTED_M = 350.0
# No lag is trusted to better than this, and one in which the air moves less than the distance is
# trusted less still. Short lags have the most differences, and would otherwise outweigh the rest,
# but on a real sky they are where the model holds worst.
_MODEL_ERROR, _TRUSTED_FROM_M = 0.15, 100.0
_SMOOTHING_ERROR = 0.2  # of what the beam and the integration smooth away, which rests on a height
# The errors of neighbouring lags correlate by about 0.4 in simulations.
_LAG_CORRELATIONS = 0.4 ** np.abs(np.subtract.outer(*[np.arange(len(LAGS))] * 2))
_SKY_SCATTER = 1.3  # the sky's differences are less independent than white noise's, in simulations
_PASSES = 3
_LEAST_FREEDOM = 4.0  # a lag with fewer independent differences in a segment is too rough


@dataclass(frozen=True)
class SegmentFit:
    """By segment. A is that of water, in mm² m^-5/3."""

    value: Floats  # pooled with its neighbours where the weather is steady
    noise: Floats  # the error that it would have under a still sky
    alone: Floats  # from the segment alone
    error: Floats  # of that
    own: Floats  # segment, channel: from that channel alone; NaN for one that is left out
    intercept_mm2: Floats  # white noise that the channels share, or all of a lone channel's
    # By segment and lag.
    used: Bools
    second_model: Floats  # per unit A
    first_model: Floats
    lag_variance: Floats  # of the measured second differences' mean square

    def times(self, scale: Floats) -> "SegmentFit":
        """With each segment's A scaled. Its noise is never lessened."""
        return replace(
            self,
            value=scale * self.value,
            noise=np.maximum(scale, 1) * self.noise,
            alone=scale * self.alone,
            error=scale * self.error,
            own=self.own + ((scale - 1) * self.value)[:, None],
        )


def fit_segments(
    segments: RadiometerSegments, assumed: Assumptions, segment_s: float
) -> SegmentFit:
    second_model, first_model, sharp_model = segment_models(segments, assumed)
    distance_m = np.outer(assumed.wind_mps * segments.cadence_s, LAGS)
    used = (segments.counts > 0) & (
        (distance_m <= LONGEST_FITTED_M) | (np.arange(len(LAGS)) < MIN_LAGS)
    )
    measured, white = segments.second_mm2.astype(float), segments.white.astype(float)
    drifting = white * _noise_growth(segments)
    freedom = np.maximum(degrees_of_freedom(segments.counts), 1)
    model_error = np.hypot(
        _MODEL_ERROR * (1 + _TRUSTED_FROM_M / distance_m) * second_model,
        _SMOOTHING_ERROR * (sharp_model - second_model),
    )
    numbers = segments.time_us // round(segment_s * 1e6)

    def error_at(intensity: Floats, to_value: Floats, noise: _Noise) -> Floats:
        squared = noise.squared_power(intensity[:, None] * second_model, drifting)
        parts = to_value * np.sqrt(2 * squared / freedom)
        return np.asarray(np.sqrt(np.sum(parts @ _LAG_CORRELATIONS * parts, axis=1)))

    # The best weights depend on A, so the fit is repeated. They follow the pooled A, as those
    # that followed a segment's own would favour its low draws.
    longest = np.arange(len(used)), used.sum(axis=1) - 1
    value = measured[longest] / second_model[longest]
    for _ in range(_PASSES):
        level = np.maximum(value, 0)
        noise = _Noise.of(segments, level * second_model[:, 0])
        variance = 2 * noise.squared_power(level[:, None] * second_model, drifting) / freedom
        weights = used / np.where(used, variance + (level[:, None] * model_error) ** 2, 1)
        to_value, to_intercept = _regression(second_model, white, weights)
        alone = np.sum(to_value * measured, axis=1)
        still = error_at(np.zeros_like(level), to_value, noise)
        scatter = (error_at(level + still, to_value, noise) - still) / (level + still)
        pools = find_pools(numbers, alone, still, scatter)
        value = pools.mean(alone)

    # A channel is compared with all of them at one long lag. They see the same eddies, so that is
    # precise even in an hour, and a receiver whose noise is not quite white does not upset it.
    compared = np.maximum(np.sum(used & (freedom >= _LEAST_FREEDOM), axis=1), MIN_LAGS) - 1
    to_long = (np.arange(len(LAGS)) == compared[:, None]) / second_model
    to_long -= np.sum(to_long * white, axis=1, keepdims=True) * to_intercept
    excess = np.einsum("sk,skc->cs", to_long, segments.own_second_mm2 - measured[..., None])
    excess[segments.weights.T == 0] = np.nan

    return SegmentFit(
        value=value,
        error=still + scatter * np.maximum(value, 0),
        noise=pools.error(still),
        alone=alone,
        own=np.column_stack([value + pools.mean(each) for each in excess]),
        intercept_mm2=np.sum(to_intercept * measured, axis=1),
        used=used,
        second_model=second_model,
        first_model=first_model,
        lag_variance=variance,
    )


def _noise_growth(segments: RadiometerSegments) -> Floats:
    """By lag: the channels' own noise over what white noise would give. Drift raises it.

    Their own noise is what they have beyond their product, so a lone channel shows none.
    """
    own = segments.mean_own_mm2() - segments.second_mm2
    known = (segments.counts > 0) & (np.count_nonzero(segments.weights, axis=1) > 1)[:, None]
    level = row_quantile(np.where(known, own / np.where(known, segments.white, 1), np.nan).T, 0.5)
    return np.fmax(level / level[0], 1) if level[0] > 0 else np.ones(len(LAGS))


@dataclass(frozen=True)
class _Noise:
    """The white noise of one sample, in mm², as it enters the mean product of the channels."""

    with_sky: Floats
    alone: Floats

    @classmethod
    def of(cls, segments: RadiometerSegments, sky_mm2: Floats) -> "_Noise":
        """From the shortest lag, where the sky adds `sky_mm2`."""
        total = segments.own_second_mm2[:, 0].astype(float)
        # Where the sky hides the noise, the difference is only known to be small.
        each = np.maximum(total - sky_mm2[:, None], 0.05 * total) / segments.white[:, :1]
        weights = segments.weights.astype(float)
        lone = np.count_nonzero(weights, axis=1) == 1
        pairs = np.where(lone, 1, 1 - np.sum(weights**2, axis=1))
        weighted = weights**2 * each
        with_sky = np.sum(weighted * (1 - weights) ** 2, axis=1) / pairs**2
        squared = np.maximum(weighted.sum(axis=1) ** 2 - np.sum(weighted**2, axis=1), 0)
        return cls(
            np.where(lone, weighted.sum(axis=1), with_sky),
            np.where(lone, weighted.sum(axis=1), np.sqrt(squared) / pairs),
        )

    def squared_power(self, sky: Floats, white: Floats) -> Floats:
        """Half the variance of one product of second differences, by segment and lag."""
        beating = 2 * sky * white * self.with_sky[:, None]
        return (_SKY_SCATTER * sky) ** 2 + beating + (white * self.alone[:, None]) ** 2


def _regression(sky: Floats, white: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """What to multiply each lag by, to get the least-squares amounts of sky and of white noise."""
    weights = weights / weights.max(axis=1, keepdims=True)
    sky_sky, sky_white, white_white = (
        np.sum(weights * product, axis=1, keepdims=True)
        for product in (sky**2, sky * white, white**2)
    )
    determinant = sky_sky * white_white - sky_white**2
    return (
        weights * (white_white * sky - sky_white * white) / determinant,
        weights * (sky_sky * white - sky_white * sky) / determinant,
    )
