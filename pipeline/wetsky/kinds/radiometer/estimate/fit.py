"""A radiometer season's quartiles. The paper has no recipe for them, so there is one estimate."""

import math
from typing import Any

import numpy as np

from wetsky.arrays import Bools, Floats
from wetsky.clock import iso_time
from wetsky.kinds.base.fitting import choose_resampling
from wetsky.kinds.base.layer import layer_summary
from wetsky.kinds.base.settings import TableSettings
from wetsky.kinds.radiometer.diagnostics.measures import ChannelResult
from wetsky.kinds.radiometer.estimate.records import RadiometerSeries
from wetsky.kinds.radiometer.report.description import describe
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.report.records import Collected, Distribution, SeasonFit
from wetsky.report.text import three_figures
from wetsky.stats.estimate import Estimate, Layers
from wetsky.stats.quartiles import (
    FRACTIONS,
    QUARTILES,
    Quartiles,
    lost_in_noise,
    noise_at_quartiles,
    normal_half_width,
    quartiles,
    widened,
    with_upper_limits,
)
from wetsky.stats.weighted import quantiles

_SLEWS_LISTED = 100


def fit_season(
    season: RadiometerSeason, table: TableSettings, collected: Collected[RadiometerSeries]
) -> SeasonFit:
    layers = table.layers(season)
    series, weights = collected.series, collected.series.duration_s
    chosen = choose_resampling(series.time_us, series.A_mk2_m53, table, weights)
    noise = noise_at_quartiles(series.A_mk2_m53, series.noise_mk2_m53)

    def of(values: Floats) -> Quartiles:
        found = quartiles(series.time_us, values, chosen.resampling, weights)
        margin = normal_half_width(table.confidence) * series.level_error
        return widened(found, margin, logarithmic=True)

    measured = of(series.A_mk2_m53)
    # If a quartile is lost in the noise, so are those below it.
    lost = np.logical_or.accumulate(lost_in_noise(measured, noise)[::-1])[::-1]

    def strength_mk2_m(values: Floats, height_m: float) -> Quartiles:
        # Noise goes into another layer's A as the sky does.
        scale = np.abs(values).sum() / np.abs(series.A_mk2_m53).sum()
        return with_upper_limits(of(values), scale * noise, lost).times(height_m ** (8 / 3))

    heights_m = layers.heights_m
    estimate = Estimate(
        quartiles={"A_mk2_m53": with_upper_limits(measured, noise, lost)},
        upper_limit=lost,
        strengths_mk2_m=[
            [strength_mk2_m(*each) for each in zip(by_height, heights_m, strict=True)]
            for by_height in series.by_layer_mk2_m53
        ],
        samples_mk2_m=series.by_layer_mk2_m53[0] * np.array(heights_m)[:, None] ** (8 / 3),
        sample_weights=weights,
        layer_margins=series.layer_margins,
    )
    return SeasonFit(
        paper=estimate,
        debiased=estimate,
        synthetic=collected.synthetic,
        summary={"resampling": chosen.summary, **_summary(series, layers, noise)},
        distributions=[Distribution("segments", series.A_mk2_m53, QUARTILES, weights)],
        description=describe(season, layers, collected),
        warnings=_noise_warnings(series, lost, measured) + chosen.warnings,
        more_quartiles={"pwv_mm": quantiles(series.pwv_mm, FRACTIONS, weights).tolist()},
    )


def _summary(series: RadiometerSeries, layers: Layers, noise: Floats) -> dict[str, Any]:
    return {
        "channels": [channel_summary(channel) for channel in series.channels],
        "assumed": {
            "wind_mps": float(np.median(series.wind_mps)),
            "share_from_soundings": series.sounding_share,
            "thickness_m": layers.thicknesses_m[0],
            "height_m": layers.middle_height_m,
            "outer_scale_m": layers.outer_scale_m,
        },
        "layer": layer_summary(layers.shapes[0], series.layer),
        "sensitivity": series.sensitivities,
        "time_shares": series.time_shares,
        "segment_s": series.segment_s,
        "cadence_s": series.cadence_s,
        "noise_mk2_m53": noise.tolist(),
        "drift_mk2_m53": series.drift_mk2_m53,
        "slew_times": [iso_time(time_us) for time_us in series.slews_us[:_SLEWS_LISTED]],
    }


def channel_summary(channel: ChannelResult) -> dict[str, Any]:
    ghz = list(channel.band.ghz)
    numbers = {
        "pwv_mm": channel.pwv_mm,
        "k_per_mm": channel.k_per_mm,
        "A_mk2_m53": channel.quartiles_mk2_m53[1],
        "opacity": channel.opacity,
        "noise_mk": channel.noise_mk,
        "weight": channel.weight,
        "share_used": channel.share_used,
    }
    return {
        "ghz": ghz[0] if len(ghz) == 1 else ghz or None,
        "used": not channel.reason,
        **{name: value if math.isfinite(value) else None for name, value in numbers.items()},
        "sidebands_ghz": list(channel.band.sidebands_ghz),
        "reason": channel.reason or None,
    }


def _noise_warnings(series: RadiometerSeries, lost: Bools, measured: Quartiles) -> list[str]:
    if not lost.any():
        return []
    which = " and ".join(f"{each}%" for each in np.array(QUARTILES)[lost])
    warning = (
        "every quartile is"
        if lost.all()
        else f"the {which} quartile{' is' if lost.sum() == 1 else 's are'}"
    ) + " lost in the receiver's noise, and given as an upper limit"
    if series.drift_mk2_m53 > max(measured.value[1], 2 * float(np.median(series.error_mk2_m53))):
        warning += (
            f"; a channel alone gives {three_figures(series.drift_mk2_m53)} mK² m^-5/3 more than "
            "the channels share, which is drift unless one of them is dead"
        )
    return [warning]
