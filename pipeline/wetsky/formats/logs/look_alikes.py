"""Columns that are named like a time but do not behave like one, such as a temperature `T`."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

from wetsky.formats.logs.roles import Name
from wetsky.formats.text.cells import SPACE, split_line

_DECIMAL = re.compile(r"[-+]?\d+[.,]?\d*([eE][-+]?\d+)?")
_LEAST_MJD, _LEAST_UNIX = 40_000, 1e8
_MOST = 0.9  # of the rows; a few may be written twice


def look_alikes(
    names: Sequence[Name], lines: Iterable[str], delimiter: str, *, clock_is_stated: bool
) -> tuple[int, ...]:
    """Those that hold small numbers which go up and down, or beside a time that is complete.

    `clock_is_stated` if the settings say that some column is a time of day.
    """
    timed = [i for i, name in enumerate(names) if name.is_time or name.time_part]
    rows = [split_line(line, delimiter) for line in lines] if timed else []
    if delimiter == SPACE:  # which may split the first time into several cells
        for row in rows:
            stamp = slice(timed[0], timed[0] + 1 + max(len(row) - len(names), 0))
            row[stamp] = [" ".join(row[stamp])]
    rows = [row for row in rows if len(row) > timed[-1]]
    cells = {i: [row[i] for row in rows] for i in timed}
    small = [i for i in timed if names[i].is_time and _holds_small_numbers(cells[i])]
    others = [i for i in timed if i not in small]
    parts = {names[i].time_part for i in others}
    has_minutes = "minute" in parts or any(_shows_a_clock(cells[i]) for i in others)
    moments = [tuple(row[i] for i in others) for row in rows]
    are_distinct = len(set(moments)) >= _MOST * len(rows)

    def is_no_time(column: int) -> bool:
        if "t" in names[column].words:  # which says too little to outweigh any other clock
            is_complete = are_distinct and (has_minutes or "hour" in parts)
            return is_complete or (
                not clock_is_stated and _wanders(cells[column], [()] * len(rows))
            )
        if clock_is_stated or names[column].offset_s is not None:
            return False
        return (are_distinct and has_minutes) or _wanders(cells[column], moments)

    return tuple(filter(is_no_time, small))


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in filter(_DECIMAL.fullmatch, cells)]


def _holds_small_numbers(cells: list[str]) -> bool:
    numbers = _numbers(cells)
    return 2 * len(numbers) > len(cells) and abs(median(numbers)) < _LEAST_MJD


def _shows_a_clock(cells: list[str]) -> bool:
    return ":" in "".join(cells) or any(n % 1 or n > _LEAST_UNIX for n in _numbers(cells))


def _wanders(cells: list[str], dates: Sequence[object]) -> bool:
    """Within a date, a clock does not turn at one step in four."""
    numbers = [(date, n) for cell, date in zip(cells, dates, strict=True) for n in _numbers([cell])]
    steps = [b - a for (one, a), (other, b) in pairwise(numbers) if one == other]
    n_up, n_down = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    return 4 * min(n_up, n_down) > max(n_up + n_down, 4)
