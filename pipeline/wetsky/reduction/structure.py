"""The exponent, the noise floor and the wind aloft, from a segment's structure function (§4.1).

The model is a frozen screen whose root structure function is a power law, seen at two points a
baseline apart, plus white noise. A structure function's lags are too correlated to fit one by
one, so model and data are compared in cosine modes, which are nearly independent (Whittle's
likelihood). Each result is a mean over a grid of models, weighted by their likelihood.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from wetsky.arrays import Bools, Floats, Ints

MIN_SAMPLES = 60
MIN_COVERAGE = 0.5
MIN_SIGNAL_TO_NOISE = 0.5  # in variance
CONFIDENCE = 0.9  # that there is a corner, or a floor, before it is reported
MAX_EXPONENT_ERROR = 0.15
MAX_WIND_ERROR = 0.5  # in the logarithm
MIN_CROSSING_SAMPLES = 3.0
MAX_CROSSING_FRACTION = 0.4  # of a segment
STRONG_WIND_MPS = 25.0

_EXPONENTS = np.linspace(0.17, 0.97, 11)
_WIND_ANGLES_DEG = (5.0, 25.0, 65.0)  # to the baseline
_FIRST_MODE = 3  # the quadratic takes nearly all of those below
_BLOCK_ROWS = 16


@dataclass(frozen=True)
class StructureFit:
    """One value for each segment, NaN where it cannot be measured."""

    exponent: Floats  # of the root structure function: 1/3 for a thin layer, 5/6 for a thick one
    noise_um: Floats  # rms of one sample
    wind_mps: Floats


def fit_structure(residual_um: Floats, cadence_s: float, baseline_m: float) -> StructureFit:
    """Fit each row of (segment, time slot): a path less its quadratic, NaN in the gaps."""
    fit = StructureFit(*np.full((3, len(residual_um)), np.nan))
    n_slots = residual_um.shape[1]
    steps_um = np.diff(residual_um)
    n_steps = np.isfinite(steps_um).sum(axis=1)
    rows = np.flatnonzero(n_steps + 1 >= max(MIN_SAMPLES, MIN_COVERAGE * n_slots))
    if not len(rows):
        return fit

    white_um2 = np.nanmean(steps_um[rows] ** 2, axis=1) / 2
    loud = np.nanvar(residual_um[rows], axis=1) > (1 + MIN_SIGNAL_TO_NOISE) * white_um2
    loud &= white_um2 > 0
    # The sky itself looks white when the air can cross the baseline within a sample or two.
    resolved = baseline_m / STRONG_WIND_MPS >= MIN_CROSSING_SAMPLES * cadence_s
    if resolved:
        fit.noise_um[rows[~loud]] = np.sqrt(white_um2[~loud])
    rows, white_um2 = rows[loud], white_um2[loud]
    if not len(rows):
        return fit

    grid = _model_grid(n_slots)
    power = _band_power(residual_um[rows], grid.edges) / white_um2[:, None]
    exponent, exponent2, corner, crossing, crossing2, floored, floor = _weighted_means(power, grid)
    sharp = exponent2 - exponent**2 < MAX_EXPONENT_ERROR**2
    fit.exponent[rows[sharp]] = exponent[sharp]
    noisy = floored > CONFIDENCE
    fit.noise_um[rows[noisy]] = np.sqrt(white_um2 * floor)[noisy]
    crossing, crossing2 = np.array([crossing, crossing2]) / np.maximum(corner, CONFIDENCE)
    windy = (corner > CONFIDENCE) & (crossing2 - crossing**2 < MAX_WIND_ERROR**2)
    fit.wind_mps[rows[windy]] = baseline_m / (cadence_s * np.exp(crossing[windy]))
    return fit


@dataclass(frozen=True)
class _Grid:
    """Every model, ready to compare with a segment's power in bands of cosine modes."""

    edges: Ints  # of the bands
    misfit: Floats  # (band, model): times the power, this gives minus the likelihood's exponent
    traits: Floats  # (model, trait): a column of ones, then what `_weighted_means` averages


def _weighted_means(power: Floats, grid: _Grid) -> Floats:
    """The mean of each trait over the models, as (trait, segment)."""
    n_modes = grid.edges[-1] - grid.edges[0]
    # Blocks of one shape stay in the cache, and round a row alike whatever its neighbours are.
    padded = np.ones((len(power) + -len(power) % _BLOCK_ROWS, power.shape[1]), np.float32)
    padded[: len(power)] = power
    sums = []
    for block in padded.reshape(-1, _BLOCK_ROWS, power.shape[1]):
        # With its amplitude free, a model's likelihood is this to the power -n_modes / 2.
        weight = block @ grid.misfit
        weight /= weight.min(axis=1, keepdims=True)
        np.log(weight, out=weight)
        weight *= np.float32(-n_modes / 2)
        np.exp(np.maximum(weight, -40, out=weight), out=weight)
        sums.append(weight @ grid.traits)
    total = np.concatenate(sums, dtype=float)[: len(power)].T
    return np.asarray(total[1:] / total[0])


