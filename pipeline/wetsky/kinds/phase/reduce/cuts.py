"""Unwrapping, and the faults of a phase monitor.

Arrays hold one segment to a row, padded with NaN. Each fault is judged against the segment's own
weather, or against the length of a turn, so a storm is not a fault.
"""

from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints, row_quantile, sampled_columns

_STUCK_FALSE_ALARM = 1e-9  # the probability that rounding alone would repeat a value so often
_LINGERING = 3  # a smooth record repeats a value this much longer at its turning points
_NEARBY = 10  # steps on each side: few enough to follow a squall
# The largest steps nearby may be the fault's own: those of two glitches, or of two jumps.
GLITCH_STEPS, _JUMP_STEPS = 4, 2
_MOST_LEFT = 0.5  # of a leap, once the record has come back from a glitch
GAP_TICKS = 1.5  # a longer interval has lost a sample
LONGEST_GLITCH = 3  # samples; a longer excursion counts as two lasting steps
_NO_CHANGE_UM = 1e-3  # far below any logger's last digit, and far above arithmetic's
_GAUSSIAN_90 = 1.645  # nine in ten Gaussian steps are under this many times their rms


@dataclass(frozen=True)
class Thresholds:
    """The workflow keys that set the cuts. A zero factor or count switches its test off."""

    # Times the rms step nearby, which Gaussian steps exceed once in a million. As this is half of
    # `jump_factor`, a leap too small to mask or remove is too small to cut its segment.
    glitch_factor: float = 5.0
    jump_factor: float = 10.0  # times the rms step nearby, which a gust does not reach
    # A smaller step is removed. One of this size is seen in all but the worst weather, so cutting
    # its segment selects none; and it may be a relock, after which the phase needs time to settle.
    least_jump_um: float = 1000.0
    stuck_samples: int = 20  # the shortest run of one value that can count
    lost_lock_steps: int = 3  # of over a quarter turn; one or two may be a jump or a glitch
    max_step_turns: float = 1 / 3  # beyond it the other way round is nearly as short


@dataclass(frozen=True)
class Increments:
    """The changes from one sample to the next, with whole turns and steady drift taken out."""

    size_um: Floats
    per_tick_um: Floats  # the size without its sign, scaled down where it spans a gap
    ticks: Floats  # the interval over the cadence: above 1 across a gap
    # For each segment:
    usual_um: Floats  # the rms over one tick, from the bulk of its steps
    drift_um: Floats  # what was taken out of each tick
    turn_um: Floats  # infinite where the log needed no unwrapping


def shortest_way_um(step_um: Floats, turn_um: Floats) -> Floats:
    """Increments less whole turns. An infinite turn leaves them as they are."""
    turns = np.rint(step_um * (1 / turn_um))
    turns *= np.where(np.isfinite(turn_um), turn_um, 0)
    return np.asarray(np.subtract(step_um, turns, out=turns))


def unwrapped_steps(
    time_s: Floats, value_um: Floats, turn_um: Floats, cadence_s: float
) -> Increments:
    """Unwrap by the shortest way round, after allowing for the satellite's motion."""
    ticks = np.diff(time_s) / cadence_s
    raw_um = np.diff(value_um)
    # A record that spans more than a turn was unwrapped by its logger.
    span_um = np.fmax.reduce(value_um, axis=1) - np.fmin.reduce(value_um, axis=1)
    turn_um = np.where(span_um > turn_um * 1.001, np.inf, turn_um)
    whole_ticks = np.maximum(ticks, 1)
    some = sampled_columns(ticks.shape[1])
    rates_um = shortest_way_um(raw_um[:, some], turn_um[:, None]) / whole_ticks[:, some]
    drift_um = row_quantile(rates_um, 0.5)
    size_um = shortest_way_um(raw_um - drift_um[:, None] * ticks, turn_um[:, None])
    # Turbulence grows no faster than the interval to the power 5/6.
    per_tick_um, gaps = np.abs(size_um, dtype=np.float32), np.flatnonzero(ticks > 1.01)
    per_tick_um.flat[gaps] /= ticks.flat[gaps] ** (5 / 6)
    usual_um = row_quantile(per_tick_um, 0.9) / _GAUSSIAN_90
    return Increments(size_um, per_tick_um, whole_ticks, usual_um, drift_um, turn_um)


def outlying_steps(steps: Increments, factor: float, n_ignored: int) -> tuple[Ints, Ints]:
    """Rows and columns of the steps over `factor` times both the usual step and those nearby.

    A squall is rough all through, where a fault is a few steps: the `n_ignored` largest.
    """
    size_um, least_um = steps.per_tick_um, steps.usual_um.copy()
    # In a coarsely rounded record most steps are zero, and the least change is no fault.
    for still in np.flatnonzero(least_um < _NO_CHANGE_UM):
        changes_um = size_um[still][size_um[still] > _NO_CHANGE_UM]
        least_um[still] = np.median(changes_um) if len(changes_um) > 4 else _NO_CHANGE_UM
    large = size_um > factor * least_um[:, None] if factor else np.zeros(size_um.shape, bool)
    row, column = np.divmod(np.flatnonzero(large), size_um.shape[1])
    if not len(row):
        return row, column

    near = column[:, None] + np.arange(-_NEARBY, _NEARBY + 1)
    inside = (near >= 0) & (near < size_um.shape[1])
    nearby_um = np.sort(np.where(inside, size_um[row[:, None], near * inside], np.nan))
    n_others = np.maximum(np.isfinite(nearby_um).sum(axis=1) - n_ignored, 1)
    others = np.arange(near.shape[1]) < n_others[:, None]
    outlying = size_um[row, column] > factor * np.sqrt(np.mean(nearby_um**2, axis=1, where=others))
    return row[outlying], column[outlying]


