"""Measurements of one file's health. They cut nothing, and `warnings` puts them into words."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from wetsky.arrays import Floats
from wetsky.kinds.sweep.read.sweeps import Sweeps, SweepSetup
from wetsky.kinds.sweep.reduce.cuts import WIDE_MODES, FillValue, wide_products
from wetsky.kinds.sweep.reduce.power import CleanedFile, FilePower

_CYCLES_FOR_LEVELS = 64
_CYCLES_COMPARED = 8  # of a pointing, to compare the bands
_SIGMAS_FOR_GAINS = 100  # of power, at which a few cycles give each channel's gain to about 10%
# A line is this many times its surroundings in both feeds. Noise does that in under 1% of files.
_STANDS_OUT = 20
_TEETH_BELOW = np.array([0, 1, 1, 1]) / 3  # as a filter, the mean of the three
_OVER_MAINS = 4  # in power; the mains may be twice as strong in the pointing that gives the offset
_MAX_CYCLES = 64  # of one pointing, to keep the search quick
_LOWEST_HARMONIC = 3  # of the sweep; under it the sky has no companions either
_WANDER_HZ = 0.1  # of the mains within a pointing, about the frequency that was fitted


@dataclass(frozen=True)
class FileHealth:
    sample_rate_hz: float
    noise_mk2: float  # in one sweep of one feed
    noise_temperature_k: float  # of a receiver with that noise, by the radiometer equation
    total_temperature_k: float  # the same if the sky were noise too
    fill: FillValue | None
    feed_sky_mk2: list[float]  # see `_feed_sky_mk2`
    levels_part: bool
    # The least gain, with its feed and band; None unless the sky is strong enough to tell.
    weakest_channel: tuple[float, int, int] | None
    mains_at_edge: bool
    mains_harmonic_aliased: bool
    line_hz: float  # of a line that is still in the data; NaN if none stands out
    line_mk2: float  # what it adds to the power


def measure_health(
    sweeps: Sweeps, setup: SweepSetup, file: CleanedFile, power: FilePower
) -> FileHealth:
    # One pointing is enough for levels that matter only to a factor of a few.
    pointing = file.kept.sum(axis=1).argmax()
    sweeps_mk = file.modes_mk[:, pointing, file.kept[pointing]][:, :_CYCLES_FOR_LEVELS].astype(
        float
    )
    noise_mk2 = np.mean(np.diff(sweeps_mk, axis=1) ** 2, axis=(0, 1, 2)) / 2  # mode
    bandwidth_hz = 1e9 * sum(setup.bandwidths_ghz)
    mk2_per_k2 = 1e6 * sweeps.sample_rate_hz / bandwidth_hz * file.geometry.noise_gains
    strong = power.power_mk2 > _SIGMAS_FOR_GAINS * power.error_mk2 and len(setup.bandwidths_ghz) > 1
    unproven = not setup.highpass_hz and power.power_mk2 < 3 * power.error_mk2
    line_hz, line_mk2 = _interference_line(file)
    return FileHealth(
        sample_rate_hz=sweeps.sample_rate_hz,
        noise_mk2=float(noise_mk2.sum()),
        # The median is of the modes that hold least sky.
        noise_temperature_k=math.sqrt(np.sort(noise_mk2 / mk2_per_k2)[len(noise_mk2) // 2]),
        total_temperature_k=math.sqrt(np.mean(sweeps_mk**2) / mk2_per_k2.mean()),
        fill=file.fill,
        feed_sky_mk2=_feed_sky_mk2(file),
        levels_part=unproven and _levels_part(file),
        weakest_channel=_weakest_channel(sweeps.signal_mk, file) if strong else None,
        mains_at_edge=file.mains.at_edge,
        mains_harmonic_aliased=file.mains.harmonic_aliased,
        line_hz=line_hz,
        line_mk2=line_mk2,
    )


def _feed_sky_mk2(file: CleanedFile) -> list[float]:
    """Sky power in the widest modes: by feed 0, by feed 1, by both, and a difference's error."""
    wide_mk = np.stack([file.modes_mk[..., mode] for mode in range(WIDE_MODES)], axis=-1)
    products = wide_products(wide_mk.reshape(2, -1, 2, WIDE_MODES))
    products = products.compress(file.kept.ravel(), axis=1)
    same_pointing = np.diff(np.nonzero(file.kept)[0]) == 0
    steps = np.diff(products[:2] - products[2]).compress(same_pointing, axis=1).astype(float)
    error_mk2 = math.sqrt(np.mean(steps**2, axis=1).max() / 2 / products.shape[1])
    return [*products.mean(axis=1, dtype=float).tolist(), error_mk2]


