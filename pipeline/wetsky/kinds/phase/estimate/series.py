"""A season's series, from its days: what series.csv holds, and what the fit needs."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Floats, Ints
from wetsky.kinds.base.daily import Joined, SeasonDays
from wetsky.kinds.base.layer import SeasonLayer
from wetsky.kinds.phase.diagnostics import cut_warnings
from wetsky.kinds.phase.estimate.layer import fit_monitor_layer
from wetsky.kinds.phase.estimate.sky_variance import SkyVariances, sky_variances
from wetsky.kinds.phase.reduce.pooled_spectra import PooledSpectra
from wetsky.kinds.phase.reduce.segments import PhaseSegments, join_segments
from wetsky.stats.cadence import row_durations_us


@dataclass(frozen=True)
class PhaseSeries:
    """One value for each segment, or for each row of an rms log; NaN where there is none."""

    time_us: Ints
    duration_us: Ints
    rms_um: Floats  # by the paper's recipe
    exponent: Floats
    wind_mps: Floats
    wind_low_mps: Floats
    wind_high_mps: Floats
    noise_um: Floats
    debiased_rms_um: Floats  # zero where noise left the variance negative
    sky: SkyVariances | None  # None for a log of rms values
    layer: SeasonLayer | None  # None where there are no spectra


def join_days(season: SeasonDays) -> Joined[PhaseSeries]:
    """Join what `reduce_day` made of each day, and debias it."""
    cuts, parts, spectra = Counter(season.dropped), [], []
    for day in season.days:
        parts.append(day.segments)
        spectra += day.spectra
        cuts.update(day.cuts)
    segments = join_segments(parts)
    parts.clear()
    series = _series(segments, spectra, season) if segments else None
    return Joined(series, cuts, cut_warnings(cuts, segments))


def _series(segments: PhaseSegments, spectra: list[PooledSpectra], days: SeasonDays) -> PhaseSeries:
    season, layers = days.settings, days.layers
    time_us, rms_um = segments.time_us, segments.rms_um
    segment_us = round(season.segment_s * 1e6)
    if segments.shapes is None:
        nothing = np.full(len(time_us), np.nan, np.float32)
        kept = season.loss(layers).kept(season.wind_mps).mean if season.wind_mps else np.nan
        return PhaseSeries(
            time_us,
            row_durations_us(time_us, segment_us),
            rms_um,
            exponent=nothing,
            wind_mps=nothing,
            wind_low_mps=nothing,
            wind_high_mps=nothing,
            noise_um=nothing,
            debiased_rms_um=rms_um / np.sqrt(kept),
            sky=None,
            layer=None,
        )
    shapes = segments.shapes.unpacked()
    sky = sky_variances(time_us, rms_um, shapes, season.segment_s, season.baseline_m)
    return PhaseSeries(
        time_us,
        np.full(len(time_us), segment_us),
        rms_um,
        shapes.exponent,
        shapes.wind_mps,
        shapes.wind_low_mps,
        shapes.wind_high_mps,
        sky.noise_um,
        np.sqrt(np.maximum(sky.variance_um2, 0)),
        sky,
        fit_monitor_layer(spectra, time_us, sky.variance_um2 / shapes.level_um2, days),
    )
