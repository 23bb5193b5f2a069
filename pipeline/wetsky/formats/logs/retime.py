"""Correct times that a log writes too coarsely: with no date, or in whole seconds.

A logger that samples every 1.33 s, or several times a second, but writes whole seconds gives
uneven or repeated times. Each row gets the time that a steady rate implies, within the second of
its stamp. The choice is made for each UTC hour, and a row's time depends only on the rows near
it, so a log gives the same times however it is cut into files.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import DAY_US, HOUR_US
from wetsky.formats.logs.rows import LogRows

SECOND_US = 1_000_000
SLOWEST_CADENCE_S = 5  # beyond it, a stamp is within a tenth of a step
SMOOTHED_TICKS = 60  # changes of stamp, over which the rate is taken: it is then good to 2%
FEWEST_JUDGED = 120  # rows; a shorter part of an hour is judged with its neighbour
MOST_HELD_ROWS = 2**20  # so that a stopped clock cannot fill the memory
MIN_SHARED = 0.01  # of the steps; fewer repeated stamps are faults, which the reduction counts
MIN_UNEVEN = 0.03  # of the steps; with fewer, the commoner step is the cadence to within 3%
PAIRS_FACTOR = 5  # a shortfall this large is significant, and leaves room for a few real gaps


def count_midnights(chunks: Iterable[LogRows]) -> Iterator[LogRows]:
    """Move rows to the next day once a time of day has gone back to the start of the clock."""
    last_us, day, just_passed = None, 0, False
    for rows in chunks:
        steps_us = np.diff(rows.time_us, prepend=last_us or rows.time_us[0])
        passed = steps_us < -DAY_US // 2
        # One stray 00:00:00 is no midnight: the next row takes the day back.
        undone = (steps_us > DAY_US // 2) & np.append(just_passed, passed[:-1])
        days = day + np.cumsum(passed) - np.cumsum(undone)
        last_us, day, just_passed = rows.time_us[-1], days[-1], passed[-1]
        yield replace(rows, time_us=rows.time_us + days * DAY_US)


class Retimer:
    """Spreads whole-second stamps to a steady rate. `n_rows` counts the rows given new times."""

    n_rows = 0

    def __call__(self, chunks: Iterable[LogRows]) -> Iterator[LogRows]:
        """The same rows. Each chunk's last hour waits for the next, which may continue it."""
        held: LogRows | None = None
        for chunk in chunks:
            if held is not None:
                start = _hour_starts(held.time_us)[-1] if len(held) < MOST_HELD_ROWS else len(held)
                if start:
                    yield self._retimed(held.rows(slice(start)))
                chunk = LogRows.joined([held.rows(slice(start, None)), chunk])
            held = chunk
        if held is not None:
            yield self._retimed(held)

    def _retimed(self, rows: LogRows) -> LogRows:
        steps_us = np.diff(rows.time_us)
        if not len(steps_us) or (steps_us[0] and (steps_us == steps_us[0]).all()):
            return rows
        time_us = rows.time_us.copy()
        for start, stop in pairwise([*_hour_starts(time_us), len(rows)]):
            stamps_s, fractions = np.divmod(time_us[start:stop], SECOND_US)
            # A leap second is held as the last microsecond of its day.
            if np.count_nonzero(fractions) > np.count_nonzero(fractions == SECOND_US - 1):
                continue
            if longest_s := _longest_steady_step_s(stamps_s, rows.values[start:stop]):
                self.n_rows += stop - start
                steps_s = np.diff(stamps_s)
                gaps = np.flatnonzero((steps_s < 0) | (steps_s > longest_s)) + 1
                runs_us = [_spread_us(run) for run in np.split(stamps_s, gaps)]
                time_us[start:stop] = np.concatenate(runs_us)
        return replace(rows, time_us=time_us)


