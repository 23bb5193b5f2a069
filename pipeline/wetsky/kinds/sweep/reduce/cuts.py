"""Faults in sweep data. No test here looks at amplitude alone, as that would cut bad weather."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.sweep.read.sweeps import Sweeps

_CYCLES_SCREENED = 16  # of a pointing, for signs of saturation
_FEWEST_AT_RAIL = 8  # samples; a coarse digitiser repeats its extreme a few times
_ABSURD_MK = 1e12  # a fill value, and too large to square in float32
_SAMPLES_SCREENED = 4096  # of a file, for a fill value
_RUN = 4
_MANY = 8  # of those, or 0.2%; two are enough for a value far from the rest
_OVER_NEIGHBOURS = 10  # a digitiser's steps are each about as common as the next
WIDE_MODES = 3  # hold about nine tenths of a turbulent sky's power
_SKY_SHARE = 0.7  # of what lasts must be in those and in both directions, to be called sky
_ROUNDING = 1e-10  # in power, of float32 arithmetic on what was subtracted


@dataclass(frozen=True)
class FillValue:
    """One exact value that many samples hold, which a recorder wrote in place of a measurement."""

    value_mk: float
    share: float  # of the file's samples
    masked: bool  # because it is far from all the others

    def __str__(self) -> str:
        return f"one exact value, {self.value_mk:g} mK, fills {self.share:.1%} of the samples"


def fill_value(signal_mk: Floats) -> FillValue | None:
    """The value that is far more common than those next to it, if there is one."""
    samples = signal_mk.reshape(-1)
    some = np.sort(samples.take(_places(len(samples))))
    some = some[np.isfinite(some)]
    if len(some) < _MANY:
        return None
    at_ends = some[0] == some[1] or some[-2] == some[-1]
    if not (at_ends or (some[_MANY - 1 :] == some[: 1 - _MANY]).any()):
        return None
    values, counts = np.unique(some, return_counts=True)
    if len(values) < 3:
        return None
    neighbours = np.maximum(np.append(counts[1:], 0), np.append(0, counts[:-1]))
    piled_up = (counts >= _MANY) & (counts > _OVER_NEIGHBOURS * neighbours)
    # A rail lies next to the data. What lies further off than they are wide cannot be one.
    gaps, far = np.diff(values.astype(float)), np.zeros(len(values), bool)
    far[[0, -1]] = (gaps[[0, -1]] > gaps[1:-1].sum()) & (counts[[0, -1]] > 1)
    far &= len(values) > _MANY  # a few values have no width to judge by
    if not (far | piled_up).any():
        return None
    value = values[np.argmax(counts * (far if far.any() else piled_up))]
    share = np.count_nonzero(samples == value) / len(samples)
    return FillValue(float(value), share, masked=bool(far.any()))


@lru_cache(maxsize=4)
def _places(n_samples: int) -> Ints:
    """Short runs, which are quick to fetch, at golden-ratio steps that keep time with no cycle."""
    starts = (np.arange(_SAMPLES_SCREENED // _RUN) * (5**0.5 - 1) / 2 % 1 * n_samples).astype(int)
    return np.unique((starts[:, None] + np.arange(_RUN)) % n_samples)


def overlapping(starts: Floats | Ints, ends: Floats) -> Bools:
    """Spans of time that start before an earlier one, itself not overlapping, has ended."""
    found, free_from = np.ones(len(starts), bool), -math.inf
    for index in np.argsort(starts, kind="stable").tolist():
        if starts[index] >= free_from:
            found[index], free_from = False, ends[index]
    return found


def overlapping_pointings(sweeps: Sweeps) -> Bools:
    # Start times are rounded, and a pointing may begin as the last one ends.
    slack_s = max(sweeps.cycle_s, 0.05 * sweeps.pointing_s)
    starts_s = (sweeps.start_mjd - sweeps.start_mjd.min()) * 86400
    return overlapping(starts_s, starts_s + sweeps.pointing_s - slack_s)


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
    # Unclipped, the counts fall toward the extreme; noise does not give four times as many.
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


def dead_feed_pointings(
    modes_mk: Floats, kept: Bools, removed_mk: Floats, cycles_mk: Floats, fraction: float
) -> Bools:
    """Pointings where one feed is nearly silent, or misses a sky that the other sees clearly.

    A dead feed gives a power of zero, as a quiet sky does. It shows only when the other feed sees
    sky that it misses, so the test must tell sky from a receiver's own lines: sky has its power in
    the widest modes, and looks the same in both directions of the sweep.

    `modes_mk` is (pointing, feed, cycle, mode) with `removed_mk` subtracted, and `cycles_mk` the
    samples behind it; both are zero where cut. A dead feed's amplitude is under `fraction` of
    the other's.
    """
    dead = np.zeros(len(kept), bool)
    flat = modes_mk.reshape(*modes_mk.shape[:2], -1)
    total = np.vecdot(flat, flat) / kept.sum(axis=1)[:, None]
    shared = np.vecdot(flat[:, 0], flat[:, 1]) / kept.sum(axis=1)
    stronger = total.max(axis=1)
    if not fraction or (shared > fraction * stronger).all():
        return dead
    step = modes_mk.shape[-1]
    n_pairs = np.maximum((kept[:, 1:] & kept[:, :-1]).sum(axis=1), 1)[:, None]
    # Sky lasts from one cycle to the next, and receiver noise does not.
    noise = total - np.vecdot(flat[..., step:], flat[..., :-step]) / n_pairs
    faint = total.min(axis=1) < fraction**2 * stronger
    lasting = (total > 2 * noise).any(axis=1)
    suspect = (faint | lasting) & (shared < fraction * stronger)
    if not suspect.any():
        return dead
    for pointing in np.flatnonzero(suspect & (stronger > _ROUNDING * np.max(removed_mk**2))):
        sweeps_mk = modes_mk[pointing][:, kept[pointing]].reshape(2, -1, 2, step // 2)
        dead[pointing] = _misses_the_sky(sweeps_mk, noise[pointing] / 2, fraction) or (
            faint[pointing] and _is_silent(cycles_mk[pointing], fraction)
        )
    return dead


def has_dead_feed(
    modes_mk: Floats, kept: Bools, removed_mk: Floats, cycles_mk: Floats, fraction: float
) -> bool:
    """The same test of a whole file, made only if one of its pointings fails."""
    if not dead_feed_pointings(modes_mk, kept, removed_mk, cycles_mk, fraction).any():
        return False
    modes, cycles = (np.concatenate(list(each), axis=1)[None] for each in (modes_mk, cycles_mk))
    return bool(dead_feed_pointings(modes, kept.reshape(1, -1), removed_mk, cycles, fraction)[0])


def _misses_the_sky(sweeps_mk: Floats, noise_mk2: Floats, fraction: float) -> bool:
    """For one pointing's (feed, cycle, direction, mode)."""
    products = wide_products(sweeps_mk)
    *own, shared = products.mean(axis=1)
    strong, weak = np.argsort(own)[::-1]
    lasting = np.mean(sweeps_mk[strong] ** 2) * sweeps_mk.shape[-1] - noise_mk2[strong]
    is_sky = own[strong] > max(noise_mk2.max(), _SKY_SHARE * lasting)
    error = np.std(np.diff(products[weak])) / math.sqrt(2 * products.shape[1])
    # If each sees something of its own, the data cannot tell which is at fault.
    both_see_some = own[weak] > max(3 * error, _ROUNDING * own[strong])
    return bool(is_sky and shared < fraction * own[strong] and not both_see_some)


def _is_silent(cycles_mk: Floats, fraction: float) -> bool:
    """By the floors of the two spectra, which a line does not raise as it does the variance."""
    streams_mk = cycles_mk.reshape(2, -1).astype(float)
    floors = np.median(np.abs(fft.rfft(streams_mk * np.hanning(streams_mk.shape[1]))), axis=1)
    return bool(floors.min() < fraction * floors.max())


def wide_products(sweeps_mk: Floats) -> Floats:
    """From (feed, cycle, direction, mode), each cycle's sky by feed 0, by feed 1 and by both.

    Each multiplies one direction by the other, in which noise and most lines average away.
    """
    there, back = (sweeps_mk[:, :, direction] for direction in (0, 1))
    products = np.zeros((3, sweeps_mk.shape[1]), sweeps_mk.dtype)
    for mode in range(WIDE_MODES):
        one, other = there[..., mode].copy(), back[..., mode].copy()
        products[:2] += one * other
        products[2] += (one[0] * other[1] + one[1] * other[0]) / 2
    return products
