"""Reduce a radiometer's rows to each segment's fluctuations, in mm of water.

Nothing here depends on the wind or the layer, so a change to either redoes only the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Columns, Floats, Ints
from wetsky.kinds.base.reduced import Day
from wetsky.kinds.radiometer.read.samples import Band, Flag, Samples, vapour_bands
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
    site: Site
    segment_s: float
    min_coverage: float
    max_opacity: float
    planck: bool  # or else the brightness is Rayleigh-Jeans
    cut_cloud: bool
    trust_flag: bool  # of cloud, even if it rests on the radiometer alone
    has_cloud_flag: bool  # in all the files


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
    cloud_like_drift: Bools  # a lasting cloud could not have been told from drift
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

    def mean_own_mm2(self) -> Floats:
        """(segment, lag): the weighted mean of the channels' own squares, with their noise."""
        return np.asarray(np.einsum("sc,skc->sk", self.weights, self.own_second_mm2))

    def usual_cadence(self) -> tuple[float, Bools]:
        """The middle segment's cadence in seconds, and which segments share it."""
        cadence_s = np.sort(self.cadence_s)[len(self) // 2]
        return cadence_s, np.abs(self.cadence_s / cadence_s - 1) < _SAME_CADENCE


@dataclass(frozen=True)
class RadiometerDay(Day):
    lost_s: dict[str, float]  # the time that each cause took
    n_unsteady: int  # rows cut as cloud by a flag that rests on the radiometer alone
    slews_us: Ints  # when each began
    first_last_us: tuple[int, int]


def reduce_day(pieces: list[Samples], setup: RadiometerSetup) -> RadiometerDay:
    """Reduce the rows of one UTC day, in any order."""
    samples = Samples.joined([piece.with_bands(vapour_bands(setup.bands)) for piece in pieces])
    flagged = samples.flags == Flag.UNSTEADY if setup.trust_flag else _unjudged_rows(samples, setup)
    samples = replace(samples, flags=np.where(flagged, np.uint8(Flag.CLOUD), samples.flags))
    losses = Losses()
    stares, slews_us = find_stares(samples, setup.segment_s, setup.min_coverage, losses)
    segments = _clear_segments(stares, setup, losses) if stares else None
    return RadiometerDay(
        segments=segments or None,
        cuts=dict(losses.cuts),
        lost_s=dict(losses.lost_s),
        n_unsteady=int(np.count_nonzero(flagged)),
        slews_us=slews_us,
        first_last_us=(int(samples.time_us.min()), int(samples.time_us.max())),
    )


def _unjudged_rows(samples: Samples, setup: RadiometerSetup) -> Bools:
    """The rows that a file calls unsteady, less those in segments where the channels can tell."""
    unsteady: Bools = samples.flags == Flag.UNSTEADY
    if unsteady.any() and (
        stares := find_stares(samples, setup.segment_s, setup.min_coverage, Losses())[0]
    ):
        channels, segment_us = _response(stares, setup), round(setup.segment_s * 1e6)
        can_tell = cloud.can_tell(channels, channels.transparent(setup.max_opacity))
        judged = _column(stares, "start_us")[can_tell] // segment_us
        unsteady &= ~np.isin(samples.time_us // segment_us, judged)
    return unsteady


def _column(stares: Sequence[Stare], name: str) -> Any:
    return np.array([getattr(stare, name) for stare in stares])


def _response(stares: Sequence[Stare], setup: RadiometerSetup) -> water.Response:
    means, elevation_deg = _column(stares, "means"), _column(stares, "elevation_deg")
    bands = vapour_bands(setup.bands)
    return water.response(bands, setup.site, means, elevation_deg, planck=setup.planck)


def _clear_segments(
    stares: Sequence[Stare], setup: RadiometerSetup, losses: Losses
) -> RadiometerSegments | None:
    """The segments that have no cloud, an unsaturated channel, and enough samples in a row."""
    channels = _response(stares, setup)
    unsaturated = channels.measures_vapour(setup.max_opacity).any(axis=1)
    segments = _measured(stares, channels, setup, losses)
    starts_us = _column(stares, "start_us")
    measured = np.isin(starts_us, segments.time_us if segments else [])
    cloudy = np.zeros(len(stares), bool)
    if setup.cut_cloud:
        numbers, sigmas = starts_us // round(setup.segment_s * 1e6), np.zeros(len(stares))
        sigmas[measured] = segments.liquid_sigmas if segments else 0
        seems_clear = measured & ~cloud.find_cloud(numbers, sigmas)
        used, elevation_deg = (
            channels.transparent(setup.max_opacity),
            _column(stares, "elevation_deg"),
        )
        of_mean = cloud.mean_liquid_sigmas(channels, used, seems_clear, numbers, elevation_deg)
        cloudy = cloud.find_cloud(numbers, np.fmax(sigmas, of_mean))
    causes = np.select([cloudy, ~unsaturated, ~measured], ["cloud", "saturated", "short"], "")
    for cause in ("cloud", "saturated", "short"):
        durations_s = _column(stares, "duration_s")[causes == cause]
        losses.add(cause, "segments", len(durations_s), durations_s.sum())
    return segments.rows(~cloudy[measured]) if segments else None


def _measured(
    stares: Sequence[Stare], channels: water.Response, setup: RadiometerSetup, losses: Losses
) -> RadiometerSegments | None:
    """The segments that have an unsaturated channel and enough samples in a row, cloudy or not."""
    used = channels.measures_vapour(setup.max_opacity)
    mm_per_k = np.where(used, 1 / channels.k_per_mm, 0)
    unsaturated: list[int] = np.flatnonzero(used.any(axis=1)).tolist()
    traces = {i: trace for i in unsaturated if (trace := _trace(stares[i], mm_per_k[i], losses))}
    if not traces:
        return None
    found = differences(list(traces.values()))
    enough = np.count_nonzero(found.counts, axis=1) >= MIN_LAGS
    if not len(kept := np.array(list(traces))[enough]):
        return None
    stares, channels, used = [stares[int(i)] for i in kept], channels.rows(kept), used[kept]
    found, cadence_s = found.rows(enough), np.array([traces[i].cadence_s for i in kept])

    # No channel is quieter than its rounding, even if it never changes.
    own = np.einsum("skcc->skc", found.second)
    rounding = (_column(stares, "resolutions") * mm_per_k[kept]) ** 2 / 12
    np.maximum(own, found.white[:, :, None] * rounding[:, None], out=own)
    weights = used / np.where(used, own[:, 0], 1)
    weights /= weights.sum(axis=1, keepdims=True)
    liquid_sigmas, like_drift = np.full(len(kept), np.nan), np.zeros(len(kept), bool)
    if setup.cut_cloud and (able := cloud.can_tell(channels, used)).any():
        liquid_sigmas[able], like_drift[able] = cloud.fluctuating_liquid(
            found.rows(able), weights[able], channels.rows(able), np.outer(cadence_s[able], LAGS)
        )
    # An error of calibration, or of the air's temperature, spoils K per mm by exp(opacity) times
    # as much. So a channel near saturation counts for less than its noise alone would have it.
    weights *= np.exp(-2 * np.where(used, channels.opacity, 0))
    weights /= weights.sum(axis=1, keepdims=True)
    pairs = _pair_weights(weights)
    return RadiometerSegments(
        time_us=_column(stares, "start_us"),
        duration_us=np.round(_column(stares, "duration_s") * 1e6).astype(np.int64),
        n_samples=np.array([len(traces[index].steps) for index in kept]),
        cadence_s=cadence_s,
        elevation_deg=_column(stares, "elevation_deg"),
        azimuth_deg=_column(stares, "azimuth_deg"),
        liquid_sigmas=liquid_sigmas,
        cloud_like_drift=like_drift,
        pwv_mm=channels.pwv_mm,
        k_per_mm=channels.k_per_mm,
        opacity=np.where(channels.too_bright, np.inf, channels.opacity),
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
