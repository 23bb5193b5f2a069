"""Join a season's reduced days, and fit every segment for every layer of the table."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from wetsky.arrays import Bools
from wetsky.kinds.base.daily import Joined, SeasonDays
from wetsky.kinds.base.layer import layer_warnings
from wetsky.kinds.radiometer.diagnostics import measures
from wetsky.kinds.radiometer.diagnostics.screening import LOCAL_TIME_COUNT
from wetsky.kinds.radiometer.diagnostics.warnings import season_warnings
from wetsky.kinds.radiometer.estimate.lag_model import Assumptions
from wetsky.kinds.radiometer.estimate.layer import SHARED_DRIFT, FittedSky, fit_sky, layer_margins
from wetsky.kinds.radiometer.estimate.records import RadiometerSeries
from wetsky.kinds.radiometer.reduce.day import RadiometerDay, RadiometerSegments
from wetsky.kinds.radiometer.reduce.stares import GAP_CADENCES
from wetsky.physics import vapour
from wetsky.soundings.wind import CALM_MPS, WindSource

_NO_LOSS = ("gaps", "slews", "filled_gaps", LOCAL_TIME_COUNT)  # any rows lost are counted apart
# For a season with no usable segment. The first that applies is given.
_ADVICE = {
    "no_wind_segments": "no sounding lies within sounding_hours; add some, or set wind_mps",
    "cloud_segments": "the channels show liquid cloud, which would be taken for vapour; add files "
    "from clear weather, or if it was clear, check the calibration, channels_ghz and the site",
    "cloud_rows": "the files' liquid_cloud_flag cut them; if it is a false alarm, set "
    'cloud_flag = "never"',
    "saturated_segments": "every channel is over max_opacity; if the sky was dry, check "
    "channels_ghz and the site",
    "short_segments": "a segment needs 24 samples, and min_coverage of its time; try another "
    "segment_s",
}


def join_days(reduced: SeasonDays) -> Joined[RadiometerSeries]:
    days, cuts, lost_s = list(reduced.days), Counter(reduced.dropped), Counter[str]()
    for day in days:
        cuts.update(day.cuts)
        lost_s.update(day.lost_s)
    if any(day.segments for day in days) and (series := _series(days, reduced, cuts, lost_s)):
        warnings = season_warnings(series, cuts, reduced.settings, reduced.setup.has_cloud_flag)
        advice = "the wind, beam_deg and integration_s"
        warnings += layer_warnings(series.layer, wanted=reduced.layers.measured, advice=advice)
        return Joined(series, +cuts, warnings)
    losses = {cause: n for cause, n in (+cuts).most_common() if cause not in _NO_LOSS}
    return Joined(None, losses, [words for cause, words in _ADVICE.items() if cause in losses][:1])


def _series(
    days: Sequence[RadiometerDay], reduced: SeasonDays, cuts: Counter[str], lost_s: Counter[str]
) -> RadiometerSeries | None:
    """None if no segment has a wind. Those that lack one are added to `cuts` and `lost_s`."""
    season, layers, segment_s = reduced.settings, reduced.layers, reduced.setup.segment_s
    segments = RadiometerSegments.joined([day.segments for day in days if day.segments])
    cadence_s = float(np.median(segments.cadence_s))
    overnight_us = np.diff(np.ravel([day.first_last_us for day in days]))[1::2]
    cuts["gaps"] += int(np.count_nonzero(overnight_us > GAP_CADENCES * cadence_s * 1e6))

    source = WindSource(
        season.wind_mps, season.wind_azimuth_deg, reduced.soundings, season.sounding_hours
    )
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
        return None

    def assumed(thickness_m: float, height_m: float) -> Assumptions:
        return Assumptions(
            season.beam_deg,
            season.integration_s,
            height_m,
            np.full(len(segments), thickness_m),
            np.full(len(segments), layers.outer_scale_m or np.inf),
            *(part[kept] for part in winds[thickness_m, height_m]),
        )

    skies: dict[tuple[float, float], FittedSky] = {}
    for thickness_m, height_m in winds:
        # A layer that is measured is the same for every thickness of the table.
        known = skies.get((layers.thicknesses_m[0], height_m))
        if not (known and known.layer and known.layer.measured):
            measure = layers.measured and not known
            known = fit_sky(segments, assumed(thickness_m, height_m), segment_s, measure=measure)
        skies[thickness_m, height_m] = known
    shown = layers.thicknesses_m[0], layers.middle_height_m
    sky, fitted = skies[shown], skies[shown].segments
    by_layer = [each.segments.value for each in skies.values()]
    sensitivities = measures.sensitivities(segments, sky, assumed(*shown), segment_s)
    of_direction = np.abs(
        np.log([sensitivities.get(f"wind_{way}_azimuth", 1) for way in ("across", "along")])
    )
    margins = [np.hypot(layer_margins(segments, each), of_direction) for each in skies.values()]
    mk2_per_mm2 = (1000 * vapour.k_per_mm(season.site, season.frequency_ghz)) ** 2
    drift = measures.drift(segments, fitted)
    return RadiometerSeries(
        A_mk2_m53=fitted.value * mk2_per_mm2,
        alone_mk2_m53=fitted.alone * mk2_per_mm2,
        error_mk2_m53=fitted.error * mk2_per_mm2,
        pwv_mm=measures.pooled_pwv_mm(segments),
        wind_mps=sky.assumed.wind_mps,
        elevation_deg=segments.elevation_deg.round(2),
        n_channels=np.count_nonzero(segments.weights, axis=1),
        duration_us=segments.duration_us,
        time_us=segments.time_us,
        noise_mk2_m53=np.hypot(fitted.noise, SHARED_DRIFT * drift) * mk2_per_mm2,
        by_layer_mk2_m53=np.reshape(by_layer, (-1, len(layers.heights_m), len(segments)))
        * mk2_per_mm2,
        level_error=sky.level_error,
        layer=sky.layer,
        layer_margins=np.reshape(margins, (-1, len(layers.heights_m), 2)),
        segment_s=segment_s,
        cadence_s=cadence_s,
        sampled_s=float(segments.n_samples @ segments.cadence_s),
        sounding_share=float(np.mean(sky.assumed.wind_mps != season.wind_mps)),
        drift_mk2_m53=drift * mk2_per_mm2,
        cloud_blind_share=float(
            np.average(np.isnan(segments.liquid_sigmas), weights=segments.duration_us)
        ),
        cloud_like_drift_share=float(
            np.average(segments.cloud_like_drift, weights=segments.duration_us)
        ),
        n_unsteady=sum(day.n_unsteady for day in days),
        channels=measures.channel_results(reduced.setup.bands, segments, fitted, mk2_per_mm2),
        curve=measures.mean_curve(segments, fitted, mk2_per_mm2),
        sensitivities=sensitivities,
        lost_s={cause: float(time_s) for cause, time_s in sorted((+lost_s).items())},
        slews_us=np.concatenate([day.slews_us for day in days]),
    )
