"""The report's words for a radiometer season."""

import math

import numpy as np

from wetsky.clock import iso_time
from wetsky.kinds.base.figures import LAYER_CAPTION
from wetsky.kinds.base.layer import layer_facts
from wetsky.kinds.radiometer.diagnostics.measures import ChannelResult
from wetsky.kinds.radiometer.estimate.records import RadiometerSeries
from wetsky.kinds.radiometer.settings import RadiometerSeason
from wetsky.report.records import Collected, Description, Section
from wetsky.report.text import counted, three_figures
from wetsky.stats.estimate import Layers

A_UNIT = "mK² m^-5/3"
_SLEWS_NAMED = 6
_LOSSES = {
    "calm": "calm air",
    "filled": "filled gaps",
    "flagged": "the files' flags",
    "impossible": "impossible values",
    "missing": "missing values",
    "no_wind": "no sounding",
    "other_pointing": "other pointings",
    "saturated": "saturation",
    "short": "short segments",
    "slew": "slews and scans",
}


def axis_label(frequency_ghz: float) -> str:
    return f"A at {frequency_ghz:g} GHz (mK² m⁻⁵ᐟ³)"


def describe(
    settings: RadiometerSeason, layers: Layers, collected: Collected[RadiometerSeries]
) -> Description:
    series = collected.series
    factors = {name: f"{factor:.2f}" for name, factor in series.sensitivities.items()}
    wind, shape = _wind(series), f"{layers.thicknesses_m[0]:g} m thick"
    of_layer = [
        f"assumed a thickness of {layers.thicknesses_m[0]:g} m (×{factors['half_thickness']} "
        f"or ×{factors['double_thickness']} if it is half or twice that)"
    ]
    if series.layer and series.layer.measured:
        shape, of_layer = "of the measured shape", layer_facts(series.layer)
    low_deg, high_deg = np.round(np.quantile(series.elevation_deg, [0, 1]))
    segments = counted(len(collected.time_us), "segment")
    return Description(
        measured="A_mk2_m53",
        unit=A_UNIT,
        axis_label=axis_label(settings.frequency_ghz),
        sample="segment",
        labels_html={
            "A_mk2_m53": f"<i>A</i> at {settings.frequency_ghz:g} GHz (mK² m<sup>−5/3</sup>)",
            "pwv_mm": "Precipitable water (mm)",
        },
        usage=f"Used {segments} from {counted(collected.n_files, 'file')}",
        limited=("A_mk2_m53",),
        table_facts=[
            f"assumed {wind} (×{factors['wind_20_percent_slower']} or "
            f"×{factors['wind_20_percent_faster']} if it is 20% slower or faster)",
            *of_layer,
            f"covers {series.time_shares['used']:.0%} of the time that the radiometer ran",
        ],
        asides=[
            f"A is for a layer {shape} at {layers.middle_height_m:g} "
            f"m, and {wind}. It would be {factors['wind_20_percent_slower']} or "
            f"{factors['wind_20_percent_faster']} times as much in a wind 20% slower or faster, "
            f"and {factors['half_height']} or {factors['double_height']} times for "
            "half or twice the height.",
            _time_covered(series),
            f"The beam's elevation was {low_deg:g}°"
            + ("." if low_deg == high_deg else f" to {high_deg:g}°."),
            *_slews(series),
        ],
        sections=[] if series.channels[0].band.is_water else [_channels(series.channels)],
        captions={
            "layer": LAYER_CAPTION,
            "structure": "The measured structure function beside the model, and each channel's "
            "own A. Only the filled points were fitted. Where the model holds, points follow "
            "lines and the channels agree.",
        },
        wide_figures=("structure",),
        assumptions=[
            "A staring radiometer measures change in time, which only an assumed wind turns into "
            "change in space. Eddies are taken to drift past unchanged."
        ],
    )


def _wind(series: RadiometerSeries) -> str:
    speed = f"{np.median(series.wind_mps):.3g} m/s"
    if not series.sounding_share:
        return f"a wind of {speed}"
    share = "" if series.sounding_share == 1 else f" for {series.sounding_share:.0%} of the time"
    return f"a median wind of {speed}, from soundings{share}"


def _time_covered(series: RadiometerSeries) -> str:
    shares = series.time_shares
    used = shares.pop("used")
    losses = [
        f"{_LOSSES.get(cause, cause.replace('_', ' '))} {share:.1%}"
        for cause, share in sorted(shares.items(), key=lambda item: -item[1])
        if share >= 0.0005
    ]
    sampled = min(series.sampled_s / series.duration_s.sum(), 1)
    return (
        f"The quartiles cover {used:.1%} of the time that the radiometer ran"
        + (f"; the rest is {', '.join(losses)}" if losses else "")
        + f". Samples fill {sampled:.0%} of the time covered"
        + ("." if sampled > 0.995 else ", and short gaps such as calibrations the rest.")
    )


def _slews(series: RadiometerSeries) -> list[str]:
    if not 0 < len(series.slews_us) <= _SLEWS_NAMED:
        return []
    times = ", ".join(iso_time(time_us)[:16].replace("T", " ") for time_us in series.slews_us)
    return [f"The beam slewed at {times} UTC."]


def _channels(channels: list[ChannelResult]) -> Section:
    rows, left_out = {}, dict[str, list[str]]()
    for channel in channels:
        if channel.reason:
            left_out.setdefault(channel.reason, []).append(channel.band.label)
            continue
        numbers = (channel.opacity, channel.pwv_mm, channel.k_per_mm, channel.noise_mk)
        rows[channel.band.label] = [
            f"{channel.share_used:.0%}",
            *(three_figures(n) if math.isfinite(n) else "–" for n in numbers),
            three_figures(channel.quartiles_mk2_m53[1]),
        ]
    notes = ["Medians. A channel's own A includes its drift, which the season's does not."]
    notes += [f"Left out ({why}): {', '.join(labels)} GHz." for why, labels in left_out.items()]
    header = ["GHz", "Used", "Opacity", "Water (mm)", "K per mm", "Noise (mK)", "Own A"]
    return Section("Channels", header, rows, " ".join(notes if len(rows) > 1 else notes[1:]))
