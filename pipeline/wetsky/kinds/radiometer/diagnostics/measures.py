"""What shows whether the fit can be believed: the channels, the lags and the assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wetsky.arrays import Floats
from wetsky.kinds.radiometer.estimate.lag_model import Assumptions
from wetsky.kinds.radiometer.estimate.layer import FittedSky, fit_sky
from wetsky.kinds.radiometer.estimate.segment_fit import SegmentFit
from wetsky.kinds.radiometer.read.samples import Band, vapour_bands
from wetsky.kinds.radiometer.reduce.allan import LAGS
from wetsky.kinds.radiometer.reduce.day import RadiometerSegments
from wetsky.stats.quartiles import FRACTIONS
from wetsky.stats.weighted import quantiles

_SEGMENTS_REFITTED = 200  # are plenty to show how far an assumption moves the median
_LEAST_SNR = 5.0  # in power; a channel's own A is judged only where the sky stands so high
_STEEP_DEG = 75.0  # at higher elevations the wind's direction moves A by under 5%


@dataclass(frozen=True)
class ChannelResult:
    """Medians over the segments that used the channel, or over all if none did."""

    band: Band
    reason: str  # why it was left out; empty if it was used
    share_used: float = 0.0  # of the season's time
    weight: float = 0.0
    pwv_mm: float = np.nan
    k_per_mm: float = np.nan
    opacity: float = np.nan
    noise_mk: float = np.nan  # of one sample
    quartiles_mk2_m53: Sequence[float] = (np.nan,) * 3  # of its own A
    pwv_offset_mm: float = np.nan  # from all the channels' water, in the same segments
    over_all: float = (
        np.nan
    )  # its A over that of all the channels, where the sky is well over the noise


@dataclass(frozen=True)
class StructureCurve:
    """A season's mean square differences, less white noise, in mK² at the season's frequency."""

    lag_s: Floats
    fitted: Floats  # the share of the segments in which each lag was fitted
    first: Floats  # row 0 measured, row 1 its error, row 2 the model
    second: Floats
    noise_mk2: float  # what white noise adds to one channel's first differences, at best


def pooled_pwv_mm(segments: RadiometerSegments) -> Floats:
    return np.asarray(
        np.sum(segments.weights * np.nan_to_num(segments.pwv_mm), axis=1, dtype=float)
    )


def _white_mm2(segments: RadiometerSegments, fitted: SegmentFit) -> Floats:
    """(segment, channel): each channel's noise in one sample."""
    sky_mm2 = np.maximum(fitted.value, 0) * fitted.second_model[:, 0]
    return np.maximum(segments.own_second_mm2[:, 0] - sky_mm2[:, None], 0) / segments.white[:, :1]


def channel_results(
    bands: Sequence[Band], segments: RadiometerSegments, fitted: SegmentFit, mk2_per_mm2: float
) -> list[ChannelResult]:
    pwv_mm, white_mm2 = pooled_pwv_mm(segments), _white_mm2(segments, fitted)
    longest = np.arange(len(segments)), fitted.used.sum(axis=1) - 1
    sky_mm2 = fitted.value * fitted.second_model[longest] / segments.white[longest]
    results = []
    for band in bands:
        if band.unfit_reason:
            results.append(ChannelResult(band, band.unfit_reason))
            continue
        column = vapour_bands(bands).index(band)
        opacity, own = segments.opacity[:, column], fitted.own[:, column]
        if not (used := segments.weights[:, column] > 0).any():
            seen = opacity[~np.isnan(opacity)]
            reason = "saturated" if len(seen) else "no usable values"
            results.append(ChannelResult(band, reason, opacity=_median(seen)))
            continue
        high_snr = used & (sky_mm2 > _LEAST_SNR * white_mm2[:, column])
        # A few such segments among many may be no more than the noise's own tail.
        high_snr &= high_snr.sum() >= used.sum() / 4
        k_per_mm, time_us = segments.k_per_mm[used, column], segments.duration_us[used]
        quartiles = quantiles(own[used] * mk2_per_mm2, FRACTIONS, time_us)
        results.append(
            ChannelResult(
                band=band,
                reason="",
                share_used=float(time_us.sum() / segments.duration_us.sum()),
                weight=_median(segments.weights[used, column]),
                pwv_mm=_median(segments.pwv_mm[used, column]),
                k_per_mm=np.nan if band.is_water else _median(k_per_mm),
                opacity=np.nan if band.is_water else _median(opacity[used]),
                noise_mk=np.nan
                if band.is_water
                else _median(1000 * k_per_mm * np.sqrt(white_mm2[used, column])),
                quartiles_mk2_m53=quartiles.tolist(),
                pwv_offset_mm=_median(segments.pwv_mm[used, column] - pwv_mm[used]),
                over_all=_median(own[high_snr] / fitted.value[high_snr]),
            )
        )
    return results


