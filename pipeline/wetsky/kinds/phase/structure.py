"""The exponent, the noise floor and the wind aloft, from a segment's structure function (§4.1).

The model is a frozen screen whose root structure function is a power law, seen at two points a
baseline apart, plus white noise. A structure function's lags are too correlated to fit one by
one, so model and data are compared in cosine modes, which are nearly independent (Whittle's
likelihood). Each result is a mean over a grid of models, weighted by their likelihood.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft

from wetsky.arrays import Bools, Complexes, Floats, Ints

MIN_SAMPLES = 100
MIN_COVERAGE = 0.5
MIN_SIGNAL_TO_NOISE = 0.5  # in variance
CORNER_CONFIDENCE = 0.6  # asking for more keeps only the segments that overstate the wind
FLOOR_CONFIDENCE = 0.98
MAX_EXPONENT_ERROR = 0.14
MAX_WIND_ERROR = 0.6  # in the logarithm
MIN_CROSSING_SAMPLES = 2.5
MAX_CROSSING_FRACTION = 0.4  # of a segment
STRONG_WIND_MPS = 25.0

_EXPONENTS = np.linspace(0.24, 0.96, 9)
# The wind's angle to the baseline in degrees, its odds, and the ratio between the crossing times
# tried. Wind along the baseline cuts sharp nulls in the spectrum, so it needs a fine grid.
_WINDS = ((0, 0.15, 1.06), (10, 0.15, 1.17), (25, 0.2, 1.3), (45, 0.25, 1.45), (75, 0.25, 1.5))
_FIRST_MODE = 3  # the quadratic takes nearly all of those below
_SCOUT_STRIDE = 12
_HOPELESS = 12  # a family's scouts fall this far behind in log-likelihood
_MAX_SLOTS = 4096  # a faster log is thinned: the models grow with the slots, and gain nothing


@dataclass(frozen=True)
class StructureFit:
    """One value for each segment, NaN where it cannot be measured."""

    exponent: Floats  # of the root structure function: 1/3 for a thin layer, 5/6 for a thick one
    noise_um: Floats  # rms of one sample
    wind_mps: Floats


def fit_structure(residual_um: Floats, cadence_s: float, baseline_m: float) -> StructureFit:
    """Fit each row of (segment, time slot): a path less its quadratic, NaN in the gaps."""
    fit = StructureFit(*np.full((3, len(residual_um)), np.nan))
    stride = math.ceil(residual_um.shape[1] / _MAX_SLOTS)
    residual_um, cadence_s = residual_um[:, ::stride], cadence_s * stride
    n_slots = residual_um.shape[1]
    n_steps = np.isfinite(np.diff(residual_um)).sum(axis=1)
    rows = np.flatnonzero(n_steps + 1 >= max(MIN_SAMPLES, MIN_COVERAGE * n_slots))
    if not len(rows):
        return fit

    white_um2 = _structure_um2(residual_um[rows], 1) / 2  # the noise, if the sky adds nothing
    loud = np.nanvar(residual_um[rows], axis=1) > (1 + MIN_SIGNAL_TO_NOISE) * white_um2
    loud &= white_um2 > 0
    # The sky itself looks white when the air can cross the baseline within a sample or two.
    if baseline_m / STRONG_WIND_MPS >= MIN_CROSSING_SAMPLES * cadence_s:
        fit.noise_um[rows[~loud]] = np.sqrt(white_um2[~loud])
    rows, white_um2 = rows[loud], white_um2[loud]
    if not len(rows):
        return fit

    grid = _model_grid(n_slots)
    power = _band_power(residual_um[rows], grid.edges) / white_um2[:, None]
    exponent, exponent2, corner, crossing, crossing2, floored, floor = _weighted_means(power, grid)

    # A mean at the edge of the grid says only that the exponent lies beyond it.
    inside = (exponent > _EXPONENTS[0] + 0.02) & (exponent < _EXPONENTS[-1] - 0.01)
    sharp = inside & (exponent2 - exponent**2 < MAX_EXPONENT_ERROR**2)
    fit.exponent[rows[sharp]] = exponent[sharp]

    noisy = floored > FLOOR_CONFIDENCE
    fit.noise_um[rows[noisy]] = np.sqrt(white_um2 * floor)[noisy]

    crossing, crossing2 = np.array([crossing, crossing2]) / np.maximum(corner, CORNER_CONFIDENCE)
    windy = (corner > CORNER_CONFIDENCE) & (crossing2 - crossing**2 < MAX_WIND_ERROR**2)
    windy &= inside & (crossing > math.log(MIN_CROSSING_SAMPLES))
    fit.wind_mps[rows[windy]] = baseline_m / (cadence_s * np.exp(crossing[windy]))
    return fit


@dataclass(frozen=True)
class _Grid:
    """Every model, ready to compare with a segment's power in bands of cosine modes.

    A family is the models of one exponent and one noise level, over all winds.
    """

    edges: Ints  # of the bands
    misfit: Floats  # (family, band, wind): times the power, this is least for the likeliest model
    by_wind: Floats  # the same as (wind, band, family)
    traits: Floats  # (family, wind, trait): ones, then what `_weighted_means` averages


def _weighted_means(power: Floats, grid: _Grid) -> Floats:
    """The mean of each trait over the models, as (trait, segment)."""
    # With its amplitude free, a model's likelihood is its misfit to the power -n_modes / 2,
    # which is an exponential wherever it counts.
    sharpness = np.float32(grid.edges[-1] - grid.edges[0]) / 2
    power = power.astype(np.float32)
    # Most families are hopeless for any one segment, and trying them would take most of the time.
    scouted = _scouted_misfits(power, grid)
    hopeful = sharpness * (scouted / scouted.min(axis=1, keepdims=True) - 1) < _HOPELESS
    family, row = np.nonzero(hopeful.T)
    families, starts = np.unique(family, return_index=True)
    parts = list(zip(families, map(slice, starts, [*starts[1:], len(row)]), strict=True))
    tried = power[row]
    weight = np.concatenate([tried[part] @ grid.misfit[each] for each, part in parts])

    best = np.full(len(power), np.inf, np.float32)
    np.minimum.at(best, row, weight.min(axis=1))
    weight -= best[row, None]
    weight *= -sharpness / best[row, None]
    np.exp(np.maximum(weight, -40, out=weight), out=weight)
    sums = np.concatenate([weight[part] @ grid.traits[each] for each, part in parts])
    total = np.array([np.bincount(row, trait) for trait in sums.T])
    return np.asarray(total[1:] / total[0])


def _scouted_misfits(power: Floats, grid: _Grid) -> Floats:
    """(segment, family): the least over a spread of winds, and the segment's own likeliest."""
    least = (power @ grid.by_wind[::-_SCOUT_STRIDE]).min(axis=0)
    wind = (power[:, None] @ grid.misfit[least.argmin(axis=1)])[:, 0].argmin(axis=1)
    return np.asarray(np.minimum(least, (power[:, None] @ grid.by_wind[wind])[:, 0]))