def _levels_part(file: CleanedFile) -> bool:
    """Whether one feed's mean level wanders widely and the other's does not follow.

    Without AC coupling both follow the same air mass and vapour. Each also drifts by itself, so
    only a wander that is three times the other's, and ten times the noise, counts.
    """
    levels_mk = file.cycles_mk.mean(axis=-1, dtype=float).swapaxes(0, 1)[:, file.kept]
    (first, shared), (_, second) = np.cov(levels_mk)
    step_mk2 = np.median(np.diff(levels_mk) ** 2, axis=1)[int(second > first)]
    strong, weak = max(first, second), min(first, second)
    return bool(strong > max(3**2 * weak, 10 * step_mk2) and shared < 0.1 * strong)


def _weakest_channel(signal_mk: Floats, file: CleanedFile) -> tuple[float, int, int] | None:
    """The gain, feed and band of the channel that sees least of the other feed's sky.

    A gain is the channel's covariance with the other feed, relative to the greatest.
    """
    n_cycles = file.kept.shape[1]
    some = slice(0, n_cycles, max(1, n_cycles // _CYCLES_COMPARED))
    kept = file.kept[:, some]
    to_modes = np.roll(file.geometry.to_modes, file.geometry.first_sample, axis=1)
    with np.errstate(over="ignore", invalid="ignore"):  # in lost cycles
        channels = signal_mk[..., some, :][file.pointings] @ to_modes[:, None]
    channels = channels.transpose(1, 2, 0, 3, 4)[:, :, kept]  # feed, band, cycle, mode
    other = file.modes_mk[::-1, :, some][:, kept].reshape(2, 1, *channels.shape[2:])
    if not kept.any():
        return None
    # With its mean gone, the other feed shares nothing with a channel's mirror offset.
    seen = (channels * (other - other.mean(axis=2, keepdims=True))).sum(axis=(2, 3), dtype=float)
    feed, band = np.unravel_index(seen.argmin(), seen.shape)
    return (float(seen.min() / seen.max()), int(feed), int(band)) if seen.max() > 0 else None


def _interference_line(file: CleanedFile) -> tuple[float, float]:
    """The frequency of a line that both feeds share, and what it adds in mK²; NaN and 0 if none.

    Such a line adds to the product of the feeds as sky does. But the periodogram of a swept sky is
    a comb, with a like tooth at every harmonic of the sweep, and a line has no companions one or
    two harmonics away. The mains that was removed does not count.
    """
    cycles_mk, kept, geometry = file.cycles_mk, file.kept, file.geometry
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
    removed = file.mains.removed_hz[chosen] / bin_hz
    half_widths = 2 + _WANDER_HZ / bin_hz * np.arange(1, len(removed) + 1)
    # The offset holds a little of the mains, at the harmonic of the sweep that is next to it.
    in_offset = np.abs(peaks[:, None] - n_cycles * np.round(removed / n_cycles)) <= 1
    # What is stronger than the mains itself did not come from it.
    at_mains = np.clip(np.round(removed).astype(int)[:, None] + np.arange(-1, 2), 0, n_bins - 1)
    in_offset &= power[peaks, None] < _OVER_MAINS * power[at_mains].max(axis=1)
    peaks = peaks[~((np.abs(peaks[:, None] - removed) <= half_widths) | in_offset).any(axis=1)]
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