def drift(segments: RadiometerSegments, fitted: SegmentFit) -> float:
    """The A that the channels' own slow noise would add if they were not multiplied together.

    It is measured in the quieter half of the season, where errors of gain add least.
    """
    own = np.sum(segments.weights * np.nan_to_num(fitted.own), axis=1)
    # Ranked by both, so that the noise of neither decides which segments are the quiet ones.
    quiet = own + fitted.value <= np.median(own + fitted.value)
    return max(_median((own - fitted.value)[quiet]), 0.0)


def mean_curve(
    segments: RadiometerSegments, fitted: SegmentFit, mk2_per_mm2: float
) -> StructureCurve:
    """Of the segments at the usual cadence. Each counts alike, however rough its weather."""
    cadence_s, usual = segments.usual_cadence()
    has_lag = (segments.counts > 0) & usual[:, None]
    shown = has_lag.sum(axis=0) >= usual.sum() / 2
    level = np.maximum(fitted.value, 0) + fitted.error
    weights = (has_lag / level[:, None])[:, shown]
    weights *= mk2_per_mm2 / weights.sum(axis=0)

    def means(measured_mm2: Floats, model: Floats) -> Floats:
        measured_mm2, model_mm2 = measured_mm2[:, shown], fitted.alone[:, None] * model[:, shown]
        mean = np.sum(weights * measured_mm2, axis=0)
        expected_mm2 = level[:, None] * mean / (level @ weights)
        error = np.sqrt(np.sum((weights * (measured_mm2 - expected_mm2)) ** 2, axis=0))
        return np.array([mean, error, np.sum(weights * model_mm2, axis=0)])

    intercept_mm2 = fitted.intercept_mm2[:, None]
    quietest_mm2 = np.where(segments.weights > 0, _white_mm2(segments, fitted), np.inf).min(axis=1)
    return StructureCurve(
        lag_s=LAGS[shown] * cadence_s,
        fitted=fitted.used[usual].mean(axis=0)[shown],
        first=means(segments.first_mm2 - 2 * intercept_mm2, fitted.first_model),
        second=means(segments.second_mm2 - segments.white * intercept_mm2, fitted.second_model),
        noise_mk2=2 * _median(quietest_mm2) * mk2_per_mm2,
    )


def sensitivities(
    segments: RadiometerSegments, sky: FittedSky, assumed: Assumptions, segment_s: float
) -> dict[str, float]:
    """The factor on A if each assumption were changed so.

    The model stands in for the data, so that the factors hold for a noisy season too.
    """
    some, fitted = slice(None, None, -(-len(segments) // _SEGMENTS_REFITTED)), sky.segments
    level, base = np.maximum(fitted.value, fitted.noise)[some], assumed.rows(some)
    ideal = replace(
        segments.rows(some),
        time_us=np.arange(len(level)) * round(segment_s * 1e6),
        second_mm2=level[:, None] * fitted.second_model[some],
    )

    def median_a(data: RadiometerSegments, assumed: Assumptions) -> float:
        measure = bool(sky.layer and sky.layer.measured)
        return _median(fit_sky(data, assumed, segment_s, measure=measure).segments.alone / level)

    changes = {
        "wind_20_percent_slower": replace(base, wind_mps=0.8 * base.wind_mps),
        "wind_20_percent_faster": replace(base, wind_mps=1.2 * base.wind_mps),
        "half_thickness": replace(base, thickness_m=base.thickness_m / 2),
        "double_thickness": replace(base, thickness_m=base.thickness_m * 2),
        "half_height": replace(base, height_m=base.height_m / 2),
        "double_height": replace(base, height_m=base.height_m * 2),
    }
    cases = {name: (ideal, changed) for name, changed in changes.items()}
    unknown = np.isnan(base.wind_azimuth_deg - ideal.azimuth_deg)
    if np.mean(unknown & (ideal.elevation_deg < _STEEP_DEG)) > 0.1:
        facing_north = replace(ideal, azimuth_deg=np.zeros(len(ideal)))
        for name, angle_deg in (("wind_along_azimuth", 0.0), ("wind_across_azimuth", 90.0)):
            cases[name] = (
                facing_north,
                replace(base, wind_azimuth_deg=np.full(len(ideal), angle_deg)),
            )
    unchanged = median_a(ideal, base)
    return {name: median_a(*case) / unchanged for name, case in cases.items()}


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else np.nan
