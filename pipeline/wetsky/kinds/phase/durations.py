"""The time that each row of an rms log stands for, which only the rows' spacing tells."""

import numpy as np

from wetsky.arrays import Bools, Floats, Ints

_STRETCH = 12  # intervals that are judged together
_STEADY_SHARE = 0.8  # of a stretch's intervals; the rest may be gaps, or of the next cadence
_REGULAR = 1.6  # times the median: over 3/2, which rounded stamps give, and under a missed row's 2
_SAME_CADENCE = 1.1  # a stretch's mean interval wavers by less, even with rounded stamps
_MOSTLY_DOUBLE = 0.45  # of the intervals; rows that are missed at random give far fewer
# So few closer rows are more often misdated among others than a change of cadence, and counting
# them in full moves a quartile by under a percentile.
_FEW_ROWS = 0.01
# What stamps are rounded to: a minute, a tenth of an hour, a thousandth or a hundredth of a day.
_ROUNDINGS_US = (60_000_000, 360_000_000, 86_400_000, 864_000_000)


def row_durations_us(time_us: Ints, lone_us: int) -> Ints:
    """The cadence in force at each row. A single row stands for `lone_us`.

    A missed row or a gap lengthens no row, and all rows of one cadence get exactly one duration.
    """
    if len(time_us) < 2:
        return np.full(len(time_us), lone_us)
    intervals_us = np.diff(time_us).astype(float)
    width = min(_STRETCH, len(intervals_us))
    # The last stretch overlaps the one before it, so as to be whole.
    starts = np.minimum(np.arange(0, len(intervals_us), width), len(intervals_us) - width)
    stretches_us = intervals_us[starts[:, None] + np.arange(width)]
    regular = _regular(stretches_us)
    steady = np.flatnonzero(regular.mean(axis=1) >= _STEADY_SHARE)
    if not len(steady):
        return np.full(len(time_us), round(np.quantile(intervals_us, 0.5, method="lower")))
    cadences_us = _merged(np.mean(stretches_us[steady], axis=1, where=regular[steady]))

    # A change of cadence falls inside some stretch, so each row chooses among those around it.
    nearest = np.searchsorted(steady, np.arange(len(intervals_us)) // width)
    options_us = cadences_us[np.clip(nearest + np.array([[0], [-1], [1]]), 0, len(steady) - 1)]
    spacing_us = intervals_us.copy()
    gaps = np.flatnonzero(intervals_us[1:] > _REGULAR * intervals_us[:-1]) + 1
    gaps = gaps[
        intervals_us[gaps] > _REGULAR * intervals_us[np.minimum(gaps + 1, len(nearest) - 1)]
    ]
    spacing_us[gaps] = intervals_us[gaps - 1]
    chosen = np.abs(np.log(options_us / spacing_us)).argmin(axis=0)
    durations_us = options_us[chosen, np.arange(len(chosen))]
    # A burst too short to make a stretch of its own must not count for more time than it took.
    crowded = intervals_us < durations_us / 3
    crowded[1:] &= crowded[:-1] | np.append(crowded[2:], False)
    durations_us[crowded] = intervals_us[crowded]
    usual_us = np.median(durations_us)
    if (short := durations_us < usual_us).mean() < _FEW_ROWS:
        durations_us[short] = usual_us
    return np.round(np.append(durations_us, durations_us[-1])).astype(np.int64)


def _regular(stretches_us: Floats) -> Bools:
    """Which intervals are one step of their stretch's cadence."""
    ordered_us = np.sort(stretches_us)
    median_us = ordered_us[:, (stretches_us.shape[1] - 1) // 2, None]
    regular: Bools = np.abs(np.log(stretches_us / median_us)) < np.log(_REGULAR)
    # Stamps nearly as coarse as the cadence give a mixture of one unit and two. Missed rows do
    # too, but then the longer intervals are the few.
    for unit_us in _ROUNDINGS_US:
        units = stretches_us / unit_us
        one, two = (np.abs(units - count) < 1e-3 for count in (1, 2))
        mixed = (one | two).all(axis=1) & one.any(axis=1) & two.any(axis=1)
        if mixed.any() and two[mixed].mean() > _MOSTLY_DOUBLE:
            regular[mixed] = True
    return regular


def _merged(cadences_us: Floats) -> Floats:
    """Each replaced by the mean of all that are the same cadence, the commonest first."""
    merged_us = cadences_us.copy()
    waiting = np.argsort(cadences_us)
    while len(waiting):
        ordered_us = cadences_us[waiting]
        low, high = (
            np.searchsorted(ordered_us, ordered_us * _SAME_CADENCE**k) for k in (-0.3, 0.3)
        )
        commonest_us = ordered_us[np.argmax(high - low)]
        alike = np.abs(np.log(ordered_us / commonest_us)) < np.log(_SAME_CADENCE)
        merged_us[waiting[alike]] = ordered_us[alike].mean()
        waiting = waiting[~alike]
    return merged_us
