"""Distributions in which each sample counts for the time that it stands for."""

import numpy as np
from numpy.typing import ArrayLike

from wetsky.arrays import Floats


def unequal(weights: ArrayLike | None) -> Floats | None:
    """The weights as floats, or None if they are all alike and so change nothing."""
    if weights is None:
        return None
    as_floats = np.asarray(weights, dtype=float)
    return as_floats if len(as_floats) and np.ptp(as_floats) > 0 else None


def cumulative(values: Floats, weights: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """Sorted values and their fractions, placed so that interpolating gives the quantiles.

    Each value sits at the middle of its own weight, on a scale from 0 at the least value to 1 at
    the greatest. Equal weights space them evenly, which is the usual linear interpolation.
    """
    weights = unequal(weights)
    if weights is None:
        return np.sort(values), np.linspace(0, 1, len(values)) if len(values) > 1 else np.ones(1)
    order = np.argsort(values, kind="stable")
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return values[order], (middles - middles[0]) / (middles[-1] - middles[0])


def quantiles(values: Floats, fractions: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """The values under which these fractions of the time lie, interpolated linearly."""
    wanted = np.asarray(fractions, dtype=float)
    if unequal(weights) is None:
        return np.asarray(np.quantile(values, wanted))
    ordered, reached = cumulative(values, weights)
    return np.asarray(np.interp(wanted, reached, ordered))
