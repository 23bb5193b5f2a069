"""Quartiles of a season, with intervals that allow for the weather's memory (§3.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wetsky.arrays import Bools, Floats, Ints
from wetsky.clock import DAY_US
from wetsky.stats.weighted import quantiles, unequal

QUARTILES = (25, 50, 75)
MIN_BLOCKS = 6  # an automatic block is never so long that there are fewer
MIN_BLOCKS_FOR_INTERVAL = 3
_RESAMPLES = 2000
_MAX_LEVELS = 1024
_MAX_CELLS = 4096


@dataclass(frozen=True)
class Quartiles:
    """The 25%, 50% and 75% values, and their confidence intervals (NaN where there is none)."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def given(cls, values: list[float]) -> "Quartiles":
        return cls(np.array(values), np.full(3, np.nan), np.full(3, np.nan))

    def times(self, factor: float) -> "Quartiles":
        return Quartiles(self.value * factor, self.low * factor, self.high * factor)

    def squared(self) -> "Quartiles":
        return Quartiles(self.value**2, self.low**2, self.high**2)


@dataclass(frozen=True)
class Resampling:
    block_us: int
    confidence: float = 0.95
    seed: int = 0


@dataclass(frozen=True)
class Bins:
    start_us: Ints
    mean: Floats
    error: Floats


