"""Reduce a radiometer's rows to each segment's fluctuations, in mm of water.

Nothing here depends on the wind or the layer, so a change to either redoes only the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Columns, Floats, Ints
from wetsky.kinds.base.reduced import Day
from wetsky.kinds.radiometer.read.samples import Band, Samples, vapour_bands
from wetsky.kinds.radiometer.reduce import cloud, cuts, water
from wetsky.kinds.radiometer.reduce.allan import (
    LAGS,
    MIN_LAGS,
    Trace,
    differences,
)
from wetsky.kinds.radiometer.reduce.stares import Losses, Stare, find_stares
from wetsky.physics.vapour import Site
from wetsky.stats.cadence import cadence_and_ticks

# Ten minutes, as for a phase monitor, unless that would hold too few samples to fit.
_SEGMENTS_S, _SAMPLES_WANTED = (600.0, 1200.0, 1800.0, 3600.0, 7200.0, 21600.0, 86400.0), 110
_SAME_CADENCE = 0.05  # relative


@dataclass(frozen=True)
class RadiometerSetup:
    bands: tuple[Band, ...]  # every channel that any of the season's files has
    has_cloud_flag: bool  # in all of them
    site: Site
    segment_s: float
    min_coverage: float
    max_opacity: float
    planck: bool  # or else the brightness is Rayleigh-Jeans
    cut_cloud: bool


def segment_length_s(cadence_s: float) -> float:
    enough = (each for each in _SEGMENTS_S if each >= _SAMPLES_WANTED * cadence_s)
    return next(enough, _SEGMENTS_S[-1])


@dataclass(frozen=True)
class RadiometerSegments(Columns):
    """Each field has a row for each segment. Lags are those of `allan.LAGS`."""

    time_us: Ints  # the start, on the UTC clock
    duration_us: Ints  # the time that it stands for
    n_samples: Ints
    cadence_s: Floats
    elevation_deg: Floats
    azimuth_deg: Floats  # NaN if unknown
    liquid_sigmas: Floats  # the sign of cloud; NaN if it could not be looked for
    # By channel; NaN for one that had no data.
    pwv_mm: Floats
    k_per_mm: Floats
    opacity: Floats
    weights: Floats  # 0 for a channel that is left out
    # By lag. The products are means over pairs of different channels, if there are any.
    counts: Ints
    white: Floats
    second_mm2: Floats
    first_mm2: Floats
    own_second_mm2: Floats  # lag, channel

    def usual_cadence(self) -> tuple[float, Bools]:
        """The middle segment's cadence in seconds, and which segments share it."""
        cadence_s = np.sort(self.cadence_s)[len(self) // 2]
        return cadence_s, np.abs(self.cadence_s / cadence_s - 1) < _SAME_CADENCE


@dataclass(frozen=True)
class RadiometerDay(Day):
    lost_s: dict[str, float]  # the time that each cause took
    slews_us: Ints  # when each began
    first_last_us: tuple[int, int]


def reduce_day(pieces: list[Samples], setup: RadiometerSetup) -> RadiometerDay:
    """Reduce the rows of one UTC day, in any order."""
    samples = Samples.joined([piece.with_bands(vapour_bands(setup.bands)) for piece in pieces])
    losses = Losses()
    stares, slews_us = find_stares(samples, setup.segment_s, setup.min_coverage, losses)
    segments = _measured(stares, samples.bands, setup, losses) if stares else None
    if segments:
        numbers = segments.time_us // round(setup.segment_s * 1e6)
        cloudy = cloud.find_cloud(numbers, segments.liquid_sigmas)
        losses.add("cloud", "segments", cloudy.sum(), segments.duration_us[cloudy].sum() / 1e6)
        segments = segments.rows(~cloudy)
    return RadiometerDay(
        segments=segments or None,
        cuts=dict(losses.cuts),
        lost_s=dict(losses.lost_s),
        slews_us=slews_us,
        first_last_us=(int(samples.time_us.min()), int(samples.time_us.max())),
    )


def _measured(
    stares: Sequence[Stare], bands: Sequence[Band], setup: RadiometerSetup, losses: Losses
) -> RadiometerSegments | None:
    """The segments that have a clear channel and enough samples in a row, cloudy or not."""

    def column(name: str, chosen: Ints) -> Any:
        return np.array([getattr(stares[index], name) for index in chosen])

    def cut(cause: str, chosen: Ints) -> None:
        losses.add(cause, "segments", len(chosen), column("duration_s", chosen).sum())

    every = np.arange(len(stares))
    means, elevation_deg = column("means", every), column("elevation_deg", every)
    responses = [
        vars(water.response(band, setup.site, mean, elevation_deg, planck=setup.planck)).values()
        for band, mean in zip(bands, means.T, strict=True)
    ]
    pwv_mm, k_per_mm, opacity, liquid = map(np.column_stack, zip(*responses, strict=True))
    used = np.isfinite(means) & (opacity <= setup.max_opacity)
    cut("saturated", every[~used.any(axis=1)])
    mm_per_k = np.where(used, 1 / k_per_mm, 0)

    clear = every[used.any(axis=1)]
    traces = {i: trace for i in clear if (trace := _trace(stares[i], mm_per_k[i], losses))}
    found = differences(list(traces.values())) if traces else None
    enough = np.count_nonzero(found.counts, axis=1) >= MIN_LAGS if found else []
    kept = np.array(list(traces), int)[enough]
    cut("short", np.setdiff1d(clear, kept))
    if not (found and len(kept)):
        return None
    found = found.rows(np.asarray(enough))
    cadence_s = np.array([traces[index].cadence_s for index in kept])

    # No channel is quieter than its rounding, even if it never changes.
    own = np.einsum("skcc->skc", found.second)
    rounding = (column("resolutions", kept) * mm_per_k[kept]) ** 2 / 12
    np.maximum(own, found.white[:, :, None] * rounding[:, None], out=own)
    weights = used[kept] / np.where(used[kept], own[:, 0], 1)
    weights /= weights.sum(axis=1, keepdims=True)
    liquid_sigmas = np.full(len(kept), np.nan)
    if setup.cut_cloud:
        lags_s = np.outer(cadence_s, LAGS).astype(float)
        liquid_sigmas = cloud.liquid_sigmas(found, weights, liquid[kept], pwv_mm[kept], lags_s)
    # An error of calibration, or of the air's temperature, spoils K per mm by exp(opacity) times
    # as much. So a channel near saturation counts for less than its noise alone would have it.
    weights *= np.exp(-2 * np.where(used, opacity, 0)[kept])
    weights /= weights.sum(axis=1, keepdims=True)
    pairs = _pair_weights(weights)
    return RadiometerSegments(
        time_us=column("start_us", kept),
        duration_us=np.round(column("duration_s", kept) * 1e6).astype(np.int64),
        n_samples=np.array([len(traces[index].steps) for index in kept]),
        cadence_s=cadence_s,
        elevation_deg=elevation_deg[kept],
        azimuth_deg=column("azimuth_deg", kept),
        liquid_sigmas=liquid_sigmas,
        pwv_mm=pwv_mm[kept],
        k_per_mm=k_per_mm[kept],
        opacity=opacity[kept],
        weights=weights,
        counts=found.counts,
        white=found.white,
        second_mm2=np.einsum("skcd,scd->sk", found.second, pairs),
        first_mm2=np.einsum("skcd,scd->sk", found.first, pairs),
        own_second_mm2=own.astype(np.float32),  # the largest table, and far noisier than this
    )


def _trace(stare: Stare, mm_per_k: Floats, losses: Losses) -> Trace | None:
    """In mm of water along the beam, without spikes; None if too few rows have every channel.

    `mm_per_k` is 0 for a channel that is left out.
    """
    used = mm_per_k > 0
    values, time_us, pointing = stare.values[used], stare.time_us, stare.pointing
    if not (whole := np.isfinite(values).all(axis=0)).all():
        if np.count_nonzero(whole) < stare.min_rows:
            return None
        losses.add("incomplete", "rows", np.count_nonzero(~whole))
        values, time_us, pointing = values[:, whole], time_us[whole], pointing[whole]
    cadence_s, steps = cadence_and_ticks(time_us)
    moved = np.append(True, pointing[1:] != pointing[:-1])
    spikes, shifts = cuts.find_jumps(values, (steps == 1) & ~moved, stare.resolutions[used])
    breaks = moved | shifts
    if spikes.any():
        losses.add("spike", "rows", np.count_nonzero(spikes))
        steps = np.diff(np.cumsum(steps)[~spikes], prepend=0)
        values, breaks = values[:, ~spikes], breaks[~spikes]
    water_mm = np.zeros((len(used), len(steps)), np.float32)
    water_mm[used] = (values - values[:, :1]) * mm_per_k[used, None].astype(np.float32)
    return Trace(water_mm, steps, breaks, cadence_s)


def _pair_weights(weights: Floats) -> Floats:
    """(segment, channel, channel). Noise and drift drop out of the product of two channels.

    So a channel is multiplied by itself only if it is the only one.
    """
    pairs = weights[:, :, None] * weights[:, None, :]
    pairs[np.count_nonzero(weights, axis=1) > 1] *= 1 - np.eye(weights.shape[1])
    return np.asarray(pairs / pairs.sum(axis=(1, 2), keepdims=True))
