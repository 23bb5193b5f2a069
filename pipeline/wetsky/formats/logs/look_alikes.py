"""Columns that are named like a time but do not behave like one, such as a temperature `T`."""

import re
from collections.abc import Iterable, Sequence
from statistics import median

import numpy as np

from wetsky.formats.logs.roles import Name
from wetsky.formats.text.cells import SPACE, split_line

_DECIMAL = re.compile(r"[-+]?\d+[.,]?\d*([eE][-+]?\d+)?")
_LEAST_MJD, _LEAST_UNIX = 40_000, 1e8


def look_alikes(names: Sequence[Name], lines: Iterable[str], delimiter: str) -> tuple[int, ...]:
    """Those that hold small numbers which go up and down, or beside a time that is complete."""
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
    has_clock = any(names[i].time_part == "hour" or _shows_a_clock(cells[i]) for i in others)
    n_times = len({tuple(row[i] for i in others) for row in rows})
    # One row cannot show that the others tell rows apart, so then only a `T` gives way.
    is_complete = has_clock and 2 * n_times > len(rows) + 1
    return tuple(
        i
        for i in small
        if is_complete
        or _wanders(cells[i])
        or (has_clock and len(rows) == 1 and "t" in names[i].words)
    )


def _numbers(cells: list[str]) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in filter(_DECIMAL.fullmatch, cells)]


def _holds_small_numbers(cells: list[str]) -> bool:
    numbers = _numbers(cells)
    return 2 * len(numbers) > len(cells) and abs(median(numbers)) < _LEAST_MJD


def _shows_a_clock(cells: list[str]) -> bool:
    return ":" in "".join(cells) or any(n % 1 or n > _LEAST_UNIX for n in _numbers(cells))


def _wanders(cells: list[str]) -> bool:
    """A clock may fall back at a midnight, but does not turn at one step in four."""
    steps = np.diff(_numbers(cells))
    n_up, n_down = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return 4 * min(n_up, n_down) > max(n_up + n_down, 4)
