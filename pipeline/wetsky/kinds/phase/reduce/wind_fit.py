"""The wind aloft and the structure function's exponent, from two hours of segments (§4.1).

A Bayesian fit on a grid of wind speed, wind direction and thickness. In band b, the segments' mean
power less the noise is modelled under frozen flow as

    ln P_b = ln S_b(speed, direction, thickness) + level - 2 tilt ln f_b + e_b

S is the slab's spectrum along the monitor's own sight lines. The error e_b is Gaussian, with the
variance of ln χ² for the band's modes, plus the model's own. The level, the tilt and an error in
the noise are marginalised in closed form. The posterior gives the mean exponent, and a credible
interval for the speed that includes what the unknown direction and thickness do to it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US
from wetsky.kinds.phase.reduce.band_power import (
    FIRST_MODE,
    band_edges,
    octave_power_um2,
    white_noise_um2,
)
from wetsky.physics.monitor import MonitorGeometry, slab_spectra

POOL_US = 2 * HOUR_US
MIN_SLOTS = 50  # fewer modes cannot hold a corner and a slope
MAX_EXPONENT_ERROR = 0.1  # a fifth of the way from a thin layer to a thick one
MAX_WIND_RANGE = 5  # highest over lowest; a wider range says little more than the grid does
MIN_CROSSING_SAMPLES = 2.5  # a quicker crossing puts the corner beyond the Nyquist frequency
RANGE_CONFIDENCE = 0.9

_SPEEDS_MPS = np.geomspace(1, 70, 56)
# The slowest stands for air so calm that no corner shows, and counts for this many speeds.
_CALM_MPS, _CALM_PRIOR = 0.2, 8
# Thickness in m, its exponent at small scales, and its prior. The paper's 500 m is the likeliest.
_LAYERS = np.array(
    [(0.01, 1 / 3, 0.25), (125, 5 / 6, 0.05), (500, 5 / 6, 0.55), (2000, 5 / 6, 0.15)]
)
_AZIMUTH_ERRORS_DEG = np.linspace(-10, 10, 5)  # of a direction that the user gives
_EXPONENT_SPREAD = 0.15  # about a layer's own; enough for the thin and the thick to meet
_KOLMOGOROV_SPREAD = 0.02  # what a thickness between those of the grid does to the exponent
_LEAST_EXPONENT, _MOST_EXPONENT = 0.15, 1.05  # beyond them lie white noise and smooth drift
_MODEL_ERROR = 0.05  # in each band; without it the top bands, with most modes, would decide
_LEAST_SKY = 0.5  # over the noise, in a band that is used
_LEAKY_MODES = 24  # below this, a mode's neighbours and the quadratic alter its power


@dataclass(frozen=True)
class WindFit:
    """For each segment the values of its pool, NaN where they cannot be measured."""

    exponent: Floats  # of the root structure function: 1/3 for a thin layer, 5/6 for a thick one
    wind_mps: Floats
    wind_low_mps: Floats
    wind_high_mps: Floats


@dataclass(frozen=True)
class WindModel:
    geometry: MonitorGeometry
    segment_s: float
    wind_azimuth_deg: float | None = None


def fit_wind(start_us: Ints, power_um2: Floats, n_slots: int, model: WindModel) -> WindFit:
    """Fit the (segment, band) powers of `band_power.band_power_um2`, in time order."""
    if n_slots < MIN_SLOTS or not len(start_us):
        return WindFit(*np.full((4, len(start_us)), np.nan))
    _, first, pool = np.unique(start_us // POOL_US, return_index=True, return_inverse=True)
    n_modes = np.diff(band_edges(n_slots))
    # Each segment counts alike, however rough its weather.
    power_um2 = np.maximum(power_um2, 1e-30)
    levelled = power_um2 / np.exp(np.log(power_um2) @ n_modes / n_modes.sum())[:, None]
    counts = np.bincount(pool)[:, None]
    mean = np.add.reduceat(levelled, first) / counts

    chi2, tilt, tilt_error = _marginal_chi2(
        mean, counts * n_modes, n_slots, _log_spectra(model, n_slots)
    )
    # As (pool, layer, direction, speed).
    shape = (len(mean), len(_LAYERS), -1, len(_SPEEDS_MPS))
    posterior = np.exp(np.maximum(chi2.min(axis=1, keepdims=True) - chi2, -60) / 2).reshape(shape)
    posterior *= _LAYERS[:, 2, None, None]
    posterior[..., 0] *= _CALM_PRIOR
    posterior /= posterior.sum(axis=(1, 2, 3), keepdims=True)
    exponents = _LAYERS[:, 1, None, None].astype(np.float32) + tilt.reshape(shape)
    exponent, exponent2 = ((posterior * exponents**n).sum(axis=(1, 2, 3)) for n in (1, 2))
    sharp = exponent2 - exponent**2 + tilt_error**2 < MAX_EXPONENT_ERROR**2
    sharp &= (exponent > _LEAST_EXPONENT) & (exponent < _MOST_EXPONENT)

    # A lower speed with a flatter slope fits almost as well, so for the wind alone, the prior on
    # the tilt is an equal mixture of a narrow and a wide Gaussian about Kolmogorov's slope.
    spread2 = (tilt_error**2 + _KOLMOGOROV_SPREAD**2).astype(np.float32)[:, None]
    narrow = np.exp(np.maximum(-(tilt**2) / (2 * spread2), -30))
    posterior *= (1 + _EXPONENT_SPREAD / np.sqrt(spread2) * narrow).reshape(shape)
    winds_mps = _speeds_mps(posterior.sum(axis=(1, 2)), model.wind_azimuth_deg is not None)
    wind_mps, low_mps, high_mps = winds_mps
    crossing_samples = model.geometry.baseline_m / wind_mps * n_slots / model.segment_s
    # A range that reaches the end of the grid means that no corner was seen.
    cornered = (low_mps > _SPEEDS_MPS[1]) & (high_mps < _SPEEDS_MPS[-2])
    cornered &= (high_mps < MAX_WIND_RANGE * low_mps) & (crossing_samples > MIN_CROSSING_SAMPLES)
    cornered &= exponent > _LEAST_EXPONENT
    return WindFit(
        np.where(sharp, exponent, np.nan)[pool], *np.where(cornered, winds_mps, np.nan)[:, pool]
    )


def _marginal_chi2(
    power: Floats, n_modes: Ints, n_slots: int, log_spectra: Floats
) -> tuple[Floats, Floats, Floats]:
    """χ² and the change of exponent, as (pool, model), and the error of that for each pool.

    In the logarithm, the level, the slope and an error in the noise all enter linearly.
    """
    noise = white_noise_um2(octave_power_um2(power, n_slots))[:, None]
    # A null can take one band under the noise, so the sky ends at two such bands in a row.
    faint = power < (1 + _LEAST_SKY) * noise
    used = ~faint & np.logical_and.accumulate(~(faint & np.roll(faint, -1, axis=1)), axis=1)
    sky = np.where(used, power - noise, power)
    half = n_modes / 2
    log_sky: Floats = np.log(sky) - (special.digamma(half) - np.log(half))
    variance = (1 / half + 0.5 / half**2) * (power / sky) ** 2 + _MODEL_ERROR**2
    weights: Floats = used / variance

    edges = band_edges(n_slots)
    slope = np.broadcast_to(-np.log(edges[1:] * edges[:-1]), power.shape)
    # The third term also stands for a logger that averages, and so lacks some of the top octave.
    noise_error = np.maximum(power[:, -1:] - noise, 0.03 * noise) / 2
    terms = np.stack([np.ones_like(power), slope, noise_error / sky], axis=1)
    weighted: Floats = terms * weights[:, None]
    priors = np.diag([1e-9, _EXPONENT_SPREAD**-2, 1])
    covariance = np.linalg.inv(weighted @ terms.swapaxes(1, 2) + priors)

    # The models are many, so they are compared in single precision, with the logarithms kept small.
    log_sky -= _typical_log_spectrum(n_slots)
    log_sky -= np.average(log_sky, axis=1, weights=weights + 1e-9, keepdims=True)
    weights, weighted, log_sky = (each.astype(np.float32) for each in (weights, weighted, log_sky))
    pulls = weighted @ log_sky[..., None] - np.tensordot(weighted, log_spectra, 1)
    changes = covariance.astype(np.float32) @ pulls
    chi2 = weights @ log_spectra**2 - 2 * (weights * log_sky) @ log_spectra
    chi2 -= np.einsum("ptm,ptm->pm", pulls, changes)
    return chi2, changes[:, 1], np.sqrt(covariance[:, 1, 1])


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
def _log_spectra(model: WindModel, n_slots: int) -> Floats:
    """(band, model) about a typical shape, in the order of layer, direction and speed."""
    azimuths_deg = model.geometry.all_wind_azimuths_deg()
    if model.wind_azimuth_deg is not None:
        azimuths_deg = model.wind_azimuth_deg + _AZIMUTH_ERRORS_DEG
    cell_edges, response = _band_response(n_slots)
    speeds_mps = np.append(_CALM_MPS, _SPEEDS_MPS[1:])
    per_m = 1 / (2 * model.segment_s * speeds_mps[:, None])  # the wavenumber of mode 1
    spectra = []
    for thickness_m in _LAYERS[:, 0]:
        above = slab_spectra(model.geometry, azimuths_deg, thickness_m).share_above
        # Sampling folds faster waves back: the first fold exactly, and the rest as white noise.
        folded = above(per_m * (2 * n_slots - cell_edges)) - above(per_m * cell_edges)
        white = above(per_m * 2 * n_slots) * np.diff(cell_edges) / n_slots
        spectra.append((np.diff(folded) + white) @ response)
    logs = np.log(np.maximum(spectra, 1e-30)).reshape(-1, response.shape[1])
    logs -= _typical_log_spectrum(n_slots)
    return np.asarray((logs - logs.mean(axis=1, keepdims=True)).T, np.float32, order="C")


def _typical_log_spectrum(n_slots: int) -> Floats:
    """A random walk's, which is taken from both the data and the models."""
    return -2 * np.log(band_edges(n_slots)[:-1])