def bin_means(time_us: Ints, values: Floats, errors: Floats, bin_us: int) -> Bins:
    """Plain means in bins on the UTC clock. Weighting by error would favour quiet weather."""
    numbers, member, counts = np.unique(time_us // bin_us, return_inverse=True, return_counts=True)
    return Bins(
        start_us=numbers * bin_us,
        mean=np.bincount(member, values) / counts,
        error=np.sqrt(np.bincount(member, errors**2)) / counts,
    )


def weather_memory_us(time_us: Ints, values: Floats, weights: Floats | None = None) -> float:
    """The integrated autocorrelation time of the ranks: the time for one independent sample."""
    if len(time_us) < 4:
        return 0.0
    cell_us = max(np.median(np.diff(time_us)), np.ptp(time_us) / _MAX_CELLS, 1)
    cell = np.round((time_us - time_us[0]) / cell_us).astype(int)
    ranks = np.argsort(np.argsort(values, kind="stable")) - (len(values) - 1) / 2
    weights = np.ones(len(values)) if weights is None else weights
    ranks = ranks - np.average(ranks, weights=weights)
    counts = np.bincount(cell, weights)
    means, filled = (
        np.bincount(cell, ranks * weights) / np.where(counts > 0, counts, 1),
        (counts > 0) * 1.0,
    )
    products, pairs = (np.correlate(x, x, "full")[len(x) - 1 :] for x in (means, filled))
    if products[0] == 0:
        return float(cell_us)
    lags = np.flatnonzero(pairs >= max(1, pairs[0] / 10))
    correlation = np.interp(np.arange(lags[-1] + 1), lags, products[lags] / pairs[lags])
    correlation /= correlation[0]
    lasting = correlation[: np.argmax(np.append(correlation, 0) <= 0.05)]
    return float(cell_us * (2 * lasting.sum() - 1))


def automatic_block_us(time_us: Ints, memory_us: float) -> int:
    """Several times the weather's memory, and at least a day, as far as the record allows."""
    return int(min(max(4 * memory_us, DAY_US), np.ptp(time_us) / MIN_BLOCKS)) + 1


def block_numbers(time_us: Ints, block_us: int) -> Ints:
    """For each sample, which of the blocks that hold data it falls in."""
    return np.unique((time_us - time_us.min()) // block_us, return_inverse=True)[1]


def quartiles(
    time_us: Ints, values: Floats, resampling: Resampling, weights: Floats | None = None
) -> Quartiles:
    """Linearly interpolated quartiles, with intervals from resampling whole blocks of time.

    `weights` is the time that each sample stands for, in any unit; None if all are alike.
    """
    fractions = np.array(QUARTILES) / 100
    value = quantiles(values, fractions, weights)
    block = block_numbers(time_us, resampling.block_us)
    n_blocks = int(block.max()) + 1
    if n_blocks < MIN_BLOCKS_FOR_INTERVAL:
        return Quartiles.given(value.tolist())
    resampled = _resampled_quantiles(block, values, unequal(weights), fractions, resampling.seed)
    # With few blocks plain percentiles are too narrow, as a normal interval is beside Student's.
    student = special.stdtrit(n_blocks - 1, (1 - resampling.confidence) / 2)
    tail = special.ndtr(student * np.sqrt(n_blocks / (n_blocks - 1)))
    low, high = np.quantile(resampled, [tail, 1 - tail], axis=0)
    return Quartiles(value, np.minimum(low, value), np.maximum(high, value))


def _resampled_quantiles(
    block: Ints, values: Floats, weights: Floats | None, fractions: Floats, seed: int
) -> Floats:
    """(resample, fraction). A resample's CDF is a weighted sum of the blocks' own."""
    n_blocks = int(block.max()) + 1
    ranks = np.linspace(0, len(values) - 1, min(len(values), _MAX_LEVELS)).round().astype(int)
    levels = np.sort(values)[ranks]
    cells = block * len(levels) + np.searchsorted(levels, values)
    below = np.bincount(cells, weights, n_blocks * len(levels)).reshape(n_blocks, -1).cumsum(axis=1)
    draws = np.random.default_rng(seed).multinomial(
        n_blocks, np.full(n_blocks, 1 / n_blocks), _RESAMPLES
    )
    cdfs = draws.astype(float) @ below.astype(float)
    reached = [(cdfs >= fraction * cdfs[:, -1:]).argmax(axis=1) for fraction in fractions]
    return np.asarray(levels[np.stack(reached, axis=1)])


def noisy_quartiles(
    time_us: Ints, values: Floats, errors: Floats, bin_us: int, resampling: Resampling
) -> tuple[Quartiles, Floats]:
    """Quartiles by the paper's rule, and the noise of the samples that set each one.

    Receiver noise spreads the quietest files, so the 25% value comes from means in bins.
    """
    bins = bin_means(time_us, values, errors, bin_us)
    of_bins = quartiles(bins.start_us, bins.mean, resampling)
    of_files = quartiles(time_us, values, resampling)
    from_bins = np.array([True, False, False])
    result = Quartiles(
        value=np.where(from_bins, of_bins.value, of_files.value),
        low=np.where(from_bins, of_bins.low, of_files.low),
        high=np.where(from_bins, of_bins.high, of_files.high),
    )
    noise = np.where(from_bins, _noise_near(bins.mean, bins.error), _noise_near(values, errors))
    return result, noise


def _noise_near(values: Floats, errors: Floats) -> Floats:
    ranked = errors[np.argsort(values, kind="stable")]
    last = len(ranked) - 1
    spans = [(round(last * (q - 10) / 100), round(last * (q + 10) / 100)) for q in QUARTILES]
    return np.array([np.median(ranked[start : stop + 1]) for start, stop in spans])


def lost_in_noise(measured: Quartiles, noise: Floats) -> Bools:
    """Quartiles that noise alone could give: under 2σ, or with an interval that reaches zero."""
    return np.asarray((measured.value <= 2 * noise) | (measured.low <= 0))


def with_upper_limits(measured: Quartiles, noise: Floats, lost: Bools) -> Quartiles:
    """Each lost quartile replaced by a limit: 1σ over the top of its interval, and at least 2σ."""
    top = np.where(np.isnan(measured.high), measured.value + noise, measured.high)
    limit = np.maximum(top + noise, 2 * noise)
    return Quartiles(
        value=np.where(lost, limit, measured.value),
        low=np.where(lost, 0, measured.low),
        high=np.where(lost, limit, measured.high),
    )
