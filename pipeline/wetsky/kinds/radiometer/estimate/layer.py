"""Fit the layer's shape, and the level of A, to a radiometer's Allan variances.

Short lags have many differences, so they follow the weather closely. But the beam smooths them by
an amount that rests on the layer's height, which nobody knows. So the segments' own fits give only
the changes of A. Its level comes from `stats.layer_fit`, on blocks of six hours at every lag, with
the smoothing as one of the faults that are marginalised.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.base.layer import SeasonLayer, fit_by_month
from wetsky.kinds.radiometer.estimate.lag_model import Assumptions, Beam, beams_of, lag_variances
from wetsky.kinds.radiometer.estimate.segment_fit import SegmentFit, fit_segments
from wetsky.kinds.radiometer.reduce.allan import LAGS, MIN_LAGS
from wetsky.kinds.radiometer.reduce.day import RadiometerSegments
from wetsky.stats.layer_fit import GIVEN_WIND_MARGIN, Blocks, LayerFit, fit_layer
from wetsky.stats.layer_prior import LOG_SPEEDS, LayerShape, ShapeGrid, prior_margins
from wetsky.stats.quartiles import DETECTION_SIGMAS
from wetsky.stats.spectral_fit import LogSpectra, ModelSpectra

# The channels share an amplifier and a calibration, so some of their drift survives their product.
# This much of it counts as noise: a sky under half the drift is then an upper limit.
SHARED_DRIFT = 0.25
_BLOCK_US = 6 * HOUR_US
_SAME_SPEED = 0.2  # in ln(speed), within a block
_USUAL_SPEEDS = 1.0  # in ln(speed) about the median; beyond, the models' grid would soon end
_LEAST_FREEDOM = 8.0  # of a lag that is used, which is then twice its error
_LEAST_SKY = 0.3  # over the white noise that must be subtracted
# In each block, of the change that a beam twice or half as wide makes: its odd and even parts, and
# what is left at each lag. Sixteen blocks together then allow the height a factor of about 1.3.
_BEAM_ERRORS = (1.5, 1.0, 0.05)
# How far the segments' own fits may be expected to miss the level. It decides only where the blocks
# are as uncertain: in under an hour of data, or under a sky that is nearly lost in the noise.
_LEVEL_PRIOR = 0.3


@dataclass(frozen=True)
class FittedSky:
    segments: SegmentFit
    assumed: Assumptions  # with the shapes that were used
    layer: SeasonLayer | None  # None where noise hides the lags
    level_error: float  # of ln A, and common to all the segments


def fit_sky(
    segments: RadiometerSegments, assumed: Assumptions, segment_s: float, *, measure: bool
) -> FittedSky:
    """Every segment of `assumed` has the same shape. With `measure`, that is fitted too."""
    first = fit_segments(segments, assumed, segment_s)
    if not (layer := _season_layer(segments, assumed, first, measure)):
        return FittedSky(first, assumed, None, 0.0)
    period, final = layer.periods(segments.time_us), first
    if layer.measured:
        lengths_m = [
            (fit.shape.thickness_m, fit.shape.outer_scale_m or np.inf) for fit in layer.fits
        ]
        thickness_m, outer_scale_m = np.array(lengths_m)[period].T
        assumed = replace(assumed, thickness_m=thickness_m, outer_scale_m=outer_scale_m)
        final = fit_segments(segments, assumed, segment_s)
    # The blocks' level is in units of the first fit's A.
    weights = 1 / (np.maximum(first.value, 0) + first.error)
    before, after = (
        np.bincount(period, weights * np.maximum(f.value, f.noise)) for f in (first, final)
    )
    log_levels, errors = np.array([(fit.log_intensity, fit.level_error) for fit in layer.fits]).T
    trust = 1 / (1 + (errors / _LEVEL_PRIOR) ** 2)
    scale = np.exp(trust * (log_levels - np.log(after / before)))[period]
    level_error = float(np.linalg.norm(layer.shares * trust * errors))
    return FittedSky(final.times(scale), assumed, layer, level_error)


def layer_margins(segments: RadiometerSegments, sky: FittedSky) -> Floats:
    """What the shape and the wind's speed add to the range of ln A, below and above."""
    if sky.layer:
        return np.asarray(sky.layer.mean("margins"))
    beams, beam = beams_of(segments, sky.assumed)
    usual, wind_mps = beams[np.bincount(beam).argmax()], float(np.median(sky.assumed.wind_mps))
    # The least that noise could hide is set at the longest lag that was fitted.
    lag = int(np.median(sky.segments.used.sum(axis=1))) - 1

    def log_intensity(shape: LayerShape) -> float:
        variances = lag_variances(usual, [shape.thickness_m], [shape.outer_scale_m], wind_mps)
        return -float(np.log(variances.ravel()[lag]))

    return np.hypot(prior_margins(log_intensity, _shape(sky.assumed)), GIVEN_WIND_MARGIN)


def _shape(assumed: Assumptions) -> LayerShape:
    thickness_m, outer_scale_m = float(assumed.thickness_m[0]), float(assumed.outer_scale_m[0])
    return LayerShape(thickness_m, outer_scale_m if outer_scale_m < np.inf else None)


