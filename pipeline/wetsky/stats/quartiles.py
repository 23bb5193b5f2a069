"""Quartiles of a season, with intervals that allow for the weather's memory (§3.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from wetsky.arrays import Bools, Floats, Ints
from wetsky.stats.bootstrap import MIN_BLOCKS_FOR_INTERVAL, Resampling, block_numbers
from wetsky.stats.weighted import cumulative, quantiles

QUARTILES = (25, 50, 75)
FRACTIONS = np.array(QUARTILES) / 100
DETECTION_SIGMAS = 2  # a quartile under this many times its noise is an upper limit
_RESAMPLES = 2000  # the seed then moves an interval's width by about 2%
NEAR_PERCENT = 10  # the samples this close to a quartile, in rank, give its noise


@dataclass(frozen=True)
class Quartiles:
    """The 25%, 50% and 75% values, and their confidence intervals (NaN where there is none)."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def given(cls, values: list[float]) -> "Quartiles":
        return cls(np.array(values), np.full(3, np.nan), np.full(3, np.nan))

    def times(self, factor: Floats | float) -> "Quartiles":
        return Quartiles(self.value * factor, self.low * factor, self.high * factor)

    def squared(self) -> "Quartiles":
        return Quartiles(self.value**2, self.low**2, self.high**2)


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


def quartiles(
    time_us: Ints, values: Floats, resampling: Resampling, weights: Floats | None = None
) -> Quartiles:
    """Linearly interpolated quartiles, with block-bootstrap intervals.

    `weights` is the time that each sample stands for, in any unit; None if all are alike.
    """
    value = quantiles(values, FRACTIONS, weights)
    block = block_numbers(time_us, resampling.block_us)
    if block.max() + 1 < MIN_BLOCKS_FOR_INTERVAL:
        return Quartiles.given(value.tolist())
    weights = np.ones(len(values)) if weights is None else weights / np.max(weights)
    ordered, fractions = cumulative(values, weights)
    bootstrap = _BlockBootstrap(block, values, weights, resampling)
    half_width = bootstrap.half_width(value)
    # In weather with two moods the scatter differs from level to level. Where it is greater at an
    # end of the interval, that side takes the mean of the two variances.
    ends = np.interp(_fraction_bounds(half_width), fractions, ordered)
    at_ends = np.maximum(half_width, [bootstrap.half_width(end) for end in ends])
    half_width = np.hypot(half_width, at_ends) / np.sqrt(2)
    low, high = np.interp(_fraction_bounds(half_width), fractions, ordered)
    return Quartiles(value, np.minimum(low, value), np.maximum(high, value))


def _fraction_bounds(half_width: Floats) -> Floats:
    """(low or high, quartile): each quartile's fraction, moved by so much in arcsin √fraction."""
    angles = np.arcsin(np.sqrt(FRACTIONS)) + np.array([[-1], [1]]) * half_width
    return np.asarray(np.sin(np.clip(angles, 0, np.pi / 2)) ** 2)


class _BlockBootstrap:
    """The block bootstrap of the CDF: how far it would differ in another such season.

    The half-width is Student's t for the effective number of blocks, times the standard deviation
    over the resamples, times the resampling's `widening`. Woodruff's method turns it into an
    interval for a quantile.

    Percentiles of resampled quartiles could never lie beyond the blocks at hand, and so would be
    too narrow when those are few.
    """

    def __init__(
        self, block: Ints, values: Floats, weights: Floats, resampling: Resampling
    ) -> None:
        self._block, self._values, self._weights = block, values, weights
        total = np.bincount(block, weights)
        n_blocks = len(total)
        draws = np.random.default_rng(resampling.seed).multinomial(
            n_blocks, np.full(n_blocks, 1 / n_blocks), _RESAMPLES
        )
        self._shares = draws / (draws @ total)[:, None]
        # A block that is mostly outage counts for less than a whole one.
        n_whole = max(total.sum() ** 2 / np.sum(total**2), 2)
        student = special.stdtrit(n_whole - 1, (1 + resampling.confidence) / 2)
        self._sigmas = resampling.widening * student * np.sqrt(n_whole / (n_whole - 1))

    def half_width(self, levels: Floats) -> Floats:
        """Half-width of the CDF's interval at `levels`, in the variance-stabilising arcsin √F."""
        below = [np.bincount(self._block, self._weights * (self._values <= x)) for x in levels]
        resampled = np.minimum(self._shares @ np.transpose(below), 1)
        return np.asarray(self._sigmas * np.arcsin(np.sqrt(resampled)).std(axis=0))


