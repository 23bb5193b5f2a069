"""When a season was really observed, whatever a faulty clock wrote.

One row dated 2000, or a GPS receiver whose week number rolls over, would stretch a season across
decades. The products keep each time as it was written; blocks, coverage and figures use these.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Ints
from wetsky.clock import DAY_US

_LEAP_US = 366 * DAY_US  # a site that is observed in one month of each year has no longer gap
_GPS_ERA_US = 1024 * 7 * DAY_US  # a receiver counts weeks in ten bits
_ROLLOVER_SLACK_US = DAY_US  # room for an outage as the count rolls over
_MOST_JOINS = 4  # a fault begins and ends once, and a segment may lie across either
_OUTLYING_GAP_US = 21 * DAY_US  # a wrong month moves a row by 28 days or more
_OUTLYING_SHARE = 0.01  # of the data; too little to say when a season began or ended
_MISDATED_SHARE = 0.05  # of the largest stretch; with fewer rows one is no campaign of its own


@dataclass(frozen=True)
class Timeline:
    """For each sample, in the order given."""

    time_us: Ints  # with roll-overs undone, and each misdated sample just outside the main stretch
    misdated: Bools  # one of a few samples that lie over a year from the rest
    n_rolled_over: int = 0

    @property
    def warnings(self) -> list[str]:
        moves = {
            "are moved 1,024 weeks forward, where they adjoin the rest, as after a GPS week "
            "roll-over": self.n_rolled_over,
            "lie over a year from the rest, and are taken to be misdated": self.misdated.sum(),
        }
        return [
            f"for the intervals, the coverage and the figures, {count:,} of the "
            f"{len(self.time_us):,} measurements {move}; series.csv has their times as written"
            for move, count in moves.items()
            if count
        ]


def timeline(time_us: Ints) -> Timeline:
    """The times, which need not be sorted, with the work of a faulty clock undone."""
    misdated = np.zeros(len(time_us), bool)
    parts = stretches(time_us)
    if len(parts) < 2:
        return Timeline(time_us, misdated)
    corrected_us, rolled = time_us.copy(), np.zeros(len(time_us), bool)
    for index, early in enumerate(parts):
        if any(_adjoin(time_us[early] + _GPS_ERA_US, time_us[late]) for late in parts[index + 1 :]):
            rolled[early] = True
    corrected_us[rolled] += _GPS_ERA_US
    parts = stretches(corrected_us)
    main = corrected_us[max(parts, key=len)]
    for part in parts:
        misdated[part] = len(part) <= max(_MISDATED_SHARE * len(main), 1) < len(main)
    step_us = np.diff(main[:2]).sum()  # a logger that starts with no date writes its first row so
    corrected_us[misdated] = np.clip(corrected_us[misdated], main[0] - step_us, main[-1] + step_us)
    return Timeline(corrected_us, misdated, int(rolled.sum()))


def stretches(time_us: Ints) -> list[Ints]:
    """The indices of each run of samples that has no gap of over a year, earliest first."""
    if len(time_us) == 0 or np.ptp(time_us) <= _LEAP_US:
        return [np.arange(len(time_us))]
    order = np.argsort(time_us, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(time_us[order]) > _LEAP_US) + 1)


def _adjoin(one_us: Ints, other_us: Ints) -> bool:
    """Whether one takes up where the other leaves off. One clock cannot write a time twice."""
    both_us = np.concatenate([one_us, other_us])
    order = np.argsort(both_us, kind="stable")
    joins_us = np.diff(both_us[order])[np.diff(order < len(one_us))]
    return bool(len(joins_us) <= _MOST_JOINS and joins_us.min() <= _ROLLOVER_SLACK_US)


def observed_time_us(time_us: Ints) -> Ints:
    """Time since the first sample, on a clock that skips each UTC day with no data."""
    corrected_us = timeline(time_us).time_us
    day = corrected_us // DAY_US - corrected_us.min() // DAY_US
    empty_days_before = np.cumsum(np.bincount(day) == 0)
    return np.asarray(corrected_us - corrected_us.min() - DAY_US * empty_days_before[day])


def coverage(time_us: Ints, duration_us: Ints) -> float:
    """The fraction of the time from first to last that has data.

    It leaves out any gap of over a year, and a few hours of data that lie weeks beyond either end,
    as those of a logger that turns the month too early do.
    """
    line = timeline(time_us)
    order = np.flatnonzero(~line.misdated)[np.argsort(line.time_us[~line.misdated], kind="stable")]
    start_us, duration_us = line.time_us[order], duration_us[order]
    body = _without_outliers(start_us, duration_us)
    start_us, duration_us = start_us[body], duration_us[body]
    end_us = start_us + duration_us
    span_us = sum(end_us[part].max() - start_us[part].min() for part in stretches(start_us))
    return min(1.0, float(np.sum(duration_us) / max(span_us, 1)))


def _without_outliers(sorted_us: Ints, duration_us: Ints) -> slice:
    after_gap = np.flatnonzero(np.diff(sorted_us) > _OUTLYING_GAP_US) + 1
    total_us = np.sum(duration_us)
    before_us = np.cumsum(duration_us)[after_gap - 1]
    little_us = min(DAY_US, _OUTLYING_SHARE * total_us)
    return slice(
        after_gap[before_us < little_us].max(initial=0),
        after_gap[total_us - before_us < little_us].min(initial=len(sorted_us)),
    )
