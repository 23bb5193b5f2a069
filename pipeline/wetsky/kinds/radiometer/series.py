"""Join a season's reduced days, and fit every segment for every layer of the table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wetsky.arrays import Bools, Floats, Ints
from wetsky.kinds.radiometer import checks
from wetsky.kinds.radiometer.reduce import Reduced, Segments
from wetsky.kinds.radiometer.samples import Band
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.kinds.radiometer.stares import GAP_CADENCES
from wetsky.kinds.radiometer.strength import Assumed, fit_segments
from wetsky.kinds.radiometer.wind import CALM_MPS, WindSource
from wetsky.physics import vapour
from wetsky.soundings.profile import Sounding
from wetsky.stats.estimate import Layers

# The channels share an amplifier and a calibration, so some of their drift survives their product.
# This much of it counts as noise: a sky under half the drift is then an upper limit.
_SHARED_DRIFT = 0.25


@dataclass(frozen=True)
class RadiometerSeries:
    """A is at the season's frequency, for the first thickness and the middle height."""

    # By segment: the columns of series.csv.
    A_mk2_m53: Floats
    alone_mk2_m53: Floats
    error_mk2_m53: Floats
    pwv_mm: Floats
    wind_mps: Floats
    elevation_deg: Floats
    n_channels: Ints
    duration_s: Floats

    time_us: Ints
    noise_mk2_m53: Floats  # what the receiver could add to A
    level_error: float  # relative, and common to all the segments
    by_layer_mk2_m53: Floats  # thickness, height, segment
    segment_s: float
    cadence_s: float
    sampled_s: float  # the time in the samples themselves
    sounding_share: float  # of the segments, whose wind is a sounding's
    drift_mk2_m53: float
    cloud_blind_share: float  # of the time, in which the channels could not have shown cloud
    channels: list[checks.ChannelResult]
    curve: checks.Curve
    sensitivities: dict[str, float]
    lost_s: dict[str, float]  # by cause
    slews_us: Ints


def fit_series(
    days: Sequence[Reduced],
    *,
    bands: Sequence[Band],
    segment_s: float,
    season: RadiometerSeason,
    layers: Layers,
    soundings: Sequence[Sounding],
) -> tuple[RadiometerSeries | None, Counter[str]]:
    """The series, or None if no segment is usable, and the count of every cut."""
    cuts, lost_s = Counter[str](), Counter[str]()
    for day in days:
        cuts.update(day.cuts)
        lost_s.update(day.lost_s)
    if not (parts := [day.segments for day in days if day.segments]):
        return None, cuts
    segments = Segments.joined(parts)
    cadence_s = float(np.median(segments.cadence_s))
    overnight_us = np.diff(np.ravel([day.first_last_us for day in days]))[1::2]
    cuts["gaps"] += int(np.count_nonzero(overnight_us > GAP_CADENCES * cadence_s * 1e6))

    source = WindSource(season.wind_mps, season.wind_azimuth_deg, soundings, season.sounding_hours)
    middles_us = segments.time_us + round(segment_s * 1e6 / 2)
    winds = {
        (thickness_m, height_m): source.at(middles_us, height_m, thickness_m)
        for thickness_m in layers.thicknesses_m
        for height_m in layers.heights_m
    }
    # Every row of the table must describe the same hours.
    least_mps = np.min([speed_mps for speed_mps, _ in winds.values()], axis=0)
    for cause, cut in (("no_wind", np.isnan(least_mps)), ("calm", least_mps < CALM_MPS)):
        cuts[f"{cause}_segments"] += int(cut.sum())
        lost_s[cause] += segments.duration_us[cut].sum() / 1e6
    kept: Bools = least_mps >= CALM_MPS
    if not (segments := segments if kept.all() else segments.rows(kept)):
        return None, +cuts

    def assumed(thickness_m: float, height_m: float) -> Assumed:
        return Assumed(
            season.beam_deg,
            season.integration_s,
            height_m,
            thickness_m,
            layers.outer_scale_m,
            *(part[kept] for part in winds[thickness_m, height_m]),
        )

    shown = layers.thicknesses_m[0], layers.middle_height_m
    values = {
        layer: fit_segments(segments, assumed(*layer), segment_s).value
        for layer in winds
        if layer != shown
    }
    fitted = fit_segments(segments, assumed(*shown), segment_s)
    by_layer = [values.get(layer, fitted.value) for layer in winds]
    mk2_per_mm2 = (1000 * vapour.k_per_mm(season.site, season.frequency_ghz)) ** 2
    drift = checks.drift(segments, fitted)
    series = RadiometerSeries(
        A_mk2_m53=fitted.value * mk2_per_mm2,
        alone_mk2_m53=fitted.alone * mk2_per_mm2,
        error_mk2_m53=fitted.error * mk2_per_mm2,
        pwv_mm=checks.pooled_pwv_mm(segments),
        wind_mps=assumed(*shown).wind_mps,
        elevation_deg=segments.elevation_deg.round(2),
        n_channels=np.count_nonzero(segments.weights, axis=1),
        duration_s=segments.duration_us / 1e6,
        time_us=segments.time_us,
        noise_mk2_m53=np.hypot(fitted.noise, _SHARED_DRIFT * drift) * mk2_per_mm2,
        by_layer_mk2_m53=np.reshape(by_layer, (-1, len(layers.heights_m), len(segments)))
        * mk2_per_mm2,
        level_error=fitted.level_error,
        segment_s=segment_s,
        cadence_s=cadence_s,
        sampled_s=float(segments.n_samples @ segments.cadence_s),
        sounding_share=float(np.mean(assumed(*shown).wind_mps != season.wind_mps)),
        drift_mk2_m53=drift * mk2_per_mm2,
        cloud_blind_share=float(
            np.average(np.isnan(segments.liquid_sigmas), weights=segments.duration_us)
        ),
        channels=checks.channel_results(bands, segments, fitted, mk2_per_mm2),
        curve=checks.mean_curve(segments, fitted, mk2_per_mm2),
        sensitivities=checks.sensitivities(segments, fitted, assumed(*shown), segment_s),
        lost_s={cause: float(time_s) for cause, time_s in sorted((+lost_s).items())},
        slews_us=np.concatenate([day.slews_us for day in days]),
    )
    return series, +cuts


def time_shares(series: RadiometerSeries) -> dict[str, float]:
    """Of the time that the radiometer was running: what the quartiles cover, and each loss."""
    times_s = {"used": float(series.duration_s.sum()), **series.lost_s}
    return {name: time_s / sum(times_s.values()) for name, time_s in times_s.items()}
