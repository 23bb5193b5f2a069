"""Stretches of time, each a start and an end."""

from collections.abc import Iterable

import numpy as np

from wetsky.arrays import Ints
from wetsky.stats.cadence import median_interval_us

Span = tuple[int, int]

_GAP_CADENCES = 3  # a row or two may be missed; a longer wait is a gap in coverage


def spans_of(time_us: Ints) -> list[Span]:
    """The unbroken stretches that rows at these times cover."""
    times = np.sort(time_us, kind="stable")  # which is quick where they are in order
    cadence_us = median_interval_us(times)
    breaks = np.flatnonzero(np.diff(times) > _GAP_CADENCES * cadence_us)
    starts, ends = times[np.append(0, breaks + 1)], times[np.append(breaks, -1)] + cadence_us
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def union(spans: Iterable[Span], bridged: int = 0) -> list[Span]:
    """In order, with overlaps merged, and gaps of up to `bridged` closed."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1] + bridged:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def length(spans: Iterable[Span]) -> int:
    """The time that they cover between them."""
    return sum(end - start for start, end in union(spans))


def in_seconds(span_us: Span) -> Span:
    """At least one."""
    start_s = span_us[0] // 1_000_000
    return start_s, max(span_us[1] // 1_000_000, start_s + 1)
