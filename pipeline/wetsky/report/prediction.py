"""A forecast, in words and as a figure."""

from dataclasses import replace
from itertools import cycle, groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from wetsky.physics.experiment import Experiment
from wetsky.physics.site import parse_site, site_text
from wetsky.report.axes import wide_scale
from wetsky.report.style import BLACK, COLOURS, GREY, new_figure, plain
from wetsky.report.text import aligned, counted, three_figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = dict[str, Any]  # a forecast, as `wetsky predict --json` prints it

_INSTRUMENTS = {
    "chopped": "{beams}-beam chop of {chop_deg:g}°, beam {beam_deg:g}°",
    "swept": "Sweep of {sweep_deg:g}°, beam {beam_deg:g}°, taper {taper}: channel {channel}",
    "interferometer": "Two {aperture} apertures of {diameter_m:g} m, gap {gap_m:g} m, both lobes",
}
_ESTIMATES = {
    "paper": "the estimate by the paper's recipe",
    "debiased": "the debiased estimate",
    "only": "the season's one estimate",
}
# Closer near 90°, where an interferometer's noise peaks.
_ANGLES_DEG = 90 * np.sin(np.linspace(0, np.pi / 2, 25))


def strength_text(summary: Summary) -> str:
    strength = (
        f"A h^8/3 = {three_figures(summary['strength_mk2_m'])} mK² m (Rayleigh-Jeans) "
        f"at a height of {summary['height_m']:g} m"
    )
    results = {"Atmosphere, full integral": summary["rms_mk"]} | {
        f"Closed form, {name}": rms for name, rms in summary["closed_forms_rms_mk"].items()
    }
    if summary["thermal_rms_mk"] is not None:
        results["Receiver, eq. 27"] = summary["thermal_rms_mk"]
    parts = [
        "\n".join([*_setting(summary), strength, _scaling(summary)]),
        aligned((name, f"{three_figures(rms)} {_unit(summary)}") for name, rms in results.items()),
    ]
    if "channels" in summary:
        columns = {"cycles/rad": "cycles_per_rad", "integral": "rms_mk"}
        columns |= {summary["closed_form"]: "closed_form_rms_mk"}
        if summary["thermal_rms_mk"] is not None:
            columns["receiver"] = "thermal_rms_mk"
        rows = [
            [str(row["channel"]), *(three_figures(row[key]) for key in columns.values())]
            for row in summary["channels"]
        ]
        parts.append(
            f"Every channel, in {_unit(summary)}\n{aligned([['channel', *columns], *rows])}"
        )
    return "\n\n".join(parts)


def season_text(summary: Summary) -> str:
    season = (
        f"Season {summary['season']}{' (SYNTHETIC DATA)' if summary['synthetic'] else ''}, fitted "
        f"with a layer {summary['fitted_thickness_m']:g} m thick"
    )
    if summary["um_per_mk"] is not None:
        season += f" and {summary['um_per_mk']:.3g} µm/mK"
    noise = f"Atmosphere at each quartile, in {_unit(summary)}\n{_by_height(summary)}"
    if excess := summary["power_over_am"]:
        noise += (
            f"\nThe paper's 9 µm/mK makes these {excess**0.5:.1f} times higher than today's "
            f"spectroscopy would ({excess:.1f} times in power)."
        )
    if layer := summary["debiased_layer"]:
        noise += f"\n\nBy the debiased estimate, with {_shape(layer)}\n"
        noise += _by_height(summary, "debiased_")
    setting = "\n".join([*_setting(summary), season, *_source_lines(summary), _scaling(summary)])
    return "\n\n".join([setting, noise, _receiver(summary)])


def _by_height(summary: Summary, prefix: str = "") -> str:
    """The noise at each height and quartile, from the keys with this prefix."""
    rows, lost = [["height", *(f"{row['quartile']}%" for row in summary["quartiles"][:3])]], False
    for height_m, quartiles in groupby(summary["quartiles"], lambda row: row["height_m"]):
        rows.append([f"{height_m:g} m"])
        for row in quartiles:
            rms_mk = row[f"{prefix}rms_mk"]
            marked = rms_mk is None or row[f"{prefix}upper_limit"]
            rows[-1].append("*" * marked + ("" if rms_mk is None else three_figures(rms_mk)))
            lost |= marked
    return aligned(rows) + "\n* lost in the noise of the site's own data" * lost


def _shape(layer: Summary) -> str:
    sizes = (("thickness", layer["thickness_m"]), ("outer scale", layer["outer_scale_m"]))
    words = ", ".join(f"{name} {size_m:g} m" for name, size_m in sizes if size_m)
    return words or "the -11/3 law on every scale"


def _source_lines(summary: Summary) -> list[str]:
    """Which estimate a season's forecast rests on, and how old its products are."""
    lines = [f"The strengths are {_ESTIMATES[summary['estimate']]}, as in its Table 1"]
    if build := summary["build"]:
        data = f", with data up to {build['data_end']}" if build["data_end"] else ""
        stale = "; it is OUT OF DATE" if build["out_of_date"] else ""
        lines.append(
            f"The build is {_age(build['age_hours'])} old ({build['written']} UTC){data}{stale}"
        )
    return lines


def _age(hours: float) -> str:
    if hours < 2:
        return counted(round(60 * hours), "minute")
    return counted(round(hours), "hour") if hours < 48 else counted(round(hours / 24), "day")


