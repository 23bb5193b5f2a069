"""Faults in sweep data. No test here looks at amplitude alone, as that would cut bad weather."""

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.kinds.sweep.data import Sweeps

_CYCLES_SCREENED = 16  # of a pointing, for signs of saturation
_FEWEST_AT_RAIL = 8  # samples; a coarse digitiser repeats its extreme a few times
_ABSURD_MK = 1e12  # a fill value, and too large to square in float32


def overlapping_pointings(sweeps: Sweeps) -> Bools:
    """Pointings that start before an earlier one has ended."""
    # Start times are rounded, and a pointing may begin as the last one ends.
    slack_s = max(sweeps.cycle_s, 0.05 * sweeps.pointing_s)
    starts_s = (sweeps.start_mjd - sweeps.start_mjd.min()) * 86400
    overlapping = np.ones(len(starts_s), bool)
    free_from_s = 0.0
    for pointing in np.argsort(starts_s, kind="stable"):
        if starts_s[pointing] >= free_from_s:
            overlapping[pointing] = False
            free_from_s = starts_s[pointing] + sweeps.pointing_s - slack_s
    return overlapping


def lost_cycles(signal_mk: Floats, combined_mk: Floats) -> Bools:
    """(pointing, feed, band, cycle) with a missing sample, or with one value throughout.

    `combined_mk` is the mean of the bands, which shows in one quick pass if nothing is missing.
    """
    # Two samples that differ clear nearly every cycle of being flat.
    lost: Bools = signal_mk[..., 0] == signal_mk[..., min(9, signal_mk.shape[-1] - 1)]
    if lost.any():
        suspects = signal_mk[lost]
        lost[lost] = (suspects == suspects[:, :1]).all(axis=1)
    flat_mk = combined_mk.reshape(len(combined_mk), -1)
    with np.errstate(over="ignore", invalid="ignore"):
        spoilt = ~(np.vecdot(flat_mk, flat_mk) < _ABSURD_MK**2)
    for pointing in np.flatnonzero(spoilt):
        lost[pointing] |= ~(np.abs(signal_mk[pointing]) < _ABSURD_MK).all(axis=-1)
    return lost


def blank_pointings(signal_mk: Floats, lost: Bools) -> Bools:
    """Pointings with a channel that never changes. `lost` is what `lost_cycles` found."""
    blank = np.zeros(len(signal_mk), bool)
    for channel in map(tuple, np.argwhere(lost.all(axis=-1))) if lost.any() else ():
        samples_mk = signal_mk[channel]
        samples_mk = np.where(np.abs(samples_mk) < _ABSURD_MK, samples_mk, np.nan)
        blank[channel[0]] |= not (np.abs(np.diff(samples_mk)) > 0).any()
    return blank


