"""Fit each segment's A to its Allan variances, by iteratively reweighted least squares.

At lag k, the mean product of two channels' second differences is modelled as

    V_k = A M_k + N W_k

M_k is the layer's for A = 1 under frozen flow, and W_k is that of white noise of unit variance. A
lag's weight is one over its χ² variance plus the model's error. Arrays are (segment, lag).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.kinds.radiometer.estimate.long_lag_scale import LongLagScale, lag_shares
from wetsky.kinds.radiometer.estimate.pooling import find_pools
from wetsky.kinds.radiometer.reduce.allan import (
    LAGS,
    LONGEST_LAG_S,
    MIN_LAGS,
    degrees_of_freedom,
    second_difference_taps,
)
from wetsky.kinds.radiometer.reduce.day import RadiometerSegments
from wetsky.physics import staring

# Lags are fitted until the air has moved this far. Beyond it the layer's unknown thickness and
# outer scale decide the result.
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
# Segments share a model if they agree this well in ln(cadence), ln(airmass) and degrees.
_CADENCE_STEP, _AIRMASS_STEP, _ANGLE_STEP_DEG = 0.005, 0.04, 10.0


@dataclass(frozen=True)
class Assumptions:
    """All that the data cannot tell."""

    beam_deg: float
    integration_s: float | None  # None for the whole time between samples
    height_m: float
    thickness_m: float
    outer_scale_m: float | None
    wind_mps: Floats  # by segment
    wind_azimuth_deg: Floats  # by segment; NaN where unknown


@dataclass(frozen=True)
class SegmentFit:
    """By segment. A is that of water, in mm² m^-5/3."""

    value: Floats  # pooled with its neighbours where the weather is steady
    noise: Floats  # the error that it would have under a still sky
    alone: Floats  # from the segment alone
    error: Floats  # of that
    own: Floats  # segment, channel: from that channel alone; NaN for one that is left out
    intercept_mm2: Floats  # white noise that the channels share, or all of a lone channel's
    level_error: float  # relative, and common to all the segments
    # By segment and lag.
    used: Bools
    second_model: Floats  # per unit A
    first_model: Floats


def fit_segments(
    segments: RadiometerSegments, assumed: Assumptions, segment_s: float
) -> SegmentFit:
    second_model, sharp_model, first_model = _models(segments, assumed)
    distance_m = np.outer(assumed.wind_mps * segments.cadence_s, LAGS)
    used = (segments.counts > 0) & (
        (distance_m <= LONGEST_FITTED_M) | (np.arange(len(LAGS)) < MIN_LAGS)
    )
    measured, white = segments.second_mm2.astype(float), segments.white.astype(float)
    freedom = np.maximum(degrees_of_freedom(segments.counts), 1)
    model_error = np.hypot(
        _MODEL_ERROR * (1 + _TRUSTED_FROM_M / distance_m) * second_model,
        _SMOOTHING_ERROR * (sharp_model - second_model),
    )
    numbers = segments.time_us // round(segment_s * 1e6)

    def error_at(intensity: Floats, to_value: Floats, noise: _Noise) -> Floats:
        squared = noise.squared_power(intensity[:, None] * second_model, white)
        parts = to_value * np.sqrt(2 * squared / freedom)
        return np.asarray(np.sqrt(np.sum(parts @ _LAG_CORRELATIONS * parts, axis=1)))

    # The best weights depend on A, so the fit is repeated. They follow the pooled A, as those
    # that followed a segment's own would favour its low draws.
    longest = np.arange(len(used)), used.sum(axis=1) - 1
    value = measured[longest] / second_model[longest]
    for _ in range(_PASSES):
        level = np.maximum(value, 0)
        noise = _Noise.of(segments, level * second_model[:, 0])
        variance = 2 * noise.squared_power(level[:, None] * second_model, white) / freedom
        weights = used / np.where(used, variance + (level[:, None] * model_error) ** 2, 1)
        to_value, to_intercept = _regression(second_model, white, weights)
        alone = np.sum(to_value * measured, axis=1)
        still = error_at(np.zeros_like(level), to_value, noise)
        scatter = (error_at(level + still, to_value, noise) - still) / (level + still)
        pools = find_pools(numbers, alone, still, scatter)
        value = pools.mean(alone)

    shares = lag_shares(distance_m, freedom)
    to_long = shares / np.where(shares > 0, second_model, 1)
    to_long -= np.sum(to_long * white, axis=1, keepdims=True) * to_intercept
    level, has_long = np.maximum(value, 0), shares.any(axis=1)
    long_lags = LongLagScale(
        level, has_long / np.where(has_long, error_at(level, to_long, noise), 1) ** 2
    )
    excess = np.sum((to_long - to_value) * measured, axis=1)
    scale = long_lags.scale(excess)

    def own_value(channel: int) -> Floats:
        in_use = np.where(segments.weights[:, channel, None] > 0, 1, np.nan)
        own_mm2 = in_use * segments.own_second_mm2[:, :, channel]
        own = pools.mean(np.sum(to_value * own_mm2, axis=1))
        own_excess = np.sum((to_long - to_value) * own_mm2, axis=1)
        return own * long_lags.channel_scale(own, own_excess, excess)

    return SegmentFit(
        value=scale * value,
        error=scale * (still + scatter * level),
        noise=np.maximum(scale, 1) * pools.error(still),
        alone=scale * alone,
        own=np.column_stack([own_value(each) for each in range(segments.weights.shape[1])]),
        level_error=long_lags.season_error,
        intercept_mm2=np.sum(to_intercept * measured, axis=1),
        used=used | (shares > 0),
        second_model=second_model,
        first_model=first_model,
    )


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


def _models(segments: RadiometerSegments, assumed: Assumptions) -> Floats:
    """(as in `_model`, segment, lag). Similar segments share one calculation."""
    log_airmass = -np.log(np.sin(np.radians(segments.elevation_deg)))
    airmass_steps = np.round(log_airmass / _AIRMASS_STEP)
    angle_deg = np.abs((assumed.wind_azimuth_deg - segments.azimuth_deg + 90) % 180 - 90)
    angle_steps = np.where(airmass_steps > 0, np.round(angle_deg / _ANGLE_STEP_DEG), np.nan)
    keys = np.column_stack(
        [
            np.round(np.log(segments.cadence_s) / _CADENCE_STEP),
            airmass_steps,
            np.nan_to_num(angle_steps, nan=-1),
            assumed.wind_mps,
        ]
    )
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    elevations_deg = {
        step: round(float(np.median(segments.elevation_deg[airmass_steps == step])), 1)
        for step in np.unique(airmass_steps).tolist()
    }
    tables = []
    for cadence_step, airmass_step, angle_step, wind_mps in distinct.tolist():
        cadence_s = math.exp(cadence_step * _CADENCE_STEP)
        view = staring.View(
            beam_deg=assumed.beam_deg,
            elevation_deg=elevations_deg[airmass_step],
            wind_angle_deg=None if angle_step < 0 else angle_step * _ANGLE_STEP_DEG,
            height_m=assumed.height_m,
            thickness_m=assumed.thickness_m,
            outer_scale_m=assumed.outer_scale_m,
        )
        integration_s = cadence_s if assumed.integration_s is None else assumed.integration_s
        tables.append(_model(view, wind_mps, cadence_s, integration_s))
    return np.array(tables)[which].swapaxes(0, 1)


@lru_cache(maxsize=4096)
def _model(view: staring.View, wind_mps: float, cadence_s: float, integration_s: float) -> Floats:
    """By lag: second differences, the same for a sharp beam and instants, and first differences."""
    n_lags = max(MIN_LAGS, int(np.sum(LAGS * cadence_s <= LONGEST_LAG_S * 1.01)))
    taps = [second_difference_taps(index) for index in range(n_lags)]
    lags_s = np.arange(len(taps[-1])) * cadence_s
    seen = staring.structure_function(lags_s, view, wind_mps=wind_mps, integration_s=integration_s)
    ray = replace(view, beam_deg=0.0, height_m=0.0)
    sharp = staring.structure_function(lags_s, ray, wind_mps=wind_mps, integration_s=0.0)
    table = np.zeros((3, len(LAGS)))
    for row, by_lag in enumerate((seen, sharp)):
        table[row, :n_lags] = [staring.filtered_variance(each, by_lag) for each in taps]
    table[2, :n_lags] = seen[LAGS[:n_lags]]
    return table
