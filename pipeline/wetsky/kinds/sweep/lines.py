"""Find a narrow line that both feeds share and that the mains fit did not remove.

Such a line adds to the product of the feeds as sky does. But a swept sky is a comb, with a like
tooth at every harmonic of the sweep, and a line has no companions one or two harmonics away.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from wetsky.arrays import Bools, Floats
from wetsky.kinds.sweep.geometry import Geometry

# A line is this many times its surroundings in both feeds. Noise does that in under 1% of files.
_STANDS_OUT = 20
_TEETH_BELOW = np.array([0, 1, 1, 1]) / 3  # as a filter, the mean of the three
_OVER_MAINS = 4  # in power; the mains may be twice as strong in the pointing that gives the offset
_MAX_CYCLES = 64  # of one pointing, to keep the search quick
_LOWEST_HARMONIC = 3  # of the sweep; under it the sky has no companions either
_WANDER_HZ = 0.1  # of the mains within a pointing, about the frequency that was fitted


def stray_line(
    cycles_mk: Floats, kept: Bools, geometry: Geometry, removed_hz: Floats
) -> tuple[float, float]:
    """The strongest line's frequency, and what it adds to the power in mK²; NaN and 0 if none.

    `cycles_mk` is (pointing, feed, cycle, sample). `removed_hz` is (pointing, harmonic): where
    the samples show the mains that was removed.
    """
    other, chosen = np.argsort(kept.sum(axis=1), kind="stable")[-2:]
    n_cycles = fft.prev_fast_len(min(kept.shape[1], _MAX_CYCLES), real=True)
    offset_mk = (kept[other] / np.float32(kept[other].sum())).astype(np.float32) @ cycles_mk[other]
    stream_mk = cycles_mk[chosen, :, :n_cycles] - offset_mk[:, None]
    stream_mk[:, ~kept[chosen, :n_cycles]] = 0
    stream_mk = stream_mk.reshape(2, -1)
    stream_mk *= _taper(stream_mk.shape[1])
    n_bins = min(geometry.highest_harmonic + 3, geometry.n_samples // 2) * n_cycles
    if n_bins <= _LOWEST_HARMONIC * n_cycles:
        return math.nan, 0.0
    spectra = fft.rfft(stream_mk)[:, :n_bins]
    amplitudes = np.abs(spectra)
    by_feed = np.square(amplitudes / max(amplitudes.max(), 1e-30))
    power = by_feed.min(axis=0)
    found = power > _STANDS_OUT * _surroundings(by_feed, n_cycles)
    found[: round((_LOWEST_HARMONIC - 0.5) * n_cycles)] = False
    found[1:-1] &= (power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:])

    bin_hz = geometry.sample_rate_hz / stream_mk.shape[1]
    peaks = np.flatnonzero(found)
    removed = removed_hz[chosen] / bin_hz
    reach = 2 + _WANDER_HZ / bin_hz * np.arange(1, len(removed) + 1)
    # The offset holds a little of the mains, at the harmonic of the sweep that is next to it.
    in_offset = np.abs(peaks[:, None] - n_cycles * np.round(removed / n_cycles)) <= 1
    # What is stronger than the mains itself did not come from it.
    at_mains = np.clip(np.round(removed).astype(int)[:, None] + np.arange(-1, 2), 0, n_bins - 1)
    in_offset &= power[peaks, None] < _OVER_MAINS * power[at_mains].max(axis=1)
    peaks = peaks[~((np.abs(peaks[:, None] - removed) <= reach) | in_offset).any(axis=1)]
    if not len(peaks):
        return math.nan, 0.0
    # The taper spreads a line over five bins.
    around = spectra[:, np.clip(peaks[:, None] + np.arange(-2, 3), 0, n_bins - 1)].astype(complex)
    shared_mk2 = 2 * (around[0] * around[1].conj()).sum(axis=1)
    turns = np.outer(peaks / stream_mk.shape[1], np.arange(geometry.n_samples))
    first, second = np.exp(2j * np.pi * turns) @ geometry.to_modes
    added_mk2 = (shared_mk2 * (first * second.conj()).sum(axis=1) / 2).real
    strongest = np.abs(added_mk2).argmax()
    return float(peaks[strongest] * bin_hz), float(added_mk2[strongest])


def _surroundings(by_feed: Floats, n_cycles: int) -> Floats:
    """What sky and noise may put in each bin of the weaker feed, from both feeds' spectra."""
    power, n_bins = by_feed.min(axis=0), by_feed.shape[1]
    nearby = np.convolve(power, np.full(5, 1 / 5, np.float32), "same")
    nearby = np.concatenate(
        [nearby[2 * n_cycles : 0 : -1], nearby, nearby[: -2 * n_cycles - 1 : -1]]
    )
    companions = np.mean([nearby[shift * n_cycles :][:n_bins] for shift in (0, 1, 3, 4)], axis=0)
    some = np.sort(power[::7])
    floor = some[len(some) // 2] / math.log(2)  # the mean, were it all noise
    # On a tooth of the comb, a still patch of sky is a single draw, and can be far from usual.
    # But sky falls toward higher harmonics, so the teeth below, in either feed, bound it.
    teeth = by_feed[:, ::n_cycles].max(axis=0)
    below = np.convolve(teeth, _TEETH_BELOW)[: len(teeth)]
    on_teeth = np.add.outer(n_cycles * np.arange(len(teeth)), [-1, 0, 1])[1:]
    companions[on_teeth] = np.maximum(companions[on_teeth], below[1:, None])
    return np.asarray(np.maximum(companions, floor))


@lru_cache(maxsize=4)
def _taper(length: int) -> Floats:
    """Hann's, scaled so that the squares of a transform add up to the variance."""
    taper = np.hanning(length)
    return np.asarray(taper / math.sqrt(length * (taper @ taper)), np.float32)
