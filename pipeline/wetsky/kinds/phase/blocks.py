"""Cut a day's rows into segments on the UTC clock, and find the cadence of each."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.phase.cuts import row_quantile, sampled_columns
from wetsky.kinds.phase.rows import Rows

MIN_SAMPLES = 10  # in a segment; the quadratic takes three
_ON_TICK = 0.25  # an interval this near a whole number of cadences counts as one
_MOST = 0.9  # of a segment's intervals; the rest may be gaps
_OTHER_CADENCE = 0.1  # more than a clock's drift, and less than any change that a user makes
_LONGEST_RAGGED = 8  # median intervals; even random times exceed it only once in 256


@dataclass(frozen=True)
class Block:
    """Segments of one cadence, one to a row, packed to the left and padded with NaN."""

    start_us: Ints
    time_s: Floats  # since the segment's start
    value_um: Floats
    from_phase: Bools
    cadence_s: float

    def without(self, masked: Bools) -> "Block":
        """The block less some samples, packed again."""
        kept = np.isfinite(self.time_s) & ~masked
        time_s, value_um = _packed(kept.sum(axis=1), self.time_s[kept], self.value_um[kept])
        return replace(self, time_s=time_s, value_um=value_um)


def cut_into_blocks(
    rows: Rows, segment_s: float, min_coverage: float, max_gap_s: float, cuts: Counter[str]
) -> Iterator[Block]:
    """The segments that are full enough, grouped by cadence. The others are counted in `cuts`."""
    segment_us = round(segment_s * 1e6)
    if not len(rows.time_us):
        return
    first_us = rows.time_us[0] // segment_us * segment_us
    start_us = np.arange(first_us, rows.time_us[-1] + 1, segment_us)
    counts = np.diff(np.searchsorted(rows.time_us, start_us), append=len(rows.time_us))
    enough = counts >= MIN_SAMPLES
    cuts["sparse_segments"] += int(np.count_nonzero(counts[~enough]))
    if counts[~enough].any():
        rows = rows.take(np.repeat(enough, counts))
    start_us, counts = start_us[enough], counts[enough]
    if not len(counts):
        return
    since_start_s = (rows.time_us - np.repeat(start_us, counts)) / 1e6
    time_s, value_um = _packed(counts, since_start_s, rows.value_um)
    from_phase = np.logical_or.reduceat(rows.from_phase, np.cumsum(counts) - counts)

    intervals_s = np.diff(time_s)
    cadences_s = _cadences_s(time_s, intervals_s, counts - 1, segment_s)
    full = counts * cadences_s >= min_coverage * segment_s * (1 - 1e-9)
    longest_s = np.fmax.reduce(intervals_s, axis=1)
    bridged = longest_s - cadences_s <= np.maximum(max_gap_s, cadences_s / 2)
    cuts["sparse_segments"] += int((~full).sum())
    cuts["long_gap_segments"] += int((full & ~bridged).sum())
    for cadence_s in np.unique(cadences_s[full & bridged]):
        chosen = full & bridged & (cadences_s == cadence_s)
        width = counts[chosen].max()
        yield Block(
            start_us[chosen],
            time_s[chosen, :width],
            value_um[chosen, :width],
            from_phase[chosen],
            float(cadence_s),
        )


def _packed(counts: Ints, *columns: Floats) -> list[Floats]:
    """Each column cut into rows of these lengths."""
    present = np.arange(counts.max()) < counts[:, None]
    packed = [np.full(present.shape, np.nan) for _ in columns]
    for rows, column in zip(packed, columns, strict=True):
        rows[present] = column
    return packed


def _cadences_s(time_s: Floats, intervals_s: Floats, counts: Ints, segment_s: float) -> Floats:
    """The day's cadence, except for a segment that keeps steadily to another."""
    own_s = row_quantile(intervals_s[:, sampled_columns(intervals_s.shape[1])], 0.5)
    steady = np.ones(len(own_s), bool)
    n_even = (intervals_s == own_s[:, None]).sum(axis=1)
    if len(uneven := np.flatnonzero(n_even < 0.98 * counts)):
        own_s[uneven], steady[uneven] = _uneven_cadences_s(
            time_s[uneven], intervals_s[uneven], counts[uneven]
        )
    day_s = np.sort(own_s)[(len(own_s) - 1) // 2]
    cadences_s = np.full(len(own_s), day_s)
    others = steady & (np.abs(own_s / day_s - 1) > _OTHER_CADENCE)
    while others.any():
        alike = others & (own_s <= own_s[others].min() * (1 + _OTHER_CADENCE))
        cadences_s[alike] = np.median(own_s[alike])
        others &= ~alike
    # No segment with `MIN_SAMPLES` has a slower cadence, whatever its median interval.
    return np.asarray(np.minimum(cadences_s, segment_s / (MIN_SAMPLES - 1)))


def _uneven_cadences_s(time_s: Floats, intervals_s: Floats, counts: Ints) -> tuple[Floats, Bools]:
    """Each segment's cadence, and whether it is sure. A clock that misses ticks has the median's.

    The mean interval is the cadence of a ragged clock, and of an even one with rounded stamps.
    """
    median_s = row_quantile(intervals_s, 0.5)
    ticks = intervals_s / median_s[:, None]
    whole = np.maximum(np.round(ticks), 1)
    on_ticks = (np.abs(ticks - whole) < _ON_TICK / 5).sum(axis=1) >= _MOST * counts
    steady = (np.abs(ticks - 1) < _ON_TICK).sum(axis=1) >= _MOST * counts
    # Missed ticks come at random, but rounding never puts a stamp far from an even clock's.
    mean_s = np.nansum(intervals_s, axis=1) / counts
    early_s = time_s - mean_s[:, None] * np.arange(time_s.shape[1])
    rounded = np.nanmax(early_s, axis=1) - np.nanmin(early_s, axis=1) <= 1.5 * median_s
    ragged_s = np.mean(intervals_s, axis=1, where=ticks <= _LONGEST_RAGGED)
    own_s = np.select([rounded, on_ticks], [mean_s, median_s], ragged_s)
    return own_s, steady | rounded | ~on_ticks


def on_clock(time_s: Floats, values: Floats, cadence_s: float, segment_s: float) -> Floats:
    """Rows of samples in evenly spaced slots, with NaN in the gaps."""
    n_slots = round(segment_s / cadence_s)
    grid = np.full((len(time_s), n_slots), np.nan)
    grid[:, : values.shape[1]] = values[:, :n_slots]
    intervals_s = np.diff(time_s)
    extremes_s = np.array([each.reduce(intervals_s, axis=1) for each in (np.fmin, np.fmax)])
    uneven = np.flatnonzero((np.abs(extremes_s / cadence_s - 1) > _ON_TICK).any(axis=0))
    ticks, intervals = time_s[uneven] / cadence_s, intervals_s[uneven] / cadence_s
    values = values[uneven]
    # Rounding each interval keeps a slightly fast or jittery clock from doubling up in a slot.
    whole = np.round(intervals)
    slots = np.floor(ticks[:, :1]) + np.cumulative_sum(whole, axis=1, include_initial=True)
    ragged = ((np.abs(intervals - whole) > _ON_TICK / 5) & (whole < 3)).any(axis=1)
    usual_phase = np.angle(np.nansum(np.exp(2j * np.pi * ticks[ragged]), axis=1)) / (2 * np.pi)
    slots[ragged] = np.maximum(np.round(ticks[ragged] - usual_phase[:, None] % 1), 0)
    inside = slots < n_slots
    grid[uneven] = np.nan
    grid[np.repeat(uneven, inside.sum(axis=1)), slots[inside].astype(int)] = values[inside]
    return grid
