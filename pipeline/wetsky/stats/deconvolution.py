"""Penalised maximum-likelihood deconvolution, with a third-difference penalty on the log density.

Noise widens a distribution, and moves the median of a skewed one toward its mean. Each measurement
y_i is a positive true value plus Gaussian noise of known σ_i. The true values' distribution is a
histogram in ln(value), with shares p = softmax(θ), and θ maximises

    Σ_i w_i ln Σ_j L_ij p_j − λ |Δ³θ|² / 2,

where L_ij is the density of y_i if its true value lies in cell j. A lognormal has no penalty, so
the fit tends to one where the data say little. λ is chosen by marginal likelihood.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from wetsky.arrays import Floats, Ints
from wetsky.stats.bootstrap import MIN_BLOCKS_FOR_INTERVAL, Resampling, block_numbers
from wetsky.stats.quartiles import FRACTIONS, Quartiles

# The histogram, in units of the typical noise. Its first cell starts at 0 and its last has no end.
_EDGES = np.geomspace(0.02, 40, 52)
# Trials of the third derivative of ln(density) over one e-fold: from nearly lognormal to two
# narrow modes. The data choose among them.
_ROUGHNESSES = (2.0, 8.0, 32.0)
_OUTLIERS = 1e-4  # the share of measurements that the noise need not explain
_MAX_STEPS = 100


def deconvolved_quartiles(
    time_us: Ints, values: Floats, errors: Floats, weights: Floats, resampling: Resampling
) -> Quartiles:
    """NaN for a quartile beyond the histogram, where noise is either all or nothing.

    The arrays are (measurement,). The variance of ln(quartile) is by the delta method: a
    cluster-robust (sandwich) term over blocks of time, plus the penalty's share of the posterior
    variance. The intervals are Student's.
    """
    scale = float(np.median(errors[values <= np.median(values)]))
    likelihoods = _likelihoods(values / scale, errors / scale)
    logs = _lognormal_start(values / scale)
    trials = []
    for roughness in _ROUGHNESSES:
        fit = _PenalisedLikelihood(likelihoods, weights / weights.mean(), _penalty(roughness))
        logs = fit.maximise(logs)
        trials.append((fit.evidence(logs), fit, logs))
    _, fit, logs = max(trials, key=lambda trial: trial[0])
    shares = special.softmax(logs)
    log_quartiles, gradients = _log_quartiles(shares)
    value = scale * np.exp(log_quartiles)

    block = block_numbers(time_us, resampling.block_us)
    n_blocks = int(block.max()) + 1
    if n_blocks < MIN_BLOCKS_FOR_INTERVAL:
        return Quartiles.given(value.tolist())
    scores = fit.scores(shares)
    _, information = fit.gradient_and_information(shares)
    response = np.linalg.solve(information, gradients.T)  # cell, quartile
    influences = fit.weights[:, None] * (scores @ response)
    by_block = np.array([np.bincount(block, each - each.mean()) for each in influences.T])
    variance = (by_block**2).sum(axis=1) * n_blocks / (n_blocks - 1) * resampling.widening**2
    variance += (response * (fit.penalty @ response)).sum(axis=0)
    student = -special.stdtrit(n_blocks - 1, (1 - resampling.confidence) / 2)
    factor = np.exp(np.minimum(student * np.sqrt(variance), math.log(_EDGES[-1] / _EDGES[0])))
    return Quartiles(value, value / factor, value * factor)


@dataclass(frozen=True)
class _PenalisedLikelihood:
    """As a function of the logarithms of the cells' shares."""

    likelihoods: Floats  # measurement, cell
    weights: Floats
    penalty: Floats  # cell, cell

    def objective(self, logs: Floats) -> float:
        fits = np.log(self.likelihoods @ special.softmax(logs))
        return float(self.weights @ fits - logs @ self.penalty @ logs / 2)

    def scores(self, shares: Floats) -> Floats:
        """The gradient of each measurement's log likelihood."""
        scores = self.likelihoods * shares
        scores /= scores.sum(axis=1, keepdims=True)
        scores -= shares
        return np.asarray(scores)

    def gradient_and_information(self, shares: Floats) -> tuple[Floats, Floats]:
        """The log likelihood's gradient, and the scores' outer product plus the penalty.

        The sums are taken before the shares multiply them, which saves most passes over the data.
        """
        roots = np.sqrt(self.weights)
        ratios = self.likelihoods * (roots / (self.likelihoods @ shares))[:, None]
        to_scores = np.diag(shares) - np.outer(shares, shares)
        information = to_scores @ (ratios.T @ ratios) @ to_scores + self.penalty
        # A constant added to every logarithm changes nothing, and the ridge settles it.
        return roots @ ratios @ to_scores, information + 1e-6 * np.eye(len(shares))

    def evidence(self, logs: Floats) -> float:
        """The log marginal likelihood under this penalty, by Laplace's approximation."""
        _, information = self.gradient_and_information(special.softmax(logs))
        n_penalised = len(_EDGES) - 3
        allowed = n_penalised * math.log(self.penalty[0, 0]) - np.linalg.slogdet(information)[1]
        return float(self.objective(logs) + allowed / 2)

    def maximise(self, logs: Floats) -> Floats:
        """By Fisher scoring, with each step halved until it gains."""
        objective = self.objective(logs)
        for _ in range(_MAX_STEPS):
            gradient, information = self.gradient_and_information(special.softmax(logs))
            step = np.linalg.solve(information, gradient - self.penalty @ logs)
            for _ in range(30):
                if (gain := self.objective(logs + step) - objective) > 0:
                    break
                step /= 2
            else:
                break
            logs, objective = logs + step, objective + gain
            if gain < 1e-3:
                break
        return logs


