"""Reduce a radiometer's rows to each segment's fluctuations, in mm of water.

Nothing here depends on the wind or the layer, so a change to either redoes only the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.kinds.radiometer import cloud, cuts, water
from wetsky.kinds.radiometer.differences import LAGS, MIN_LAGS, differences, sampling
from wetsky.kinds.radiometer.samples import Samples
from wetsky.kinds.radiometer.stares import Losses, Stare, find_stares
from wetsky.physics.vapour import Site

# Ten minutes, as for a phase monitor, unless that would hold too few samples to fit.
_SEGMENTS_S, _SAMPLES_WANTED = (600.0, 1200.0, 1800.0, 3600.0, 7200.0, 21600.0, 86400.0), 110


@dataclass(frozen=True)
class Setup:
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
class Segments:
    """Each field has a row for each segment. Lags are those of `differences.LAGS`."""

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

    def __len__(self) -> int:
        return len(self.time_us)

    def rows(self, chosen: Any) -> "Segments":
        return Segments(*(column[chosen] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence["Segments"]) -> "Segments":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


@dataclass(frozen=True)
class Reduced:
    segments: Segments | None  # None if every one was cut
    cuts: dict[str, int]
    lost_s: dict[str, float]  # the time that each cause took
    slews_us: Ints  # when each began
    first_last_us: tuple[int, int]


def reduce_day(samples: Samples, setup: Setup) -> Reduced:
    """Reduce rows of one UTC day, in any order. Every channel must be one that measures vapour."""
    losses = Losses()
    stares, slews_us = find_stares(samples, setup.segment_s, setup.min_coverage, losses)
    rows = []
    responses = _responses(samples, stares, setup) if stares else np.empty(0)
    for index, stare in enumerate(stares):
        found = _reduce_stare(stare, water.Response(*responses[:, :, index]), setup, losses)
        if isinstance(found, str):
            losses.add(found, "segments", 1, stare.duration_s)
        else:
            rows.append(found)
    segments = Segments(*map(_column, zip(*rows, strict=True))) if rows else None
    if segments:
        cloudy = cloud.find_cloud(
            segments.time_us // round(setup.segment_s * 1e6), segments.liquid_sigmas
        )
        losses.add("cloud", "segments", cloudy.sum(), segments.duration_us[cloudy].sum() / 1e6)
        segments = segments.rows(~cloudy)
    return Reduced(
        segments=segments or None,
        cuts=dict(losses.cuts),
        lost_s=dict(losses.lost_s),
        slews_us=slews_us,
        first_last_us=(int(samples.time_us.min()), int(samples.time_us.max())),
    )


def _column(values: Sequence[Any]) -> Any:
    """Single precision halves the stored size of the tables, and is far finer than their noise."""
    column = np.array(values)
    return column.astype(np.float32) if column.ndim > 1 and column.dtype == float else column


def _responses(samples: Samples, stares: Sequence[Stare], setup: Setup) -> Floats:
    """(field of `Response`, channel, stare)."""
    means = np.array([stare.means for stare in stares]).T
    elevation_deg = np.array([stare.elevation_deg for stare in stares])
    by_channel = []
    for band, mean in zip(samples.bands, means, strict=True):
        found = water.response(band, setup.site, mean, elevation_deg, planck=setup.planck)
        by_channel.append(list(vars(found).values()))
    return np.array(by_channel).swapaxes(0, 1)


def _reduce_stare(
    stare: Stare, response: water.Response, setup: Setup, losses: Losses
) -> tuple[Any, ...] | str:
    """One row of `Segments`, or the reason why there is none."""
    used = np.isfinite(stare.means) & (response.opacity <= setup.max_opacity)
    if not used.any():
        return "saturated"
    values = stare.values[used]
    whole = np.isfinite(values).all(axis=0)
    if np.count_nonzero(whole) < stare.min_rows:
        return "short"
    losses.add("incomplete", "rows", np.count_nonzero(~whole))
    values, time_us = values[:, whole].astype(float), stare.time_us[whole]

    cadence_s, steps = sampling(time_us)
    moved = np.diff(stare.pointing[whole], prepend=0) != 0
    spikes, shifts = cuts.find_jumps(values, (steps == 1) & ~moved, stare.resolutions[used])
    breaks = moved | shifts
    if spikes.any():
        losses.add("spike", "rows", np.count_nonzero(spikes))
        steps = np.diff(np.cumsum(steps)[~spikes], prepend=0)
        values, breaks = values[:, ~spikes], breaks[~spikes]
    k_per_mm = response.k_per_mm[used]
    found = differences(values / k_per_mm[:, None], steps, breaks, cadence_s)
    if np.count_nonzero(found.counts) < MIN_LAGS:
        return "short"

    # No channel is quieter than its rounding, even if it never changes.
    rounding = np.outer(found.white, (stare.resolutions[used] / k_per_mm) ** 2 / 12)
    own = np.maximum(np.einsum("kcc->kc", found.second), rounding)
    weights = 1 / own[0] / np.sum(1 / own[0])
    liquid = response.liquid[used]
    liquid_sigmas = np.nan
    if setup.cut_cloud and cloud.can_see_cloud(liquid):
        np.einsum("kcc->kc", found.second)[:] = own
        liquid_sigmas = cloud.liquid_sigmas(
            found, weights, liquid, response.pwv_mm[used], LAGS * cadence_s
        )

    # Receivers' noise and drift drop out of the product of two different channels.
    pairs = (
        np.outer(weights, weights) - np.diag(weights**2) if len(weights) > 1 else np.ones((1, 1))
    )
    pairs /= pairs.sum()
    every_weight, every_own = np.zeros(len(used)), np.zeros((len(LAGS), len(used)))
    every_weight[used], every_own[:, used] = weights, own
    return (
        stare.start_us,
        round(stare.duration_s * 1e6),
        values.shape[1],
        cadence_s,
        stare.elevation_deg,
        stare.azimuth_deg,
        liquid_sigmas,
        response.pwv_mm,
        response.k_per_mm,
        response.opacity,
        every_weight,
        found.counts.astype(np.int32),
        found.white,
        np.einsum("kcd,cd->k", found.second, pairs),
        np.einsum("kcd,cd->k", found.first, pairs),
        every_own,
    )