def _band_response(n_slots: int) -> tuple[Floats, Floats]:
    """Edges of cells of frequency, in modes, and each band's power for a cell's unit variance."""
    edges = band_edges(n_slots)
    n_leaky = int(np.searchsorted(edges, _LEAKY_MODES))
    fine_edges = np.arange(0, edges[n_leaky], 0.5)
    cell_edges = np.append(fine_edges, edges[n_leaky:] - 0.5 * (edges[n_leaky:] < n_slots))
    cell_edges = np.unique(cell_edges)
    middles = (cell_edges[1:] + cell_edges[:-1]) / 2
    response = ((middles[:, None] > edges[:-1] - 0.5) & (middles[:, None] < edges[1:] - 0.5)) * 1.0

    x = (np.arange(n_points := 256) + 0.5) / n_points
    quadratics = np.linalg.qr(np.vander(x, 3)).Q
    numbers = np.arange(FIRST_MODE, edges[n_leaky])
    modes = math.sqrt(2 / n_points) * np.cos(np.pi * numbers[:, None] * x)
    modes -= modes @ quadratics @ quadratics.T
    fine = middles < edges[n_leaky]
    by_mode = abs(np.exp(1j * np.pi * middles[fine, None] * x) @ modes.T) ** 2 / n_points
    in_band = np.add.reduceat(by_mode, edges[:n_leaky] - FIRST_MODE, axis=1)
    # What leaks from the last fine band upward is made good by what leaks down into it.
    response[fine, : n_leaky - 1] = in_band[:, :-1]
    return cell_edges, response / np.diff(edges)
