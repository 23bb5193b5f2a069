"""Watch a log's times for a clock that runs backward, leaps or stands still."""

from dataclasses import replace

import numpy as np

from wetsky.arrays import Ints
from wetsky.clock import DAY_US
from wetsky.errors import DataError
from wetsky.formats.logs.rows import LogRows, joined
from wetsky.formats.logs.summary import Notice, shown_duration, shown_time

# A wrong month moves the time by four weeks or more. A shorter wait is taken for an outage.
LEAP_US = 27 * DAY_US
LEAP_STEPS = 20  # times the usual step, so that a log of monthly values does not leap
MOST_STRETCHES = 500  # to weigh against each other; a log with more is simply shuffled
HOPELESS_SHARE = 0.9  # of rows whose stamp another value shares
FEWEST_HOPELESS = 5  # rows; fewer are left for the reduction to count
_MINUTE_US = 60_000_000


class TimeOrder:
    """Sees every row, in the file's order."""

    def __init__(self) -> None:
        self.n_rows = 0
        self.span_us = (np.iinfo(np.int64).max, 0)
        self._last: LogRows | None = None
        self._backward: Notice | None = None
        self._leap: Notice | None = None
        # Unbroken runs of rows: the first time, the last, and the index of the first row.
        self._stretches: list[list[int]] = []
        self._n_sharing = 0
        self._first_shared: LogRows | None = None
        self._has_seconds = False

    def add(self, rows: LogRows) -> None:
        time_us = rows.time_us
        self.span_us = (
            min(self.span_us[0], int(time_us.min())),
            max(self.span_us[1], int(time_us.max())),
        )
        self._has_seconds = self._has_seconds or bool((time_us % _MINUTE_US).any())
        if self._last is None:
            self._stretches.append([int(time_us[0]), 0, 0])
        else:
            self._add_steps(joined([self._last, rows[:1]]), self.n_rows - 1)
        self._add_steps(rows, self.n_rows)
        self._stretches[-1][1] = int(time_us[-1])
        self._last, self.n_rows = rows[-1:], self.n_rows + len(rows)

    def _add_steps(self, rows: LogRows, first_index: int) -> None:
        steps_us = np.diff(rows.time_us)
        if not len(steps_us) or (steps_us.min() > 0 and steps_us.max() < DAY_US):
            return
        sharing = (steps_us == 0) & (rows.values[1:] != rows.values[:-1]).any(axis=1)
        if sharing.any():
            self._n_sharing += np.count_nonzero(np.append(sharing, 0) | np.append(0, sharing))
            self._first_shared = self._first_shared or rows[sharing.argmax() :][:1]
        usual_us = np.quantile(np.abs(steps_us), 0.25, method="lower") if len(steps_us) > 1 else 0
        self._backward = _counted(self._backward, _BACKWARD, rows, np.flatnonzero(steps_us < 0))
        leaps = np.flatnonzero(steps_us > max(LEAP_US, LEAP_STEPS * usual_us))
        self._leap = _counted(self._leap, _LEAP, rows, leaps)
        breaks = np.flatnonzero((steps_us < 0) | (steps_us > max(DAY_US, LEAP_STEPS * usual_us)))
        for step in breaks[: MOST_STRETCHES + 1 - len(self._stretches)].tolist():
            self._stretches[-1][1] = int(rows.time_us[step])
            self._stretches.append([int(rows.time_us[step + 1]), 0, first_index + step + 1])

    def notices(self) -> list[Notice]:
        backward = self._backward
        if backward and len(self._stretches) <= MOST_STRETCHES:
            backward = replace(backward, n_rows=self._n_out_of_order())
        return [notice for notice in (backward, self._leap) if notice]

    def _n_out_of_order(self) -> int:
        """The fewest rows, in whole stretches, whose removal would leave the rest in order."""
        starts_us, ends_us, firsts = np.array(self._stretches).T
        most_kept = np.diff(firsts, append=self.n_rows)
        for i, start_us in enumerate(starts_us):
            most_kept[i] += most_kept[:i][ends_us[:i] <= start_us].max(initial=0)
        return self.n_rows - int(most_kept.max())

    def check_stamps_differ(self, keep_example: str) -> None:
        """Refuse a file in which nearly every row would be cut for conflicting with another."""
        if not self._first_shared or self._n_sharing < max(
            FEWEST_HOPELESS, HOPELESS_SHARE * self.n_rows
        ):
            return
        if self.span_us[0] == self.span_us[1] and self._has_seconds:
            cause = "the clock stands still"
        elif self._has_seconds or keep_example:
            cause = "if it holds several records, choose one, as in " + (
                keep_example or "keep = { COLUMN = VALUE }"
            )
        else:
            cause = (
                "its times have no seconds, as when a spreadsheet has saved it; use the original"
            )
        raise DataError(
            f"line {self._first_shared.lines[0]}: several rows share each stamp, such as "
            f"{shown_time(self._first_shared.time_us[0])}, and their values differ; {cause}"
        )


_BACKWARD = Notice(
    "time runs backward",
    "the rows that are out of order are used at the times they state, so check the clock",
)
_LEAP = Notice("time leaps ahead", "if that is no outage, check the clock")


def _counted(so_far: Notice | None, kind: Notice, rows: LogRows, steps: Ints) -> Notice | None:
    """A notice of the first such step, which counts them all."""
    if not len(steps):
        return so_far
    if so_far is None:
        before_us, after_us = rows.time_us[steps[0] : steps[0] + 2].tolist()
        detail = (
            f"a jump of {shown_duration(abs(after_us - before_us))}, "
            f"from {shown_time(before_us)} to {shown_time(after_us)}"
        )
        so_far = replace(kind, line=int(rows.lines[steps[0] + 1]), detail=detail)
    return replace(so_far, n_rows=so_far.n_rows + len(steps))
