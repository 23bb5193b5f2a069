"""Values that cannot be sky: those known to mean "none", and those that only look as if they do."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.formats.logs.rows import LogRows
from wetsky.formats.logs.summary import Notice

HUGE_FILL = 1e20  # and above, as netCDF and FITS writers use
# Rounding repeats neighbouring values about equally. Chance all but never gives one value this
# many times the count of each of the nearest others.
SPIKE_FACTOR = 8
NEIGHBOURS = 3  # on each side
MIN_SPIKE_SHARE = 0.005  # of the rows; fewer cannot move a quartile
# Two rows are enough if they hold a value that loggers are known to use, well beyond the rest.
_USUAL_FILL = re.compile(r"-?(9{2,}(\.9+)?|[67]999|3276[78]|65535|214748364[78]|4294967295|10{6,})")

_STRIDE = 13  # a prime, so that a sample does not fall in step with a logger's cycle
_REPEATED = Notice("one exact value fills many rows", "")
OVERFLOW = Notice(
    "overflow marks such as ***** were left out as missing",
    "they stand for the largest values, so the quartiles are too low",
)


def is_fill(values: Floats, fills: Sequence[float]) -> Bools:
    """Which values mean "none", also in single precision, which some loggers print in full."""
    size = np.abs(values)
    found = size >= HUGE_FILL
    if len(large := np.flatnonzero(size >= 0.99 * min(map(abs, fills)))):
        candidates = np.clip(values[large], -HUGE_FILL, HUGE_FILL)
        exact = np.clip(fills, -HUGE_FILL, HUGE_FILL)
        found[large] |= np.isin(candidates.astype(np.float32), exact.astype(np.float32))
    return found


def with_rows(so_far: Notice, lines: Ints) -> Notice:
    """A notice that counts these lines too."""
    if not len(lines):
        return so_far
    return replace(so_far, count=so_far.count + len(lines), line=so_far.line or int(lines[0]))


class RepeatedValues:
    """Finds a value that far more rows hold than the values around it: a fill value, or a limit."""

    def __init__(self, n_columns: int) -> None:
        self._n_columns = n_columns
        self._found: dict[float, Notice] = {}
        self._n_values = 0

    def add(self, rows: LogRows) -> None:
        self._n_values += len(rows) * self._n_columns
        for values in rows.values.T[: self._n_columns]:
            for value in _spikes(values):
                lines = rows.lines[values == value]
                self._found[value] = with_rows(self._found.get(value, _REPEATED), lines)

    def notices(self) -> Iterator[Notice]:
        for value, notice in self._found.items():
            yield replace(
                notice,
                detail=f"{value:.12g}, in {100 * notice.count / self._n_values:.2g}% of that file",
                advice=f"if it means that there is no value, set missing = [{value:.12g}]",
            )


def _spikes(values: Floats) -> list[float]:
    values = values[np.isfinite(values)]
    found = []
    for end in (float(values.min(initial=0)), float(values.max(initial=0))):
        if _USUAL_FILL.fullmatch(f"{end:.12g}") and np.count_nonzero(values == end) > 1:
            others = values[values != end]
            if len(others) and (others / end).max() < 0.9:
                found.append(end)
    fewest = max(SPIKE_FACTOR, int(MIN_SPIKE_SHARE * len(values)))
    # Sorting every row is slow, and a sample shows if any value has half the share that counts.
    stride = _STRIDE if len(values) > _STRIDE * SPIKE_FACTOR / MIN_SPIKE_SHARE else 1
    if np.unique(values[::stride], return_counts=True)[1].max(initial=0) < fewest / stride / 2:
        return found
    distinct, counts = np.unique(values, return_counts=True)
    padded = np.pad(counts, NEIGHBOURS, constant_values=1)
    for i in np.flatnonzero(counts >= fewest).tolist():
        nearby = np.delete(padded[i : i + 2 * NEIGHBOURS + 1], NEIGHBOURS)
        is_usual = _USUAL_FILL.fullmatch(f"{distinct[i]:.12g}")
        if counts[i] >= SPIKE_FACTOR / (2 if is_usual else 1) * nearby.max():
            found.append(float(distinct[i]))
    return list(dict.fromkeys(found))
