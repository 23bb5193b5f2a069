"""A log's rows once they are parsed, and the checks on their times."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Columns, Floats, Ints
from wetsky.clock import DAY_US, iso_time
from wetsky.errors import DataError
from wetsky.formats.logs.summary import Notice, shown_duration

# A wrong month moves the time by four weeks or more. A shorter wait is taken for an outage.
LEAP_US = 27 * DAY_US
LEAP_STEPS = 20  # times the usual step, so that a log of monthly values does not leap
MAX_CONFLICTING_SHARE = 0.9  # of rows whose stamp another value shares
FEWEST_CONFLICTING = 5  # rows; fewer are left for the reduction to count
_MINUTE_US = 60_000_000
_BACKWARD = Notice(
    "time runs backward",
    "they are used at the times they state, so check the clock",
    noun="misplaced row",
)
_LEAP = Notice("time leaps ahead", "unless that is an outage, check the clock", noun="leap")


@dataclass(frozen=True)
class LogRows(Columns):
    """In the file's order."""

    time_us: Ints  # since 1970, UTC
    values: Floats  # a column for each role, in the file's unit; NaN where one is missing
    lines: Ints  # of the file, from 1


class TimeOrder:
    """Watches every row, in the file's order, for a clock that runs backward, leaps or stands."""

    def __init__(self) -> None:
        self.n_rows = 0
        self.span_us = (np.iinfo(np.int64).max, 0)
        self._last: LogRows | None = None
        self._backward, self._leap = _BACKWARD, _LEAP
        self._n_sharing = 0
        self._first_shared: LogRows | None = None
        self._has_seconds = False

    def add(self, rows: LogRows) -> None:
        time_us = rows.time_us
        start_us, end_us = self.span_us
        self.span_us = (min(start_us, int(time_us.min())), max(end_us, int(time_us.max())))
        self._has_seconds = self._has_seconds or bool((time_us % _MINUTE_US).any())
        if self._last:
            self._add_steps(LogRows.joined([self._last, rows.rows(slice(1))]))
        self._add_steps(rows)
        self._last, self.n_rows = rows.rows(slice(-1, None)), self.n_rows + len(rows)

    def _add_steps(self, rows: LogRows) -> None:
        steps_us = np.diff(rows.time_us)
        if not len(steps_us) or (steps_us.min() > 0 and steps_us.max() <= LEAP_US):
            return
        sharing = (steps_us == 0) & (rows.values[1:] != rows.values[:-1]).any(axis=1)
        if sharing.any():
            self._n_sharing += int(np.count_nonzero(np.append(sharing, 0) | np.append(0, sharing)))
            self._first_shared = self._first_shared or rows.rows(np.flatnonzero(sharing)[:1])
        usual_us = np.quantile(np.abs(steps_us), 0.25, method="lower") if len(steps_us) > 1 else 0
        if len(back := np.flatnonzero(steps_us < 0)):
            self._backward = _counted(self._backward, _n_out_of_order(rows.time_us), rows, back[0])
        if len(leaps := np.flatnonzero(steps_us > max(LEAP_US, LEAP_STEPS * usual_us))):
            self._leap = _counted(self._leap, len(leaps), rows, leaps[0])

    def notices(self) -> list[Notice]:
        return [notice for notice in (self._backward, self._leap) if notice.count]

    @property
    def stamps_are_shared(self) -> bool:
        """Whether nearly every row would be cut for conflicting with another."""
        return self._n_sharing >= max(FEWEST_CONFLICTING, MAX_CONFLICTING_SHARE * self.n_rows)

    def check_stamps_differ(self, keep_example: str) -> None:
        """Refuse a log whose stamps are shared."""
        if not (self._first_shared and self.stamps_are_shared):
            return
        if self.span_us[0] == self.span_us[1] and self._has_seconds:
            cause = "the clock stands still"
        elif self._has_seconds or keep_example:
            setting = keep_example or "keep = { COLUMN = VALUE }"
            cause = f"if it holds several records, choose one, as in {setting}"
        else:
            cause = (
                "its times have no seconds, as when a spreadsheet has saved it; use the original, "
                "or if another column has the rest of the time, give it a role in `columns`"
            )
        raise DataError(
            f"line {self._first_shared.lines[0]}: several rows share each stamp, such as "
            f"{iso_time(self._first_shared.time_us[0])}, and their values differ; {cause}"
        )


def _counted(so_far: Notice, count: int, rows: LogRows, step: int) -> Notice:
    """A notice with `count` more faults, of which the first is at this step of the rows."""
    before_us, after_us = rows.time_us[step : step + 2].tolist()
    size = shown_duration(abs(after_us - before_us))
    detail = f"a jump of {size}, from {iso_time(before_us)} to {iso_time(after_us)}"
    return so_far.plus(count, int(rows.lines[step + 1]), detail)


def _n_out_of_order(time_us: Ints) -> int:
    """The fewest rows whose removal would leave the rest in order, by patience sorting."""
    ends: list[int] = []  # the earliest end of an ordered subsequence of each length
    for time in time_us.tolist():
        if not ends or time >= ends[-1]:
            ends.append(time)
        else:
            ends[bisect_right(ends, time)] = time
    return len(time_us) - len(ends)
