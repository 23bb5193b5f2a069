"""Mean square differences of one segment's samples, at lags that double.

A is fitted to second differences, x(t-τ) - 2 x(t) + x(t+τ), which ignore a steady drift. Each x is
a mean over half the lag, which averages the receiver's noise down and loses little of the sky.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints

LAGS = 2 ** np.arange(10)  # in samples
WIDTHS = np.maximum(LAGS // 2, 1)  # of the means
MIN_LAGS = 3  # two unknowns, the sky and the noise, and one lag more
MIN_DIFFERENCES = 8

LONGEST_LAG_S = 150.0  # in which even a wind of 2 m/s moves the air 300 m
_BRIDGED_SAMPLES = 5  # a longer gap may hide a calibration, so no difference spans it
_FILLED_SHARE = 0.5  # of its samples, at least, for a mean to count
_SECOND_US = 1_000_000
_REGULAR_SHARE = 0.7  # of a slow clock's slips; calibrations upset the others


@dataclass(frozen=True)
class Differences:
    """Means over a segment, at each of `LAGS`. They are 0 at a lag that it cannot measure."""

    second: Floats  # lag, channel, channel: the product of two channels' second differences
    first: Floats  # the same, of plain differences of single samples: the structure function
    counts: Ints  # of second differences
    white: Floats  # what white noise of unit variance adds to `second`


def second_difference_taps(index: int) -> Floats:
    """The weights of consecutive samples in a second difference at `LAGS[index]`."""
    lag, width = LAGS[index], WIDTHS[index]
    taps = np.zeros(2 * lag + width)
    for start, weight in ((0, 1), (lag, -2), (2 * lag, 1)):
        taps[start : start + width] = weight / width
    return taps


def degrees_of_freedom(counts: Ints) -> Floats:
    """Of a mean of so many overlapping second differences. It is exact for white noise."""
    # The squared correlations of one difference with all others add up to this.
    overlap = 35 / 18 * (2 * WIDTHS**2 + 1) / (3 * WIDTHS)
    return np.asarray(np.where(counts > 0, np.maximum(counts / overlap, 1), 0))


def sampling(time_us: Ints) -> tuple[float, Ints]:
    """The time between samples in seconds, and how many such steps lead up to each row."""
    waits_us = np.diff(time_us)
    usual_us = np.partition(waits_us, len(waits_us) // 2)[len(waits_us) // 2]
    single = np.abs(waits_us - usual_us) < 0.45 * usual_us
    if (odd := np.abs(waits_us - usual_us) == _SECOND_US).any():
        single |= _clock_slips(odd)
    cadence_us = waits_us[single].mean()
    steps = np.where(single, 1, np.maximum(np.round(waits_us / cadence_us), 1)).astype(int)
    return float(cadence_us / 1e6), np.append(0, steps)


def _clock_slips(odd: Bools) -> Bools:
    """Odd waits that come regularly are no lost samples, but stamps rounded to the second.

    A HATPRO samples every 1.025 s, so one wait in 41 is logged as 2 s.
    """
    spacings = np.diff(np.flatnonzero(odd))
    if len(spacings) < 4:
        return np.zeros_like(odd)
    usual = np.sort(spacings)[len(spacings) // 2]
    regular = np.mean(np.abs(spacings - usual) <= max(1, usual / 10)) >= _REGULAR_SHARE
    return odd if regular else np.zeros_like(odd)


def differences(values: Floats, steps: Ints, breaks: Bools, cadence_s: float) -> Differences:
    """Of `values`, which is (channel, row). No difference reaches back across a row in `breaks`."""
    slots = np.cumsum(np.minimum(steps, _BRIDGED_SAMPLES + 2))
    slots -= slots[0]
    # Single precision is quicker, and ample once the level is taken out.
    single = np.zeros((len(values), slots[-1] + 1), np.float32)
    single[:, slots] = values - values[:, :1]
    present, stretch = np.zeros((2, slots[-1] + 1), np.float32)
    present[slots] = 1
    stretch[slots] = breaks | (steps > _BRIDGED_SAMPLES + 1)
    stretch = np.cumsum(stretch)

    second, first = np.zeros((2, len(LAGS), len(values), len(values)))
    counts, white = np.zeros(len(LAGS), int), np.zeros(len(LAGS))
    sums, n_summed = single, present
    for index, (lag, width) in enumerate(zip(LAGS.tolist(), WIDTHS.tolist(), strict=True)):
        n_places = len(present) - (2 * lag + width - 1)
        if n_places < MIN_DIFFERENCES or (index >= MIN_LAGS and lag * cadence_s > LONGEST_LAG_S):
            break
        if half := width // 2:
            sums, n_summed = sums[:, half:] + sums[:, :-half], n_summed[half:] + n_summed[:-half]
        before, here, after = (slice(shift, shift + n_places) for shift in (0, lag, 2 * lag))
        full = n_summed > _FILLED_SHARE * width
        whole = full[before] & full[here] & full[after] & (stretch[before] == stretch[-n_places:])
        if (count := np.count_nonzero(whole)) < MIN_DIFFERENCES:
            break
        share = 1 / np.maximum(n_summed, 1)
        means = sums * share
        bends = (means[:, before] + means[:, after] - 2 * means[:, here]) * whole
        second[index], counts[index] = bends @ bends.T / count, count
        white[index] = (share[before] + 4 * share[here] + share[after]) @ whole / count
        pairs = present[lag:] * present[:-lag] * (stretch[lag:] == stretch[:-lag])
        rises = (single[:, lag:] - single[:, :-lag]) * pairs
        first[index] = rises @ rises.T / max(pairs.sum(), 1)
    return Differences(second, first, counts, white)