def _hour_starts(time_us: Ints) -> list[int]:
    starts = [0]
    for start in (np.flatnonzero(np.diff(time_us // HOUR_US)) + 1).tolist():
        if min(start - starts[-1], len(time_us) - start) >= FEWEST_JUDGED:
            starts.append(start)
    return starts


def _longest_steady_step_s(stamps_s: Ints, values: Floats) -> int | None:
    """The longest step of these stamps that is no gap; None if they are to stay as they are."""
    steps_s = np.diff(stamps_s)
    if not len(forward_s := steps_s[steps_s >= 0]):
        return None
    usual_s = forward_s[forward_s <= np.median(forward_s) + 1]
    cadence_s = usual_s.mean()
    if not 0 < cadence_s < SLOWEST_CADENCE_S:
        return None
    if _has_shared_stamps(steps_s, values):
        is_steady = not _is_interleaved(values[:, 0], round(1 / cadence_s))
    else:
        is_steady = cadence_s > 1 and _alternates_regularly(forward_s, int(cadence_s))
    return int(np.ceil(cadence_s + 0.25)) if is_steady else None  # a stamp may be a little late


def _has_shared_stamps(steps_s: Ints, values: Floats) -> bool:
    """Whether distinct samples often share a stamp. A row written twice is one sample."""
    shared = np.flatnonzero(steps_s == 0)
    n_distinct = np.count_nonzero((values[shared] != values[shared + 1]).any(axis=1))
    fewest = min(max(3, MIN_SHARED * len(steps_s)), max(2, len(steps_s) / 2))
    return bool(n_distinct >= fewest and n_distinct > len(shared) / 10)


def _is_interleaved(values: Floats, n_records: int) -> bool:
    """Whether rows take turns among several records, such as baselines.

    Samples of one record differ no less as they get further apart.
    """
    values = values[np.isfinite(values)]
    if n_records < 2 or len(values) < 10 * n_records:
        return False
    to_next = np.quantile(np.abs(np.diff(values)), 0.75)
    to_same = np.quantile(np.abs(values[n_records:] - values[:-n_records]), 0.75)
    return bool(to_next > 2 * to_same > 0)


def _alternates_regularly(steps_s: Ints, shorter_s: int) -> bool:
    """Whether the steps take two lengths in a way that rows missed at random would not."""
    shorter, longer = steps_s == shorter_s, steps_s == shorter_s + 1
    rarer = np.flatnonzero(min(shorter, longer, key=np.count_nonzero))
    if len(rarer) < max(5, MIN_UNEVEN * len(steps_s)) or (shorter | longer).mean() < 0.9:
        return False
    # Rows missed at random are sometimes missed in pairs, which gives still longer steps.
    pairs_expected = len(steps_s) * longer.mean() ** 2
    if pairs_expected > PAIRS_FACTOR * (np.count_nonzero(steps_s > shorter_s + 1) + 2):
        return True
    # A steady rate puts the rarer step at one of two spacings. Random gaps give 60% at most.
    spacings = np.bincount(np.diff(rarer))
    return bool((spacings[1:] + spacings[:-1]).max() >= 0.7 * spacings.sum())


def _spread_us(stamps_s: Ints) -> Ints:
    """Evenly spread times for an unbroken run of stamps."""
    seconds = stamps_s - stamps_s[0]
    ticks = np.flatnonzero(np.diff(seconds)) + 1  # the first row of each later stamp
    sizes = np.diff(ticks, prepend=0, append=len(seconds))
    index = np.arange(len(seconds))
    size, rank = np.repeat(sizes, sizes), index - np.repeat(np.append(0, ticks), sizes)
    time_s = seconds + (rank + 0.5) / size
    if len(ticks) > 1:
        # Midway between the rows at a tick, the time is midway between their seconds' middles.
        width = min(SMOOTHED_TICKS, len(ticks) // 2)
        window = np.ones(width)  # of a running mean
        rows = np.convolve(2 * ticks - 1, window, "valid") / width / 2
        times_s = np.convolve(seconds[ticks - 1] + seconds[ticks] + 1, window, "valid") / width / 2
        span = min(width, len(rows) - 1)
        time_s = np.interp(index, rows, times_s)
        # Before the first tick and after the last, the nearest rate carries on.
        for end, inner, beyond in ((0, span, np.minimum), (-1, -1 - span, np.maximum)):
            step_s = (times_s[end] - times_s[inner]) / (rows[end] - rows[inner])
            time_s += step_s * beyond(index - rows[end], 0)
    # Each row stays within its second, and leaves room there for the others.
    room_s = 0.5 / np.maximum(size, np.median(size))
    within_s = np.clip(time_s - seconds, rank * room_s, 1 - (size - rank - 0.99) * room_s)
    return np.asarray(stamps_s * SECOND_US + np.rint(within_s * SECOND_US).astype(np.int64))
