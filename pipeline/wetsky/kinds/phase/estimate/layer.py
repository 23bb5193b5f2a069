"""Fit the layer's shape to a monitor's pooled spectra.

The monitor measures the variance at its baseline, so A = variance / D(baseline; shape). That
variance joins the fit as one more band, which stands for all that is too slow for a segment.
"""

import math
from collections import Counter

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.kinds.base.daily import SeasonDays
from wetsky.kinds.base.layer import SeasonLayer, fit_by_month
from wetsky.kinds.phase.reduce.pooled_spectra import (
    MIN_SLOTS,
    POOL_US,
    PooledSpectra,
    band_frequencies_hz,
    log_band_power,
)
from wetsky.physics.frozen_flow import EDGES_PER_M, along_wind_spectra
from wetsky.soundings.wind import CALM_MPS, WindSource
from wetsky.stats.layer_fit import Blocks, LayerFit, fit_layer
from wetsky.stats.layer_prior import LOG_SPEEDS, TYPICAL_WIND_MPS, ShapeGrid
from wetsky.stats.spectral_fit import LogSpectra, ModelSpectra

_VARIANCE_ERROR = 0.7  # in its logarithm, from one segment


def fit_monitor_layer(
    spectra: list[PooledSpectra], time_us: Ints, levelled: Floats, days: SeasonDays
) -> SeasonLayer | None:
    """None if the samples are too far apart to give spectra.

    `levelled` is each segment's sky variance, over the level of its spectrum.
    """
    season, layers = days.settings, days.layers
    n_segments = Counter[int]()
    for each in spectra:
        n_segments[each.n_slots] += int(each.n_segments.sum())
    if (n_slots := n_segments.most_common(1)[0][0]) < MIN_SLOTS:
        return None
    pools = PooledSpectra.joined([each for each in spectra if each.n_slots == n_slots])
    first = np.searchsorted(time_us, pools.time_us)
    summed = np.cumulative_sum(levelled, include_initial=True)
    variance = (summed[first + pools.n_segments] - summed[first]) / pools.n_segments

    source = WindSource(
        season.wind_mps, season.wind_azimuth_deg, days.soundings, season.sounding_hours
    )
    wind_mps, azimuth_deg = source.at(
        pools.time_us + POOL_US // 2, layers.middle_height_m, layers.thicknesses_m[0]
    )
    wind_mps = np.maximum(wind_mps, CALM_MPS)
    given_mps = float(np.nanmedian(wind_mps)) if np.isfinite(wind_mps).any() else None
    speeds_mps = (given_mps or TYPICAL_WIND_MPS) * np.exp(LOG_SPEEDS)

    grid, azimuths_deg = ShapeGrid.about(layers.shapes[0]), season.geometry.all_wind_azimuths_deg()
    by_wave = along_wind_spectra(
        season.geometry, azimuths_deg, grid.thicknesses_m, grid.outer_scales_m
    )
    by_wave = by_wave.reshape(len(grid.prior), len(azimuths_deg), -1)
    log_variances = np.log(by_wave.mean(axis=1) @ np.diff(EDGES_PER_M))
    frequency_hz = band_frequencies_hz(n_slots, season.segment_s)
    bands = log_band_power(by_wave.astype(np.float32), speeds_mps, n_slots, season.segment_s)
    bands += np.log(frequency_hz)  # which gives variance per octave, for the figure
    whole = np.repeat(log_variances, bands[0, ..., 0].size).astype(np.float32)
    models = ModelSpectra(np.column_stack([whole, bands.reshape(len(whole), -1)]))
    period_s = np.append(np.nan, 1 / frequency_hz)
    octaves = np.append(-1, np.floor(np.log2(frequency_hz / frequency_hz[0])))

    def fit(rows: Ints) -> LayerFit:
        blocks = Blocks(
            _with_variance(pools.rows(rows), variance[rows], frequency_hz),
            models,
            np.log(wind_mps[rows] / (given_mps or math.nan)),
            azimuth_deg[rows] - azimuths_deg[0],
        )
        return fit_layer(
            [blocks], grid, octaves, measure=layers.measured, log_intensities=-log_variances
        )

    duration_us = pools.n_segments * round(season.segment_s * 1e6)
    return SeasonLayer(grid, *fit_by_month(pools.time_us, duration_us, fit), period_s, given_mps)


def _with_variance(pools: PooledSpectra, variance: Floats, frequency_hz: Floats) -> LogSpectra:
    """The pools' spectra, with the whole variance as their first band."""
    bands = pools.less_noise()
    # Where noise hides most of the bands, it has left the variance too uncertain as well.
    used = (variance > 0) & np.isfinite(bands.variance[:, :3]).all(axis=1)
    return LogSpectra(
        np.column_stack(
            [np.log(np.where(used, variance, 1)), bands.log_power + np.log(frequency_hz)]
        ),
        np.column_stack(
            [np.where(used, _VARIANCE_ERROR**2 / pools.n_segments, np.inf), bands.variance]
        ),
        np.insert(bands.terms, 0, 0, axis=2),
    )
