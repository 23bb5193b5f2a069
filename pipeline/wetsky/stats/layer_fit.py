"""The layer's thickness and outer scale, from blocks of spectra, and the A that follows.

A Bayesian fit on a grid. Block b has the likelihood L_b(shape, wind) of `spectral_fit`, with a
level of its own. Its wind is drawn from a climate c of `layer_prior`, so that

    p(shape, c | data) ∝ p(shape) p(c) [Π_b Σ_wind L_b(shape, wind) p(wind | c)]^β

Errors of the model are common to the blocks, so the power β lets them count as sixteen at most.
ln A is the posterior mean.

The range must also hold what one layer cannot describe. Of several layers the fit sees chiefly the
fastest, and takes its speed for the wind. But the small scales fix A w^5/3 however many there are.
So with a wind given, the range spans both the posterior and the A of that wind. With none, it
allows for a wind up to 40% slower than the fitted one, or 20% faster.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.stats.layer_prior import (
    GIVEN_WIND_ERROR,
    LOG_SPEEDS,
    Climates,
    LayerShape,
    ShapeGrid,
    prior_margins,
)
from wetsky.stats.spectral_fit import (
    MODEL_ERROR,
    LogSpectra,
    ModelSpectra,
    fit_spectra,
    residuals_about,
)

SIGMAS = 1.96  # on each side, for a 95% range
WIND_POWER = 5 / 3  # at a given level of the spectrum in time, A goes as the wind to minus this
GIVEN_WIND_MARGIN = SIGMAS * WIND_POWER * GIVEN_WIND_ERROR  # in ln A
_MOST_BLOCKS = 16
_LEAST_INFORMATION = 0.5  # nats, of the posterior over the prior: it rules out 40% of the shapes
_UNSEEN_WINDS = np.log([1.2, 1 / 0.6])
_GRID_ERROR = 0.05  # in ln A, from the steps between the shapes
_MISFIT_GAIN = 4.0  # the error in ln A, over the rms misfit in ln P
_MISFIT_SIGMAS = 1.5  # a smaller misfit is put down to sampling
_MOST_CHI2 = 40  # over a block's best, so that no one block can rule out a shape


@dataclass(frozen=True)
class Blocks:
    """Measured spectra that share their models."""

    spectra: LogSpectra
    models: ModelSpectra  # for A = 1, in the order of shape, direction and `LOG_SPEEDS`
    log_speed: Floats  # of each block's given wind, on the scale of those; NaN if there is none
    direction_deg: Floats  # of the same, from the models' first; NaN if unknown


@dataclass(frozen=True)
class MeanSpectrum:
    """ln P by band, as a mean over the blocks, each over its own fitted level."""

    measured: Floats  # NaN where noise hides the sky
    error: Floats
    fitted: Floats
    assumed: Floats  # at the A that the assumed layer gives


@dataclass(frozen=True)
class LayerFit:
    measured: bool  # if not, the shape is the assumed one, and the margins span the prior
    shape: LayerShape  # the likeliest of those that give this A
    posterior: Floats  # by shape
    log_intensity: float  # ln A, for each unit of what the spectra were divided by
    log_over_assumed: float  # ln of A over that under the assumed layer
    level_error: float  # of ln A, from sampling alone
    margins: Floats  # of the 95% range in ln A, below and above
    log_speed: float  # the usual wind, over the given or the typical one
    spectrum: MeanSpectrum
    misfit: Floats  # (2, octave): the mean residual in ln P, and its error


def fit_layer(
    groups: Sequence[Blocks],
    grid: ShapeGrid,
    octaves: Floats,
    *,
    measure: bool,
    log_intensities: Floats | None = None,
) -> LayerFit:
    """`octaves` numbers each band's octave. Without `measure`, the shape stays the assumed one.

    `log_intensities` is ln A by shape, if the shape alone decides it. Else it is the fitted level.
    """
    fits = [fit_spectra(each.spectra, each.models) for each in groups]
    log_speed, direction_deg = (
        np.concatenate([getattr(each, name) for each in groups])
        for name in ("log_speed", "direction_deg")
    )
    axes = len(log_speed), len(grid.prior), -1, len(LOG_SPEEDS)
    chi2 = np.concatenate([fit.chi2 for fit in fits])
    excess_chi2 = np.minimum(chi2 - chi2.min(axis=1, keepdims=True), _MOST_CHI2)
    likelihood = np.exp(excess_chi2 / -2).reshape(axes)
    known = bool(np.isfinite(log_speed).any())
    speeds = Climates.of_speed(np.nan_to_num(log_speed), known=known)
    directions = Climates.of_direction(direction_deg, likelihood.shape[2])
    log_evidence = _log_evidence(likelihood, speeds, directions)

    # These are (shape, climate of speed).
    posterior = np.exp(log_evidence - log_evidence[grid.prior > 0].max()) * grid.prior[:, None]
    posterior /= posterior.sum()
    if log_intensities is None:
        levels = np.concatenate([fit.level for fit in fits]).reshape(axes)[:, :, 0]
        # A steady wind's kernel interpolates to the usual speed.
        steady = speeds.kernels[:, :, np.searchsorted(LOG_SPEEDS, speeds.offsets)]
        log_a = np.mean(levels @ steady, axis=0)
    else:
        log_a = log_intensities[:, None] + np.zeros_like(posterior)

    by_shape, shapes = posterior.sum(axis=1), grid.shapes
    information = by_shape @ np.log((by_shape + 1e-30) / (grid.prior + 1e-30))
    assumed, as_given = shapes.index(grid.assumed), int(np.argmin(abs(speeds.offsets)))
    if measured := bool(measure and information > _LEAST_INFORMATION):
        log_intensity = float(np.sum(posterior * log_a))
        near = posterior / (1 + ((log_a - log_intensity) / _GRID_ERROR) ** 4)
        shape, climate = divmod(int(near.argmax()), near.shape[1])
        margins = _margins(posterior, log_a, speeds.offsets if known else None)
    else:
        shape, climate = assumed, as_given if known else int(log_evidence[assumed].argmax())
        log_intensity = float(log_a[shape, climate])
        margins = prior_margins(lambda each: log_a[_nearest(each, shapes), climate], grid.assumed)
        if log_intensities is None:
            margins = np.hypot(margins, GIVEN_WIND_MARGIN)

    winds = likelihood[:, shape] * speeds.kernels[:, None, :, climate]
    log_over_assumed = log_intensity - float(log_a[assumed, as_given])
    spectrum = _mean_spectrum(groups, winds, shape, assumed, log_over_assumed)
    misfit = _misfit(spectrum, octaves)
    beyond_chance = np.sum(misfit[0] ** 2 - (_MISFIT_SIGMAS * misfit[1]) ** 2)
    excess = np.sqrt(max(beyond_chance, 0) / max(misfit.shape[1], 1))
    level_errors = np.concatenate([fit.error(-1) for fit in fits])
    return LayerFit(
        measured=measured,
        shape=shapes[shape],
        posterior=by_shape if measured else grid.prior,
        log_intensity=log_intensity,
        log_over_assumed=log_over_assumed,
        level_error=float(np.linalg.norm(level_errors) / len(level_errors)),
        margins=np.hypot(margins, SIGMAS * np.hypot(_GRID_ERROR, _MISFIT_GAIN * excess * measured)),
        log_speed=float(posterior.sum(axis=0) @ speeds.offsets),
        spectrum=spectrum,
        misfit=misfit,
    )


def _log_evidence(likelihood: Floats, speeds: Climates, directions: Climates) -> Floats:
    """ln p(data, climate of speed | shape), from (block, shape, direction, speed)."""
    total: Floats = np.zeros(1, np.float32)
    for block, by_speed, by_direction in zip(
        likelihood, speeds.kernels, directions.kernels, strict=True
    ):
        total = total + np.log(np.tensordot(by_direction, block, (0, 1)) @ by_speed)
    tempered = total * min(1, _MOST_BLOCKS / len(likelihood))
    evidence = np.tensordot(directions.prior, np.exp(tempered - tempered.max(), dtype=float), 1)
    return np.asarray(np.log(evidence * speeds.prior + 1e-300))


def _margins(posterior: Floats, log_a: Floats, log_speeds: Floats | None) -> Floats:
    """`log_speeds` are the climates' usual winds over the given one; None if none is given."""

    def mean_and_sigma(values: Floats) -> tuple[float, float]:
        mean = float(np.sum(posterior * values))
        return mean, math.sqrt(np.sum(posterior * (values - mean) ** 2))

    mean, sigma = mean_and_sigma(log_a)
    if log_speeds is None:
        return np.asarray(np.hypot(SIGMAS * sigma, WIND_POWER * _UNSEEN_WINDS))
    at_given, error = mean_and_sigma(log_a + WIND_POWER * log_speeds)
    half_width = math.hypot(SIGMAS * error, GIVEN_WIND_MARGIN)
    of_given_wind = half_width + np.array([-1, 1]) * (at_given - mean)
    return np.asarray(np.maximum(SIGMAS * sigma, of_given_wind))


