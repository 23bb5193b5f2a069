"""A season's quartiles by month of the year and by hour of the day."""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.clock import HOUR_US, month_of_year
from wetsky.stats.quartiles import QUARTILES
from wetsky.stats.weighted import cumulative


@dataclass(frozen=True)
class Groups:
    quartiles: Floats  # group, quartile; NaN for an empty group
    hours: Floats  # of data


def by_month(time_us: Ints, duration_us: Ints, values: Floats) -> Groups:
    month = month_of_year(time_us)
    return _groups(month, 12, duration_us, values)


def by_hour(time_us: Ints, duration_us: Ints, values: Floats) -> Groups:
    return _groups(time_us // HOUR_US % 24, 24, duration_us, values)


def _groups(group: Ints, n_groups: int, duration_us: Ints, values: Floats) -> Groups:
    hours = np.bincount(group, duration_us, n_groups) / HOUR_US
    return Groups(group_quartiles(group, values, n_groups, duration_us), hours)


def group_quartiles(
    group: Ints, values: Floats, n_groups: int, weights: Ints | None = None
) -> Floats:
    """(group, quartile), interpolated linearly; NaN for an empty group."""
    order = np.argsort(group, kind="stable")
    members = np.split(order, np.searchsorted(group[order], np.arange(1, n_groups)))
    found = np.full((n_groups, len(QUARTILES)), np.nan)
    for row, member in zip(found, members, strict=True):
        if len(member):
            ordered, fractions = cumulative(
                values[member], None if weights is None else weights[member]
            )
            row[:] = np.interp(QUARTILES, 100 * fractions, ordered)
    return found