def _structure_um2(residual_um: Floats, lag: int) -> Floats:
    squares_um2 = (residual_um[:, lag:] - residual_um[:, :-lag]) ** 2
    n_pairs = np.isfinite(squares_um2).sum(axis=1)
    return np.asarray(np.nansum(squares_um2, axis=1) / np.maximum(n_pairs, 1))


def _band_power(residual_um: Floats, edges: Ints) -> Floats:
    """Mean power of the cosine modes in each band, with the gaps bridged and allowed for."""
    filled_um = residual_um.copy()
    present = np.isfinite(residual_um)
    gappy = np.flatnonzero(~present.all(axis=1))
    for row in gappy:
        slots = np.flatnonzero(present[row])
        filled_um[row] = np.interp(np.arange(present.shape[1]), slots, residual_um[row, slots])
    modes_um = fft.dct(filled_um, norm="ortho")
    power: Floats = np.add.reduceat(modes_um**2, edges[:-1], axis=1) / np.diff(edges)
    if len(gappy):
        # Over a gap, any segment is close to a random walk plus white noise.
        one_um2, two_um2 = (_structure_um2(residual_um[gappy], lag)[:, None] for lag in (1, 2))
        white_um2 = one_um2 - two_um2 / 2
        walk_gain, white_gain = _bridging_gains(present[gappy], edges)
        restored = (power[gappy] - white_gain * white_um2) / walk_gain + white_um2
        power[gappy] = np.maximum(restored, power[gappy] / 10)
    return power


def _bridging_gains(present: Bools, edges: Ints) -> tuple[Floats, Floats]:
    """What straight lines across the gaps do to the power of a random walk and of white noise."""
    row, slot = np.nonzero(present)
    same_row = np.diff(row) == 0
    spans, which = np.unique(np.diff(slot)[same_row], return_inverse=True)
    cell = row[1:][same_row] * len(spans) + which
    counts = np.bincount(cell, minlength=len(present) * len(spans)).reshape(len(present), -1, 1)

    # The transform of the ramp by which a sample's weight falls to zero across each span.
    angle = np.pi * (edges[:-1] + edges[1:] - 1) / 2 / present.shape[1]
    span = spans[:, None]
    ramp = (1 - np.exp(1j * span * angle)) / span + 1j * np.sin(angle)
    ramp /= 4 * np.sin(angle / 2) ** 2
    total = (counts * ramp).sum(axis=1)
    white = (counts * abs(ramp) ** 2).sum(axis=1) + (total**2).real / counts.sum(axis=1)
    n_steps = present.shape[1] - 1
    return 2 * total.real / n_steps, 2 * white / n_steps


