"""Faults in sweep data. No test here looks at amplitude alone, as that would cut bad weather."""

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.kinds.sweep.data import Sweeps

SATURATED_FRACTION = 0.005
SPIKE_FACTOR = 2.5  # times the usual largest change between cycles: about 7σ of that change
_CYCLES_SCREENED = 16  # of a pointing, for signs of saturation
_ABSURD_MK = 1e12  # a fill value, and too large to square in float32


def overlapping_pointings(sweeps: Sweeps) -> Bools:
    """Pointings that start before an earlier one has ended."""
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


def saturated_pointings(signal_mk: Floats) -> Bools:
    """Pointings where a channel spends time pinned at its highest or lowest value."""
    some_mk = signal_mk[..., :: max(1, signal_mk.shape[3] // _CYCLES_SCREENED), :]
    some_mk = some_mk.reshape(*signal_mk.shape[:3], -1)
    saturated = np.zeros(len(signal_mk), bool)
    for extreme in (np.fmax, np.fmin):
        rail_mk = extreme.reduce(some_mk, axis=-1)
        at_rail = some_mk == rail_mk[..., None]
        # Each channel touches its own extreme once.
        if np.count_nonzero(at_rail) > np.count_nonzero(~np.isnan(rail_mk)):
            for channel in map(tuple, np.argwhere(at_rail.sum(axis=-1) > 1)):
                saturated[channel[0]] |= _is_clipped(signal_mk[channel], rail_mk[channel])
    return saturated


def _is_clipped(cycles_mk: Floats, rail: float) -> bool:
    """Whether samples pile up at an extreme, in runs, far more than at the next value in."""
    samples = cycles_mk[(cycles_mk != rail).any(axis=1)].ravel()  # a flat cycle is a lost one
    at_rail = samples == rail
    n_at_rail = np.count_nonzero(at_rail)
    if n_at_rail < max(8, SATURATED_FRACTION * len(samples)):
        return False
    distance = np.abs(samples[~at_rail & np.isfinite(samples)] - rail)
    n_next = np.count_nonzero(distance == distance.min(initial=np.inf))
    return bool(n_at_rail > 4 * n_next and (at_rail[2:] & at_rail[1:-1] & at_rail[:-2]).any())


def spiked_cycles(cycles_mk: Floats, kept: Bools, beam_samples: float) -> Bools:
    """Cycles (pointing, cycle) with a jump that is too sharp to have come through the beam."""
    peaks = np.array([_largest_changes_mk(pointing) for pointing in cycles_mk])
    compared = (kept[:, 1:] & kept[:, :-1])[:, None]
    ranked = np.sort(np.where(compared, peaks, np.inf))
    usual = ranked[np.arange(len(kept)), :, compared[:, 0].sum(axis=1) // 2, None]
    rounding = 1e-4 * np.abs(cycles_mk[:, :, 0]).max(axis=-1, keepdims=True)
    ordinary = compared & (peaks <= np.maximum(SPIKE_FACTOR * usual, rounding))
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
    return np.asarray(np.abs(change, out=change).view(np.int32).max(axis=-1).view(np.float32))


def _is_sharp(cycles_mk: Floats, cycle: int, kept: Bools, beam_samples: float) -> bool:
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


def blind_feed(modes_mk: Floats, kept: Bools, removed_mk: Floats) -> Bools:
    """Pointings where one feed is nearly silent, or misses a sky that the other sees clearly.

    `modes_mk` is (pointing, feed, cycle, mode), zero where cut. Sky lasts from one cycle to the
    next, and receiver noise does not. The rounding error of what was removed shows nothing.
    """
    flat = modes_mk.reshape(*modes_mk.shape[:2], -1)
    step = modes_mk.shape[-1]
    n_pairs = np.maximum((kept[:, 1:] & kept[:, :-1]).sum(axis=1), 1)[:, None]
    total = np.vecdot(flat, flat) / kept.sum(axis=1)[:, None]
    lasting = np.vecdot(flat[..., step:], flat[..., :-step]) / n_pairs
    noise = (total - lasting).max(axis=1)
    sky = lasting.max(axis=1)
    silent = total.min(axis=1) < 0.01 * total.max(axis=1)
    unseeing = (sky > noise) & (lasting.min(axis=1) < 0.1 * sky)
    return np.asarray((silent | unseeing) & (total.max(axis=1) > 1e-10 * np.max(removed_mk**2)))