def glitches(steps: Increments, factor: float) -> Bools:
    """Samples, up to three in a row, where the record leaps away and straight back.

    Beside a gap or a segment's end only one of the two leaps can be seen, and that is enough.
    """
    n_rows, n_steps = steps.size_um.shape
    masked = np.zeros((n_rows, n_steps + 1), bool)
    row, column = outlying_steps(steps, factor, n_ignored=GLITCH_STEPS)
    if not len(row):
        return masked
    pad = LONGEST_GLITCH
    leaps, ends = np.zeros((2, n_rows, n_steps + 2 * pad), bool)
    leaps[row, column + pad] = True
    ends[:, pad:-pad] = steps.ticks < GAP_TICKS
    ends = ~ends

    def step_um(at: Ints) -> Floats:
        return steps.size_um[row, np.clip(at, 0, n_steps - 1)]

    def mask(found: Bools, first: Ints, width: int) -> None:
        masked[row[found, None], first[found, None] + np.arange(width)] = True

    def unexplained() -> Bools:
        return ~(masked[row, column] | masked[row, column + 1])

    net_um = leap_um = step_um(column)
    for width in range(1, pad + 1):
        net_um = shortest_way_um(net_um + step_um(column + width), steps.turn_um[row])
        larger_um = np.maximum(np.abs(leap_um), np.abs(step_um(column + width)))
        back = leaps[row, column + pad + width] & (np.abs(net_um) < _MOST_LEFT * larger_um)
        mask(back & unexplained(), column + 1, width)
    within = ~ends[row, column + pad]
    for width in range(1, pad + 1):
        mask(within & unexplained() & ends[row, column + pad + width], column + 1, width)
        mask(within & unexplained() & ends[row, column + pad - width], column + 1 - width, width)
    return masked


def stuck_samples(values: Floats, shortest_run: int) -> Bools:
    """Samples in a run of one value that is too long to come from rounding."""
    stuck = np.zeros(values.shape, bool)
    if not shortest_run:
        return stuck
    same = values[:, 1:] == values[:, :-1]
    for row in np.flatnonzero(same.sum(axis=1) >= shortest_run - 1):
        starts = np.flatnonzero(np.append(True, ~same[row]) & np.isfinite(values[row]))
        lengths = np.diff(starts, append=np.isfinite(values[row]).sum())
        if lengths.max() < shortest_run:
            continue
        usual = lengths[lengths <= 3 * np.median(lengths) + 3] if len(lengths) > 3 else np.ones(1)
        repeats = max(1 - 1 / usual.mean(), 0.01)
        limit = max(shortest_run, _LINGERING * np.log(_STUCK_FALSE_ALARM) / np.log(repeats))
        stuck[row, : lengths.sum()] = np.repeat(lengths >= limit, lengths)
    return stuck


def lost_lock(steps: Increments, n_steps: int) -> Bools:
    """Segments where the phase goes at random, so that half its steps pass a quarter turn."""
    wild = (np.abs(steps.size_um) > steps.turn_um[:, None] / 4) & (steps.ticks < GAP_TICKS)
    return np.asarray(wild.sum(axis=1) >= (n_steps or np.inf))


def jumped(steps: Increments, rms_um: Floats, removed: Bools, limits: Thresholds) -> Bools:
    """Segments with a step far beyond those around it, and large enough to move the rms.

    A step that is `removed` counts only from `least_jump_um` up.
    """
    row, column = outlying_steps(steps, limits.jump_factor, n_ignored=_JUMP_STEPS)
    least_um = np.maximum(rms_um[row] / 2, removed[row, column] * limits.least_jump_um)
    faulty = np.zeros(len(rms_um), bool)
    faulty[row[np.abs(steps.size_um[row, column]) >= least_um]] = True
    return faulty


def unsafe_unwrap(steps: Increments, rms_um: Floats, max_step_turns: float) -> Bools:
    """Segments with a step over the limit, or a gap in which their sky could well make one."""
    limit_um = steps.turn_um * (max_step_turns or np.inf)
    across_gap_um = steps.usual_um * np.fmax.reduce(steps.ticks, axis=1) ** (5 / 6)
    expected_um = np.minimum(across_gap_um, 2 * rms_um)
    largest_um = np.fmax.reduce(np.abs(steps.size_um), axis=1)
    return np.asarray(np.maximum(largest_um, 2 * expected_um) > limit_um)