@lru_cache(maxsize=4)
def _model_grid(n_slots: int) -> _Grid:
    """Models over exponent, crossing time, wind direction and noise."""
    n_edges = round(math.log(n_slots / _FIRST_MODE, 1.11))
    edges = np.unique(np.geomspace(_FIRST_MODE, n_slots, n_edges).round().astype(int))
    response = _band_response(n_slots, edges)

    passing, odds = _passings(n_slots)
    # The last model has no corner at all, and starts out as likely as the others together.
    crossing, odds = np.append(abs(passing), np.inf), np.append(odds, odds.sum())
    passing = passing[:, None]
    lag = np.arange(1.0, n_slots)
    sky = np.empty((len(_EXPONENTS), len(crossing), len(edges) - 1))
    for index, power in enumerate(2 * _EXPONENTS):
        shared = (abs(passing + lag) ** power + abs(passing - lag) ** power) / 2
        structure = np.vstack([lag**power + abs(passing) ** power - shared, lag**power])
        sky[index] = (structure / structure[:, :1]) @ response

    # Noise is counted in the sky's own power in the top band. A little below zero stands for a
    # logger that averages over each sample, which would otherwise steepen the exponent.
    level = np.arange(-3, 2 * math.log(n_slots) - 1)
    ratio = np.expm1(0.45 * level + 0.02 * level**2)
    noise = ratio * sky[..., -1:]  # exponent, crossing, noise
    model = sky[:, :, None] + noise[..., None]
    possible = (model > 0).all(axis=-1)
    model, noise = model[possible], noise[possible]
    exponent_index, crossing_index, level_index = np.nonzero(possible)
    exponent, crossing = _EXPONENTS[exponent_index], crossing[crossing_index]

    share = np.diff(edges) / (n_slots - _FIRST_MODE)
    # Noise can hide a steeper exponent, and most levels are positive. Even odds for all of them
    # would raise the exponent of a short segment.
    odds = odds[crossing_index] / (1 + abs(level[level_index]))
    scale = np.exp(np.log(model) @ share) * odds ** (-2 / (n_slots - _FIRST_MODE))
    corner = crossing <= MAX_CROSSING_FRACTION * n_slots
    log_crossing = np.log(np.where(corner, crossing, 1))
    # The structure function at one sample is 1 + 2 noise, so this is the noise's part of it.
    floor = np.maximum(noise, 0) / (0.5 + np.maximum(noise, 0))
    traits = [np.ones(len(model)), exponent, exponent**2]
    traits += [corner, log_crossing, log_crossing**2, noise > 0, floor]
    _, family = np.unique(exponent_index * len(level) + level_index, return_inverse=True)
    shape = (family.max() + 1, sky.shape[1])
    misfit = np.full((*shape, len(share)), 1e9, np.float32)  # as the impossible models stay
    misfit[family, crossing_index] = share * scale[:, None] / model
    by_model = np.zeros((*shape, len(traits)), np.float32)
    by_model[family, crossing_index] = np.transpose(traits)
    return _Grid(edges, misfit.swapaxes(1, 2).copy(), misfit.transpose(1, 2, 0).copy(), by_model)


def _passings(n_slots: int) -> tuple[Complexes, Floats]:
    """Baselines in samples, with the wind along the real axis, and the odds of each."""
    passings, odds = [], []
    for angle_deg, chance, ratio in _WINDS:
        crossings = np.exp(np.arange(0.0, math.log(0.6 * n_slots), math.log(ratio)))
        passings.append(crossings * np.exp(1j * math.radians(angle_deg)))
        odds.append(np.full(len(crossings), chance / len(crossings)))
    return np.concatenate(passings), np.concatenate(odds)


def _band_response(n_slots: int, edges: Ints) -> Floats:
    """The (lag, band) matrix from a structure function to band powers, less the quadratic's."""
    x = (np.arange(n_slots) + 0.5) / n_slots
    quadratics = np.linalg.qr(np.vander(x, 3)).Q
    response = []
    for low, high in pairwise(edges):
        numbers = np.arange(low, high, 1 + (high - low) // 100)  # a sample, if the band is wide
        modes = math.sqrt(2 / n_slots) * np.cos(np.pi * numbers[:, None] * x)
        modes -= modes @ quadratics @ quadratics.T
        # Weights that sum to zero give the variance -Σ autocorrelation(lag) D(lag).
        spectrum = np.mean(abs(fft.rfft(modes, 2 * n_slots)) ** 2, axis=0)
        response.append(-fft.irfft(spectrum)[1:n_slots])
    return np.stack(response, axis=1)
