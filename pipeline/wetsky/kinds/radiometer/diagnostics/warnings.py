"""The warnings of a radiometer season: each says what is in doubt, and what to do about it."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from wetsky.kinds.radiometer.diagnostics.measures import ChannelResult
from wetsky.kinds.radiometer.estimate.records import RadiometerSeries
from wetsky.kinds.radiometer.estimate.segment_fit import LONGEST_FITTED_M
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.physics.brightness import MOST_WATER_MM, Channel
from wetsky.physics.site import conditions
from wetsky.report.text import counted, three_figures

# A good channel's water may be off by this share, as the real air is not the model's, and by what
# this error of calibration adds.
_WATER_SHARE, _CALIBRATION_K = 0.1, 1.0
_CHANNEL_FACTOR = 1.5  # in A, which is 22% in gain
_GAIN_SHARE = 0.03  # a good calibration's error, which saturation magnifies
_DIRECTION_FACTOR = 1.1  # in A; less is small beside the error of the wind's speed
_SITE_FACTOR = 1.1  # in A
_WORRYING_SHARE = 0.05  # losing the worst 5% of the time moves the 75% quartile to the 71%


def season_warnings(
    series: RadiometerSeries,
    cuts: Mapping[str, int],
    season: RadiometerSeason,
    has_cloud_flag: bool,
) -> list[str]:
    used = [channel for channel in series.channels if not channel.reason]
    return [
        *_of_water(used, float(np.median(series.elevation_deg))),
        *_of_gains(used),
        *_of_lost_time(series, cuts),
        *_of_unseen_cloud(series, season, has_cloud_flag),
        *_of_model(series, season),
        *_of_site(series, season),
    ]


def _of_water(channels: list[ChannelResult], elevation_deg: float) -> Iterator[str]:
    def tolerance_mm(channel: ChannelResult) -> float:
        mm_per_k = float(np.sin(np.radians(elevation_deg))) / channel.k_per_mm
        return _WATER_SHARE * abs(channel.pwv_mm) + _CALIBRATION_K * mm_per_k

    if any(
        abs(one.pwv_offset_mm - other.pwv_offset_mm) > tolerance_mm(one) + tolerance_mm(other)
        for one, other in combinations(channels, 2)
    ):
        found = ", ".join(f"{c.pwv_mm:.3g} mm at {c.band.label} GHz" for c in channels)
        yield (
            f"the channels disagree about the water ({found}), so their calibration is doubtful, "
            "and A with it; check the calibration, the site and channels_ghz, or look for a wet "
            "window or a steady cloud"
        )
    elif any(channel.pwv_mm < -tolerance_mm(channel) for channel in channels):
        yield (
            "the sky is colder than dry air at this site can be, so the calibration is doubtful; "
            "check it, the site, channels_ghz and the unit of the values"
        )


def _of_gains(channels: list[ChannelResult]) -> Iterator[str]:
    def leeway(channel: ChannelResult) -> float:
        return float(np.exp(2 * _GAIN_SHARE * np.expm1(np.nan_to_num(channel.opacity))))

    if len(judged := [channel for channel in channels if np.isfinite(channel.over_all)]) < 2:
        return
    least = min(judged, key=lambda channel: channel.over_all * leeway(channel))
    most = max(judged, key=lambda channel: channel.over_all / leeway(channel))
    if most.over_all / leeway(most) > _CHANNEL_FACTOR * least.over_all * leeway(least):
        low, high = (f"{c.band.label} GHz gives {c.over_all:.2g}" for c in (least, most))
        yield (
            f"the channels disagree about A: {low} times the season's, and {high} times; "
            "check the site's temperature_k, or leave a faulty one out with channels_ghz"
        )


def _of_lost_time(series: RadiometerSeries, cuts: Mapping[str, int]) -> Iterator[str]:
    shares = series.time_shares
    if (wet := shares.get("cloud", 0) + shares.get("rain", 0)) > _WORRYING_SHARE:
        causes = " and ".join(cause for cause in ("cloud", "rain") if cause in shares)
        yield (
            f"{causes} took {wet:.0%} of the time; the quartiles cover {shares['used']:.0%} of it "
            "and describe only the clear sky"
        )
    if shares.get("saturated", 0) > _WORRYING_SHARE:
        yield (
            f"every channel was saturated for {shares['saturated']:.0%} of the time, so the "
            "quartiles describe only the drier weather"
        )
    if (windless := shares.get("no_wind", 0) + shares.get("calm", 0)) > _WORRYING_SHARE:
        yield (
            f"{windless:.0%} of the time had no sounding within sounding_hours, or no wind in it; "
            "wind_mps stands in where there is no sounding"
        )
    if shares.get("short", 0) > 4 * _WORRYING_SHARE:
        yield (
            f"{shares['short']:.0%} of the time lay in segments with too few samples in a row; "
            "try a longer segment_s or a lower min_coverage"
        )
    if count := cuts.get("filled_gaps"):
        yield (
            f"cut {counted(cuts.get('filled_rows', 0), 'row')} in {counted(count, 'gap')} that "
            "the files fill with straight lines or a stuck value"
        )
    if count := cuts.get("conflicting_rows"):
        yield (
            f"cut {counted(count, 'row')} that give different values for one time; check that "
            "all the files are from one instrument and one clock"
        )
    if count := cuts.get("truncated_rows"):
        yield f"files that are cut short lack {counted(count, 'row')} that their headers declare"


def _of_unseen_cloud(
    series: RadiometerSeries, season: RadiometerSeason, has_cloud_flag: bool
) -> Iterator[str]:
    if series.channels[0].band.is_water:
        yield (
            "a log of water cannot tell cloud from vapour, or the receiver's drift from the sky, "
            "so both count as sky, and A may be several times too high, most of all in the lower "
            "quartile; use the channels' brightness if you have it"
        )
    elif not season.cut_cloud:
        yield "cut_cloud is off, so cloud may be counted as vapour, which would make A too high"
    elif series.cloud_blind_share > _WORRYING_SHARE and not has_cloud_flag:
        yield (
            f"for {series.cloud_blind_share:.0%} of the time there were no two channels that could "
            "tell cloud from vapour; if the sky was not clear, A is too high"
        )
    if series.cloud_like_drift_share > _WORRYING_SHARE:
        yield (
            f"for {series.cloud_like_drift_share:.0%} of the time the channels could not tell thin "
            "or lasting cloud from their own drift, and the data were kept; if the sky was not "
            "clear, A is too high"
        )
    if series.n_unsteady:
        yield (
            f"the files' cloud flag cut {counted(series.n_unsteady, 'row')} with no lidar behind "
            "it; it is a threshold on the fluctuations, so it takes the strongest vapour too, and "
            'makes A too low; cloud_flag = "never" keeps them'
        )


def _of_model(series: RadiometerSeries, season: RadiometerSeason) -> Iterator[str]:
    wind_mps = float(np.median(series.wind_mps))
    if series.cadence_s * wind_mps > LONGEST_FITTED_M / 2:
        yield (
            f"the air moves {series.cadence_s * wind_mps:,.0f} m between samples, so A rests on "
            "the layer's thickness and outer scale"
        )
    across, along = (
        series.sensitivities.get(f"wind_{way}_azimuth", 1.0) for way in ("across", "along")
    )
    if max(along, 1 / across) > _DIRECTION_FACTOR:
        missing = (
            "azimuth_deg"
            if season.wind_azimuth_deg is not None or season.soundings
            else ("wind_azimuth_deg, and azimuth_deg if the files have none")
        )
        yield (
            "the beam is slanted and the wind's direction to it is unknown, which leaves A open "
            f"by a factor of {across:.2f} to {along:.2f}; set {missing}"
        )


def _of_site(series: RadiometerSeries, season: RadiometerSeason) -> Iterator[str]:
    """Water becomes brightness at the site's stated water, which should be the true one."""
    stated_mm, found_mm = conditions(season.site).pwv_mm, float(np.median(series.pwv_mm))
    stated, found = Channel(season.site, [season.frequency_ghz], planck=False).k_per_mm(
        np.clip([stated_mm, found_mm], 0, MOST_WATER_MM)
    )
    if not 1 / _SITE_FACTOR < (factor := float(found / stated) ** 2) < _SITE_FACTOR:
        yield (
            f"the site has pwv_mm = {stated_mm:g}, but the radiometer finds "
            f"{three_figures(found_mm)} mm, with which A at {season.frequency_ghz:g} GHz would "
            f"be {factor:.2f} times as much"
        )
