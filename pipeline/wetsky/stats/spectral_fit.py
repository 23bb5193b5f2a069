"""The likelihood of measured spectra under each of many models. Every fit of a spectrum uses it.

In band b, the mean power of a block of segments, less the noise, is modelled as

    ln P_b = ln S_b + level + Σ_t a_t T_tb + e_b

S is a model's spectrum. Each T is a small fault of the measurement, such as an error in the noise,
and its amount a has a standard normal prior. The error e is Gaussian, with the variance of ln χ²
for the band's degrees of freedom, plus the model's own. The level has a flat prior. It and the
amounts enter linearly, so they are marginalised in closed form, by generalised least squares.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from wetsky.arrays import Bools, Columns, Floats

MODEL_ERROR = 0.05  # in ln P; without it the bands with most modes would decide alone


@dataclass(frozen=True)
class LogSpectra(Columns):
    """Each field is (block, ..., band)."""

    log_power: Floats
    variance: Floats  # of that, from sampling alone; infinite in a band that is not used
    terms: Floats  # (block, term, band)

    @classmethod
    def of(
        cls, sky: Floats, freedom: Floats, used: Bools, noise_error: Floats, total: Floats
    ) -> "LogSpectra":
        """From the `total` power, which is χ² with this `freedom`, and the `sky`'s part of it."""
        sky, half = np.where(used, sky, 1), np.where(used, freedom / 2, 1)
        variance = (1 / half + 0.5 / half**2) * (total / sky) ** 2
        return cls(
            np.log(sky) - (special.digamma(half) - np.log(half)),
            np.where(used, variance, np.inf),
            (used * noise_error / sky)[:, None],
        )


@dataclass(frozen=True)
class ModelSpectra:
    """The models are many, so they are compared in single precision, about their own mean."""

    log_power: Floats  # (model, band)

    @cached_property
    def typical(self) -> Floats:
        return np.asarray(self.log_power.mean(axis=0))

    @cached_property
    def levels(self) -> Floats:
        return np.asarray(self.log_power.mean(axis=1) - self.typical.mean())

    @cached_property
    def residuals(self) -> Floats:
        residuals = np.subtract(self.log_power, self.typical, dtype=np.float32)
        residuals -= self.levels[:, None]
        return np.asarray(residuals)

    @cached_property
    def squares(self) -> Floats:
        return self.residuals**2


@dataclass(frozen=True)
class LinearFit:
    chi2: Floats  # (block, model), less a constant for each block
    _pulls: Floats  # (block, level or term, model), whitened
    _root: Floats  # (block, level or term, the same): the Cholesky factor of their covariance
    _offsets: Floats  # by block, of the level
    _models: ModelSpectra

    def amount(self, term: int) -> Floats:
        """A term's posterior mean, as (block, model). Term -1 is the level, less its offsets."""
        return np.asarray(np.einsum("bt,btm->bm", self._root[:, term + 1], self._pulls))

    def error(self, term: int) -> Floats:
        """The standard deviation of the same, by block."""
        return np.asarray(np.linalg.norm(self._root[:, term + 1], axis=1))

    @property
    def level(self) -> Floats:
        """(block, model)."""
        return np.asarray(self.amount(-1) + self._offsets[:, None] - self._models.levels)


def fit_spectra(spectra: LogSpectra, models: ModelSpectra) -> LinearFit:
    weights = 1 / (spectra.variance + MODEL_ERROR**2)
    residuals = spectra.log_power - models.typical
    offsets = np.average(residuals, axis=1, weights=weights + 1e-9)
    residuals -= offsets[:, None]
    terms = np.concatenate([np.ones_like(residuals[:, None]), spectra.terms], axis=1)
    weighted = terms * weights[:, None]
    priors = np.diag([1e-9] + [1.0] * spectra.terms.shape[1])
    root = np.linalg.cholesky(np.linalg.inv(weighted @ terms.swapaxes(1, 2) + priors))
    whitened = (root.swapaxes(1, 2) @ weighted).astype(np.float32)

    # All that is linear in the models comes from one pass over them.
    linear = np.hstack([-2 * (weights * residuals)[:, None], -whitened], dtype=np.float32)
    products = np.dot(linear.reshape(-1, linear.shape[2]), models.residuals.T)
    products = products.reshape(*linear.shape[:2], -1)
    pulls = products[:, 1:]
    pulls += whitened @ residuals[..., None].astype(np.float32)
    chi2 = weights.astype(np.float32) @ models.squares.T
    chi2 += products[:, 0]
    chi2 -= np.einsum("btm,btm->bm", pulls, pulls)
    return LinearFit(chi2, pulls, root.astype(np.float32), offsets, models)


def residuals_about(spectra: LogSpectra, log_power: Floats) -> Floats:
    """What is left of each block once its own model, the level and the faults are taken out."""
    excess = replace(spectra, log_power=spectra.log_power - log_power)
    fit = fit_spectra(excess, ModelSpectra(np.zeros_like(log_power[:1])))
    faults = sum(fit.amount(t) * spectra.terms[:, t] for t in range(spectra.terms.shape[1]))
    return np.asarray(excess.log_power - fit.level - faults)
