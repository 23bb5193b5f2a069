"""Put a day's rows in order, and cut them into segments on the UTC clock."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wetsky.arrays import Bools, Columns, Floats, Ints
from wetsky.kinds.phase.read.rows import MIN_SAMPLES
from wetsky.stats.cadence import ON_TICK, segment_cadences_s

_SAME_VALUE_UM = 1.0  # two copies of a row may be rounded differently


@dataclass(frozen=True)
class PathRows(Columns):
    """Rows of any logs as path, in any order."""

    time_us: Ints
    value_um: Floats
    from_phase: Bools  # and so known only to a whole turn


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


def distinct_rows(rows: PathRows, turn_um: float) -> tuple[PathRows, Counter[str]]:
    """One row for each time. Rows that disagree about a time all go, as none has a better claim."""
    cuts = Counter(repeated_rows=0, conflicting_rows=0)
    if (rows.time_us[1:] > rows.time_us[:-1]).all():
        return rows, cuts
    rows = rows.rows(np.lexsort((rows.from_phase, rows.value_um, rows.time_us)))
    _, first, copies = np.unique(rows.time_us, return_index=True, return_counts=True)
    apart_um = rows.value_um - np.repeat(rows.value_um[first], copies)
    if np.isfinite(turn_um):
        apart_um -= rows.from_phase * turn_um * np.round(apart_um / turn_um)
    agree = np.maximum.reduceat(np.abs(apart_um), first) <= _SAME_VALUE_UM
    cuts["repeated_rows"] = int((copies[agree] - 1).sum())
    cuts["conflicting_rows"] = int(copies[~agree].sum())
    return rows.rows(first[agree]), cuts


def cut_into_blocks(
    rows: PathRows, segment_s: float, min_coverage: float, max_gap_s: float, cuts: Counter[str]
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
        rows = rows.rows(np.repeat(enough, counts))
    start_us, counts = start_us[enough], counts[enough]
    if not len(counts):
        return
    since_start_s = (rows.time_us - np.repeat(start_us, counts)) / 1e6
    time_s, value_um = _packed(counts, since_start_s, rows.value_um)
    from_phase = np.logical_or.reduceat(rows.from_phase, np.cumsum(counts) - counts)

    intervals_s = np.diff(time_s)
    cadences_s = segment_cadences_s(time_s, intervals_s, counts - 1)
    # No segment with `MIN_SAMPLES` has a slower cadence, whatever its median interval.
    cadences_s = np.minimum(cadences_s, segment_s / (MIN_SAMPLES - 1))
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


def on_clock(time_s: Floats, values: Floats, cadence_s: float, segment_s: float) -> Floats:
    """Rows of samples in evenly spaced slots, with NaN in the gaps."""
    n_slots = round(segment_s / cadence_s)
    grid = np.full((len(time_s), n_slots), np.nan)
    grid[:, : values.shape[1]] = values[:, :n_slots]
    intervals_s = np.diff(time_s)
    extremes_s = np.array([each.reduce(intervals_s, axis=1) for each in (np.fmin, np.fmax)])
    uneven = np.flatnonzero((np.abs(extremes_s / cadence_s - 1) > ON_TICK).any(axis=0))
    ticks, intervals = time_s[uneven] / cadence_s, intervals_s[uneven] / cadence_s
    values = values[uneven]
    # Rounding each interval keeps a slightly fast or jittery clock from doubling up in a slot.
    whole = np.round(intervals)
    slots = np.floor(ticks[:, :1]) + np.cumulative_sum(whole, axis=1, include_initial=True)
    ragged = ((np.abs(intervals - whole) > ON_TICK / 5) & (whole < 3)).any(axis=1)
    usual_phase = np.angle(np.nansum(np.exp(2j * np.pi * ticks[ragged]), axis=1)) / (2 * np.pi)
    slots[ragged] = np.maximum(np.round(ticks[ragged] - usual_phase[:, None] % 1), 0)
    inside = slots < n_slots
    grid[uneven] = np.nan
    grid[np.repeat(uneven, inside.sum(axis=1)), slots[inside].astype(int)] = values[inside]
    return grid
