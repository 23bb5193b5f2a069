"""Quartiles of file powers that hold receiver noise: by the paper's rule, and without its bias."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.sweep.deconvolve import deconvolved_quartiles
from wetsky.stats.bootstrap import Resampling
from wetsky.stats.quartiles import (
    QUARTILES,
    Quartiles,
    bin_means,
    lost_in_noise,
    quartiles,
    with_upper_limits,
)
from wetsky.stats.weighted import cumulative

_NEAR_PERCENT = 10  # on either side of a quartile lie the samples whose noise it has
# Noise, over the quartile. Under the first it moves even a steady sky's quartile by under 4%.
# Over the second, fitting it out gives little but the shape that was assumed.
_NEGLIGIBLE, _HOPELESS = 0.2, 4.0
_FEWEST_TO_FIT = 20  # samples, to fit a distribution
_CYCLES_FOR_ERROR = 1000  # measure a file's error to 3%


@dataclass(frozen=True)
class Samples:
    """Powers of files, or their means in bins, in time order."""

    time_us: Ints
    values: Floats
    errors: Floats
    weights_us: Floats  # the time that each stands for

    def times(self, factors: Floats) -> "Samples":
        return replace(self, values=self.values * factors, errors=self.errors * factors)

    def binned(self, bin_us: int) -> "Samples":
        """A bin stands for its own length, unless the files are further apart than that."""
        bins = bin_means(self.time_us, self.values, self.errors, bin_us)
        weights_us = np.full(len(bins.mean), float(bin_us))
        member = np.searchsorted(bins.start_us, self.time_us, side="right") - 1
        np.maximum.at(weights_us, member, self.weights_us)
        return Samples(bins.start_us, bins.mean, bins.error, weights_us)

    def quartiles(self, resampling: Resampling) -> Quartiles:
        return quartiles(self.time_us, self.values, resampling, self.weights_us)

    @cached_property
    def noise(self) -> Floats:
        """The error of the samples around each quartile, counting time and not samples."""
        order = np.argsort(self.values, kind="stable")
        percents = 100 * cumulative(self.values, self.weights_us)[1]
        ends = np.add.outer(QUARTILES, [-_NEAR_PERCENT, _NEAR_PERCENT])
        spans = np.interp(ends, percents, np.arange(len(order))).round().astype(int)
        return np.array([np.median(self.errors[order[a : b + 1]]) for a, b in spans])


@dataclass(frozen=True)
class NoisyQuartiles:
    measured: Quartiles  # may be negative
    noise: Floats  # of the samples that set each one
    lost: Bools  # in the noise
    bin_us: Ints  # of the means that each came from; 0 for single files
    deconvolved: Bools

    def with_upper_limits(self, lost: Bools) -> Quartiles:
        """The quartiles, with each of those that are `lost` replaced by a limit."""
        limited = with_upper_limits(self.measured, self.noise, lost)
        # A lower quartile cannot be over a higher one that was measured.
        tops = np.where(lost, np.inf, np.fmax(limited.high, limited.value))
        limit = np.minimum(limited.value, np.minimum.accumulate(tops[::-1])[::-1])
        return _either(lost, Quartiles(limit, limited.low, limit), self.measured)

    def times(self, factor: float) -> "NoisyQuartiles":
        return replace(self, measured=self.measured.times(factor), noise=self.noise * factor)


def paper_quartiles(files: Samples, bin_us: int, resampling: Resampling) -> NoisyQuartiles:
    """Receiver noise spreads the quietest files, so the 25% value comes from bins (§3.3)."""
    bins, from_bins = files.binned(bin_us), np.array([True, False, False])
    measured = _either(from_bins, bins.quartiles(resampling), files.quartiles(resampling))
    noise = np.where(from_bins, bins.noise, files.noise)
    lost = lost_in_noise(measured, noise)
    return NoisyQuartiles(measured, noise, lost, from_bins * bin_us, np.zeros(3, bool))


def debiased_quartiles(files: Samples, max_bin_us: int, resampling: Resampling) -> NoisyQuartiles:
    """Each quartile by the first of these that noise allows.

    1. Single files, as they are.
    2. Single files, with the noise fitted out of their distribution.
    3. The same for means in the shortest bins that will do. These average the weather too.
    4. The paper's rule, which may give only a limit.
    """
    paper = paper_quartiles(files, max_bin_us, resampling)
    plain = files.quartiles(resampling)
    # With too few files to fit, noise under half the quartile is the lesser evil.
    bearable = _NEGLIGIBLE if len(files.values) >= _FEWEST_TO_FIT else 0.5
    settled = (files.noise < bearable * plain.value) & ~(plain.low <= 0)
    measured = _either(settled, plain, paper.measured)
    noise, bin_us = np.where(settled, files.noise, paper.noise), np.where(settled, 0, paper.bin_us)
    deconvolved = np.zeros(3, bool)
    for width_us, samples in _ever_longer_bins(files, max_bin_us):
        if settled.all() or not _can_be_fitted(samples):
            break
        fitted = deconvolved_quartiles(
            samples.time_us, samples.values, samples.errors, samples.weights_us, resampling
        )
        good = ~settled & _is_resolved(fitted, samples.noise)
        measured, noise = _either(good, fitted, measured), np.where(good, samples.noise, noise)
        bin_us, deconvolved = np.where(good, width_us, bin_us), deconvolved | good
        settled |= good
    lost = paper.lost & ~settled
    # Quartiles from different samples can cross. The higher one is the better measured.
    ceiling = np.minimum.accumulate(np.where(lost, np.inf, measured.value)[::-1])[::-1]
    value = np.where(lost, measured.value, ceiling)
    measured = Quartiles(value, np.minimum(measured.low, value), measured.high)
    return NoisyQuartiles(measured, noise, lost, bin_us, deconvolved)


def steadied_errors(power_mk2: Floats, error_mk2: Floats, n_cycles: Ints) -> Floats:
    """Errors that are good enough to fit noise out with.

    A short file measures its own error poorly, and takes its neighbours' where the two agree.
    No sky is negative, so negative powers that scatter too widely show noise that was missed.
    """
    n_files = min(round(_CYCLES_FOR_ERROR / np.median(n_cycles)), len(n_cycles) // 2) | 1
    usual_mk2 = ndimage.median_filter(error_mk2, n_files, mode="mirror")
    # An error from n cycles scatters by about 1/√n, and its median is low by half the square.
    agree = np.abs(error_mk2 - usual_mk2) < 3 * usual_mk2 / np.sqrt(n_cycles)
    errors = np.where(agree & (n_files > 1), usual_mk2 * (1 + 0.5 / n_cycles), error_mk2)
    errors = np.maximum(errors, 1e-9 * np.abs(power_mk2) + 1e-30)  # a simulation may have no noise
    scores = (-power_mk2 / errors)[power_mk2 < 0]
    if len(scores) >= _FEWEST_TO_FIT:
        excess = np.median(scores) / 0.6745  # 1 for the lower half of a unit normal
        if excess > 1 + 3 / np.sqrt(len(scores)):
            errors *= excess
    return np.asarray(errors)


def _ever_longer_bins(files: Samples, max_bin_us: int) -> Iterator[tuple[int, Samples]]:
    """The files, and then bins that each halve the noise."""
    yield 0, files
    width_us = round(4 * np.median(files.weights_us))
    while width_us < max_bin_us:
        yield width_us, files.binned(width_us)
        width_us *= 4
    if len((longest := files.binned(max_bin_us)).values) < len(files.values):
        yield max_bin_us, longest


def _can_be_fitted(samples: Samples) -> bool:
    """Whether there are enough, and they hold some sky between them, at 4σ."""
    scores = samples.values / samples.errors
    return len(scores) >= _FEWEST_TO_FIT and bool(scores.sum() > 4 * np.sqrt(len(scores)))


def _is_resolved(fitted: Quartiles, noise: Floats) -> Bools:
    """Well over the noise, or within its reach and known to a factor of two."""
    known = (fitted.low > fitted.value / 2) & (noise < _HOPELESS * fitted.value)
    return np.asarray(known | (noise < fitted.value / 2))


def _either(first: Bools, one: Quartiles, other: Quartiles) -> Quartiles:
    return Quartiles(
        value=np.where(first, one.value, other.value),
        low=np.where(first, one.low, other.low),
        high=np.where(first, one.high, other.high),
    )