def saturated_pointings(signal_mk: Floats, fraction: float) -> Bools:
    """Pointings where a channel spends over `fraction` of its time pinned at an extreme."""
    some_mk = signal_mk[..., :: max(1, signal_mk.shape[3] // _CYCLES_SCREENED), :]
    some_mk = some_mk.reshape(*signal_mk.shape[:3], -1)
    saturated = np.zeros(len(signal_mk), bool)
    for extreme in (np.fmax, np.fmin):
        rail_mk = extreme.reduce(some_mk, axis=-1)
        at_rail = some_mk == rail_mk[..., None]
        # Each channel touches its own extreme once.
        if np.count_nonzero(at_rail) > np.count_nonzero(~np.isnan(rail_mk)):
            for channel in map(tuple, np.argwhere(at_rail.sum(axis=-1) > 1)):
                saturated[channel[0]] |= _is_clipped(signal_mk[channel], rail_mk[channel], fraction)
    return saturated


def _is_clipped(cycles_mk: Floats, rail: float, fraction: float) -> bool:
    """Whether samples pile up at an extreme, in runs, far more than at the next value in."""
    samples = cycles_mk[(cycles_mk != rail).any(axis=1)].ravel()  # a flat cycle is a lost one
    at_rail = samples == rail
    n_at_rail = np.count_nonzero(at_rail)
    if n_at_rail < max(_FEWEST_AT_RAIL, fraction * len(samples)):
        return False
    distance = np.abs(samples[~at_rail & np.isfinite(samples)] - rail)
    n_next = np.count_nonzero(distance == distance.min(initial=np.inf))
    # Unclipped, the counts fall toward the extreme; four times as many is no chance.
    return bool(n_at_rail > 4 * n_next and (at_rail[2:] & at_rail[1:-1] & at_rail[:-2]).any())


def spiked_cycles(cycles_mk: Floats, kept: Bools, beam_samples: float, factor: float) -> Bools:
    """Cycles (pointing, cycle) with a jump that is too sharp to have come through the beam.

    Only those are looked at that differ from both neighbours by `factor` times the usual.
    """
    if not factor:
        return np.zeros_like(kept)
    peaks = np.array([_largest_changes_mk(pointing) for pointing in cycles_mk])
    compared = (kept[:, 1:] & kept[:, :-1])[:, None]
    ranked = np.sort(np.where(compared, peaks, np.inf))
    usual = ranked[np.arange(len(kept)), :, compared[:, 0].sum(axis=1) // 2, None]
    # Without noise the usual change can be nothing, and float32 rounding must not count.
    rounding = 1e-4 * np.abs(cycles_mk[:, :, 0]).max(axis=-1, keepdims=True)
    ordinary = compared & (peaks <= np.maximum(factor * usual, rounding))
    # A spike sets a cycle apart from the one before and the one after.
    apart = np.repeat(kept[:, None], 2, axis=1)
    apart[..., 1:] &= ~ordinary
    apart[..., :-1] &= ~ordinary

    spiked = np.zeros_like(apart)
    for pointing, feed, cycle in np.argwhere(apart) if apart.any() else ():
        # The AC coupling draws a large spike out into the cycles that follow.
        in_tail = cycle > 0 and spiked[pointing, feed, cycle - 1]
        spiked[pointing, feed, cycle] = in_tail or _is_sharp(
            cycles_mk[pointing, feed], cycle, kept[pointing], beam_samples
        )
    return np.asarray(spiked.any(axis=1))


def _largest_changes_mk(cycles_mk: Floats) -> Floats:
    """From each cycle to the next. One pointing at a time stays in the processor's cache."""
    change = cycles_mk[:, 1:] - cycles_mk[:, :-1]
    # Floats that are not negative sort as their bits do, and integers are far quicker to scan.
    bits = np.abs(change, out=change).view(np.int32).ravel()
    largest = np.maximum.reduceat(bits, np.arange(0, len(bits), change.shape[-1]))
    return np.asarray(largest.view(np.float32).reshape(change.shape[:-1]))


def _is_sharp(cycles_mk: Floats, cycle: int, kept: Bools, beam_samples: float) -> bool:
    """Whether a cycle, less the median of the five nearest, bends more than the sky can."""
    others = np.flatnonzero(kept)
    neighbours = cycles_mk[others[np.argsort(np.abs(others - cycle), kind="stable")[1:6]]]
    if len(neighbours) < 3:
        return False
    usual_mk = np.sort(neighbours, axis=0)[len(neighbours) // 2]
    excess_mk = cycles_mk[cycle] - usual_mk
    bend_mk = np.abs(np.diff(excess_mk, 2)).max()
    usual_bend_mk = np.median(np.abs(np.diff(neighbours - usual_mk, 2)).max(axis=1))
    # A point source bends by 8 ln 2 / FWHM² of its height; allow twice that.
    sharpest_sky = min(11 / beam_samples**2, 0.5)
    return bool(bend_mk > 2 * usual_bend_mk and bend_mk > sharpest_sky * np.ptp(excess_mk))