def _likelihoods(values: Floats, errors: Floats) -> Floats:
    """(measurement, cell): the density of the measurement if the truth is anywhere in the cell.

    For the last cell, which has no end, the truth is taken to extend to e times its start.
    """
    edges = np.concatenate([[0], _EDGES, [math.e * _EDGES[-1]]])
    values = np.minimum(values, 2 * _EDGES[-1])[:, None]
    errors = np.clip(errors, 1e-3, _EDGES[-1] / 4)[:, None]
    below = special.ndtr((edges - values) / errors)
    return np.asarray(np.diff(below) / np.diff(edges) + _OUTLIERS / edges[-1])


def _penalty(roughness: float) -> Floats:
    """On third differences, so that a lognormal costs nothing. The last cell is free."""
    width = math.log(_EDGES[1] / _EDGES[0])
    third = np.diff(np.eye(len(_EDGES), len(_EDGES) + 1), 3, axis=0)
    return np.asarray(third.T @ third / (width**5 * roughness**2))


def _lognormal_start(values: Floats) -> Floats:
    centre = np.clip(np.median(values), 10 * _EDGES[0], _EDGES[-1])
    logs = -(np.log(_EDGES / centre) ** 2) / (2 * 1.5**2)
    beyond = (np.sum(values > _EDGES[-1]) + 0.5) / (np.sum(values <= _EDGES[-1]) + 0.5)
    return np.append(logs, special.logsumexp(logs) + math.log(beyond))


def _log_quartiles(shares: Floats) -> tuple[Floats, Floats]:
    """Their logarithms, and the gradients of those in the logarithms of the shares."""
    below, log_edges = np.cumsum(shares)[:-1], np.log(_EDGES)
    logs = np.interp(FRACTIONS, below, log_edges, left=np.nan, right=np.nan)
    width = log_edges[1] - log_edges[0]
    place = (np.nan_to_num(logs, nan=log_edges[0]) - log_edges[0]) / width + 1
    under = np.clip(place[:, None] - np.arange(len(shares)), 0, 1)  # of each cell
    density = np.maximum(shares[np.minimum(place.astype(int), len(shares) - 1)] / width, 1e-12)
    return logs, -shares * (under - FRACTIONS[:, None]) / density[:, None]
