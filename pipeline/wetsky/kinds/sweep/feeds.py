"""Whether both feeds, and all their bands, see the sky.

A dead feed gives a power of zero, as a quiet sky does. It shows only when the other feed sees sky
that it misses, so the tests here must tell sky from a receiver's own lines: sky has its power in
the widest modes, and looks the same in both directions of the sweep.
"""

import math

import numpy as np
from scipy import fft

from wetsky.arrays import Bools, Floats
from wetsky.kinds.sweep.data import FeedSky, SkyViews
from wetsky.kinds.sweep.geometry import Geometry

_WIDE_MODES = 3  # hold about nine tenths of a turbulent sky's power
_SKY_SHARE = 0.7  # of what lasts must be in those and in both directions, to be called sky
_ROUNDING = 1e-10  # in power, of float32 arithmetic on what was subtracted
_CYCLES_COMPARED = 8  # of a pointing, to compare the bands


def dead_feed_pointings(
    modes_mk: Floats, kept: Bools, removed_mk: Floats, cycles_mk: Floats, fraction: float
) -> Bools:
    """Pointings where one feed is nearly silent, or misses a sky that the other sees clearly.

    `modes_mk` is (pointing, feed, cycle, mode) with `removed_mk` subtracted, and `cycles_mk` the
    samples behind it; both are zero where cut. A dead feed's amplitude is under `fraction` of
    the other's.
    """
    dead = np.zeros(len(kept), bool)
    flat = modes_mk.reshape(*modes_mk.shape[:2], -1)
    total = np.vecdot(flat, flat) / kept.sum(axis=1)[:, None]
    shared = np.vecdot(flat[:, 0], flat[:, 1]) / kept.sum(axis=1)
    loudest = total.max(axis=1)
    if not fraction or (shared > fraction * loudest).all():
        return dead
    step = modes_mk.shape[-1]
    n_pairs = np.maximum((kept[:, 1:] & kept[:, :-1]).sum(axis=1), 1)[:, None]
    # Sky lasts from one cycle to the next, and receiver noise does not.
    noise = total - np.vecdot(flat[..., step:], flat[..., :-step]) / n_pairs
    faint = total.min(axis=1) < fraction**2 * loudest
    lasting = (total > 2 * noise).any(axis=1)
    suspect = (faint | lasting) & (shared < fraction * loudest)
    if not suspect.any():
        return dead
    for pointing in np.flatnonzero(suspect & (loudest > _ROUNDING * np.max(removed_mk**2))):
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
    products = _wide_products(sweeps_mk)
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


def _wide_products(sweeps_mk: Floats) -> Floats:
    """From (feed, cycle, direction, mode), each cycle's sky by feed 0, by feed 1 and by both.

    Each multiplies one direction by the other, in which noise and most lines average away.
    """
    there, back = (sweeps_mk[:, :, direction] for direction in (0, 1))
    products = np.zeros((3, sweeps_mk.shape[1]), sweeps_mk.dtype)
    for mode in range(_WIDE_MODES):
        one, other = there[..., mode].copy(), back[..., mode].copy()
        products[:2] += one * other
        products[2] += (one[0] * other[1] + one[1] * other[0]) / 2
    return products


def feed_sky(views: SkyViews) -> FeedSky:
    """The sky that each feed sees alone, beside what they share."""
    wide_mk = np.stack([views.modes_mk[..., mode] for mode in range(_WIDE_MODES)], axis=-1)
    products = _wide_products(wide_mk.reshape(2, -1, 2, _WIDE_MODES))
    products = products.compress(views.kept.ravel(), axis=1)
    same_pointing = np.diff(np.nonzero(views.kept)[0]) == 0
    steps = np.diff(products[:2] - products[2]).compress(same_pointing, axis=1).astype(float)
    first, second, shared = products.mean(axis=1, dtype=float).tolist()
    error_mk2 = math.sqrt(np.mean(steps**2, axis=1).max() / 2 / products.shape[1])
    return FeedSky((first, second), shared, error_mk2)


def levels_part(cycles_mk: Floats, kept: Bools) -> bool:
    """Whether one feed's mean level wanders widely and the other's does not follow.

    Without AC coupling both follow the same air mass and vapour. Each also drifts by itself, so
    only a wander that is three times the other's, and ten times the noise, counts.
    """
    levels_mk = cycles_mk.mean(axis=-1, dtype=float).swapaxes(0, 1)[:, kept]
    (first, shared), (_, second) = np.cov(levels_mk)
    step_mk2 = np.median(np.diff(levels_mk) ** 2, axis=1)[int(second > first)]
    strong, weak = max(first, second), min(first, second)
    return bool(strong > max(3**2 * weak, 10 * step_mk2) and shared < 0.1 * strong)


def channel_gains(
    signal_mk: Floats, pointings: Bools, views: SkyViews, geometry: Geometry
) -> Floats:
    """How strongly each (feed, band) sees the sky of the other feed, relative to the strongest.

    `signal_mk` is the whole file's, and `pointings` those that are in the views.
    """
    n_cycles = views.kept.shape[1]
    some = slice(0, n_cycles, max(1, n_cycles // _CYCLES_COMPARED))
    kept = views.kept[:, some]
    to_modes = np.roll(geometry.to_modes, geometry.first_sample, axis=1)
    with np.errstate(over="ignore", invalid="ignore"):  # in lost cycles
        channels = signal_mk[..., some, :][pointings] @ to_modes[:, None]
    channels = channels.transpose(1, 2, 0, 3, 4)[:, :, kept]  # feed, band, cycle, mode
    other = views.modes_mk[::-1, :, some][:, kept].reshape(2, 1, *channels.shape[2:])
    if not kept.any():
        return np.ones(channels.shape[:2])
    # With its mean gone, the other feed shares nothing with a channel's mirror offset.
    seen = (channels * (other - other.mean(axis=2, keepdims=True))).sum(axis=(2, 3), dtype=float)
    return np.asarray(seen / seen.max() if seen.max() > 0 else np.ones_like(seen))
