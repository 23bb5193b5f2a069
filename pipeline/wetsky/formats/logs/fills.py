"""Values that mean "none": those that are known, and those that a season's rows give away."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Columns, Floats, Ints

HUGE_FILL = 1e20  # and above, as netCDF and FITS writers use
# Rounding repeats neighbouring values about equally. Sampling noise all but never gives one
# value this many times the count of each of the nearest others.
SPIKE_FACTOR = 8
NEIGHBOURS = 3  # on each side
MIN_SPIKE_SHARE = 0.005  # of the rows; fewer cannot move a quartile
# Two rows are enough if they hold a value that loggers are known to use, well beyond the rest.
_USUAL_FILL = re.compile(r"-?(9{2,}(\.9+)?|[67]999|3276[78]|65535|214748364[78]|4294967295|10{6,})")

SAMPLE_STRIDE = 13  # a prime, so that a sample does not fall in step with a logger's cycle


def is_fill(values: Floats, fills: Sequence[float]) -> Bools:
    """Which values mean "none", also in single precision, which some loggers print in full."""
    single = np.clip(values, -HUGE_FILL, HUGE_FILL).astype(np.float32)
    fills_single = np.clip(fills, -HUGE_FILL, HUGE_FILL).astype(np.float32)
    return np.asarray((np.abs(values) >= HUGE_FILL) | np.isin(single, fills_single))


@dataclass(frozen=True)
class Tally(Columns):
    """Of some rows of one column: the values that could be a fill, and those nearest to them."""

    values: Floats
    counts: Ints
    first_lines: Ints

    @classmethod
    def of(cls, values: Floats, lines: Ints) -> "Tally":
        if not (known := np.isfinite(values)).all():
            values, lines = values[known], lines[known]
        fewest = MIN_SPIKE_SHARE * len(values) / 2
        # Sorting every row is slow, and a sample shows whether any value is frequent.
        if len(values) > SAMPLE_STRIDE * SPIKE_FACTOR / MIN_SPIKE_SHARE:
            ends = np.unique([values.argmin(), values.argmax()])
            most = np.unique(values[::SAMPLE_STRIDE], return_counts=True)[1].max()
            if most < fewest / SAMPLE_STRIDE and not any(map(_is_usual, values[ends])):
                return cls(values[ends], np.ones(len(ends), np.int64), lines[ends])
        distinct, first, counts = np.unique(values, return_index=True, return_counts=True)
        wanted = counts >= fewest
        wanted[:1] = wanted[-1:] = True
        near = np.flatnonzero(wanted)[:, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
        kept = np.unique(near.clip(0, len(distinct) - 1))
        return cls(distinct[kept], counts[kept], lines[first[kept]])


def repeated_values(tallies: Sequence[Tally], n_rows: int) -> Mapping[float, int]:
    """Each value that far more rows hold than the values around it, and its count."""
    whole = Tally.joined(list(tallies))
    distinct, index = np.unique(whole.values, return_inverse=True)
    counts = np.bincount(index, whole.counts).astype(np.int64)
    found = {}
    for end, inner in ((0, 1), (-1, -2)) if len(distinct) > 1 else ():
        if _is_usual(distinct[end]) and counts[end] > 1 and distinct[inner] / distinct[end] < 0.9:
            found[float(distinct[end])] = int(counts[end])
    padded = np.pad(counts, NEIGHBOURS, constant_values=1)
    for i in np.flatnonzero(counts >= max(SPIKE_FACTOR, int(MIN_SPIKE_SHARE * n_rows))).tolist():
        nearby = np.delete(padded[i : i + 2 * NEIGHBOURS + 1], NEIGHBOURS)
        if counts[i] >= SPIKE_FACTOR / (2 if _is_usual(distinct[i]) else 1) * nearby.max():
            found[float(distinct[i])] = int(counts[i])
    return found


def _is_usual(value: float) -> bool:
    return bool(_USUAL_FILL.fullmatch(f"{value:.12g}"))
