"""The fraction of a season for which the sky is weaker than some threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats
from wetsky.stats.quartiles import FRACTIONS


@dataclass(frozen=True)
class TimeFraction:
    fraction: float | None  # None where it could only be extrapolated
    low: float
    high: float
    method: str


def from_samples(
    samples: Floats, threshold: float, weights: Floats | None = None, noun: str = "samples"
) -> TimeFraction:
    """By counting, each sample for the time in `weights` (None if all are alike).

    Negative samples show how far noise moves each one, which gives the bounds. `noun` is
    the word for the samples in `method`.
    """
    negative = samples[samples < 0]
    noise = float(np.sqrt(np.mean(negative**2))) if len(negative) else 0.0
    fraction, low, high = (
        float(np.average(samples < threshold + k * noise, weights=weights)) for k in (0, -2, 2)
    )
    method = f"counted in {len(samples):,} {noun}"
    if noise:
        method += "; the bounds allow for twice their noise"
    return TimeFraction(fraction, low if threshold > 2 * noise else 0.0, high, method)


def from_quartiles(
    quartiles: Floats, upper_limit: Sequence[bool], threshold: float
) -> TimeFraction:
    """Bounded by the quartiles on either side, and interpolated only between measured ones."""
    below = quartiles <= threshold
    measured = ~np.array(upper_limit) & (quartiles > 0)
    low = float(FRACTIONS[below].max(initial=0))
    high = float(FRACTIONS[~below & measured].min(initial=1))
    pair = np.isin(FRACTIONS, (low, high)) & measured
    if pair.sum() < 2:
        return TimeFraction(None, low, high, "bounded by the quartiles")
    fraction = float(np.interp(np.log(threshold), np.log(quartiles[pair]), FRACTIONS[pair]))
    return TimeFraction(fraction, low, high, "log-interpolated between two quartiles")
