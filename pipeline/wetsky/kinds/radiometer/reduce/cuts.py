"""Find the rows that do not show a steady view of the sky: slews, filled gaps and spikes."""

import math
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints

# An encoder jitters by about 0.1°, and a telescope that tracks the sky turns 0.004° a second.
_POINTING_STEP_DEG, _TRACKING_DEG_PER_S = 0.15, 0.005
_SETTLING_US = 3_000_000  # a mirror may still be moving although its angle is logged as steady
_SHORTEST_STARE_US = 20_000_000  # moves closer together than this are one slew or scan

_FILL_FALSE_ALARM = 1e-8  # for each row, so about once in a thousand days at 1 Hz
# If rounding alone makes this share of rows straight, a fill cannot be told from a quiet sky.
_COARSE_SHARE = 0.7
_LONG_RUN_ROWS = 20  # left out when that share is measured
_AROUND_ROWS = 100
_ROUGH_STEPS = 30  # of the resolution: bends around a run that rounding cannot have flattened
_SMOOTH_SHARE = 0.1  # of those bends: the rounded shoulder that some programs give a fill
_MAX_DECIMALS = 6

_SPIKE_SIGMAS = 7.0  # far beyond Gaussian noise, and beyond the gusts of a real sky
SIGMA_PER_MEDIAN = 1.4826
_ROWS_FOR_MEDIAN = 150  # give it to a tenth


@dataclass(frozen=True)
class Pointing:
    stare: Ints  # a number that goes up at every move
    moving: Bools
    slew_starts_us: Ints


def above_horizon(elevation_deg: Floats, azimuth_deg: Floats) -> tuple[Floats, Floats]:
    """The same directions with elevations up to 90°: 120° is 60° on the other side."""
    past = elevation_deg > 90
    return np.where(past, 180 - elevation_deg, elevation_deg), (azimuth_deg + 180 * past) % 360


def find_slews(time_us: Ints, elevation_deg: Floats, azimuth_deg: Floats) -> Pointing:
    """Where the beam moved faster than tracking would move it. The times must rise."""
    turn_deg = np.nan_to_num(np.abs((np.diff(azimuth_deg) + 180) % 360 - 180))
    sideways_deg = turn_deg * np.cos(np.radians(np.maximum(elevation_deg[1:], elevation_deg[:-1])))
    step_deg = np.hypot(np.diff(elevation_deg), sideways_deg)
    allowed_deg = _POINTING_STEP_DEG + _TRACKING_DEG_PER_S * np.diff(time_us) / 1e6
    moves = np.flatnonzero(step_deg > allowed_deg)
    edges = np.zeros(len(time_us) + 1, int)
    np.add.at(edges, np.searchsorted(time_us, time_us[moves + 1] - _SETTLING_US), 1)
    np.add.at(edges, np.searchsorted(time_us, time_us[moves] + _SETTLING_US, "right"), -1)
    # A move made during a long gap has settled on both sides of it.
    moving = np.cumsum(edges[:-1]) > 0
    starts_us = time_us[moves + 1]
    apart = np.append(True, np.diff(starts_us) > _SHORTEST_STARE_US)[: len(moves)]
    stare = np.searchsorted(moves, np.arange(len(time_us)))
    return Pointing(stare, moving, starts_us[apart])


def runs(mask: Bools) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and where it stops."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def resolution(values: Floats) -> float:
    """The step to which one channel's values are rounded: a decimal place, or their precision."""
    some = values[:: max(1, len(values) // 512)].astype(float)
    precision = float(np.spacing(np.float32(np.abs(some).max(initial=0))))
    for step in 10.0 ** -np.arange(_MAX_DECIMALS + 1):
        if (
            step > 4 * precision
            and (np.abs(some - step * np.round(some / step)) <= precision).all()
        ):
            return float(step) + precision
    return precision


def find_fills(time_us: Ints, values: Floats, step: float) -> Bools:
    """Rows of one channel that lie on a straight line for longer than rounding explains.

    A logger drew them across a gap, or the channel was stuck. `step` is the values' resolution.
    """
    filled = np.zeros(len(values), bool)
    rises, waits = np.diff(values), np.diff(time_us).astype(values.dtype)
    if len(rises) < 2:
        return filled
    # The line may have been drawn against the row's number, or against its time.
    by_time = (rises[1:] * waits[:-1] - rises[:-1] * waits[1:]) * 2 / (waits[1:] + waits[:-1])
    bend = np.minimum(np.abs(np.diff(rises)), np.abs(by_time))
    straight = bend <= 2 * step
    starts, stops = runs(straight)
    lengths = stops - starts
    n_short = lengths[lengths < _LONG_RUN_ROWS].sum()
    p_straight = (n_short + 1) / (n_short + np.count_nonzero(~straight) + 4)
    if p_straight > _COARSE_SHARE:
        return filled
    shortest = max(math.log(_FILL_FALSE_ALARM) / math.log(p_straight), 3)
    n_margin = math.ceil(shortest / 3)  # rows that may have joined each end of a run by chance
    bent = np.flatnonzero(~straight)
    for start, stop in np.column_stack([starts, stops])[lengths >= shortest].tolist():
        # A quiet sky with little noise also bends little from row to row. A fill differs from it
        # in having rough data on both sides, or in being straight from end to end.
        here = int(np.searchsorted(bent, start))
        sides = bent[max(here - _AROUND_ROWS, 0) : here], bent[here : here + _AROUND_ROWS]
        rough = min((np.quantile(bend[side], 0.75) for side in sides if len(side)), default=0)
        inner = slice(start + n_margin, stop + 2 - n_margin)
        if rough > _ROUGH_STEPS * step:
            while start > 0 and bend[start - 1] < _SMOOTH_SHARE * rough:
                start -= 1
            while stop < len(bend) and bend[stop] < _SMOOTH_SHARE * rough:
                stop += 1
        elif not _is_line(time_us[inner], values[inner], step):
            continue
        filled[start : stop + 2] = True
    return filled


def _is_line(time_us: Ints, values: Floats, step: float) -> bool:
    along = (time_us - time_us[0]) / (time_us[-1] - time_us[0]), np.linspace(0, 1, len(values))
    misses = values - values[0] - np.array(along) * (values[-1] - values[0])
    return bool(np.abs(misses).max(axis=1).min() <= 1.1 * step)


def find_jumps(values: Floats, adjacent: Bools, steps: Floats) -> tuple[Bools, Bools]:
    """Spikes, and the rows at which the level shifts for good, as it does after a calibration.

    `values` is (channel, row); `adjacent` says which rows follow the one before without a gap.
    """
    spikes, shifts = np.zeros((2, values.shape[1]), bool)
    bend = np.abs(np.diff(values, 2))
    whole = adjacent[1:-1] & adjacent[2:]
    if not whole.any():
        return spikes, shifts
    some = np.flatnonzero(whole)
    some = some[:: max(1, len(some) // _ROWS_FOR_MEDIAN)]
    median = np.sort(bend.take(some, axis=1), axis=1)[:, len(some) // 2]
    limit = _SPIKE_SIGMAS * np.maximum(SIGMA_PER_MEDIAN * median, steps)
    spikes[1:-1] = (bend > limit[:, None].astype(bend.dtype)).any(axis=0) & whole
    if spikes.any():
        for start, stop in zip(*runs(spikes), strict=True):
            shifts[stop] = (np.abs(values[:, stop] - values[:, start - 1]) > limit / 2).any()
    return spikes, shifts