def _band_power(residual_um: Floats, edges: Ints) -> Floats:
    """Mean power of the cosine modes in each band, with the gaps bridged and allowed for."""
    filled_um = residual_um.copy()
    kept = np.ones((len(residual_um), len(edges) - 1))
    present = np.isfinite(residual_um)
    for row in np.flatnonzero(~present.all(axis=1)):
        slots = np.flatnonzero(present[row])
        filled_um[row] = np.interp(np.arange(present.shape[1]), slots, residual_um[row, slots])
    gappy = ~present.all(axis=1)
    if gappy.any():
        kept[gappy] = _kept_by_bridging(present[gappy], edges)
    power = fft.dct(filled_um, norm="ortho") ** 2
    return np.asarray(np.add.reduceat(power, edges[:-1], axis=1) / np.diff(edges) / kept)


def _kept_by_bridging(present: Bools, edges: Ints) -> Floats:
    """The part of a random walk's power in each band that straight lines across its gaps keep."""
    n_slots = present.shape[1]
    row, slot = np.nonzero(present)
    same_row = np.diff(row) == 0
    spans, which = np.unique(np.diff(slot)[same_row], return_inverse=True)
    counts = np.bincount(row[1:][same_row] * len(spans) + which, minlength=len(present) * len(spans))
    half_angle = np.pi / 2 * np.arange(edges[0], n_slots) / n_slots
    fejer = (np.sin(spans[:, None] * half_angle) / np.sin(half_angle)) ** 2 / spans[:, None]
    in_band = np.add.reduceat(fejer, edges[:-1] - edges[0], axis=1) / np.diff(edges)
    return np.asarray((counts.reshape(len(present), -1, 1) * in_band).sum(axis=1) / (n_slots - 1))


@lru_cache(maxsize=4)
def _model_grid(n_slots: int) -> _Grid:
    """Models over exponent, crossing time, wind direction and noise."""
    n_edges = round(math.log(n_slots / _FIRST_MODE, 1.18))
    edges = np.unique(np.geomspace(_FIRST_MODE, n_slots, n_edges).round().astype(int))
    response = _band_response(n_slots, edges)

    # The last crossing stands for no corner at all.
    crossings = 1.22 ** np.arange(math.log(0.6 * n_slots, 1.22))
    crossing = np.append(np.repeat(crossings, len(_WIND_ANGLES_DEG)), np.inf)
    passing = np.outer(crossings, np.exp(1j * np.radians(_WIND_ANGLES_DEG))).reshape(-1, 1)
    lag = np.arange(1.0, n_slots)
    sky = np.empty((len(_EXPONENTS), len(crossing), len(edges) - 1))
    for index, power in enumerate(2 * _EXPONENTS):
        shared = (abs(passing + lag) ** power + abs(passing - lag) ** power) / 2
        structure = np.vstack([lag**power + abs(passing) ** power - shared, lag**power])
        sky[index] = (structure / structure[:, :1]) @ response

    # Noise is counted in the sky's own power in the top band. A little below zero stands for a
    # logger that averages over each sample, which would otherwise steepen the exponent.
    ratio = np.expm1(0.45 * np.arange(-2, 2 * math.log(n_slots / 20) / 0.45 + 2))
    noise = ratio * sky[..., -1:]  # exponent, crossing, noise
    model = sky[:, :, None] + noise[..., None]
    possible = (model > 0).all(axis=-1)
    model, noise = model[possible], noise[possible]
    exponent_index, crossing_index, _ = np.nonzero(possible)
    exponent, crossing = _EXPONENTS[exponent_index], crossing[crossing_index]

    share = np.diff(edges) / (n_slots - _FIRST_MODE)
    # No corner starts out as likely as all the corners together.
    prior = np.where(np.isinf(crossing), len(passing), 1.0)
    scale = np.exp(np.log(model) @ share) * prior ** (-2 / (n_slots - _FIRST_MODE))
    corner = (crossing >= MIN_CROSSING_SAMPLES) & (crossing <= MAX_CROSSING_FRACTION * n_slots)
    log_crossing = np.log(np.where(corner, crossing, 1))
    # The structure function at one sample is 1 + 2 noise, so this is the noise's part of it.
    floor = np.maximum(noise, 0) / (0.5 + np.maximum(noise, 0))
    traits = [np.ones(len(model)), exponent, exponent**2]
    traits += [corner, log_crossing, log_crossing**2, noise > 0, floor]
    misfit = share * scale[:, None] / model
    return _Grid(edges, misfit.T.astype(np.float32, order="C"), np.stack(traits, 1, dtype="f4"))


def _band_response(n_slots: int, edges: Ints) -> Floats:
    """The (lag, band) matrix from a structure function to band powers, less the quadratic's."""
    x = (np.arange(n_slots) + 0.5) / n_slots
    quadratics = np.linalg.qr(np.vander(x, 3)).Q
    response = []
    for low, high in zip(edges[:-1], edges[1:], strict=True):
        numbers = np.arange(low, high, 1 + (high - low) // 100)  # a sample, if the band is wide
        modes = math.sqrt(2 / n_slots) * np.cos(np.pi * numbers[:, None] * x)
        modes -= modes @ quadratics @ quadratics.T
        # Weights that sum to zero give the variance -Σ autocorrelation(lag) D(lag).
        spectrum = np.mean(abs(fft.rfft(modes, 2 * n_slots)) ** 2, axis=0)
        response.append(-fft.irfft(spectrum)[1:n_slots])
    return np.stack(response, axis=1)
