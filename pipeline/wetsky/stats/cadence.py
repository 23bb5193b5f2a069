"""The time between samples, from their stamps.

`median_interval_us` is the cadence. The other functions refine it for stamps that are rounded or
ragged, where the mean of the single intervals is nearer the truth, and for a cadence that changes.
"""

import numpy as np

from wetsky.arrays import Bools, Floats, Ints, row_quantile, sampled_columns

ON_TICK = 0.25  # an interval this near a whole number of cadences counts as one
_MOST = 0.9  # of a segment's intervals; the rest may be gaps
_OTHER_CADENCE = 0.1  # more than a clock's drift, and less than any change that a user makes
_LONGEST_RAGGED = 8  # median intervals; even random times exceed it only once in 256
_SECOND_US = 1_000_000
_REGULAR_SHARE = 0.7  # of a slow clock's slips; calibrations upset the others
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


def median_interval_us(time_us: Ints) -> int:
    """The lower median interval between distinct times, in any order; 0 if there are none."""
    intervals_us = np.diff(np.sort(time_us, kind="stable"))
    intervals_us = np.sort(intervals_us[intervals_us > 0])
    return int(intervals_us[(len(intervals_us) - 1) // 2]) if len(intervals_us) else 0


def cadence_and_ticks(time_us: Ints) -> tuple[float, Ints]:
    """The time between samples in seconds, and how many such ticks lead up to each row."""
    intervals_us = np.diff(time_us)
    if intervals_us.min() == intervals_us.max():
        return float(intervals_us[0] / 1e6), np.ones(len(time_us), int)
    usual_us = median_interval_us(time_us)
    single = np.abs(intervals_us - usual_us) < 0.45 * usual_us
    if (odd := np.abs(intervals_us - usual_us) == _SECOND_US).any():
        single |= _clock_slips(odd)
    cadence_us = intervals_us[single].mean()
    ticks = np.where(single, 1, np.maximum(np.round(intervals_us / cadence_us), 1)).astype(int)
    return float(cadence_us / 1e6), np.append(0, ticks)


def _clock_slips(odd: Bools) -> Bools:
    """Odd intervals that come regularly are no lost samples, but stamps rounded to the second.

    A HATPRO samples every 1.025 s, so one interval in 41 is logged as 2 s.
    """
    spacings = np.diff(np.flatnonzero(odd))
    if len(spacings) < 4:
        return np.zeros_like(odd)
    usual = np.sort(spacings)[len(spacings) // 2]
    regular = np.mean(np.abs(spacings - usual) <= max(1, usual / 10)) >= _REGULAR_SHARE
    return odd if regular else np.zeros_like(odd)


def segment_cadences_s(time_s: Floats, intervals_s: Floats, counts: Ints) -> Floats:
    """The day's cadence, except for a segment that keeps steadily to another.

    Times and intervals are (segment, sample), padded with NaN. `counts` are of the intervals.
    """
    own_s = row_quantile(intervals_s[:, sampled_columns(intervals_s.shape[1])], 0.5)
    steady = np.ones(len(own_s), bool)
    n_even = (intervals_s == own_s[:, None]).sum(axis=1)
    if len(uneven := np.flatnonzero(n_even < 0.98 * counts)):
        own_s[uneven], steady[uneven] = _uneven_cadences_s(
            time_s[uneven], intervals_s[uneven], counts[uneven]
        )
    day_s = np.sort(own_s)[(len(own_s) - 1) // 2]
    cadences_s = np.full(len(own_s), day_s)
    others = steady & (np.abs(own_s / day_s - 1) > _OTHER_CADENCE)
    while others.any():
        alike = others & (own_s <= own_s[others].min() * (1 + _OTHER_CADENCE))
        cadences_s[alike] = np.median(own_s[alike])
        others &= ~alike
    return cadences_s


def _uneven_cadences_s(time_s: Floats, intervals_s: Floats, counts: Ints) -> tuple[Floats, Bools]:
    """Each segment's cadence, and whether it is sure. A clock that misses ticks has the median's.

    The mean interval is the cadence of a ragged clock, and of an even one with rounded stamps.
    """
    median_s = row_quantile(intervals_s, 0.5)
    ticks = intervals_s / median_s[:, None]
    whole = np.maximum(np.round(ticks), 1)
    on_ticks = (np.abs(ticks - whole) < ON_TICK / 5).sum(axis=1) >= _MOST * counts
    steady = (np.abs(ticks - 1) < ON_TICK).sum(axis=1) >= _MOST * counts
    # Missed ticks come at random, but rounding never puts a stamp far from an even clock's.
    mean_s = np.nansum(intervals_s, axis=1) / counts
    early_s = time_s - mean_s[:, None] * np.arange(time_s.shape[1])
    rounded = np.nanmax(early_s, axis=1) - np.nanmin(early_s, axis=1) <= 1.5 * median_s
    ragged_s = np.mean(intervals_s, axis=1, where=ticks <= _LONGEST_RAGGED)
    own_s = np.select([rounded, on_ticks], [mean_s, median_s], ragged_s)
    return own_s, steady | rounded | ~on_ticks


def row_durations_us(time_us: Ints, lone_us: int) -> Ints:
    """The cadence in force at each row of an rms log. A single row stands for `lone_us`.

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
        return np.full(len(time_us), median_interval_us(time_us))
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