def _nearest(wanted: LayerShape, shapes: list[LayerShape]) -> int:
    lengths_m = np.array(
        [(each.thickness_m, each.outer_scale_m or 1e12) for each in (wanted, *shapes)]
    )
    return int(np.abs(np.log(lengths_m[1:] / lengths_m[0])).sum(axis=1).argmin())


def _mean_spectrum(
    groups: Sequence[Blocks], winds: Floats, shape: int, assumed: int, log_over_assumed: float
) -> MeanSpectrum:
    """Each block is taken at its likeliest wind. `winds` is (block, direction, speed)."""
    best = winds.reshape(len(winds), -1).argmax(axis=1)
    ends = np.cumsum([len(group.spectra) for group in groups])
    parts = []
    for group, at in zip(groups, np.split(best, ends[:-1]), strict=True):
        models = group.models.log_power.reshape(-1, winds[0].size, group.models.typical.size)
        own, spectra = models[shape, at], group.spectra
        parts.append([residuals_about(spectra, own), own, models[assumed, at], spectra.variance])
    residuals, fitted, at_assumed, variances = np.concatenate(parts, axis=1)
    weights = 1 / (variances + MODEL_ERROR**2)
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    return MeanSpectrum(
        measured=fitted.mean(axis=0) + np.sum(weights * residuals, axis=0) / total,
        error=total**-0.5,
        fitted=fitted.mean(axis=0),
        assumed=at_assumed.mean(axis=0) - log_over_assumed,
    )


def _misfit(spectrum: MeanSpectrum, octaves: Floats) -> Floats:
    """A whole octave's mean is blind to a null that the grid of speeds has slightly misplaced."""
    seen = np.isfinite(spectrum.error)
    _, octave, counts = np.unique(octaves[seen], return_inverse=True, return_counts=True)
    residuals = np.bincount(octave, (spectrum.measured - spectrum.fitted)[seen], len(counts))
    variances = np.bincount(octave, spectrum.error[seen] ** 2, len(counts))
    return np.array([residuals / counts, np.sqrt(variances) / counts])