def _season_layer(
    segments: RadiometerSegments, assumed: Assumptions, first: SegmentFit, measure: bool
) -> SeasonLayer | None:
    beams, beam = beams_of(segments, assumed)
    wind_mps = float(np.median(assumed.wind_mps))
    log_speed = np.log(assumed.wind_mps / wind_mps)
    keys = np.column_stack([segments.time_us // _BLOCK_US, beam, np.round(log_speed / _SAME_SPEED)])
    _, start, block = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    spectra = _block_spectra(segments, first, block)
    cadence_s, at_cadence = segments.usual_cadence()
    usable = np.flatnonzero(
        (np.isfinite(spectra.variance).sum(axis=1) >= MIN_LAGS)
        & at_cadence[start]
        & (np.abs(log_speed[start]) < _USUAL_SPEEDS)
    )
    if not len(usable):
        return None
    grid = ShapeGrid.about(_shape(assumed))
    block_speed = np.bincount(block, log_speed) / np.bincount(block)

    @cache
    def models(index: int) -> ModelSpectra:
        speeds_mps = wind_mps * np.exp(LOG_SPEEDS)
        table = lag_variances(beams[index], grid.thicknesses_m, grid.outer_scales_m, speeds_mps)
        return ModelSpectra(np.log(table[..., 0, :]).reshape(-1, len(LAGS)))

    def fit(chosen: Ints) -> LayerFit:
        groups = []
        for index in np.unique(beam[start[usable[chosen]]]).tolist():
            rows = usable[chosen][beam[start[usable[chosen]]] == index]
            measured = _with_beam_error(spectra.rows(rows), beams[index], grid.assumed, wind_mps)
            groups.append(Blocks(measured, models(index), block_speed[rows], np.zeros(len(rows))))
        return fit_layer(groups, grid, np.log2(LAGS), measure=measure)

    duration_us = np.bincount(block, segments.duration_us)[usable]
    by_month = fit_by_month(segments.time_us[start[usable]], duration_us, fit)
    return SeasonLayer(grid, *by_month, 2 * LAGS * cadence_s, wind_mps)


def _block_spectra(segments: RadiometerSegments, first: SegmentFit, block: Ints) -> LogSpectra:
    """Each block's Allan variances, less white noise, for each unit of the first fit's A."""
    # Each segment counts alike, however rough its weather. That is judged from its neighbours, as
    # a weight that followed its own chance would bias the ratio of long lags to short.
    roughness = np.pad(np.maximum(first.alone, 0) + first.error, 2, "reflect")
    weights = (segments.counts > 0) / np.convolve(roughness, [1, 1, 0, 1, 1], "valid")[:, None]

    def total(values: Floats) -> Floats:
        sums = np.zeros((block.max() + 1, len(LAGS)))
        np.add.at(sums, block, weights * values)
        return sums

    level = np.maximum(total(first.alone[:, None]), 1e-30)
    measured, white = total(segments.second_mm2), total(segments.white)
    expected = total(first.alone[:, None] * first.second_model)
    # The first fit's noise has absorbed the error of its shape. These two lags are blind to that.
    (v1, v4), (w1, w4), (m1, m4) = (
        each[:, [0, 2], None].swapaxes(0, 1)
        for each in (measured, white, total(first.second_model))
    )
    with np.errstate(invalid="ignore"):  # a block that lacks either lag uses none
        shortest = m1 * (v4 * w1 - v1 * w4) / (m4 * w1 - m1 * w4)
        noise, noise_error = white * (v1 - shortest) / w1, white * shortest / w1
    sky = measured - noise
    variance = np.maximum(total(weights * first.lag_variance), 1e-300)
    freedom = 2 * np.maximum(expected, 0) ** 2 / variance
    # What the channels have beyond their product is their own white noise, and their own drift.
    own = total(segments.mean_own_mm2()) - measured
    drift = own - white * own[:, :1] / w1
    least_sky = np.maximum(_LEAST_SKY * noise, DETECTION_SIGMAS * SHARED_DRIFT * drift)
    used = (freedom > _LEAST_FREEDOM) & (expected > least_sky) & (sky > 0)
    # The beam decides the sky at the shortest lag, so all of it might be noise, or the reverse.
    return LogSpectra.of(sky / level, freedom, used, noise_error / level, sky / level)


def _with_beam_error(
    spectra: LogSpectra, beam: Beam, shape: LayerShape, wind_mps: float
) -> LogSpectra:
    def log_variances(widening: float) -> Floats:
        wider = replace(beam, width_m=widening * beam.width_m)
        variances = lag_variances(wider, [shape.thickness_m], [shape.outer_scale_m], wind_mps)
        return np.log(variances.ravel()[: len(LAGS)])

    narrow, usual, wide = map(log_variances, (0.5, 1, 2))
    odd, even = (wide - narrow) / 2, (wide + narrow) / 2 - usual
    *terms, by_lag = np.array(_BEAM_ERRORS)[:, None] * [odd, even, odd]
    terms = np.concatenate([spectra.terms, np.tile(terms, (len(spectra), 1, 1))], axis=1)
    return LogSpectra(spectra.log_power, spectra.variance + by_lag**2, terms)
