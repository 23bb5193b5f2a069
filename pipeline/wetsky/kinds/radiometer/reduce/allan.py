"""Allan variances of each segment's samples, and their cross-products, at lags that double.

A is fitted to the mean square of the second difference x(t-τ) - 2 x(t) + x(t+τ), which ignores a
steady drift. Each x is a mean over half the lag, as in the modified Allan variance. That averages
the receiver's noise down, and loses little of the sky.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Columns, Floats, Ints

LAGS = 2 ** np.arange(10)  # in samples
WIDTHS = np.maximum(LAGS // 2, 1)  # of the means
MIN_LAGS = 3  # two unknowns, the sky and the noise, and one lag more
MIN_DIFFERENCES = 8

LONGEST_LAG_S = 150.0  # in which even a wind of 2 m/s moves the air 300 m
_BRIDGED_SAMPLES = 5  # a longer gap may hide a calibration, so no difference spans it
_BATCH = 12  # segments, which fit in a processor's cache


@dataclass(frozen=True)
class Trace:
    """One segment's samples, ready to be differenced."""

    values: Floats  # channel, row; less their level, which single precision could not hold
    steps: Ints  # of the cadence, from the row before
    breaks: Bools  # no difference reaches back across such a row
    cadence_s: float


@dataclass(frozen=True)
class Differences(Columns):
    """Means by segment and by each of `LAGS`. They are 0 at a lag that cannot be measured."""

    second: Floats  # also by channel and channel: the product of their second differences
    first: Floats  # the same, of plain differences of single samples: the structure function
    counts: Ints  # of second differences
    white: Floats  # what white noise of unit variance adds to `second`


def degrees_of_freedom(counts: Ints) -> Floats:
    """Of a mean of so many overlapping second differences. It is exact for white noise."""
    # The squared correlations of one difference with all others add up to this.
    overlap = 35 / 18 * (2 * WIDTHS**2 + 1) / (3 * WIDTHS)
    return np.asarray(np.where(counts > 0, np.maximum(counts / overlap, 1), 0))


def differences(traces: Sequence[Trace]) -> Differences:
    """Of all these segments. Several are done at once, which is three times quicker."""
    batches = [_batch(traces[first : first + _BATCH]) for first in range(0, len(traces), _BATCH)]
    second, first, counts, white = map(np.concatenate, zip(*batches, strict=True))
    lags_s = np.outer([trace.cadence_s for trace in traces], LAGS)
    wanted = (lags_s <= LONGEST_LAG_S) | (np.arange(len(LAGS)) < MIN_LAGS)
    kept = np.logical_and.accumulate(wanted & (counts >= MIN_DIFFERENCES), axis=1)
    for table in (second, first, counts, white):
        table[~kept] = 0
    return Differences(second, first, counts, white)


def _on_grid(traces: Sequence[Trace]) -> tuple[Floats, Floats, Ints, int]:
    """Segments end to end on an even grid, each given the same length, and then empty slots.

    Returns the values, 1 where there is a sample, a number for each unbroken stretch, and that
    length.
    """
    slots = [np.cumsum(np.minimum(trace.steps, _BRIDGED_SAMPLES + 2)) for trace in traces]
    length = max(int(each[-1] - each[0]) for each in slots) + 1
    n_slots = len(traces) * length + 2 * LAGS[-1] + WIDTHS[-1]
    values = np.zeros((len(traces[0].values), n_slots), np.float32)
    present, starts = np.zeros(n_slots, np.float32), np.zeros(n_slots, np.int32)
    for index, (trace, own) in enumerate(zip(traces, slots, strict=True)):
        own += index * length - own[0]
        unbroken = own[-1] - own[0] == len(own) - 1
        where = slice(own[0], own[-1] + 1) if unbroken else own
        values[:, where], present[where] = trace.values, 1
        starts[where] = trace.breaks | (trace.steps > _BRIDGED_SAMPLES + 1)
        starts[own[0]] = 1
    return values, present, np.cumsum(starts, dtype=np.int32), length


def _batch(traces: Sequence[Trace]) -> tuple[Floats, Floats, Ints, Floats]:
    values, present, stretch, length = _on_grid(traces)
    n_segments, n_channels = len(traces), len(values)
    n_slots = n_segments * length

    def totals(by_slot: Floats) -> Floats:
        return np.asarray(by_slot.reshape(n_segments, length).sum(axis=1))

    def mean_products(changes: Floats, counted: Floats) -> Floats:
        left = (changes * counted).reshape(n_channels, n_segments, length).transpose(1, 0, 2)
        right = changes.reshape(n_channels, n_segments, length).transpose(1, 2, 0)
        return np.asarray(left @ right / np.maximum(totals(counted), 1)[:, None, None])

    second, first = np.zeros((2, n_segments, len(LAGS), n_channels, n_channels))
    counts, white = np.zeros((n_segments, len(LAGS)), np.int32), np.zeros((n_segments, len(LAGS)))
    longest = max(LONGEST_LAG_S / min(trace.cadence_s for trace in traces), LAGS[MIN_LAGS - 1])
    sums, n_summed = values, present
    for index in np.flatnonzero(longest >= LAGS):
        lag, width = int(LAGS[index]), int(WIDTHS[index])
        if half := width // 2:
            sums, n_summed = sums[:, half:] + sums[:, :-half], n_summed[half:] + n_summed[:-half]
        before, here, after, end = (
            slice(shift, shift + n_slots) for shift in (0, lag, 2 * lag, 2 * lag + width - 1)
        )
        held = n_summed > 0
        whole = held[before] & held[here] & held[after] & (stretch[before] == stretch[end])
        if not whole.any():
            break
        share, counted = 1 / np.maximum(n_summed, 1), whole.astype(np.float32)
        means = sums * share if width > 1 else sums
        rises = means[:, lag:] - means[:, :-lag]
        second[:, index] = mean_products(rises[:, here] - rises[:, before], counted)
        counts[:, index] = totals(counted)
        noise = totals((share[before] + 4 * share[here] + share[after]) * counted)
        white[:, index] = noise / np.maximum(counts[:, index], 1)
        pairs = present[before] * present[here] * (stretch[before] == stretch[here])
        first[:, index] = mean_products(values[:, here] - values[:, before], pairs)
    return second, first, counts, white
