"""The wind aloft and the structure function's exponent, from two hours of segments (§4.1).

A Bayesian fit on a grid of wind speed, wind direction and thickness, by the likelihood of
`stats.spectral_fit`. One of its terms is a tilt of the spectrum, -2 tilt ln f. The posterior gives
the mean exponent, and a credible interval for the speed that includes what the unknown direction
and thickness do to it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.phase.reduce.pooled_spectra import (
    MIN_SLOTS,
    PooledSpectra,
    band_frequencies_hz,
    log_band_power,
)
from wetsky.physics.frozen_flow import SightLines, along_wind_spectra
from wetsky.stats.spectral_fit import ModelSpectra, fit_spectra

MAX_EXPONENT_ERROR = 0.1  # a fifth of the way from a thin layer to a thick one
MAX_WIND_RANGE = 5  # highest over lowest; a wider range says little more than the grid does
MIN_CROSSING_SAMPLES = 2.5  # a quicker crossing puts the corner beyond the Nyquist frequency
RANGE_CONFIDENCE = 0.9

_SPEEDS_MPS = np.geomspace(1, 70, 56)
# The slowest stands for air so calm that no corner shows, and counts for this many speeds.
_CALM_MPS, _CALM_PRIOR = 0.2, 8
# Thickness in m, and its exponent at small scales. All are as likely.
_LAYERS = np.array([(0.01, 1 / 3), (125, 5 / 6), (500, 5 / 6), (2000, 5 / 6)])
_AZIMUTH_ERRORS_DEG = np.linspace(-10, 10, 5)  # of a direction that the user gives
_EXPONENT_SPREAD = 0.15  # about a layer's own; enough for the thin and the thick to meet
_LEAST_EXPONENT, _MOST_EXPONENT = 0.15, 1.05  # beyond them lie white noise and smooth drift


@dataclass(frozen=True)
class WindFit:
    """For each segment the values of its pool, NaN where they cannot be measured."""

    exponent: Floats  # of the root structure function: 1/3 for a thin layer, 5/6 for a thick one
    wind_mps: Floats
    wind_low_mps: Floats
    wind_high_mps: Floats


@dataclass(frozen=True)
class WindModel:
    geometry: SightLines
    segment_s: float
    wind_azimuth_deg: float | None = None


def fit_wind(pools: PooledSpectra, model: WindModel) -> WindFit:
    n_slots = pools.n_slots
    if n_slots < MIN_SLOTS:
        return WindFit(*np.full((4, pools.n_segments.sum()), np.nan))
    spectra = pools.less_noise()
    slope = -2 * _EXPONENT_SPREAD * np.log(band_frequencies_hz(n_slots, model.segment_s))
    terms = np.insert(spectra.terms, 0, slope - slope.mean(), axis=1)
    fit = fit_spectra(replace(spectra, terms=terms), _models(model, n_slots))
    chi2 = fit.chi2
    tilt, tilt_error = _EXPONENT_SPREAD * fit.amount(0), _EXPONENT_SPREAD * fit.error(0)
    # As (pool, layer, direction, speed).
    shape = (len(pools), len(_LAYERS), -1, len(_SPEEDS_MPS))
    posterior = np.exp(np.maximum(chi2.min(axis=1, keepdims=True) - chi2, -60) / 2).reshape(shape)
    posterior[..., 0] *= _CALM_PRIOR
    posterior /= posterior.sum(axis=(1, 2, 3), keepdims=True)
    exponents = _LAYERS[:, 1, None, None].astype(np.float32) + tilt.reshape(shape)
    exponent, exponent2 = ((posterior * exponents**n).sum(axis=(1, 2, 3)) for n in (1, 2))
    sharp = exponent2 - exponent**2 + tilt_error**2 < MAX_EXPONENT_ERROR**2
    sharp &= (exponent > _LEAST_EXPONENT) & (exponent < _MOST_EXPONENT)

    winds_mps = _speeds_mps(posterior.sum(axis=(1, 2)), model.wind_azimuth_deg is not None)
    wind_mps, low_mps, high_mps = winds_mps
    crossing_samples = model.geometry.baseline_m / wind_mps * n_slots / model.segment_s
    # A range that reaches the end of the grid means that no corner was seen.
    cornered = (low_mps > _SPEEDS_MPS[1]) & (high_mps < _SPEEDS_MPS[-2])
    cornered &= (high_mps < MAX_WIND_RANGE * low_mps) & (crossing_samples > MIN_CROSSING_SAMPLES)
    cornered &= exponent > _LEAST_EXPONENT
    pool = np.repeat(np.arange(len(pools)), pools.n_segments)
    return WindFit(
        np.where(sharp, exponent, np.nan)[pool], *np.where(cornered, winds_mps, np.nan)[:, pool]
    )


def _speeds_mps(posterior: Floats, direction_known: bool) -> Floats:
    """From the posterior of (pool, speed): the speed, and the two ends of its range.

    The speed is the median, but with no direction that would be far too low for a few of them,
    and the middle of the range is safer.
    """
    logs = np.log(_SPEEDS_MPS)
    log_edges = np.append(logs, 2 * logs[-1] - logs[-2]) - (logs[1] - logs[0]) / 2
    cdf = np.cumulative_sum(
        posterior / posterior.sum(axis=1)[:, None], axis=1, include_initial=True
    )
    fractions = 0.5 + np.array([-0.5, 0, 0.5]) * RANGE_CONFIDENCE
    low, median, high = np.transpose([np.interp(fractions, row, log_edges) for row in cdf])
    return np.exp([median if direction_known else (low + high) / 2, low, high])


@lru_cache(maxsize=8)
def _models(model: WindModel, n_slots: int) -> ModelSpectra:
    """In the order of layer, direction and speed."""
    azimuths_deg = model.geometry.all_wind_azimuths_deg()
    if model.wind_azimuth_deg is not None:
        azimuths_deg = model.wind_azimuth_deg + _AZIMUTH_ERRORS_DEG
    spectra = along_wind_spectra(model.geometry, azimuths_deg, _LAYERS[:, 0].tolist(), [None])
    speeds_mps = np.append(_CALM_MPS, _SPEEDS_MPS[1:])
    logs = log_band_power(spectra, speeds_mps, n_slots, model.segment_s)
    return ModelSpectra(logs.reshape(-1, logs.shape[-1]))