def noise_at_quartiles(values: Floats, errors: Floats) -> Floats:
    """The median error of the samples that lie near each quartile."""
    ranked = errors[np.argsort(values, kind="stable")]
    last = len(ranked) - 1
    spans = [
        (round(last * (q - NEAR_PERCENT) / 100), round(last * (q + NEAR_PERCENT) / 100))
        for q in QUARTILES
    ]
    return np.array([np.median(ranked[start : stop + 1]) for start, stop in spans])


def lost_in_noise(measured: Quartiles, noise: Floats) -> Bools:
    """Quartiles that noise alone could give: under 2σ, or with an interval that reaches zero."""
    return np.asarray((measured.value <= DETECTION_SIGMAS * noise) | (measured.low <= 0))


def with_upper_limits(measured: Quartiles, noise: Floats, lost: Bools) -> Quartiles:
    """Each lost quartile replaced by a limit: 1σ over the top of its interval, and at least 2σ.

    No limit is above a higher quartile, or above that one's limit.
    """
    top = np.where(np.isnan(measured.high), measured.value + noise, measured.high)
    limit = np.maximum(top + noise, DETECTION_SIGMAS * noise)
    limit = np.minimum.accumulate(np.where(lost, limit, measured.value)[::-1])[::-1]
    return Quartiles(
        value=np.where(lost, limit, measured.value),
        low=np.where(lost, 0, measured.low),
        high=np.where(lost, limit, measured.high),
    )


def widened(found: Quartiles, margin: Floats | float, *, logarithmic: bool = False) -> Quartiles:
    """The intervals with an independent error added in quadrature to each side.

    `margin` is that error's half-width at the intervals' confidence. With `logarithmic`, it and
    the sum are in ln(value), and an end that is not above zero stays where it is.
    """
    value = found.value

    def moved(end: Floats, sign: int) -> Floats:
        if not logarithmic:
            return np.asarray(value + sign * np.hypot(end - value, margin))
        positive = (end > 0) & (value > 0)
        ratio = np.divide(end, value, out=np.ones(len(end)), where=positive)
        return np.where(positive, value * np.exp(sign * np.hypot(np.log(ratio), margin)), end)

    return Quartiles(value, moved(found.low, -1), moved(found.high, 1))


def full_range(found: Quartiles, margins: Floats, confidence: float) -> Quartiles:
    """A 95% range: the intervals, of this `confidence`, widened by margins below and above.

    The margins are in ln(value). Where there is no interval, they are the whole range.
    """
    value, to_95 = found.value, normal_half_width(0.95) / normal_half_width(confidence)
    ends = np.where(np.isnan(found.low), value, [found.low, found.high])
    positive = (ends > 0) & (value > 0)
    ratios = np.divide(ends, value, out=np.ones(ends.shape), where=positive)
    at_95 = Quartiles(value, *np.where(positive, value * ratios**to_95, ends))
    below, above = (widened(at_95, margin, logarithmic=True) for margin in margins)
    return Quartiles(value, np.fmin(below.low, found.low), np.fmax(above.high, found.high))


def normal_half_width(confidence: float) -> float:
    """Of a normal distribution's central interval, in standard deviations: 1.96 for 0.95."""
    return float(special.ndtri((1 + confidence) / 2))


def plain_quartiles(values: Floats) -> list[float] | None:
    """Of the values that exist; None if none does."""
    found = values[np.isfinite(values)]
    return np.percentile(found, QUARTILES).tolist() if len(found) else None