def _unit(summary: Summary) -> str:
    return f"mK rms ({summary['temperature']})"


def _instrument_line(summary: Summary) -> str:
    return _INSTRUMENTS[summary["instrument"]["kind"]].format(**summary["instrument"])


def _setting(summary: Summary) -> list[str]:
    band = f", {summary['bandwidth_ghz']:g} GHz wide" if summary["bandwidth_ghz"] else ""
    return [
        _instrument_line(summary),
        f"{summary['frequency_ghz']:g} GHz{band}; elevation {summary['elevation_deg']:g}°; wind "
        f"{summary['wind_mps']:g} m/s at {summary['wind_angle_deg']:g}°; averaged for "
        f"{summary['time_s']:g} s",
        f"Layer: {_shape(summary)}",
    ]


def _scaling(summary: Summary) -> str:
    if summary["scaled_from_ghz"] is None or summary["power_scaling"] == 1:
        return f"The strength is taken to be at {summary['frequency_ghz']:g} GHz, and is not scaled"
    law = "ν⁴"
    if summary["scaling"] == "am":
        law = f"the am spectrum for {site_text(parse_site(summary['site']))}"
    return (
        f"The strength is scaled from {summary['scaled_from_ghz']:g} GHz to this band by {law}: "
        f"× {three_figures(summary['power_scaling'])}"
    )


def _receiver(summary: Summary) -> str:
    if summary["thermal_rms_mk"] is None:
        return "To compare with the receiver's noise, give its temperature (--tsys) and bandwidth."
    rows = [
        [f"{row['height_m']:g} m", three_figures(row["threshold_mk2_m"]), _share(row)]
        for row in summary["receiver_dominates"]
    ]
    lines = aligned([["height", "below (mK² m)", "fraction of time"], *rows]).splitlines()
    methods = ["", *(f"  {row['method']}" for row in summary["receiver_dominates"])]
    heading = (
        f"Receiver, eq. 27: {three_figures(summary['thermal_rms_mk'])} {_unit(summary)}. "
        "It dominates while A h^8/3 is low enough:"
    )
    return "\n".join([heading, *map(str.__add__, lines, methods)])


def _share(row: Summary) -> str:
    bounds = f"{row['low']:.0%} to {row['high']:.0%}"
    if row["fraction"] is None:
        return bounds
    return f"{row['fraction']:.0%}" + (f" ({bounds})" if row["low"] < row["high"] else "")


def noise_figure(experiment: Experiment, summary: Summary) -> "Figure":
    """Noise against averaging time and wind angle, with a curve for each height.

    For a season it is the median, in a band from 25% to 75%.
    """
    figure = new_figure(synthetic=summary.get("synthetic", False), width_in=9)
    by_time, by_angle = figure.subplots(1, 2, sharey=True)
    times_s = np.clip(experiment.time_s * np.logspace(-2, 3, 21), 1e-6, 1e8)
    panels = (
        (by_time, times_s, [replace(experiment, time_s=each) for each in times_s]),
        (by_angle, _ANGLES_DEG, [replace(experiment, wind_angle_deg=each) for each in _ANGLES_DEG]),
    )
    by_height: dict[float, list[float]] = {}
    for row in summary.get("quartiles", [summary]):
        by_height.setdefault(row["height_m"], []).append(row["strength_mk2_m"])
    channel = experiment.headline
    for axes, steps, variants in panels:
        for (height_m, strengths), colour in zip(by_height.items(), cycle(COLOURS)):
            variances = [variant.variance(height_m)[channel] for variant in variants]
            rms_mk = np.sqrt(np.outer(np.maximum(strengths, 0), variances))
            axes.plot(steps, rms_mk[len(rms_mk) // 2], c=colour, label=f"layer at {height_m:g} m")
            axes.fill_between(steps, rms_mk[0], rms_mk[-1], color=colour, alpha=0.15, lw=0)
        thermal_mk = [each[channel] for v in variants if (each := v.thermal_mk()) is not None]
        if thermal_mk:
            axes.plot(steps, thermal_mk, c=BLACK, ls="--", label="receiver")
    drawn_mk = np.concatenate([line.get_ydata() for line in [*by_time.lines, *by_angle.lines]])
    if np.any(drawn_mk > 0):
        wide_scale(by_time.yaxis, drawn_mk[drawn_mk > 0])
    wide_scale(by_time.xaxis, times_s)
    by_time.axvline(experiment.time_s, c=GREY, lw=0.5)
    by_time.set(
        title=f"Wind {experiment.wind_mps:g} m/s at {experiment.wind_angle_deg:g}°",
        xlabel="Averaging time (s)",
        ylabel=f"Noise (mK rms, {summary['temperature']})",
    )
    by_angle.set(
        title=f"Averaged for {experiment.time_s:g} s",
        xlabel="Wind angle (degrees)",
        xticks=range(0, 91, 15),
    )
    season = summary.get("season")
    by_time.legend(title=season and f"{plain(season)}: median, 25% to 75%", title_fontsize="small")
    setting = f"{experiment.frequency_ghz:g} GHz, elevation {experiment.elevation_deg:g}°"
    figure.supxlabel(f"{_instrument_line(summary)}; {setting}", size="small", c=GREY)
    return figure
