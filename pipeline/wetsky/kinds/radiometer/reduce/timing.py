"""Put the channels in step. A receiver may tune to one after another, or log one of them late.

Left alone, vapour that reaches one channel seconds after another would look like liquid.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.radiometer.read.samples import Samples
from wetsky.stats.cadence import median_interval_us

_LONGEST_DELAY_S, _MOST_DELAY_ROWS = 10.0, 10
_CHANGE_ROWS = 4  # over which a change is taken: single steps are mostly noise
_BLOCKS, _BLOCK_ROWS = 24, 300  # at most
_LEAST_T = 5.0  # of Student's test over the blocks


def merge_turns(samples: Samples) -> Samples:
    """If the channels take turns, each in rows of its own, one row for each round.

    The rows are those of the channel with the fewest. The others give their nearest sample.
    """
    present = np.isfinite(samples.values)
    counts = present.sum(axis=0)
    live = np.flatnonzero(counts >= max(counts.max() / 2, 2))
    if not len(live) or 2 * np.count_nonzero(present[:, live].all(axis=1)) >= counts[live].min():
        return samples
    merged = samples.rows(present[:, live[counts[live].argmin()]])
    values, round_us = np.full_like(merged.values, np.nan), median_interval_us(merged.time_us)
    flags = merged.flags
    for channel in live:
        own = samples.rows(present[:, channel])
        nearest = np.searchsorted((own.time_us[1:] + own.time_us[:-1]) // 2, merged.time_us)
        near = np.abs(own.time_us[nearest] - merged.time_us) <= round_us / 2
        if near.mean() < 0.5:  # they hold different hours, as two instruments would
            return samples
        values[near, channel] = own.values[nearest[near], channel]
        flags = np.maximum(flags, own.flags[nearest] * near)
    return replace(merged, values=values, flags=flags)


def without_delays(time_us: Ints, values: Floats, good: Bools) -> Floats:
    """(channel, row), each channel moved by whole rows to where it best follows the others.

    It gets NaN where that would take it across a gap, or to a row that is not `good`.
    """
    if len(values) < 2:
        return values
    cadence_us = median_interval_us(time_us)
    stretch = np.cumsum(np.append(True, np.diff(time_us) > 2.5 * cadence_us) | ~good)
    stretch[~good] = -1 - np.arange(np.count_nonzero(~good))
    most = min(math.ceil(_LONGEST_DELAY_S * 1e6 / cadence_us), _MOST_DELAY_ROWS)
    if (delays := _delays(values, stretch, most)).any():
        values = values.copy()
    for channel in np.flatnonzero(delays):
        delay = delays[channel]
        unbroken = np.roll(stretch, -delay) == stretch
        unbroken[slice(-delay, None) if delay > 0 else slice(-delay)] = False
        values[channel] = np.where(unbroken, np.roll(values[channel], -delay), np.nan)
    return values


def _delays(values: Floats, stretch: Ints, most: int) -> Ints:
    """The peak of each channel's cross-correlation with the clearest, if it beats no delay."""
    span = 2 * most + _CHANGE_ROWS
    starts = np.flatnonzero(stretch[span:] == stretch[:-span])
    if (n_rows := min(len(starts) // _BLOCKS, _BLOCK_ROWS)) < _CHANGE_ROWS:
        return np.zeros(len(values), int)
    starts = np.array([block[:n_rows] for block in np.array_split(starts, _BLOCKS)])
    changes = np.nan_to_num(values[:, _CHANGE_ROWS:] - values[:, :-_CHANGE_ROWS])
    windows = sliding_window_view(changes, 2 * most + 1, axis=1)[:, starts]  # by block, row, delay
    middle = windows[..., most]
    powers = np.einsum("cbr,cbr->cb", middle, middle) + 1e-12
    # Noise makes neighbouring changes differ, and sky makes them alike.
    smoothness = np.einsum("cbr,cbr->cb", middle, windows[..., most + 1]) / powers
    clearest = np.median(smoothness, axis=1).argmax()
    products = (middle[clearest][:, None] @ windows)[:, :, 0]
    correlations = products / np.sqrt(powers * powers[clearest])[..., None]
    best = correlations.mean(axis=1).argmax(axis=1)
    gains = correlations[np.arange(len(values)), :, best] - correlations[..., most]
    is_clear = gains.mean(axis=1) > _LEAST_T * gains.std(axis=1, ddof=1) / math.sqrt(_BLOCKS)
    return np.asarray(np.where(is_clear, best - most, 0))
